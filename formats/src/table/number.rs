//! Numbers as people and spreadsheets spell them.

/// What stands for a formula that has no stored result.
pub(super) const UNCOMPUTED: &str = "=(not computed)";

/// What stands between the whole part of a number and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

impl DecimalMark {
    /// Both marks.
    pub const ALL: [Self; 2] = [Self::Point, Self::Comma];

    /// The name used in flags: `point` or `comma`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Point => "point",
            Self::Comma => "comma",
        }
    }

    /// The mark that is left to separate thousands.
    pub(super) fn thousands(self) -> char {
        match self {
            Self::Point => ',',
            Self::Comma => '.',
        }
    }
}

/// The value of `cell`, whichever decimal mark it uses. `1,234` is taken as a fraction.
pub(super) fn parse(cell: &str) -> Option<f64> {
    let value = cell.parse().ok().or_else(|| respelled(cell)?.parse().ok());
    value.filter(|value: &f64| value.is_finite())
}

fn respelled(cell: &str) -> Option<String> {
    let cell = cell.replace('\u{2212}', "-");
    let Some(mark) = cell.rfind(['.', ',']) else { return Some(cell) };
    let (whole, fraction) = (&cell[..mark], &cell[mark + 1..]);
    let separator = whole.chars().find(|character| ".,'\u{a0}\u{202f}".contains(*character));
    let whole = match separator {
        Some(separator) if cell[mark..].starts_with(separator) => return None,
        Some(separator) if !is_grouped(whole, separator) => return None,
        Some(separator) => whole.replace(separator, ""),
        None => whole.to_owned(),
    };
    // Fortran writes the exponent of a double with a D.
    Some(format!("{whole}.{}", fraction.replace(['D', 'd'], "e")))
}

/// Whether `text` is a whole number with `separator` between its thousands.
pub(super) fn is_grouped(text: &str, separator: char) -> bool {
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let unsigned = text.trim_start_matches(['-', '+', '\u{2212}']);
    unsigned.split_once(separator).is_some_and(|(first, rest)| {
        (1..=3).contains(&first.len())
            && digits(first)
            && !first.starts_with('0')
            && rest.split(separator).all(|group| group.len() == 3 && digits(group))
    })
}

/// The mark in a cell such as `1,234` or `1.234`, which may be decimal or may separate thousands.
pub(super) fn doubtful_mark(cell: &str) -> Option<char> {
    let [.., mark @ (b'.' | b','), _, _, _] = *cell.as_bytes() else { return None };
    Some(char::from(mark)).filter(|&mark| is_grouped(cell, mark))
}

/// The mark in a cell such as `1,5` or `0.125`, which can only be decimal.
pub(super) fn certain_mark(cell: &str) -> Option<char> {
    let mark = cell.chars().rfind(|character| matches!(character, '.' | ','))?;
    (doubtful_mark(cell).is_none() && parse(cell).is_some()).then_some(mark)
}

/// Whether `cell` is what some program writes in place of a number.
pub(super) fn is_placeholder(cell: &str) -> bool {
    const PLACEHOLDERS: [&str; 13] = [
        "nan", "na", "n/a", "null", "none", "inf", "infinity", "?", "#n/a", "#div/0!", "#value!",
        "#num!", "#ref!",
    ];
    let unsigned = cell.trim_start_matches(['-', '+']);
    PLACEHOLDERS.iter().any(|placeholder| unsigned.eq_ignore_ascii_case(placeholder))
}

/// 1 for `True` and 0 for `False`.
pub(super) fn truth(cell: &str) -> Option<f64> {
    const WORDS: [(&str, f64); 4] = [("true", 1.0), ("false", 0.0), ("wahr", 1.0), ("falsch", 0.0)];
    WORDS.iter().find(|(word, _)| cell.eq_ignore_ascii_case(word)).map(|&(_, value)| value)
}

/// Whether `cell` is `-`, `---` or the like.
pub(super) fn is_dashes(cell: &str) -> bool {
    !cell.is_empty() && cell.chars().all(|character| "-\u{2013}\u{2014}".contains(character))
}

/// `value` to `digits` significant digits, which drops the noise in 0.3 - 0.2.
pub(super) fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

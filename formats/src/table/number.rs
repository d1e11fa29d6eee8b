//! Numbers as people and spreadsheets spell them.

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
fn is_grouped(text: &str, separator: char) -> bool {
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

/// Whether `cell` is `-`, `---` or the like.
pub(super) fn is_dashes(cell: &str) -> bool {
    !cell.is_empty() && cell.chars().all(|character| "-\u{2013}\u{2014}".contains(character))
}

/// `value` to `digits` significant digits, which drops the noise in 0.3 - 0.2.
pub(super) fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

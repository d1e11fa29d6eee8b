//! A formula's words, numbers and signs.

use std::ops::Range;

use super::mistake::Fault;

/// Where one sign begins another, the longer stands first.
const SIGNS: [&str; 16] =
    ["<=", ">=", "->", "<", ">", "+", "-", "*", "/", "^", "(", ")", "[", "]", ",", ":"];

/// The words that are no names, unless they stand between backquotes.
pub(super) const KEYWORDS: [&str; 11] = [
    "not",
    "and",
    "or",
    "implies",
    "always",
    "eventually",
    "until",
    "once",
    "historically",
    "step",
    "time",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Number(f64),
    /// The name of a signal or of a function.
    Word(&'a str),
    /// A name between backquotes.
    Quoted(&'a str),
    /// A sign or a keyword.
    Fixed(&'a str),
    End,
}

/// Each token with its bytes. The last is [`Token::End`].
pub(super) fn tokens(text: &str) -> Result<Vec<(Token<'_>, Range<usize>)>, Fault> {
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let start = text.len() - rest.len();
        let (token, length) = first_token(rest)
            .map_err(|problem| Fault::new(problem, start..start + first.len_utf8()))?;
        tokens.push((token, start..start + length));
        rest = rest[length..].trim_start();
    }
    tokens.push((Token::End, text.len()..text.len()));
    Ok(tokens)
}

pub(super) fn is_bare_name(name: &str) -> bool {
    first_token(name) == Ok((Token::Word(name), name.len()))
}

/// The token that `text` begins with, and its length.
fn first_token(text: &str) -> Result<(Token<'_>, usize), &'static str> {
    if text.starts_with(|first: char| first.is_ascii_digit() || first == '.') {
        let length = number_length(text);
        let number = text[..length].parse().ok().filter(|number: &f64| number.is_finite());
        Ok((Token::Number(number.ok_or("this is not a finite number")?), length))
    } else if text.starts_with(|first: char| first.is_alphabetic() || first == '_') {
        let end = text.find(|next: char| !next.is_alphanumeric() && next != '_');
        let word = &text[..end.unwrap_or(text.len())];
        let token = if KEYWORDS.contains(&word) { Token::Fixed(word) } else { Token::Word(word) };
        Ok((token, word.len()))
    } else if let Some(rest) = text.strip_prefix('`') {
        let (name, _) = rest.split_once('`').ok_or("this backquote is never closed")?;
        Ok((Token::Quoted(name), name.len() + 2))
    } else if let Some(sign) = SIGNS.into_iter().find(|sign| text.starts_with(sign)) {
        Ok((Token::Fixed(sign), sign.len()))
    } else if text.starts_with('=') || text.starts_with("!=") {
        Err("the comparisons are <, <=, > and >=; for equality, write abs(a - b) <= 0.01")
    } else if text.starts_with(['&', '|', '!', '~']) {
        Err("conditions are joined by the words and, or and not")
    } else {
        Err("this character has no meaning here; a name that holds it stands between backquotes")
    }
}

fn number_length(text: &str) -> usize {
    let is_numeral = |next: char| next.is_ascii_digit() || next == '.';
    let mut rest = text.trim_start_matches(is_numeral);
    if let Some(exponent) = rest.strip_prefix(['e', 'E']) {
        let digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
        if digits.starts_with(|first: char| first.is_ascii_digit()) {
            rest = digits.trim_start_matches(is_numeral);
        }
    }
    text.len() - rest.len()
}

//! What is wrong with a formula, and where.

use std::fmt;
use std::ops::Range;

use unicode_width::UnicodeWidthStr;

/// The most characters shown before a mistake, and from its start on.
const SHOWN: usize = 60;
/// The most names that a message lists.
const LISTED: usize = 12;

/// A problem at some bytes of a text that is known elsewhere.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Fault {
    problem: String,
    span: Range<usize>,
}

impl Fault {
    pub(super) fn new(problem: impl Into<String>, span: Range<usize>) -> Self {
        Self { problem: problem.into(), span }
    }

    pub(crate) fn in_text(self, text: &str) -> Mistake {
        Mistake { fault: self, text: text.to_owned() }
    }
}

/// Why a formula is refused. It prints as the problem, the formula, and carets under the place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mistake {
    fault: Fault,
    text: String,
}

impl Mistake {
    /// The `problem` at the bytes `span` of any `text`.
    pub fn new(problem: impl Into<String>, text: &str, span: Range<usize>) -> Self {
        Fault::new(problem, span).in_text(text)
    }

    /// The problem alone.
    pub fn problem(&self) -> &str {
        &self.fault.problem
    }

    /// The bytes to blame, in the formula without its name and without space in front.
    pub fn span(&self) -> Range<usize> {
        self.fault.span.clone()
    }
}

impl fmt::Display for Mistake {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (before, rest) = self.text.split_at(self.fault.span.start);
        let start = before.char_indices().nth_back(SHOWN).map_or(0, |(at, _)| at);
        let end = rest.char_indices().nth(SHOWN).map_or(rest.len(), |(at, _)| at);
        let ellipsis = |is_cut| if is_cut { "..." } else { "" };
        let one_line = |text: &str| text.replace(char::is_control, " ");

        let before = ellipsis(start > 0).to_owned() + &one_line(&before[start..]);
        let after = one_line(&rest[..end]) + ellipsis(end < rest.len());
        let indent = " ".repeat(before.width());
        let carets = "^".repeat(one_line(&rest[..end.min(self.fault.span.len())]).width().max(1));
        write!(formatter, "{}\n  {before}{after}\n  {indent}{carets}", self.fault.problem)
    }
}

impl std::error::Error for Mistake {}

impl From<Mistake> for crate::Error {
    fn from(mistake: Mistake) -> Self {
        Self::new(mistake.to_string())
    }
}

/// The one of `known` that takes the fewest edits to reach from `word`, whatever the letter case.
pub fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word: String = word.to_lowercase().chars().take(SHOWN).collect();
    known.into_iter().min_by_key(|name| strsim::osa_distance(&word, &name.to_lowercase()))
}

pub(crate) fn unknown_name(name: &str, known: &[&str]) -> String {
    let Some(nearest) = nearest(name, known.iter().copied()) else {
        return format!("nothing is called {}", spelt(name));
    };
    let guess = format!("nothing is called {}; did you mean {}?", spelt(name), spelt(nearest));
    if !(2..=LISTED).contains(&known.len()) {
        return guess;
    }
    let names: Vec<_> = known.iter().map(|name| spelt(name)).collect();
    format!("{guess} The names are {}", names.join(", "))
}

/// A name as a formula must write it.
fn spelt(name: &str) -> String {
    if super::token::is_bare_name(name) { name.to_owned() } else { format!("`{name}`") }
}

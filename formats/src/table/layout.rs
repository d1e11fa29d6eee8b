//! What a file says about its columns, whatever its format.

use super::heading::split_unit;
use crate::error::quoted;

/// The most cells in a table, or numbers in a MATLAB file.
pub(super) const MAX_CELLS: usize = 20_000_000;

#[derive(Clone, Debug, Default)]
pub(super) struct Layout {
    /// One per column; empty where the file gives none.
    pub(super) names: Vec<String>,
    /// Likewise.
    pub(super) units: Vec<String>,
    /// Each name after that of its group in a header of two rows, if there is such a header.
    pub(super) full_names: Vec<String>,
    /// The column of each column's time, if the columns are a historian's tags.
    pub(super) clocks: Vec<usize>,
    /// Whether the first column only labels the rows, as a data frame's index does.
    pub(super) has_index: bool,
    pub(super) header_line: Option<usize>,
    pub(super) units_line: Option<usize>,
    pub(super) skipped: Lines,
    pub(super) stated_steps: Vec<StatedStep>,
    /// The sheet of a workbook.
    pub(super) sheet: Option<String>,
    /// The variables of a MATLAB file that are no columns, each with the reason.
    pub(super) unread: Vec<String>,
    /// Warnings, without the file's name.
    pub(super) doubts: Vec<String>,
}

impl Layout {
    /// A unit in brackets after a name goes before the one in `units`.
    pub(super) fn new(names: Vec<String>, units: &[String]) -> Self {
        let unit = |(column, name): (usize, &String)| match split_unit(name).1 {
            "" => units.get(column).cloned().unwrap_or_default(),
            unit => unit.trim().to_owned(),
        };
        Self { units: names.iter().enumerate().map(unit).collect(), names, ..Self::default() }
    }

    pub(super) fn describe(&self, column: usize) -> String {
        match self.names.get(column).filter(|name| !name.is_empty()) {
            Some(name) => format!("column {} ({})", column + 1, quoted(name)),
            None => format!("column {}", column + 1),
        }
    }

    /// What a user can type to choose `column`: its name if that is a plain word, or else its number.
    pub(super) fn selector(&self, column: usize) -> String {
        let name = &self.names[column];
        let is_plain = name.starts_with(char::is_alphabetic)
            && name.chars().all(|character| character.is_alphanumeric() || character == '_')
            && self.names.iter().filter(|&other| other == name).count() == 1;
        if is_plain { name.clone() } else { (column + 1).to_string() }
    }
}

/// A count of lines, and the first of them.
#[derive(Clone, Debug, Default)]
pub(super) struct Lines {
    pub(super) count: usize,
    pub(super) first: Vec<usize>,
}

impl Lines {
    pub(super) fn push(&mut self, line: usize) {
        const LISTED: usize = 1000;
        self.count += 1;
        if self.first.len() < LISTED {
            self.first.push(line);
        }
    }
}

/// The time between rows, as a setting or a variable gives it.
#[derive(Clone, Debug)]
pub(super) struct StatedStep {
    pub(super) name: String,
    pub(super) seconds: f64,
    /// A setting called just `Step` may be the step of something else.
    pub(super) is_certain: bool,
}

impl StatedStep {
    pub(super) fn new(name: &str, seconds: f64, is_certain: bool) -> Self {
        Self { name: name.to_owned(), seconds, is_certain }
    }
}

/// `1 gap`, `2 gaps`.
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

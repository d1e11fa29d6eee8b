//! CSV that spreadsheets, scripts and [`Table`](super::Table) all read alike.

use std::io::{self, Write};

use super::number;

/// One cell of a CSV file. `From` makes one of a number, a text, or an `Option` of either.
#[derive(Clone, Debug, PartialEq)]
pub struct Cell(String);

impl From<f64> for Cell {
    /// The shortest digits that read back as the same number.
    fn from(value: f64) -> Self {
        Self(format!("{value:?}"))
    }
}

impl From<u64> for Cell {
    fn from(value: u64) -> Self {
        Self(value.to_string())
    }
}

impl From<&str> for Cell {
    /// Text that could pass for a formula, a number or a comment gets a leading apostrophe, which
    /// keeps it text in a spreadsheet and which [`Table`](super::Table) drops from a name.
    fn from(text: &str) -> Self {
        let bare = text.trim();
        let misleads =
            bare.starts_with(['=', '+', '-', '@', '\'', '#', '%']) || bare.starts_with("//");
        let is_value = number::parse(bare).is_some();
        Self(if misleads || is_value { format!("'{text}") } else { text.to_owned() })
    }
}

impl<T: Into<Cell>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self(String::new()), Into::into)
    }
}

/// A column's name, kept from passing for a missing value, or for the start of JSON or of Excel's
/// line that states the separator.
fn heading(name: &str) -> String {
    let bare = name.trim();
    match number::is_placeholder(bare) || bare.starts_with('{') || bare.starts_with("sep=") {
        true => format!("'{name}"),
        false => Cell::from(name).0,
    }
}

/// The text of a CSV file with this header and these rows.
pub fn to_csv(
    header: impl IntoIterator<Item = impl AsRef<str>>,
    rows: impl IntoIterator<Item = impl IntoIterator<Item = impl Into<Cell>>>,
) -> String {
    const IN_MEMORY: &str = "writing text to memory cannot fail";
    let mut bytes = Vec::new();
    write_csv(&mut bytes, header, rows).expect(IN_MEMORY);
    String::from_utf8(bytes).expect(IN_MEMORY)
}

/// Writes the text of [`to_csv`] row by row.
pub fn write_csv(
    destination: impl Write,
    header: impl IntoIterator<Item = impl AsRef<str>>,
    rows: impl IntoIterator<Item = impl IntoIterator<Item = impl Into<Cell>>>,
) -> io::Result<()> {
    // The library's own conversion would hide the kind of the error, such as a closed pipe.
    let unwrapped = |error: csv::Error| match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        kind => io::Error::other(format!("{kind:?}")),
    };
    let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(destination);
    writer
        .write_record(header.into_iter().map(|name| heading(name.as_ref())))
        .map_err(unwrapped)?;
    for row in rows {
        writer.write_record(row.into_iter().map(|cell| cell.into().0)).map_err(unwrapped)?;
    }
    writer.flush()
}

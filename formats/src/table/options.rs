//! What a user can say about a table that its file does not.

use lstmcert_engine::setting::Setting;
use serde::{Deserialize, Serialize};

use super::keywords;
use super::layout::Layout;
use super::number::DecimalMark;
use super::stamp::DateOrder;
use crate::error::Result;

/// How to read a table. The default finds everything from the file.
///
/// ```
/// use lstmcert_formats::table::TableOptions;
///
/// let mut options = TableOptions::default();
/// options.missing = vec!["-9999".into()];
/// let table = options.parse(b"t,u\n0,1.5\n1,-9999\n2,2.5\n", "log.csv".as_ref())?;
/// assert_eq!(table.log(&[1], &[])?.stretches, [0..1, 1..2]);
/// # Ok::<(), lstmcert_formats::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct TableOptions {
    /// Numbers and texts that stand for a missing value.
    #[serde(deserialize_with = "keywords::labels")]
    pub missing: Vec<String>,
    /// Lines at the top of a text or a sheet that are no part of the table.
    pub skip_rows: usize,
    /// The name of a text's encoding, such as `shift_jis`.
    pub encoding: Option<String>,
    /// A workbook's sheet, by name or by number from 1.
    #[serde(deserialize_with = "keywords::label")]
    pub sheet: Option<String>,
    /// Puts the rows on a grid of this many seconds, holding inputs and interpolating outputs.
    #[serde(deserialize_with = "keywords::seconds")]
    pub resample: Option<f64>,
    /// The longest step, in seconds, that is not a gap.
    #[serde(deserialize_with = "keywords::seconds")]
    pub max_step: Option<f64>,
    /// How to read a date such as `01/02/2024`.
    pub date_order: Option<DateOrder>,
    /// The decimal mark of a text. The other mark then separates thousands.
    pub decimal: Option<DecimalMark>,
    /// The column of the time, as [`Table::column`](super::Table::column) takes it, or `none`.
    #[serde(deserialize_with = "keywords::label")]
    pub time: Option<String>,
    /// The seconds between rows. A time column still gives their order and their gaps.
    #[serde(deserialize_with = "keywords::seconds")]
    pub sample_time: Option<f64>,
    /// In a table with a row for each tag and time, the column of the tags, or `none`.
    #[serde(deserialize_with = "keywords::label")]
    pub tag_column: Option<String>,
    /// In such a table, the column of the values.
    #[serde(deserialize_with = "keywords::label")]
    pub value_column: Option<String>,
    /// The column that says which values are bad, or `none`.
    #[serde(deserialize_with = "keywords::label")]
    pub quality_column: Option<String>,
}

/// What a user says about the column that plays some part.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Choice {
    Guess,
    None,
    Column(usize),
}

impl Choice {
    /// The choice that was `given` for `setting`.
    pub(super) fn of(given: Option<&str>, setting: Setting, layout: &Layout) -> Result<Self> {
        match given {
            None => Ok(Self::Guess),
            Some(given) if given.trim().eq_ignore_ascii_case("none") => Ok(Self::None),
            Some(given) => {
                layout.column(given).map(Self::Column).map_err(|fault| fault.at(setting))
            }
        }
    }
}

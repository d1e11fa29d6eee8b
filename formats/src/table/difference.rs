//! A model's outputs against those in a table.

use lstmcert_engine::Model;

use super::Table;
use super::scan::Pick;
use super::source::Lack;
use crate::error::{Error, fault};

/// Where a table's outputs differ most from a model's.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Difference {
    /// The difference, as a fraction of that output's size: its scale, or if greater its furthest
    /// distance from its center.
    pub relative: f64,
    /// The line of the table.
    pub line: usize,
    /// The output's name.
    pub output: String,
    /// The table's value.
    pub expected: f64,
    /// The model's value.
    pub found: f64,
}

impl Table {
    /// Compares `model`'s physical `outputs`, one row per step, with the columns of their names.
    /// Empty cells are passed over, since some networks give only their last step.
    pub fn largest_difference(
        &self,
        model: &Model,
        outputs: &[Vec<f64>],
    ) -> Result<Difference, Error> {
        let (lines, recorded) = self.recorded_outputs(model)?;
        let mut largest: Option<Difference> = None;
        for (at, channel) in model.outputs.iter().enumerate() {
            let reach = outputs.iter().map(|row| (row[at] - channel.center).abs());
            let size = reach.fold(channel.scale, f64::max);
            for ((&line, expected), found) in lines.iter().zip(&recorded).zip(outputs) {
                let (expected, found) = (expected[at], found[at]);
                let relative = (found - expected).abs() / size;
                if !expected.is_nan() && largest.as_ref().is_none_or(|it| relative > it.relative) {
                    let output = channel.name.clone();
                    largest = Some(Difference { relative, line, output, expected, found });
                }
            }
        }
        largest
            .ok_or_else(|| self.error(fault!(Invalid, "has no outputs in the rows that were run")))
    }

    /// The line of each step, and its values in the columns with the names of `model`'s outputs.
    /// One that is empty or declared missing is NaN, but no column may have only those.
    pub(crate) fn recorded_outputs(
        &self,
        model: &Model,
    ) -> Result<(Vec<usize>, Vec<Vec<f64>>), Error> {
        let columns = self.output_columns(model, &[])?;
        let (mut lines, mut rows) = (Vec::new(), Vec::new());
        self.scan(&Pick::outputs(&columns, Lack::Empty), |sample| {
            lines.push(sample.line);
            rows.push(sample.values.to_vec());
            Ok(())
        })?;
        match (0..columns.len()).find(|&at| rows.iter().all(|row| row[at].is_nan())) {
            Some(at) => Err(self.error(fault!(Invalid, "{} is empty", self.describe(columns[at])))),
            None => Ok((lines, rows)),
        }
    }
}

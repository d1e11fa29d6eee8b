//! A model's outputs against those in a table.

use lstmcert_engine::Model;

use super::{Table, number_in};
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
        let mut differences = Vec::new();
        for (at, column) in self.output_columns(model)?.into_iter().enumerate() {
            let (channel, mark) = (&model.outputs[at], self.decimal_mark(column));
            let reach = outputs.iter().map(|row| (row[at] - channel.center).abs());
            let size = reach.fold(channel.scale, f64::max);
            let mut worst: Option<Difference> = None;
            let rows = self.grid.rows.iter().zip(outputs);
            for (row, found) in rows.filter(|(row, _)| !self.grid.cell(row, column).is_empty()) {
                let expected = number_in(self.grid.cell(row, column), mark)
                    .map_err(|fault| self.error_at(row, column, fault))?;
                let (relative, found) = ((found[at] - expected).abs() / size, found[at]);
                if worst.as_ref().is_none_or(|worst| relative > worst.relative) {
                    let (line, output) = (row.line, channel.name.clone());
                    worst = Some(Difference { relative, line, output, expected, found });
                }
            }
            let empty = || self.error(fault!(Invalid, "{} is empty", self.describe(column)));
            differences.push(worst.ok_or_else(empty)?);
        }
        let largest = differences.into_iter().max_by(|a, b| a.relative.total_cmp(&b.relative));
        Ok(largest.expect("a model has an output"))
    }
}

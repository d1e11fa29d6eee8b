//! A log as a list of rows, which is how most programs have it.

use super::series::Series;
use crate::error::{Error, require};

/// One log, in physical units: an unbroken experiment, or several one after another.
///
/// A [`Series`] holds a long one in a fraction of the memory.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Record {
    /// What to call it in messages, such as the name of its file.
    pub name: String,
    /// A row of inputs `u(k)` per step. A row with a NaN is a gap between two experiments.
    pub inputs: Vec<Vec<f64>>,
    /// A row of outputs `y(k)` per step, measured before `u(k)` acts. A NaN is not scored.
    pub outputs: Vec<Vec<f64>>,
    /// The rows, from 0 and in rising order, that do not follow on from the row before.
    pub restarts: Vec<usize>,
}

impl Record {
    /// A record without restarts.
    pub fn new(name: impl Into<String>, inputs: Vec<Vec<f64>>, outputs: Vec<Vec<f64>>) -> Self {
        Self { name: name.into(), inputs, outputs, restarts: Vec::new() }
    }

    pub(super) fn to_series(&self, [inputs, outputs]: [usize; 2]) -> Result<Series, Error> {
        let name = &self.name;
        let columns = |rows: &[Vec<f64>], width: usize| {
            for (number, row) in (1..).zip(rows) {
                require(row.len() == width, || {
                    format!("{name}: row {number} has {} values, expected {width}", row.len())
                })?;
            }
            Ok((0..width).map(|at| rows.iter().map(|row| row[at]).collect()).collect())
        };
        let (inputs, outputs) = (columns(&self.inputs, inputs)?, columns(&self.outputs, outputs)?);
        Ok(Series { restarts: self.restarts.clone(), ..Series::new(name, inputs, outputs) })
    }
}

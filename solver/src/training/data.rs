//! The logs to learn from, and the job of each stretch of them.

use super::record::Record;
use super::series::{Series, Span};
use crate::error::{Error, require};

/// All that is known of a plant, in [`Record`]s or in [`Series`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Data<Log = Record> {
    /// The names of the inputs.
    pub inputs: Vec<String>,
    /// The names of the outputs.
    pub outputs: Vec<String>,
    /// The records to fit. They set the scaling, and the first one the model's start state.
    pub training: Vec<Log>,
    /// The records that help to choose among the starts. With none, the last fifth of each training
    /// experiment is held out for that, and the chosen one is then refitted to the whole of them.
    pub validation: Vec<Log>,
    /// The records that only score the finished model.
    pub test: Vec<Log>,
    /// The time between steps, in seconds.
    pub sample_time: Option<f64>,
}

impl<Log> Default for Data<Log> {
    fn default() -> Self {
        let (inputs, outputs, training, validation, test) = Default::default();
        Self { inputs, outputs, training, validation, test, sample_time: None }
    }
}

impl Data {
    /// Data with no validation or test records and no sample time.
    pub fn new(inputs: Vec<String>, outputs: Vec<String>, training: Vec<Record>) -> Self {
        Self { inputs, outputs, training, ..Self::default() }
    }

    /// The same data by columns, unless a row is of the wrong length.
    pub fn to_series(&self) -> Result<Data<Series>, Error> {
        let widths = [self.inputs.len(), self.outputs.len()];
        let convert = |records: &[Record]| {
            records.iter().map(|record| record.to_series(widths)).collect::<Result<_, _>>()
        };
        Ok(Data {
            inputs: self.inputs.clone(),
            outputs: self.outputs.clone(),
            training: convert(&self.training)?,
            validation: convert(&self.validation)?,
            test: convert(&self.test)?,
            sample_time: self.sample_time,
        })
    }
}

impl Data<Series> {
    pub(super) fn records(&self) -> impl Iterator<Item = &Series> {
        self.training.iter().chain(&self.validation).chain(&self.test)
    }

    /// Checks the records, and gives each stretch of them its job.
    pub(super) fn split(&self, washout: usize) -> Result<Split<'_>, Error> {
        let complete =
            !(self.inputs.is_empty() || self.outputs.is_empty() || self.training.is_empty());
        require(complete, || "training needs an input, an output and a record".into())?;
        for record in self.records() {
            record.check([&self.inputs, &self.outputs], washout)?;
        }
        let [training, validation, test] =
            [&self.training, &self.validation, &self.test].map(|records| {
                records.iter().flat_map(|record| record.spans(washout)).collect::<Vec<_>>()
            });
        let holds_out_tails = validation.is_empty();
        let (fitted, held_out) = match holds_out_tails {
            true => training.iter().map(Span::without_and_with_tail).unzip(),
            false => (training.clone(), validation),
        };
        Ok(Split { training, fitted, held_out, holds_out_tails, test })
    }
}

/// The stretches of the data, by their job.
pub(super) struct Split<'a> {
    /// What the saved model is fitted to.
    pub(super) training: Vec<Span<'a>>,
    /// What the starts are fitted to.
    pub(super) fitted: Vec<Span<'a>>,
    /// What the starts are compared on.
    pub(super) held_out: Vec<Span<'a>>,
    /// Whether those are the ends of the training spans, one for each.
    pub(super) holds_out_tails: bool,
    pub(super) test: Vec<Span<'a>>,
}

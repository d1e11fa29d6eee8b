//! Which columns are a model's inputs and outputs.

use std::ops::Range;

use lstmcert_engine::Model;
use lstmcert_engine::model::Interface;
use lstmcert_engine::setting::{INPUTS, OUTPUTS, Setting};

use super::Table;
use crate::error::{Error, fault, listed};

/// The columns that were chosen for a model's channels.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Selection {
    /// One index, from 0, per channel.
    pub columns: Vec<usize>,
    /// Set if the columns were taken in order though their names differ from the model's.
    pub warning: Option<String>,
}

impl Table {
    /// The columns of `model`'s inputs: those in `selectors`, or without any those with the inputs'
    /// names. A table that has just one column per input is taken in order if it has no header, or
    /// if the model has no names of its own.
    pub fn input_columns(&self, model: &Model, selectors: &[String]) -> Result<Selection, Error> {
        self.input_columns_for(model.interface(), selectors)
    }

    /// Like [`input_columns`](Self::input_columns), for anything that has channels.
    #[doc(hidden)]
    pub fn input_columns_for(
        &self,
        model: Interface<'_>,
        selectors: &[String],
    ) -> Result<Selection, Error> {
        let names: Vec<String> = model.inputs.iter().map(|input| input.name.clone()).collect();
        if selectors.is_empty() && self.is_inputs_in_order(model) {
            let signals = self.signal_columns();
            let warning = self.layout.has_header().then(|| {
                let (path, columns) = (self.path.display(), listed(&self.names()[signals.clone()]));
                format!("{path}: taking {columns} as the inputs, in that order; {INPUTS} chooses")
            });
            return Ok(Selection { columns: signals.collect(), warning });
        }
        Ok(Selection { columns: self.choose(INPUTS, &names, selectors)?, warning: None })
    }

    /// The columns of `model`'s outputs: those in `selectors`, or without any those with the
    /// outputs' names.
    pub fn output_columns(&self, model: &Model, selectors: &[String]) -> Result<Vec<usize>, Error> {
        let headings =
            model.outputs.iter().map(|output| output_heading(model.interface(), &output.name));
        self.choose(OUTPUTS, &headings.collect::<Vec<_>>(), selectors)
    }

    /// All columns but an index.
    fn signal_columns(&self) -> Range<usize> {
        usize::from(self.layout.has_index)..self.names().len()
    }

    fn is_inputs_in_order(&self, model: Interface<'_>) -> bool {
        let unnamed = (1..).zip(model.inputs).all(|(at, input)| input.name == format!("u{at}"));
        let mut channels = model.inputs.iter().chain(model.outputs);
        self.signal_columns().len() == model.inputs.len()
            && (unnamed || !self.layout.has_header())
            && channels.all(|channel| matches!(self.named(&channel.name), Ok(None)))
            && !self.signal_columns().any(|column| self.is_time(column))
    }

    fn choose(
        &self,
        setting: Setting,
        names: &[String],
        chosen: &[String],
    ) -> Result<Vec<usize>, Error> {
        let wanted = format!("the model's {} are {}", setting.name(), listed(names));
        if !chosen.is_empty() {
            if chosen.len() != names.len() {
                let count = chosen.len();
                return Err(self.error(fault!(Invalid, "{setting} names {count}, but {wanted}")));
            }
            return self.columns(chosen);
        }
        let mut columns = Vec::new();
        for name in names {
            let column = self.named(name)?.filter(|column| !columns.contains(column));
            columns.push(column.ok_or_else(|| {
                let choices = self.layout.choices();
                self.error(fault!(
                    Invalid,
                    "has no column {name:?}: {wanted}, and {choices}; choose with {setting}"
                ))
            })?);
        }
        Ok(columns)
    }
}

/// The heading of an output in a table that holds the inputs too.
pub(crate) fn output_heading(model: Interface<'_>, name: &str) -> String {
    let shared = model.inputs.iter().any(|input| input.name.trim() == name.trim());
    if shared { format!("{name} (output)") } else { name.to_owned() }
}

//! A result file of any kind.

use std::path::Path;

use lstmcert_engine::plant::Plant;
use lstmcert_engine::study::Results;

use super::file::{self, holds_validation, read_validation};
use crate::Error;
use crate::validation::Validation;

/// What a result file holds.
#[derive(Clone, Debug)]
pub enum Record {
    /// That of `verify`, `sweep`, `settle` or `merge`.
    Study(Box<Results>),
    /// That of `validate`.
    Validation(Box<Validation>),
}

impl Record {
    /// Reads and checks the file at `path`. `plants` are those that a study may name as its reference.
    pub fn read(path: &Path, plants: &[&'static dyn Plant]) -> Result<Self, Error> {
        Ok(match holds_validation(path) {
            true => Self::Validation(Box::new(read_validation(path)?)),
            false => Self::Study(Box::new(file::read(path, plants)?)),
        })
    }
}

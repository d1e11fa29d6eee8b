//! A network as a file or a framework gives it.

use std::path::{Path, PathBuf};

use lstmcert_engine::model::Wiring;
use lstmcert_engine::setting::{CHECK, HEAD_ACTIVATIONS, WIRING};

use super::builder::Builder;
use super::checker::{Checker, Runs, awaits_run};
use super::format::saved_model;
use super::labels::Labels;
use super::outcome::Import;
use super::recording::Run;
use super::source::Source;
use crate::error::{Error, Result, fault};
use crate::file;
use crate::options::ReadOptions;
use crate::table::Table;
use crate::weights::Weights;
use crate::wiring::{self, UnwiredNetwork};

/// A network that has been read, and whose wiring may still be open.
#[derive(Clone, Debug)]
pub struct Network {
    source: Source,
    options: ReadOptions,
    /// For messages.
    path: PathBuf,
}

impl Network {
    /// Reads the file at `path`.
    pub fn open(path: &Path, options: &ReadOptions) -> Result<Self, Error> {
        let is_saved_model = path.join("saved_model.pb").is_file();
        let bytes = if is_saved_model { Err(saved_model()) } else { file::read(path) };
        Self::parse(&bytes.map_err(|fault| fault.in_file(path))?, path, options)
    }

    /// Reads the contents of a file. `path` is for messages, and for finding the weights that an
    /// ONNX file keeps beside it.
    pub fn parse(bytes: &[u8], path: &Path, options: &ReadOptions) -> Result<Self, Error> {
        Self::new(Source::parse(bytes, path, options), path, options)
    }

    /// Takes the weights of a PyTorch module.
    pub fn from_weights(weights: Weights, options: &ReadOptions) -> Result<Self, Error> {
        Self::new(Source::of_weights(weights, options), Path::new("the module"), options)
    }

    fn new(mut source: Result<Source>, path: &Path, options: &ReadOptions) -> Result<Self, Error> {
        if options.wiring.is_some() && options.head_activations.is_some() {
            source =
                Err(fault!(Invalid, "{WIRING} has the activations; leave out {HEAD_ACTIVATIONS}"));
        }
        let source = source.map_err(|fault| fault.in_file(path))?;
        Ok(Self { source, options: options.clone(), path: path.into() })
    }

    /// The model. Weights alone get the wiring in the options, or else the one that their names and
    /// shapes suggest, and it is [`Wiring::Assumed`].
    pub fn import(&self, labels: &Labels) -> Result<Import, Error> {
        let builder = Builder { options: &self.options, labels, original: None };
        let import = match (&self.source, &self.options.wiring) {
            (Source::Described(model), _) => builder.labelled(model.clone().into_parts()),
            (Source::Doubted(_, settings), _) => Err(fault!(
                Unsupported,
                "{} not understood, and may change the function. `lstmcert import {CHECK}=RUN.csv` \
                 accepts the model if it reproduces a recorded run",
                subject_of(settings)
            )),
            (Source::Unwired(network), Some(plan)) => builder.wired(network, plan),
            (Source::Unwired(network), None) => {
                wiring::guess(network, self.options.head_activations.as_deref())
                    .and_then(|plan| builder.wired(network, &plan))
            }
        };
        import.map_err(|fault| fault.in_file(&self.path))
    }

    /// The model, compared with `runs`. `tolerance` is a fraction of each output's size.
    ///
    /// Weights alone get the wiring in the options, or else the simplest that reproduces the runs.
    /// It is [`Wiring::Confirmed`] if no other does. That none does is no error: see
    /// [`Import::agrees`].
    pub fn check(&self, labels: &Labels, runs: &[Run], tolerance: f64) -> Result<Import, Error> {
        self.check_runs(labels, Runs::Arrays(runs), tolerance)
    }

    /// As [`check`](Self::check), with one run in each table, under the channels' names.
    pub fn check_tables(
        &self,
        labels: &Labels,
        tables: &[Table],
        tolerance: f64,
    ) -> Result<Import, Error> {
        let mut import = self.check_runs(labels, Runs::Tables(tables), tolerance)?;
        for table in tables {
            let inputs = table.input_columns(&import.model, &[])?;
            import.warnings.extend(inputs.warning);
            import.warnings.extend(table.doubts_for(&import.model, &inputs.columns)?);
        }
        Ok(import)
    }

    fn check_runs(&self, labels: &Labels, runs: Runs<'_>, tolerance: f64) -> Result<Import, Error> {
        let checker = |original| {
            let builder = Builder { options: &self.options, labels, original };
            Checker { builder, runs, tolerance, path: &self.path }
        };
        match (&self.source, &self.options.wiring) {
            (Source::Unwired(network), Some(plan)) => checker(None).stated(network, plan),
            (Source::Unwired(network), None) => checker(None).search(network),
            (Source::Doubted(model, settings), _) => {
                let mut parts = model.clone().into_parts();
                parts.wiring = Wiring::Confirmed;
                parts.assumptions.push(format!(
                    "In the file, {} not understood, and taken to change nothing, as a recorded \
                     run bears out.",
                    subject_of(settings)
                ));
                checker(None).described(parts)
            }
            (Source::Described(model), _)
                if model.wiring != Wiring::Assumed || awaits_run(model) =>
            {
                checker(None).described(model.clone().into_parts())
            }
            (Source::Described(model), _) => match UnwiredNetwork::of_model(model) {
                Some(network) => checker(Some(model)).search(&network),
                None => checker(None).described(model.clone().into_parts()).map(|mut import| {
                    import
                        .warnings
                        .push("to confirm this wiring, check the original weights".into());
                    import
                }),
            },
        }
    }
}

/// Names the first of `settings`, with the verb that they take.
fn subject_of(settings: &[String]) -> String {
    match settings {
        [only] => format!("the setting {only} is"),
        _ => format!("the setting {} and {} more are", settings[0], settings.len() - 1),
    }
}

//! From models and tables to a [`Validation`].

use std::collections::HashMap;
use std::collections::hash_map::Entry as Slot;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use lstmcert_engine::Model;
use lstmcert_engine::model::history::Fingerprint;
use lstmcert_engine::sample_size::Probability;
use lstmcert_engine::setting::{AHEAD, FEEDBACK, RESAMPLE, WARM_UP};
use lstmcert_engine::study::{Definition, Failure};
use lstmcert_formats::Table;
use lstmcert_formats::table::{Log, TableOptions};
use serde::{Deserialize, Serialize};

use super::batch::Entry;
use crate::error::unusable;
use crate::validation::{Settings, Stretches, Trial, Validation, estimate_starts};
use crate::{Error, warnings};

/// What a user asks of `validate`. Each field is the option of its name.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Request {
    /// How the logs are cut, and what is guaranteed.
    #[serde(flatten)]
    pub settings: Settings,
    /// The weakest guarantee that will do.
    pub epsilon: Option<Probability>,
    /// The columns of the inputs; with none, those of their names.
    pub inputs: Vec<String>,
    /// The same for the outputs.
    pub outputs: Vec<String>,
    /// How to read the logs.
    #[serde(flatten)]
    pub table: TableOptions,
}

/// A validation whose logs are cut, and whose states are still to be estimated.
#[derive(Debug)]
pub struct Prepared {
    request: Request,
    trials: Vec<Trial>,
    failures: Vec<Failure>,
    is_batch: bool,
}

/// The columns that a model takes from one table.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Columns {
    inputs: Vec<usize>,
    outputs: Vec<usize>,
    /// For each output, whether it forecasts the next row of one of the input columns.
    is_ahead: Vec<bool>,
}

/// The tables, as one choice of columns has them.
struct Cut {
    logs: Vec<Log>,
    stretches: Arc<Stretches>,
    warnings: Vec<String>,
}

/// The cuts that earlier models needed, by their columns and their own sample time.
type Cuts = HashMap<(Vec<Columns>, Option<u64>), Cut>;

impl Request {
    /// Cuts the `tables` for each of the `models`. In a batch, one that does not fit them is listed
    /// among the failures.
    pub fn prepare(
        &self,
        models: Vec<Entry>,
        tables: &[Table],
        is_batch: bool,
    ) -> Result<Prepared, Error> {
        self.settings.check()?;
        let (mut cuts, mut trials, mut failures) = (Cuts::new(), Vec::new(), Vec::new());
        let mut outputs = None;
        for Entry { name, definition } in models {
            let trial = match definition {
                Ok(Definition::Model(model)) => {
                    let trial = self.trial(name.clone(), *model, tables, &mut cuts, &mut outputs);
                    trial.map_err(|error| error.to_string())
                }
                Ok(_) => Err("only a lone model with weights can be validated".into()),
                Err(error) => Err(error),
            };
            match trial {
                Ok(trial) => trials.push(trial),
                Err(error) => {
                    let error = error.strip_prefix(&format!("{name}: ")).unwrap_or(&error).into();
                    failures.push(Failure { model: name, error });
                }
            }
        }
        if trials.is_empty() {
            let lines: Vec<_> =
                failures.iter().map(|it| format!("{}: {}", it.model, it.error)).collect();
            return Err(unusable!("{}", lines.join("\n")));
        }
        let beta = self.settings.beta_of_each(trials.iter().map(|trial| &trial.model))?;
        for Trial { stretches, .. } in &trials {
            let earned = self.settings.guarantee(stretches.count(), beta)?;
            if let Some(wanted) = self.epsilon {
                self.settings.require(wanted, earned, stretches.sample_time)?;
            }
        }
        Ok(Prepared { request: self.clone(), trials, failures, is_batch })
    }

    /// `ranked` are the columns that the models before this one predict.
    fn trial(
        &self,
        name: String,
        model: Model,
        tables: &[Table],
        cuts: &mut Cuts,
        ranked: &mut Option<Vec<usize>>,
    ) -> Result<Trial, Error> {
        self.settings.limits(&model)?;
        let sources = self.settings.sources(&model)?;
        let mut warnings = warnings::of_reading(&model);
        let columns = tables.iter().map(|it| self.columns(it, &model, &sources, &mut warnings));
        let columns = columns.collect::<Result<Vec<_>, _>>()?;
        let first = columns.first().cloned().ok_or_else(|| unusable!("there is no log"))?;

        let is_output = |at: usize| {
            let name = &model.inputs[at].name;
            first.outputs.contains(&first.inputs[at])
                || model.outputs.iter().any(|output| output.name.eq_ignore_ascii_case(name))
        };
        let measured_input = (0..sources.len()).find(|&at| sources[at].is_none() && is_output(at));
        warnings.extend(measured_input.map(|at| {
            format!(
                "the input {} is the model's own output, and is given its measured value at every \
                 step, so the bound is for one step ahead only; {FEEDBACK} runs the model on its \
                 own predictions",
                model.inputs[at].name
            )
        }));

        let cut = match cuts.entry((columns, model.sample_time.map(f64::to_bits))) {
            Slot::Occupied(slot) => slot.into_mut(),
            Slot::Vacant(slot) => {
                let cut = Cut::new(tables, &slot.key().0, &model, &self.settings)?;
                slot.insert(cut)
            }
        };
        warnings.extend(cut.warnings.iter().cloned());
        let mut predicted = first.outputs;
        predicted.sort_unstable();
        if *ranked.get_or_insert_with(|| predicted.clone()) != predicted {
            return Err(unusable!(
                "it predicts other columns than the first model, and cannot be ranked with it"
            ));
        }
        let training = model.history.training.as_ref();
        Ok(Trial {
            name,
            stretches: cut.stretches.clone(),
            starts: Vec::new(),
            seen: training.map_or(0, |training| cut.seen(&training.fingerprint)),
            is_one_step_ahead: measured_input.is_some(),
            warnings,
            model,
        })
    }

    fn columns(
        &self,
        table: &Table,
        model: &Model,
        sources: &[Option<usize>],
        warnings: &mut Vec<String>,
    ) -> Result<Columns, Error> {
        let selection = table.input_columns(model, &self.inputs)?;
        warnings.extend(selection.warning);
        let inputs = selection.columns;
        // A forecaster's log need not have its output twice: the input's column measures it.
        let of_forecaster = |at: usize| {
            let name = &model.outputs[at].name;
            let fed = sources.iter().position(|&source| source == Some(at));
            let input = fed.or_else(|| model.inputs.iter().position(|input| input.name == *name));
            let own = table.columns(std::slice::from_ref(name)).ok();
            own.map(|columns| columns[0]).or(input.map(|input| inputs[input]))
        };
        let outputs = match table.output_columns(model, &self.outputs) {
            Err(error) if self.outputs.is_empty() => {
                (0..model.outputs.len()).map(of_forecaster).collect::<Option<_>>().ok_or(error)?
            }
            found => found?,
        };
        let is_ahead = |column| !model.strictly_proper && inputs.contains(column);
        Ok(Columns { is_ahead: outputs.iter().map(is_ahead).collect(), inputs, outputs })
    }
}

impl Cut {
    fn new(
        tables: &[Table],
        columns: &[Columns],
        model: &Model,
        settings: &Settings,
    ) -> Result<Self, Error> {
        let mut stretches = Stretches {
            logs: Vec::new(),
            sample_time: None,
            origins: Vec::new(),
            rows: settings.rows(),
            inputs: model.inputs.len(),
            outputs: model.outputs.len(),
            values: Vec::new(),
        };
        let (mut logs, mut warnings) = (Vec::new(), Vec::new());
        for (table, columns) in tables.iter().zip(columns) {
            let name = table.path().display().to_string();
            let log = table.log(&columns.inputs, &columns.outputs)?;
            warnings.extend(table.warnings().into_iter().chain(log.warnings.iter().cloned()));
            let unmeasured = stretches.cut(name.clone(), &log, &columns.is_ahead, settings);
            warnings.extend((unmeasured > 0).then(|| {
                format!(
                    "{name}: left out {unmeasured} stretch(es) in which an output is never measured"
                )
            }));
            logs.push(log);
        }
        if stretches.count() == 0 {
            let longest = logs.iter().flat_map(|log| &log.stretches).map(|rows| rows.len()).max();
            return Err(unusable!(
                "the logs have no measured stretch of {} rows, and at most {} rows without a gap; \
                 shorten {WARM_UP} or {AHEAD}, or give {RESAMPLE} to close small gaps",
                settings.rows(),
                longest.unwrap_or(0)
            ));
        }
        stretches.sample_time = sample_time(&logs, &stretches.logs, model, &mut warnings)?;
        warnings.extend(overlap(&logs, &stretches.logs));
        Ok(Self { logs, stretches: Arc::new(stretches), warnings })
    }

    /// How many stretches have rows that a `fingerprint` knows.
    fn seen(&self, fingerprint: &Fingerprint) -> usize {
        let repeats: Vec<_> = self.logs.iter().map(|it| fingerprint.repeats(&all(it))).collect();
        let is_seen = |&index: &usize| {
            let log = self.stretches.origins[index].log;
            repeats[log].iter().any(|repeat| self.stretches.touches(index, log, &repeat.rows))
        };
        (0..self.stretches.count()).filter(is_seen).count()
    }
}

/// The inputs, and then the outputs.
fn all(log: &Log) -> Vec<&[f64]> {
    log.inputs.iter().chain(&log.outputs).map(Vec::as_slice).collect()
}

/// The seconds between rows: by the logs, or else by the model.
fn sample_time(
    logs: &[Log],
    names: &[String],
    model: &Model,
    warnings: &mut Vec<String>,
) -> Result<Option<f64>, Error> {
    let steps =
        logs.iter().zip(names).filter_map(|(log, name)| Some((log.time_step.as_ref()?, name)));
    let mut certain = steps.clone().filter(|(step, _)| step.is_certain);
    let Some((first, first_name)) = certain.next() else {
        return Ok(model.sample_time.or(steps.map(|(step, _)| step.seconds).next()));
    };
    if let Some((other, name)) = certain.find(|(step, _)| !step.agrees_with(first.seconds)) {
        return Err(unusable!(
            "the time step of {name} is {} s, but that of {first_name} is {} s; give {RESAMPLE}",
            other.seconds,
            first.seconds
        ));
    }
    warnings.extend(model.sample_time.filter(|&own| !first.agrees_with(own)).map(|own| {
        format!(
            "the logs' time step is {} s, but the model's is {own} s; every row counts as one \
             step, unless you give {RESAMPLE}={own}",
            first.seconds
        )
    }));
    Ok(Some(first.seconds))
}

/// The warning for logs that have rows in common, whose stretches would count twice.
fn overlap(logs: &[Log], names: &[String]) -> Option<String> {
    let columns: Vec<_> = logs.get(1).map(|_| logs.iter().map(all).collect())?;
    let fingerprint = Fingerprint::new(&columns);
    columns.iter().enumerate().find_map(|(at, log)| {
        let repeat = fingerprint.repeats(log).into_iter().find(|repeat| repeat.original != at)?;
        Some(format!(
            "{} and {} have rows in common, so the stretches are not independent and epsilon is \
             too small; give each row once",
            names[at], names[repeat.original]
        ))
    })
}

impl Prepared {
    /// What is doubtful about the models and the logs, each said once.
    pub fn warnings(&self) -> Vec<String> {
        let failures = self.failures.iter();
        let failures = failures.map(|it| format!("leaving out {}: {}", it.model, it.error));
        let own = self.trials.iter().flat_map(|trial| {
            trial.warnings.iter().map(|warning| (trial.name.as_str(), warning.clone()))
        });
        failures.chain(warnings::gathered(own)).collect()
    }

    /// Estimates the states and predicts, on rayon's threads. There is no result if `stop` is raised.
    /// `watch` hears how many stretches are done, and of how many.
    pub fn run(
        mut self,
        stop: &AtomicBool,
        watch: impl Fn(u64, u64) + Sync,
    ) -> Result<Option<Validation>, Error> {
        let total = self.trials.iter().map(|trial| trial.stretches.count() as u64).sum();
        let count = AtomicU64::new(0);
        let done = || watch(count.fetch_add(1, Relaxed) + 1, total);
        for Trial { model, stretches, starts, .. } in &mut self.trials {
            match estimate_starts(model, stretches, self.request.settings.warm_up, stop, &done) {
                Some(estimated) => *starts = estimated,
                None => return Ok(None),
            }
        }
        let Self { request, trials, failures, is_batch } = self;
        let keywords = serde_json::to_string(&request).map_err(|error| unusable!("{error}"))?;
        Validation::new(keywords, trials, failures, is_batch).map(Some)
    }
}

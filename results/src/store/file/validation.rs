//! The result file of `validate`: `/validation`, beside the `/models` and `/failures` of any other.
//!
//! It holds the stretches and the estimated states. Reading it predicts every stretch again, and
//! refuses errors or bounds that do not follow.

use std::path::Path;
use std::sync::Arc;

use lstmcert_engine::Model;
use lstmcert_engine::reference::{entries, state_of};

use super::models;
use super::reader::Reader;
use super::study::{self, Opened, VALIDATION};
use super::writer::Writer;
use crate::Error;
use crate::validation::{Origin, Settings, Stretches, Trial, Validated, Validation};

/// Writes `validation` to a new file at `path`. This is not atomic.
pub fn write_validation(path: &Path, validation: &Validation) -> Result<(), Error> {
    Writer::file(path, |root| {
        study::write_format(root)?;
        root.set("batch", validation.is_batch)?;
        root.set("joint_confidence", validation.joint_confidence())?;
        let named: Vec<_> = validation.models.iter().map(|it| (it.name(), it.model())).collect();
        models::write(&root.create("models")?, &named)?;
        study::write_failures(root, &validation.failures)?;

        let group = root.create(VALIDATION)?;
        root.set("request", validation.request.clone())?;
        let (data, errors) = (group.create("data")?, group.create("errors")?);
        let mut written: Vec<&Stretches> = Vec::new();
        for (place, model) in validation.models.iter().enumerate() {
            let stretches = &*model.trial.stretches;
            let known = written.iter().position(|&other| std::ptr::eq(other, stretches));
            let own = errors.create(&place.to_string())?;
            own.set("data", known.unwrap_or(written.len()) as u64)?;
            write_model(&own, model)?;
            if known.is_none() {
                write_stretches(&data.create(&written.len().to_string())?, stretches)?;
                written.push(stretches);
            }
        }
        root.set("sha256", root.checksum())
    })
}

fn write_stretches(group: &Writer, stretches: &Stretches) -> Result<(), Error> {
    group.set("inputs", stretches.inputs as u64)?;
    group.set_some("sample_time", stretches.sample_time)?;
    group.write_list("log_name", stretches.logs.iter().cloned())?;
    group.write_list("log", stretches.origins.iter().map(|origin| origin.log as u64))?;
    group.write_list("first_row", stretches.origins.iter().map(|origin| origin.row as u64))?;
    let shape = [stretches.count(), stretches.rows, stretches.inputs + stretches.outputs];
    group.write("values", &shape, stretches.values.iter().copied())
}

fn write_model(group: &Writer, model: &Validated) -> Result<(), Error> {
    let trial = &model.trial;
    group.set("seen", trial.seen as u64)?;
    group.set("one_step_ahead", trial.is_one_step_ahead)?;
    group.write_list("warnings", trial.warnings.iter().cloned())?;
    let shape = [model.stretches(), trial.model.state_size()];
    group.write("state", &shape, trial.starts.iter().flat_map(entries))?;
    results(model)
        .into_iter()
        .try_for_each(|(name, shape, values)| group.write(name, &shape, values))
}

/// What follows from a trial, as datasets with their names and shapes.
fn results(model: &Validated) -> [(&'static str, Vec<usize>, Vec<f64>); 5] {
    let (outputs, guarantee) = (&model.outputs, model.guarantee);
    let errors = outputs.iter().flat_map(|output| output.errors.iter().copied());
    [
        ("error", vec![outputs.len(), model.stretches()], errors.collect()),
        ("bound", vec![outputs.len()], outputs.iter().map(|output| output.bound).collect()),
        ("rmse", vec![outputs.len()], outputs.iter().map(|output| output.rmse).collect()),
        ("epsilon", vec![2], vec![guarantee.epsilon.get(), model.epsilon_together.unwrap_or(1.0)]),
        ("beta", vec![1], vec![guarantee.beta.get()]),
    ]
}

/// Whether `path` is a result file of `validate`.
pub fn holds_validation(path: &Path) -> bool {
    Opened::new(path).is_ok_and(|file| file.root.open(VALIDATION).is_ok())
}

/// Reads the result file of `validate`, and checks all its numbers and its checksums.
pub fn read_validation(path: &Path) -> Result<Validation, Error> {
    Opened::new(path).and_then(|file| read(&file)).map_err(|error| error.at(path))
}

fn read(Opened { root, version }: &Opened) -> Result<Validation, Error> {
    let group = root.open(VALIDATION)?;
    let request: String = root.get("request")?;
    let settings = Settings::of_request(&request).map_err(Error::inconsistent)?;
    let (data, errors) = (group.open("data")?, group.open("errors")?);
    let of_data = |at: usize| read_stretches(&data.open(&at.to_string())?, &settings).map(Arc::new);
    let data = (0..data.groups()?.len()).map(of_data).collect::<Result<Vec<_>, _>>()?;

    let (mut trials, mut groups) = (Vec::new(), Vec::new());
    for (name, model) in models::read(&root.open("models")?, *version)? {
        let own = errors.open(&groups.len().to_string())?;
        trials.push(read_trial(&own, name, model, &data)?);
        groups.push(own);
    }
    let (failures, is_batch) = (study::read_failures(root)?, root.get("batch")?);
    let validation =
        Validation::new(request, trials, failures, is_batch).map_err(Error::inconsistent)?;

    for (model, own) in validation.models.iter().zip(&groups) {
        for (name, shape, replayed) in results(model) {
            if own.read::<f64>(name, &shape)? != replayed {
                return Err(Error::Inconsistent(format!(
                    "the stored {name} of {} does not follow from the stretches and the states",
                    model.name()
                )));
            }
        }
    }
    let is_joint_earned = root.get::<f64>("joint_confidence")? == validation.joint_confidence();
    let checksum = root.checksum();
    match is_joint_earned && root.get::<String>("sha256")? == checksum {
        true => Ok(validation),
        false => Err(Error::inconsistent(study::CHANGED)),
    }
}

fn read_stretches(group: &Reader, settings: &Settings) -> Result<Stretches, Error> {
    let [count, _, width] = group.shape("values")?;
    let logs: Vec<String> = group.read_list("log_name")?;
    let inputs = group.get::<u64>("inputs")? as usize;
    let places = group.read::<u64>("log", &[count])?.into_iter();
    let origins = places.zip(group.read::<u64>("first_row", &[count])?);
    let origins: Vec<_> =
        origins.map(|(log, row)| Origin { log: log as usize, row: row as usize }).collect();
    let follows = |pair: &[Origin]| {
        let next_free = pair[0].row.saturating_add(settings.rows());
        (pair[0].log, next_free) <= (pair[1].log, pair[1].row)
    };
    let is_known = |origin: &Origin| origin.log < logs.len() && origin.row < usize::MAX;
    if inputs >= width || !origins.iter().all(is_known) || !origins.windows(2).all(follows) {
        return Err(Error::inconsistent("the stretches overlap, or do not fit their logs"));
    }
    Ok(Stretches {
        logs,
        sample_time: group.find("sample_time")?,
        origins,
        rows: settings.rows(),
        inputs,
        outputs: width - inputs,
        values: group.read("values", &[count, settings.rows(), width])?,
    })
}

fn read_trial(
    group: &Reader,
    name: String,
    model: Model,
    data: &[Arc<Stretches>],
) -> Result<Trial, Error> {
    let fits =
        |it: &&Arc<Stretches>| (it.inputs, it.outputs) == (model.inputs.len(), model.outputs.len());
    let stretches = data.get(group.get::<u64>("data")? as usize).filter(fits).cloned();
    let stretches =
        stretches.ok_or_else(|| Error::Inconsistent(format!("no stretches fit {name}")))?;
    let size = model.state_size();
    let states = group.read::<f64>("state", &[stretches.count(), size])?;
    let start = |at: usize| state_of(&model, states[at * size..][..size].iter().copied());
    Ok(Trial {
        name,
        starts: (0..stretches.count()).map(start).collect(),
        stretches,
        seen: group.get::<u64>("seen")? as usize,
        is_one_step_ahead: group.get("one_step_ahead")?,
        warnings: group.read_list("warnings")?,
        model,
    })
}

//! Telling whether two runs are the same run, and if not, how they differ.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use lstmcert_engine::model::{Cell, Dense, GateActivation, Gru, Reset};
use lstmcert_engine::reference::entries;
use lstmcert_engine::scenario::InputClass;
use lstmcert_engine::study::{Member, Reference, Shard, Specification};
use lstmcert_engine::{Limit, Model, Study};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// A study, and which of it one run computes and keeps.
#[derive(Clone, Copy, Debug)]
pub struct Plan<'a> {
    /// The study.
    pub study: &'a Study,
    /// The part of each pass, if not all of it.
    pub shard: Option<Shard>,
    /// Whether every scenario's peak is stored.
    pub keep_peaks: bool,
}

impl Plan<'_> {
    /// The scenarios that each pass of this run covers.
    pub(crate) fn scenarios(&self) -> Range<u64> {
        self.study.specification().method.share(self.shard)
    }

    /// The first way in which this plan differs from the `earlier` one of a finished file.
    pub(crate) fn difference(&self, earlier: Plan<'_>) -> Option<String> {
        self.identity().difference(&earlier.identity())
    }

    pub(crate) fn identity(&self) -> Identity {
        let specification = self.study.specification();
        let Specification { question, amplitudes, excitation, method } = specification;
        let limits = |limits: &[Limit]| {
            list(limits, |limit| format!("{}={}:{}", limit.name, limit.low, limit.high))
        };
        let logged = match &excitation.class {
            InputClass::Recorded(log) => {
                hex_digest(log.columns.iter().flat_map(|(_, values)| values).copied(), "")
            }
            _ => String::new(),
        };
        // Beside its checksum, what else a model's certificates depend on or repeat.
        let describe = |model: &Model| {
            let own = specification.excitation_for(model.interface());
            let scenarios = model.usage.window().map(|_| (own.horizon, own.initial));
            let (wiring, time) = (model.wiring.name(), model.sample_time);
            format!("{} {wiring} {time:?} {scenarios:?}", fingerprint(model))
        };
        let (reference, settling) = (question.reference(), question.settling());
        let other = reference.and_then(Reference::model);
        let settings = [
            ("the seed", excitation.seed.to_string()),
            ("the horizon", excitation.horizon.to_string()),
            ("the burn-in", excitation.burn_in.to_string()),
            ("the initial state's size", excitation.initial.to_string()),
            ("the input class", excitation.class.to_string()),
            ("the log's checksum", logged),
            ("the input range", limits(&excitation.ranges)),
            ("the amplitude", list(amplitudes, f64::to_string)),
            ("the bound", method.bound.name().into()),
            ("the discard", method.discard.to_string()),
            (
                "epsilon",
                list(&method.guarantees, |guarantee| format!("{:e}", guarantee.epsilon.get())),
            ),
            ("beta", list(&method.guarantees, |guarantee| format!("{:e}", guarantee.beta.get()))),
            (
                "the number of scenarios",
                list(&method.guarantees, |guarantee| guarantee.scenarios.to_string()),
            ),
            ("the safe set", question.limits().to_string()),
            (
                "the formulas",
                list(&question.limits().formulas, |it| format!("{}={}", it.name(), it.text())),
            ),
            ("the method's revision", method.revision.number().to_string()),
            ("the precision", method.precision.name().into()),
            ("the reference", reference.map_or("", Reference::name).into()),
            ("the reference's checksum", other.map_or(String::new(), |it| describe(&it.model))),
            ("verdict-only", question.is_verdict_alone().to_string()),
            ("the past", settling.map_or(String::new(), |settling| settling.past.to_string())),
            (
                "the tolerance",
                settling.map_or(String::new(), |settling| settling.tolerance.to_string()),
            ),
            (
                "the shard",
                self.shard
                    .map_or(String::new(), |shard| format!("{}/{}", shard.index(), shard.count())),
            ),
            (
                "the bracket's budget",
                question.budget().map_or(String::new(), |budget| budget.seconds().to_string()),
            ),
            ("keep-peaks", self.keep_peaks.to_string()),
        ];
        Identity {
            settings: settings.map(|(name, value)| (name.to_owned(), value)).to_vec(),
            models: self
                .study
                .members()
                .iter()
                .map(|Member { name, definition }| {
                    (name.clone(), definition.model().map(describe).unwrap_or_default())
                })
                .collect(),
            failures: self.study.failures().iter().map(|it| it.model.clone()).collect(),
        }
    }
}

fn list<T>(items: &[T], text: impl Fn(&T) -> String) -> String {
    items.iter().map(text).collect::<Vec<_>>().join(",")
}

/// All that decides a run's numbers, as named texts.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Identity {
    settings: Vec<(String, String)>,
    /// Names and fingerprints.
    models: Vec<(String, String)>,
    /// The models that cannot be certified.
    failures: BTreeSet<String>,
}

impl Identity {
    /// The first way in which `self` differs from `earlier`.
    pub(crate) fn difference(&self, earlier: &Self) -> Option<String> {
        let [names, earlier_names] = [self, earlier].map(|it| it.settings.iter().map(|it| &it.0));
        if names.ne(earlier_names) {
            return Some("it was saved by another version of lstmcert".into());
        }
        let (now, then): (HashMap<_, _>, HashMap<_, _>) =
            (self.models.iter().cloned().collect(), earlier.models.iter().cloned().collect());
        let changed = self.models.iter().find_map(|(name, fingerprint)| match then.get(name) {
            None => Some(format!("the model {name} is new")),
            Some(before) => {
                (before != fingerprint).then(|| format!("the model {name} has changed"))
            }
        });
        let missing = || {
            earlier
                .models
                .iter()
                .find(|(name, _)| !now.contains_key(name))
                .map(|(name, _)| format!("the model {name} is missing"))
        };
        let reordered = || {
            (self.models != earlier.models).then(|| "the models are in another order".to_owned())
        };
        let setting = || {
            let ((name, now), (_, then)) =
                self.settings.iter().zip(&earlier.settings).find(|(now, then)| now != then)?;
            let [now, then] =
                [now, then].map(|value| if value.is_empty() { "not set" } else { value });
            Some(format!("{name} is {now}, but was {then}"))
        };
        let failed = || {
            let name = self.failures.difference(&earlier.failures).next()?;
            Some(format!("the model {name} is new, and cannot be certified"))
        };
        let gone = || {
            let name = earlier.failures.difference(&self.failures).next()?;
            Some(format!("the model {name} is missing"))
        };
        setting().or(changed).or_else(missing).or_else(reordered).or_else(failed).or_else(gone)
    }
}

/// The SHA-256 of all that decides a model's outputs. Result files hold it, so it never changes.
pub fn fingerprint(model: &Model) -> String {
    let channels = model.inputs.iter().chain(&model.outputs);
    let mut outline =
        format!("{} {} {}", model.inputs.len(), model.outputs.len(), model.strictly_proper);
    let mut numbers: Vec<f64> =
        channels.clone().flat_map(|channel| [channel.center, channel.scale]).collect();
    outline.extend(channels.map(|channel| format!("\n{}", channel.name)));
    for cell in model.recurrent() {
        let gates = cell.gate_activation().unwrap_or(GateActivation::Sigmoid);
        outline += &format!("\n{} {}", cell.cells(), gates == GateActivation::Sigmoid);
        numbers.push(gates.largest_slope());
        for (_, gate) in cell.gates() {
            numbers.extend([gate.input.entries(), gate.recurrent.entries(), &gate.bias].concat());
        }
    }
    add_dense(&model.head, &mut outline, &mut numbers);
    if !model.is_plain_lstm() {
        for cell in model.recurrent() {
            outline += &format!("\n{} {}", cell.kind(), cell.activation().name());
            if let Cell::Gru(Gru { resets: Reset::After { bias }, .. }) = cell {
                outline += " after";
                numbers.extend(bias);
            }
        }
        add_dense(&model.front, &mut outline, &mut numbers);
        let (skip, start) = (model.skip.is_some(), model.start.is_some());
        outline += &format!("\n{skip} {start} {}", model.output_activation.name());
        numbers.extend(model.skip.iter().flat_map(|skip| skip.entries()));
        numbers.extend(model.start.iter().flat_map(entries));
    }
    outline.extend(model.usage.window().map(|steps| format!("\nwindows of {steps}")));
    hex_digest(numbers.into_iter(), &outline)
}

fn add_dense(layers: &[Dense], outline: &mut String, numbers: &mut Vec<f64>) {
    for dense in layers {
        *outline += &format!("\n{} {}", dense.bias.len(), dense.activation.name());
        numbers.extend(dense.weight.entries().iter().chain(&dense.bias));
    }
}

fn hex_digest(numbers: impl Iterator<Item = f64>, text: &str) -> String {
    let mut hasher = Sha256::new_with_prefix(text);
    numbers.for_each(|number| hasher.update(number.to_le_bytes()));
    hex(hasher)
}

pub(crate) fn hex(hasher: Sha256) -> String {
    hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
}

#[cfg(test)]
mod tests {
    use super::Identity;

    #[test]
    fn a_version_with_other_settings_is_not_compared_setting_by_setting() {
        let identity = |names: &[&str]| Identity {
            settings: names.iter().map(|&name| (name.into(), String::new())).collect(),
            models: Vec::new(),
            failures: Default::default(),
        };
        let now = identity(&["the seed", "the reference"]);
        assert_eq!(now.difference(&now), None);
        for earlier in [&["the seed", "the plant"][..], &["the seed"]] {
            assert!(now.difference(&identity(earlier)).unwrap().contains("another version"));
        }
    }
}

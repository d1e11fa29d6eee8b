//! Telling whether two runs are the same run, and if not, how they differ.

use std::collections::HashMap;
use std::ops::Range;

use lstmcert_engine::model::GateActivation;
use lstmcert_engine::scenario::InputClass;
use lstmcert_engine::study::Shard;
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
        self.study.settings().share(self.shard)
    }

    pub(crate) fn identity(&self) -> Identity {
        let settings = self.study.settings();
        let excitation = &settings.excitation;
        let limits = |limits: &[Limit]| {
            list(limits, |limit| format!("{}={}:{}", limit.name, limit.low, limit.high))
        };
        let logged = match &excitation.class {
            InputClass::Recorded(log) => {
                hex_digest(log.columns.iter().flat_map(|(_, values)| values).copied(), "")
            }
            _ => String::new(),
        };
        let settings = [
            ("the seed", excitation.seed.to_string()),
            ("the horizon", excitation.horizon.to_string()),
            ("the burn-in", excitation.burn_in.to_string()),
            ("the initial state's size", excitation.initial.to_string()),
            ("the input class", excitation.class.to_string()),
            ("the log's checksum", logged),
            ("the input range", limits(&excitation.ranges)),
            ("the amplitude", list(&settings.amplitudes, f64::to_string)),
            ("the bound", settings.bound.name().into()),
            ("the discard", settings.discard.to_string()),
            (
                "epsilon",
                list(&settings.guarantees, |guarantee| format!("{:e}", guarantee.epsilon.get())),
            ),
            ("beta", list(&settings.guarantees, |guarantee| format!("{:e}", guarantee.beta.get()))),
            (
                "the number of scenarios",
                list(&settings.guarantees, |guarantee| guarantee.scenarios.to_string()),
            ),
            ("the safe set", settings.safe_set()),
            ("the precision", if settings.always_f64 { "f64" } else { "auto" }.into()),
            ("the reference plant", settings.reference.map_or("", |plant| plant.name()).into()),
            (
                "the shard",
                self.shard
                    .map_or(String::new(), |shard| format!("{}/{}", shard.index(), shard.count())),
            ),
            (
                "the bracket's budget",
                settings.bracket.map_or(String::new(), |budget| budget.seconds().to_string()),
            ),
            ("keep-peaks", self.keep_peaks.to_string()),
        ];
        Identity {
            settings: settings.map(|(name, value)| (name.to_owned(), value)).to_vec(),
            models: self
                .study
                .subjects()
                .iter()
                .map(|subject| (subject.name.clone(), fingerprint(&subject.model)))
                .collect(),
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
}

impl Identity {
    /// The first way in which `self` differs from `earlier`.
    pub(crate) fn difference(&self, earlier: &Self) -> Option<String> {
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
        changed.or_else(missing).or_else(reordered).or_else(setting)
    }
}

/// The SHA-256 of all that decides a model's outputs. Result files hold it, so it may never change.
pub(crate) fn fingerprint(model: &Model) -> String {
    let channels = model.inputs.iter().chain(&model.outputs);
    let mut outline =
        format!("{} {} {}", model.inputs.len(), model.outputs.len(), model.strictly_proper);
    let mut numbers: Vec<f64> =
        channels.clone().flat_map(|channel| [channel.center, channel.scale]).collect();
    outline.extend(channels.map(|channel| format!("\n{}", channel.name)));
    for layer in &model.layers {
        outline +=
            &format!("\n{} {}", layer.cells(), layer.gate_activation == GateActivation::Sigmoid);
        numbers.push(layer.gate_activation.largest_slope());
        numbers.extend(
            layer
                .gates()
                .iter()
                .flat_map(|gate| [gate.input.entries(), gate.recurrent.entries(), &gate.bias])
                .flatten(),
        );
    }
    for dense in &model.head {
        outline += &format!("\n{} {}", dense.bias.len(), dense.activation.name());
        numbers.extend(dense.weight.entries().iter().chain(&dense.bias));
    }
    hex_digest(numbers.into_iter(), &outline)
}

fn hex_digest(numbers: impl Iterator<Item = f64>, text: &str) -> String {
    let mut hasher = Sha256::new_with_prefix(text);
    numbers.for_each(|number| hasher.update(number.to_le_bytes()));
    hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
}

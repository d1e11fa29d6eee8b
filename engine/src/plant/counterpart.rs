//! A second model as the reference, and how its channels meet the first one's.

use crate::Error;
use crate::error::ensure;
use crate::model::{Channel, Model};
use crate::scenario::{Excitation, MAX_AMPLITUDE, Scenarios};

/// A model that others are compared with, under the same physical inputs. It starts from its own
/// start state, and is run as it is used: as a stream or on windows.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Counterpart {
    /// The name that results record.
    pub name: String,
    /// The network.
    pub model: Model,
}

impl Counterpart {
    /// A counterpart from its two fields.
    pub fn new(name: impl Into<String>, model: Model) -> Self {
        Self { name: name.into(), model }
    }

    /// What `excitation` means for `model` beside this one. It is as for `model`
    /// [alone](Excitation::for_model), but a horizon that was not chosen holds a window of each.
    pub fn excitation_for(&self, model: &Model, excitation: &Excitation) -> Excitation {
        self.excitation_for_window(model.usage.window(), excitation)
    }

    pub(crate) fn excitation_for_window(
        &self,
        window: Option<usize>,
        excitation: &Excitation,
    ) -> Excitation {
        let mut resolved = excitation.for_window(window);
        if let (false, Some(window)) = (excitation.has_horizon(), self.model.usage.window()) {
            resolved.horizon = resolved.horizon.max(window as u32);
        }
        resolved
    }

    pub(super) fn matched(
        &self,
        model: &Model,
        scenarios: &Scenarios,
    ) -> Result<Matched<'_>, Error> {
        let (name, own) = (&self.name, &self.model);
        if let (Some(time), Some(own)) = (model.sample_time, own.sample_time) {
            ensure!(
                (time / own - 1.0).abs() < 1e-3,
                "the reference {name} steps every {own} s, but the model every {time} s"
            );
        }
        let mismatch = |kind, own: &[Channel], other: &[Channel]| {
            Error::new(format!(
                "the reference {name} has the {kind} {}, but the model has {}; they must have the \
                 same names, or be as many where one side has no names of its own",
                listed(own),
                listed(other)
            ))
        };
        let inputs = links(&model.inputs, &own.inputs, 'u')
            .ok_or_else(|| mismatch("inputs", &own.inputs, &model.inputs))?;
        let outputs = links(&own.outputs, &model.outputs, 'y')
            .ok_or_else(|| mismatch("outputs", &own.outputs, &model.outputs))?;

        let (intervals, mut input_bound) = (scenarios.input_box(), 0.0_f64);
        for (link, channel) in inputs.iter().zip(&own.inputs) {
            for size in intervals[link.from].map(|end| link.carry(end).abs()) {
                ensure!(
                    size <= MAX_AMPLITUDE,
                    "the input {:?} of the reference {name} reaches beyond {MAX_AMPLITUDE:e} times \
                     its scale",
                    channel.name
                );
                input_bound = input_bound.max(size);
            }
        }
        Ok(Matched { model: own, inputs, outputs, input_bound })
    }
}

/// A counterpart, connected to a model.
#[derive(Clone, Debug)]
pub(crate) struct Matched<'a> {
    pub(crate) model: &'a Model,
    /// For each of the counterpart's inputs, from the model's.
    pub(crate) inputs: Vec<Link>,
    /// For each of the model's outputs, from the counterpart's.
    pub(crate) outputs: Vec<Link>,
    /// The largest size of the counterpart's normalised inputs.
    pub(crate) input_bound: f64,
}

/// Takes a normalised value to the channel that has the same physical value in another model.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    pub(crate) from: usize,
    scale: f64,
    offset: f64,
}

impl Link {
    #[inline(always)]
    pub(crate) fn carry(self, value: f64) -> f64 {
        self.offset + self.scale * value
    }

    pub(super) fn carry_all(links: &[Self], values: &[f64]) -> Vec<f64> {
        links.iter().map(|link| link.carry(values[link.from])).collect()
    }
}

/// A link to each of `targets`: by name, or in order where one side's are `letter` and a number.
fn links(sources: &[Channel], targets: &[Channel], letter: char) -> Option<Vec<Link>> {
    let by = |same: fn(&str, &str) -> bool| {
        let place = |target: &Channel| sources.iter().position(|it| same(&it.name, &target.name));
        let places: Vec<_> = targets.iter().map(place).collect::<Option<_>>()?;
        (0..sources.len()).all(|place| places.contains(&place)).then_some(places)
    };
    let numbered = |channels: &[Channel]| {
        (1..).zip(channels).all(|(number, channel)| channel.name == format!("{letter}{number}"))
    };
    let in_order =
        || (numbered(sources) || numbered(targets)).then(|| (0..targets.len()).collect());
    let places = by(str::eq).or_else(|| by(str::eq_ignore_ascii_case)).or_else(in_order);
    let link = |(from, target): (usize, &Channel)| Link {
        from,
        scale: sources[from].scale / target.scale,
        offset: target.normalised(sources[from].center),
    };
    let places = places.filter(|_| sources.len() == targets.len())?;
    Some(places.into_iter().zip(targets).map(link).collect())
}

fn listed(channels: &[Channel]) -> String {
    const SHOWN: usize = 12;
    let names: Vec<_> = channels.iter().take(SHOWN).map(|it| format!("{:?}", it.name)).collect();
    match channels.len() - names.len() {
        0 => names.join(", "),
        more => format!("{} and {more} more", names.join(", ")),
    }
}

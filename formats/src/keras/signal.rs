//! A tensor between two Keras layers, and the layers that only move its values.

use serde_json::Value;

use super::config::{Layer, items};
use crate::error::{Result, bail, ensure, fault};
use crate::stage::{Chain, SKIPS, Stage};
use crate::tensor::Budget;

/// The axes that a tensor has after the batch.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Form {
    /// Time and features.
    Sequence,
    /// The features of the last step.
    LastStep,
    /// Those features, dealt to several axes.
    Folded,
}

#[derive(Clone, Debug)]
pub(super) struct Signal {
    pub(super) chain: Chain,
    pub(super) form: Form,
    /// The length of the model's input sequence, if it is fixed.
    pub(super) steps: Option<usize>,
    /// The number of features, if it is known.
    pub(super) width: Option<usize>,
}

impl Signal {
    /// The model's input, of a shape that may be unstated.
    pub(super) fn input(shape: Option<&[Option<usize>]>) -> Result<Self> {
        let (form, steps, width) = match shape {
            None => (Form::Sequence, None, None),
            Some(&[_, steps, width]) => (Form::Sequence, steps, width),
            Some(&[_, width]) => (Form::LastStep, Some(1), width),
            Some(shape) => bail!(
                Unsupported,
                "its input has {} axes; it must have batch, time and features",
                shape.len()
            ),
        };
        Ok(Self { chain: Chain::default(), form, steps, width })
    }

    pub(super) fn known_width(&self) -> Result<usize> {
        self.width.ok_or_else(|| fault!(Unsupported, "has no input shape; give it an Input layer"))
    }

    /// Whether `axis`, which may count from the end, holds the features.
    pub(super) fn is_feature_axis(&self, axis: f64) -> bool {
        axis == -1.0 || axis == if self.form == Form::Sequence { 2.0 } else { 1.0 }
    }

    /// Whether the tensor holds one step.
    fn is_single(&self) -> bool {
        self.form != Form::Sequence || self.steps == Some(1)
    }

    pub(super) fn flatten(&mut self, layer: &Layer) -> Result<()> {
        layer.require("data_format", "channels_last")?;
        ensure!(
            self.is_single(),
            Unsupported,
            "flattens the whole sequence, so that each step has weights of its own; retrain with \
             return_sequences=False"
        );
        self.form = Form::LastStep;
        Ok(())
    }

    pub(super) fn reshape(&mut self, layer: &Layer) -> Result<()> {
        let size = |size: &Value| size.as_u64().and_then(|size| size.try_into().ok());
        let target = items(&layer.config["target_shape"]).unwrap_or_default();
        let target: Vec<Option<usize>> = target.iter().map(size).collect();
        let is_flat_input = self.form == Form::LastStep && self.chain.len() == 0;
        self.form = match target[..] {
            [_] if self.is_single() => Form::LastStep,
            [_, width @ Some(_)]
                if width == self.width
                    && (self.form == Form::Sequence || self.steps == Some(1)) =>
            {
                Form::Sequence
            }
            [Some(1), None] if self.steps == Some(1) => Form::Sequence,
            // A window that is given as one row.
            [steps, Some(width @ 1..)] if is_flat_input && self.steps == Some(1) => {
                self.steps = steps.or(self.width.map(|all| all / width));
                self.width = Some(width);
                Form::Sequence
            }
            _ if self.is_single() => Form::Folded,
            _ => bail!(Unsupported, "mixes the time and feature axes; retrain without it"),
        };
        Ok(())
    }

    /// Python's `tensor[key]`, for the last step or all steps, and a range of features.
    pub(super) fn index(&mut self, key: &Value, budget: &mut Budget) -> Result<()> {
        let refusal = || {
            fault!(
                Unsupported,
                "selects values in a way that is not modelled: only x[:, -1] and a range of \
                 features are; select the data outside the model"
            )
        };
        let key = items(key).ok_or_else(refusal)?;
        let is_whole = |part: &Value| range(part) == Some([None, None]);
        let features = match (self.form, key) {
            (_, [dots, features]) if dots["class_name"] == "__ellipsis__" => Some(features),
            (Form::LastStep, [batch, features]) if is_whole(batch) => Some(features),
            (Form::Sequence, [batch, time, rest @ ..]) if is_whole(batch) && rest.len() <= 1 => {
                let last = self.steps.map_or(-1, |steps| steps as i64 - 1);
                match time.as_i64() {
                    Some(step) if step == -1 || step == last => self.form = Form::LastStep,
                    _ if is_whole(time) => {}
                    _ => return Err(refusal()),
                }
                rest.first()
            }
            _ => return Err(refusal()),
        };
        let Some(features) = features.filter(|part| !is_whole(part)) else { return Ok(()) };
        let ([start, stop], width) = (range(features).ok_or_else(refusal)?, self.known_width()?);
        budget.spend(&[width])?;
        let place = |at: i64| if at < 0 { at + width as i64 } else { at }.clamp(0, width as i64);
        let kept = start.map_or(0, place) as usize..stop.map_or(width as i64, place) as usize;
        self.width = Some(kept.len());
        self.chain.pick(&kept.collect::<Vec<_>>(), width, budget)
    }

    /// The result of a layer of `class` that merges `signals`.
    pub(super) fn merge(class: &str, mut signals: Vec<Self>, budget: &mut Budget) -> Result<Self> {
        let Some(mut merged) = signals.first().cloned() else { bail!(Invalid, "is given nothing") };
        let fits = |other: &Self| {
            (other.form, other.steps) == (merged.form, merged.steps) && other.form != Form::Folded
        };
        ensure!(signals.iter().all(fits), Unsupported, "joins different steps; {SKIPS}");
        if class == "Concatenate" {
            let part = |signal: Self| signal.known_width().map(|width| (signal.chain, width));
            let parts = signals.into_iter().map(part).collect::<Result<Vec<_>>>()?;
            merged.width = parts.iter().try_fold(0, |sum: usize, part| sum.checked_add(part.1));
            merged.chain = Chain::side_by_side(parts, budget)?;
            return Ok(merged);
        }
        let count = signals.len() as f64;
        ensure!(
            signals.iter().all(|other| other.width == merged.width),
            Unsupported,
            "joins values of different widths; {SKIPS}"
        );
        if let ("Subtract", [_, second]) = (class, &mut signals[..]) {
            second.chain.push(Stage::times([-1.0]))?;
        }
        merged.chain = Chain::sum(signals.into_iter().map(|signal| signal.chain).collect())?;
        merged.chain.extend((class == "Average").then(|| Stage::times([1.0 / count])))?;
        Ok(merged)
    }
}

/// The start and stop of a Python slice whose step is 1.
fn range(part: &Value) -> Option<[Option<i64>; 2]> {
    let slice = if part["class_name"] == "__slice__" { &part["config"] } else { part };
    let bound = |key| match slice.get(key)? {
        Value::Null => Some(None),
        stated => stated.as_i64().map(Some),
    };
    matches!(bound("step")?, None | Some(1)).then_some([bound("start")?, bound("stop")?])
}

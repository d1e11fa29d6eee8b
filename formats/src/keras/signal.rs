//! A tensor between two Keras layers, and the layers that only move its values.

use serde_json::Value;

use super::config::{Layer, items};
use crate::error::{Fault, Result, bail, ensure, fault};
use crate::stage::{Chain, SKIPS, Stage};
use crate::tensor::Budget;

/// The axes that a tensor has after the batch.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Form {
    /// Time and features.
    Sequence,
    /// The features of the last step.
    LastStep,
    /// Those features, behind a time axis of length 1.
    LastAsSequence,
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
        axis == -1.0 || axis == if self.has_time_axis() { 2.0 } else { 1.0 }
    }

    pub(super) fn has_time_axis(&self) -> bool {
        matches!(self.form, Form::Sequence | Form::LastAsSequence)
    }

    /// Whether `index` names the last place on the time axis.
    fn is_last(&self, index: i64) -> bool {
        let length = if self.is_single() { Some(1) } else { self.steps };
        index == -1 || length.is_some_and(|length| index == length as i64 - 1)
    }

    /// Keeps the last step, and a time axis for it.
    fn keep_last_as_sequence(&mut self) {
        self.form = if self.steps == Some(1) { Form::Sequence } else { Form::LastAsSequence };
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

    /// An operation that removes the time axis, adds one, or cuts it to the last step. `index` is
    /// the one that `Take` is given.
    pub(super) fn move_time_axis(&mut self, layer: &Layer, index: Option<&Value>) -> Result<()> {
        let key = if layer.class == "Cropping1D" { "cropping" } else { "axis" };
        let is_last = index.and_then(Value::as_i64).is_some_and(|index| self.is_last(index));
        match (layer.class, self.has_time_axis(), &layer.numbers(key)?[..]) {
            ("Squeeze", true, [1.0 | -2.0]) if self.is_single() => self.form = Form::LastStep,
            ("Take", true, [1.0 | -2.0]) if is_last => self.form = Form::LastStep,
            ("ExpandDims", false, [1.0 | -2.0]) => self.keep_last_as_sequence(),
            ("Cropping1D", true, &[cut, 0.0]) if cut >= 0.0 && self.is_last(cut as i64) => {
                self.keep_last_as_sequence();
            }
            _ => return Err(not_selected()),
        }
        Ok(())
    }

    /// Python's `tensor[key]`, for the last step or all steps, and a range of features.
    pub(super) fn index(&mut self, key: &Value, budget: &mut Budget) -> Result<()> {
        let is_whole = |part: &Value| range(part) == Some([None, None]);
        let (batch, time, features) = match by_axis(key, 2 + usize::from(self.has_time_axis()))?[..]
        {
            [batch, time, features] => (batch, time, features),
            [batch, features] => (batch, None, features),
            _ => return Err(not_selected()),
        };
        if !batch.is_none_or(is_whole) {
            return Err(not_selected());
        }
        if let Some(time) = time.filter(|part| !is_whole(part)) {
            let is_end = |stop: i64| stop > 0 && self.is_last(stop - 1);
            match (time.as_i64(), range(time)) {
                (Some(step), _) if self.is_last(step) => self.form = Form::LastStep,
                (_, Some([Some(start), stop]))
                    if self.is_last(start) && stop.is_none_or(is_end) =>
                {
                    self.keep_last_as_sequence();
                }
                _ => return Err(not_selected()),
            }
        }
        let Some(features) = features.filter(|part| !is_whole(part)) else { return Ok(()) };
        let ([start, stop], width) =
            (range(features).ok_or_else(not_selected)?, self.known_width()?);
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

fn not_selected() -> Fault {
    fault!(
        Unsupported,
        "selects values in a way that is not modelled: only the last step and a range of features \
         are; select the data outside the model"
    )
}

/// What Python's `key` says of each of `rank` axes, if anything.
fn by_axis(key: &Value, rank: usize) -> Result<Vec<Option<&Value>>> {
    let parts = items(key).ok_or_else(not_selected)?;
    let dots = parts.iter().position(|part| part["class_name"] == "__ellipsis__");
    let (before, after) = dots.map_or((parts, &[][..]), |at| (&parts[..at], &parts[at + 1..]));
    let unsaid = rank.checked_sub(before.len() + after.len()).ok_or_else(not_selected)?;
    let unsaid = std::iter::repeat_n(None, unsaid);
    Ok(before.iter().map(Some).chain(unsaid).chain(after.iter().map(Some)).collect())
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

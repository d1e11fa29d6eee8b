//! What a step of a plan does, given the network's numbers.

use std::borrow::Cow;

use lstmcert_engine::model::{GateActivation, Gru, Layer, LayerState, Matrix, Recurrent, Rnn};
use lstmcert_engine::setting::WIRING;

use super::plan::{Cells, Operator, Step};
use super::unwired::{Body, NamedLayer, UnwiredNetwork};
use crate::error::{Result, bail, ensure};
use crate::stage::{Function, Stage};

pub(super) enum Operation<'a> {
    Layer(Cow<'a, Body>),
    Activation(Function),
    /// Adds what these affine layers make of the network's input.
    Skip(Vec<Cow<'a, Body>>),
}

impl<'a> Operation<'a> {
    /// The meaning of `step`, which follows the steps `before`.
    pub(super) fn of(network: &'a UnwiredNetwork, before: &[Step], step: &Step) -> Result<Self> {
        let operation = || match step {
            Step::Activation(function) => Ok(Self::Activation(*function)),
            _ if step.is_skip() => skip(network, before, step).map(Self::Skip),
            _ => layer(network, step).map(Self::Layer),
        };
        operation().map_err(|fault| fault.at(format!("{WIRING}={step}")))
    }

    pub(super) fn stages(&self) -> Vec<Stage> {
        match self {
            Self::Layer(body) => body.stages(),
            Self::Activation(function) => function.stages(),
            Self::Skip(path) => vec![Stage::Skip(path.iter().flat_map(|it| it.stages()).collect())],
        }
    }
}

/// The layer or the scaling that `step` names.
fn layer<'a>(network: &'a UnwiredNetwork, step: &Step) -> Result<Cow<'a, Body>> {
    let (gain, offset) = match step {
        Step::Layer(name, cells) => return configured(network, network.layer(name)?, cells),
        Step::Scale(operator, name, added) => scaling(*operator, network.spare(name)?, *added),
        Step::ToRange(ends) => range(network, ends)?.map(|(low, span)| (span, low)).unzip(),
        Step::FromRange(ends) => {
            range(network, ends)?.map(|(low, span)| (1.0 / span, -low / span)).unzip()
        }
        _ => bail!(Invalid, "is not a layer"),
    };
    Ok(Cow::Owned(Body::Norm { gain, offset }))
}

/// The gain and the offset of `operator` with `array` plus `added`.
fn scaling(operator: Operator, array: &[f64], added: f64) -> (Vec<f64>, Vec<f64>) {
    let each = |function: fn(f64) -> f64| array.iter().map(|it| function(it + added)).collect();
    match operator {
        Operator::Add => (vec![1.0], each(|it| it)),
        Operator::Sub => (vec![1.0], each(|it| -it)),
        Operator::Mul => (each(|it| it), vec![0.0]),
        Operator::Div => (each(f64::recip), vec![0.0]),
        Operator::MulSqrt => (each(f64::sqrt), vec![0.0]),
        Operator::DivSqrt => (each(|it| it.sqrt().recip()), vec![0.0]),
    }
}

/// The low end and the span of each channel.
fn range<'a>(
    network: &'a UnwiredNetwork,
    [low, high]: &[String; 2],
) -> Result<impl Iterator<Item = (f64, f64)> + use<'a>> {
    let (low, high) = (network.spare(low)?, network.spare(high)?);
    ensure!(low.len() == high.len(), Invalid, "the two arrays differ in length");
    Ok(low.iter().zip(high).map(|(&low, high)| (low, high - low)))
}

fn configured<'a>(
    network: &UnwiredNetwork,
    named: &'a NamedLayer,
    cells: &Cells,
) -> Result<Cow<'a, Body>> {
    let body = &named.body;
    if *cells == Cells::default() {
        return Ok(Cow::Borrowed(body));
    }
    if let Some(epsilon) = cells.epsilon {
        let is_alone = *cells == Cells { epsilon: Some(epsilon), ..Cells::default() };
        let Some(statistics) = named.statistics.as_ref().filter(|_| is_alone) else {
            bail!(Invalid, "only a batch normalisation has an eps, and it has no other setting")
        };
        return Ok(Cow::Owned(statistics.body(epsilon)));
    }
    let Body::Recurrent { mut stages, freedom } = body.clone() else {
        bail!(Invalid, "only a recurrent layer has settings; an activation is a step of its own")
    };
    let start = |name: &Option<String>| -> Result<&[f64]> {
        let Some(name) = name else { return Ok(&[0.0]) };
        let values = network.spare(name)?;
        ensure!(body.takes_start(values.len()), Invalid, "{name} does not fit the layer's state");
        Ok(values)
    };
    let (h0, c0) = (start(&cells.h0)?, start(&cells.c0)?);
    for (index, stage) in stages.iter_mut().enumerate() {
        let Stage::Recurrent(layer, state) = stage else { continue };
        let (width, memories) = (layer.cell().cells(), layer.cell().memories());
        ensure!(memories > 0 || cells.c0.is_none(), Invalid, "only an LSTM has a c0");
        let share = |values: &[f64], count| -> Vec<f64> {
            values.iter().copied().cycle().skip(index * width).take(count).collect()
        };
        *state = Some(LayerState { x: share(c0, memories), xi: share(h0, width) });
        let (activation, gates) = match &mut **layer {
            Recurrent::Lstm(Layer { gate_activation, .. }, activation)
            | Recurrent::Gru(Gru { activation, gate_activation, .. }) => {
                (activation, Some(gate_activation))
            }
            Recurrent::Rnn(Rnn { activation, .. }) => (activation, None),
        };
        *activation = cells.activation.unwrap_or(*activation);
        if let Some(slope) = cells.slope {
            let Some(gates) = gates else { bail!(Invalid, "a plain layer has no gates") };
            *gates = GateActivation::HardSigmoid { slope };
        }
    }
    Ok(Cow::Owned(Body::Recurrent { stages, freedom }))
}

/// A skip takes the input as the first layer does, or unscaled if it follows the output's scaling.
fn skip<'a>(
    network: &'a UnwiredNetwork,
    before: &[Step],
    step: &Step,
) -> Result<Vec<Cow<'a, Body>>> {
    let is_raw = before.last().is_some_and(Step::is_scaling);
    let scaling = before.iter().take_while(|step| step.is_scaling() && !is_raw);
    let mut path = scaling.map(|step| layer(network, step)).collect::<Result<Vec<_>>>()?;
    let mut widths = before.iter().filter_map(|step| match step {
        Step::Layer(name, _) => network.layer(name).ok().map(|layer| layer.body.widths()),
        _ => None,
    });
    let Some((inputs, first_outputs)) = widths.next() else {
        bail!(Invalid, "a skip comes after the layers that it passes")
    };
    let outputs = widths.next_back().map_or(first_outputs, |(_, outputs)| outputs);
    path.push(match *step {
        Step::SkipThrough(ref name) => Cow::Borrowed(&network.layer(name)?.body),
        Step::Skip(first) if first.saturating_add(outputs) <= inputs => {
            let weight =
                Matrix::from_fn(outputs, inputs, |row, column| (row + first == column).into());
            Cow::Owned(Body::Dense { weight, bias: None })
        }
        _ => bail!(
            Invalid,
            "there are {outputs} outputs, and not so many of the {inputs} inputs to add"
        ),
    });
    Ok(path)
}

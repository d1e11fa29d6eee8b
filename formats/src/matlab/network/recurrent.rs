//! LSTM and GRU layers, with the state that they were saved in.

use lstmcert_engine::model::{Activation, GateActivation, LayerState};

use super::properties::Properties;
use crate::error::{Fault, Result, ensure, fault, quoted};
use crate::stage::{Stacked, Stage};
use crate::tensor::Budget;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum CellKind {
    Lstm,
    Gru,
}

pub(super) struct RecurrentLayer {
    pub(super) stage: Stage,
    pub(super) gives_every_step: bool,
    /// Whether the stored state, or the one that `resetState` returns to, is not zero.
    pub(super) has_state: bool,
}

pub(super) fn read(
    kind: CellKind,
    properties: Properties<'_>,
    budget: &mut Budget,
) -> Result<RecurrentLayer> {
    properties.require_off("HasStateInputs")?;
    let (gate_activation, activation) = activations(properties)?;
    let input = &properties.matrix("InputWeights", budget)?;
    let recurrent = &properties.matrix("RecurrentWeights", budget)?;
    let bias = properties.vector("Bias", budget)?;
    let mut stacked = Stacked { input, recurrent, input_bias: Some(&bias), recurrent_bias: None };
    let stage = match kind {
        CellKind::Lstm => stacked.lstm("ifco", gate_activation, activation)?,
        CellKind::Gru => {
            let mode = properties.text("ResetGateMode", None)?;
            let resets_after = match &*mode {
                "before-multiplication" => false,
                "after-multiplication" => true,
                "recurrent-bias-after-multiplication" => {
                    let (first, second) = bias.split_at(bias.len() / 2);
                    stacked.input_bias = Some(first);
                    stacked.recurrent_bias = Some(second);
                    true
                }
                _ => return Err(not_modelled("ResetGateMode", &mode)),
            };
            stacked.gru("rzn", gate_activation, activation, resets_after)?
        }
    };

    let cells = recurrent.columns();
    let hidden = if properties.0.get("OutputState").is_empty() { "Hidden" } else { "Output" };
    let hidden = State::read(properties, hidden, cells, budget)?;
    let memory = match kind {
        CellKind::Lstm => State::read(properties, "Cell", cells, budget)?,
        CellKind::Gru => State::default(),
    };
    Ok(RecurrentLayer {
        has_state: !(hidden.is_zero() && memory.is_zero()),
        stage: stage.starting_from(LayerState { x: memory.stored, xi: hidden.stored }),
        gives_every_step: gives_every_step(properties)?,
    })
}

fn activations(properties: Properties<'_>) -> Result<(GateActivation, Activation)> {
    let gate_activation = match &*properties.text("GateActivationFunction", Some("sigmoid"))? {
        "sigmoid" => GateActivation::Sigmoid,
        "hard-sigmoid" => GateActivation::HardSigmoid { slope: 0.2 },
        other => return Err(not_modelled("GateActivationFunction", other)),
    };
    let activation = match &*properties.text("StateActivationFunction", Some("tanh"))? {
        "tanh" => Activation::Tanh,
        "relu" => Activation::Relu,
        other => return Err(not_modelled("StateActivationFunction", other)),
    };
    Ok((gate_activation, activation))
}

/// What users set as `OutputMode` is saved as `ReturnSequence`.
fn gives_every_step(properties: Properties<'_>) -> Result<bool> {
    if properties.0.get("OutputMode").is_empty() {
        return Ok(properties.number("ReturnSequence")? != 0.0);
    }
    match &*properties.text("OutputMode", None)? {
        "sequence" => Ok(true),
        "last" => Ok(false),
        other => Err(not_modelled("OutputMode", other)),
    }
}

fn not_modelled(setting: &str, value: &str) -> Fault {
    fault!(Unsupported, "has the {setting} {}, which is not modelled", quoted(value))
}

#[derive(Default)]
struct State {
    /// Where `predict` starts.
    stored: Vec<f64>,
    /// Where `resetState` returns to.
    initial: Vec<f64>,
}

impl State {
    /// `stem` is `Cell` or `Hidden`.
    fn read(
        properties: Properties<'_>,
        stem: &str,
        cells: usize,
        budget: &mut Budget,
    ) -> Result<Self> {
        let mut column = |name: String| {
            let Some(numbers) = properties.optional(&name)? else { return Ok(None) };
            ensure!(numbers.rows == cells, Invalid, "its {name} does not fit its {cells} cells");
            budget.spend(&[numbers.count()])?;
            let first: Vec<f64> = numbers.values().take(cells).collect();
            ensure!(
                numbers.values().zip(first.iter().cycle()).all(|(value, first)| value == *first),
                Ambiguous,
                "its {name} is that of a batch of {} different sequences; save the network after \
                 net = resetState(net)",
                numbers.columns
            );
            Ok(Some(first))
        };
        let initial = column(format!("Initial{stem}State"))?.unwrap_or_else(|| vec![0.0; cells]);
        let stored = column(format!("{stem}State"))?.unwrap_or_else(|| initial.clone());
        Ok(Self { stored, initial })
    }

    fn is_zero(&self) -> bool {
        self.stored.iter().chain(&self.initial).all(|&value| value == 0.0)
    }
}

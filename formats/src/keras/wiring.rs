//! Following a Keras model from its input to its output.

use std::collections::HashMap;

use lstmcert_engine::model::Parts;

use super::call::{Call, Constant, Reference, references};
use super::cells;
use super::config::Layer;
use super::layer::{Application, refusal};
use super::signal::{Form, Signal};
use super::weights::Weights;
use crate::error::{Result, bail, ensure, fault, quoted};
use crate::stage::{Interface, SUPPORTED, Stage, Start};
use crate::tensor::{Budget, Element, MAX_VALUES};

/// The most layers in a model, with those of the models in it.
const MAX_LAYERS: usize = 1024;
const MAX_NESTING: usize = 5;
/// The most tensors that one layer or model takes or gives.
const MAX_TENSORS: usize = 256;

/// What is known about one tensor.
#[derive(Clone)]
enum Value {
    Signal(Signal),
    /// An input of the model that is not the sequence.
    Given,
    /// A layer's final `h`, as `return_state` gives it.
    Hidden(Signal),
    /// An LSTM's final `c`.
    Memory,
}

impl Value {
    fn into_signal(self) -> Result<Signal> {
        match self {
            Self::Signal(signal) | Self::Hidden(signal) => Ok(signal),
            Self::Given => bail!(
                Unsupported,
                "takes a second input of the model; retrain with all features in one sequence"
            ),
            Self::Memory => bail!(Unsupported, "reads an LSTM's cell state; {SUPPORTED}"),
        }
    }
}

/// The network that `model` describes. `slope` is that of `hard_sigmoid`.
pub(super) fn follow(model: &Layer, weights: &Weights, slope: f64) -> Result<Parts> {
    ensure!(
        model.is_model() && model.check_built_in().is_ok(),
        Unsupported,
        "is a model of class {}, whose wiring is in its code; rebuild it as a Sequential or \
         Functional model, or convert it to ONNX",
        quoted(model.class)
    );
    // A well-known layer says more than whatever goes wrong around it.
    if let Some(fault) = model.layers()?.iter().find_map(|it| Some(refusal(it.class)?.at(it))) {
        return Err(fault);
    }
    let budget = Budget(MAX_VALUES);
    let mut walk = Walk { slope, budget, starts: Vec::new(), narrow: None, layers: 0, depth: 0 };
    let outputs = walk.model(model, weights, inputs(model)?)?;
    // In a call of one step, a GRU's or plain layer's output is its state, and can be fed back.
    let is_given = walk.starts.contains(&Start::Given);
    let is_state = |signal: &Signal| {
        let is_whole_state = signal.chain.last_cell().is_some_and(|cell| cell.memories() == 0);
        is_given && is_whole_state && signal.steps == Some(1)
    };
    let as_state = |value| match value {
        Value::Signal(signal) if is_state(&signal) => Value::Hidden(signal),
        other => other,
    };
    let outputs: Vec<Value> = outputs.into_iter().map(as_state).collect();
    let returns_state = outputs.iter().any(|value| matches!(value, Value::Hidden(_)));
    let output = prediction(outputs)?;
    let mut parts = output.chain.assemble()?;
    walk.starts.dedup();
    let start = match walk.starts[..] {
        [Start::Given] if returns_state => Start::Passed,
        [start] => start,
        [] => Start::Fresh,
        _ => bail!(
            Unsupported,
            "mixes layers that carry their state on with layers that restart at each window; \
             make them all one or the other"
        ),
    };
    let every_step = output.form == Form::Sequence;
    Interface { steps: output.steps, every_step, start, narrow: walk.narrow }.describe(&mut parts);
    Ok(parts)
}

/// The model's inputs, of which one is the sequence.
fn inputs(model: &Layer) -> Result<Vec<Value>> {
    let layers = model.layers()?;
    let shape = |(name, _): Reference| layers.iter().find(|it| it.name == name)?.input_shape();
    let shapes: Vec<_> = match model.class {
        "Sequential" => vec![model.input_shape()],
        _ => ports(model, "input_layers")?.into_iter().map(shape).collect(),
    };
    let sequence = shapes.iter().position(|shape| shape.as_ref().is_some_and(|it| it.len() == 3));
    let input = |(at, shape): (usize, &Option<Vec<_>>)| match at == sequence.unwrap_or(0) {
        true => Signal::input(shape.as_deref()).map(Value::Signal),
        false => Ok(Value::Given),
    };
    shapes.iter().enumerate().map(input).collect()
}

fn ports<'a>(model: &Layer<'a>, key: &str) -> Result<Vec<Reference<'a>>> {
    let ports = references(&model.config[key]);
    ensure!(ports.len() <= MAX_TENSORS, TooLarge, "has more than {MAX_TENSORS} {key}");
    Ok(ports)
}

/// The one output that is not a final state, or else the last layer's state.
fn prediction(outputs: Vec<Value>) -> Result<Signal> {
    let (mut signals, mut states) = (Vec::new(), Vec::new());
    for output in outputs {
        match output {
            Value::Signal(signal) => signals.push(signal),
            Value::Hidden(signal) => states.push(signal),
            Value::Given | Value::Memory => {}
        }
    }
    let count = signals.len();
    ensure!(count <= 1, Ambiguous, "has {count} predictions as outputs; save a model with one");
    let state = || states.into_iter().max_by_key(|state| state.chain.len());
    signals.pop().or_else(state).ok_or_else(|| fault!(Invalid, "has no prediction as its output"))
}

struct Walk {
    slope: f64,
    budget: Budget,
    /// How each recurrent layer so far starts.
    starts: Vec<Start>,
    narrow: Option<Element>,
    layers: usize,
    depth: usize,
}

impl Walk {
    fn model(&mut self, model: &Layer, weights: &Weights, given: Vec<Value>) -> Result<Vec<Value>> {
        let layers = model.layers()?;
        let mut members = layers.iter().zip(weights.of_layers(&layers));
        if model.class == "Sequential" {
            return members.try_fold(given, |values, (layer, weights)| {
                self.layer(layer, &weights, values, None).map_err(|fault| fault.at(layer))
            });
        }
        let inputs = ports(model, "input_layers")?;
        ensure!(inputs.len() == given.len(), Invalid, "is given the wrong number of inputs");
        let mut known: HashMap<Reference, Value> = inputs.into_iter().zip(given).collect();
        for (layer, weights) in members {
            let outputs = match layer.class {
                "InputLayer" => self.note_type(layer).map(|()| Vec::new()),
                _ => Call::of(layer).and_then(|call| {
                    self.layer(layer, &weights, look_up(&known, &call.tensors)?, call.constant)
                }),
            };
            let outputs = outputs.map_err(|fault| fault.at(layer))?;
            known.extend((0..).map(|at| (layer.name, at)).zip(outputs));
        }
        look_up(&known, &ports(model, "output_layers")?)
    }

    fn note_type(&mut self, layer: &Layer) -> Result<()> {
        self.narrow = self.narrow.or(layer.narrow_type()?);
        Ok(())
    }

    fn layer(
        &mut self,
        layer: &Layer,
        weights: &Weights,
        given: Vec<Value>,
        constant: Option<Constant>,
    ) -> Result<Vec<Value>> {
        self.layers += 1;
        ensure!(self.layers <= MAX_LAYERS, TooLarge, "comes after more than {MAX_LAYERS} layers");
        layer.check_built_in()?;
        self.note_type(layer)?;
        if layer.is_model() {
            return self.nested(|walk| walk.model(layer, weights, given));
        }
        if cells::CLASSES.contains(&layer.class) {
            return self.recurrent(layer, weights, given);
        }
        let signals = given.into_iter().map(Value::into_signal).collect::<Result<Vec<_>>>()?;
        if let Some(class) = merging(layer, &signals) {
            return Ok(vec![Value::Signal(Signal::merge(class, signals, &mut self.budget)?)]);
        }
        let Ok([mut signal]) = <[Signal; 1]>::try_from(signals) else {
            bail!(Unsupported, "joins two paths in a way that is not modelled; {SUPPORTED}")
        };
        let (budget, slope) = (&mut self.budget, self.slope);
        if layer.class == "TimeDistributed" {
            signal = self.each_step(layer, weights, signal)?;
        } else {
            Application { layer, weights, constant, signal: &mut signal, budget, slope }.run()?;
        }
        Ok(vec![Value::Signal(signal)])
    }

    fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        ensure!(self.depth < MAX_NESTING, TooLarge, "is nested more than {MAX_NESTING} deep");
        self.depth += 1;
        let result = inner(self);
        self.depth -= 1;
        result
    }

    fn each_step(&mut self, wrapper: &Layer, weights: &Weights, signal: Signal) -> Result<Signal> {
        ensure!(signal.has_time_axis(), Unsupported, "is given no sequence in time");
        let inner = Layer::new(&wrapper.config["layer"]);
        let Signal { form, steps, .. } = signal;
        // With no length, the step cannot be reshaped into a sequence.
        let step = vec![Value::Signal(Signal { form: Form::LastStep, steps: None, ..signal })];
        let outputs = self.nested(|walk| {
            walk.layer(&inner, &weights.of_wrapped(), step, None).map_err(|fault| fault.at(inner))
        })?;
        match &outputs[..] {
            [Value::Signal(step)] if step.form == Form::LastStep => {
                Ok(Signal { form, steps, ..step.clone() })
            }
            _ => bail!(Unsupported, "does not give one vector for each step; {SUPPORTED}"),
        }
    }

    fn recurrent(
        &mut self,
        layer: &Layer,
        weights: &Weights,
        given: Vec<Value>,
    ) -> Result<Vec<Value>> {
        let mut given = given.into_iter();
        let sequence = given.next().ok_or_else(|| fault!(Invalid, "is given nothing"))?;
        let mut signal = sequence.into_signal()?;
        ensure!(
            signal.form == Form::Sequence,
            Unsupported,
            "does not run along the time axis of the model's input; {SUPPORTED}"
        );
        self.starts.push(match (given.len(), layer.is_on("stateful")) {
            (0, false) => Start::Fresh,
            (0, true) => Start::Kept,
            (_, false) if given.all(|state| matches!(state, Value::Given)) => Start::Given,
            _ => bail!(
                Unsupported,
                "its initial state is computed, as a decoder's is; retrain as one chain"
            ),
        });
        let mut states = Vec::new();
        for stage in cells::stages(layer, weights, self.slope, &mut self.budget)? {
            let Stage::Recurrent(recurrent, _) = &stage else { continue };
            let (cells, memories) = (recurrent.cell().cells(), recurrent.cell().memories());
            signal.width = Some(cells);
            signal.chain.push(stage)?;
            states.push(Value::Hidden(Signal { form: Form::LastStep, ..signal.clone() }));
            states.extend((memories > 0).then_some(Value::Memory));
        }
        if !layer.is_on("return_sequences") {
            signal.form = Form::LastStep;
        }
        let states = states.into_iter().filter(|_| layer.is_on("return_state"));
        Ok([Value::Signal(signal)].into_iter().chain(states).collect())
    }
}

/// The class of merging layer that `layer` is, if it is one that is modelled.
fn merging<'a>(layer: &Layer<'a>, signals: &[Signal]) -> Option<&'a str> {
    let [first, _, ..] = signals else { return None };
    let is_feature_axis = |axis| first.is_feature_axis(axis);
    match (layer.class, layer.config["function"].as_str()) {
        ("Add" | "Subtract" | "Average", _) => Some(layer.class),
        ("Concatenate", _) if layer.config["axis"].as_f64().is_some_and(is_feature_axis) => {
            Some(layer.class)
        }
        ("TFOpLambda", Some("__operators__.add" | "math.add")) => Some("Add"),
        ("TFOpLambda", Some("math.subtract")) => Some("Subtract"),
        _ => None,
    }
}

fn look_up(known: &HashMap<Reference, Value>, tensors: &[Reference]) -> Result<Vec<Value>> {
    ensure!(tensors.len() <= MAX_TENSORS, TooLarge, "takes more than {MAX_TENSORS} tensors");
    let value = |tensor: &Reference| {
        let undefined = || fault!(Invalid, "uses {} before it is defined", quoted(tensor.0));
        known.get(tensor).cloned().ok_or_else(undefined)
    };
    tensors.iter().map(value).collect()
}

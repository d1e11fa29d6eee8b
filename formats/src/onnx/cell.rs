//! Recognising one step of a recurrent layer that is written out in elementary operators.

use lstmcert_engine::model::{
    Activation, Gate, GateActivation, Gru, Layer, Matrix, Recurrent, Reset, Rnn,
};

use super::algebra::{Affine, Polynomial, uniform_scaling};
use super::flow::{Flows, Id, Operation, Step};
use crate::stage::Stage;
use crate::tensor::Budget;

/// A state before and after a step.
#[derive(Clone, Copy)]
pub(super) struct Update {
    pub(super) old: Id,
    pub(super) new: Id,
}

pub(super) struct Cell {
    pub(super) layer: Recurrent,
    pub(super) input: Id,
    pub(super) hidden: Update,
    pub(super) memory: Option<Update>,
}

impl Cell {
    /// The cell of which `new` is the output `h`, if its equations are exactly one layer's.
    pub(super) fn of(new: Id, flows: &Flows, budget: &mut Budget) -> Option<Self> {
        let mut matcher = Matcher { flows, budget, new, input: None, old: None, gates: None };
        let (layer, memory) = match flows[new].operation {
            Operation::Product => matcher.lstm().map(|(layer, memory)| (layer, Some(memory)))?,
            _ => (matcher.gru().or_else(|| matcher.afresh().rnn())?, None),
        };
        Some(Self {
            layer,
            input: matcher.input?,
            hidden: Update { old: matcher.old?, new },
            memory,
        })
    }

    pub(super) fn updates(&self) -> impl Iterator<Item = Update> {
        [self.hidden].into_iter().chain(self.memory)
    }
}

/// What the gates so far have shown, with which the others must agree.
struct Matcher<'a> {
    flows: &'a Flows,
    budget: &'a mut Budget,
    new: Id,
    input: Option<Id>,
    /// The state `h` before the step.
    old: Option<Id>,
    gates: Option<GateActivation>,
}

/// Sets `slot`, unless it holds another value.
fn agree<T: PartialEq + Copy>(slot: &mut Option<T>, value: T) -> Option<()> {
    (*slot.get_or_insert(value) == value).then_some(())
}

fn both_orders(pair: &[Id]) -> impl Iterator<Item = (Id, Id)> + use<> {
    <[Id; 2]>::try_from(pair).into_iter().flat_map(|[left, right]| [(left, right), (right, left)])
}

impl Matcher<'_> {
    fn afresh(&mut self) -> &mut Self {
        self.input = None;
        self.old = None;
        self.gates = None;
        self
    }

    fn step(&self) -> Step {
        self.flows[self.new].step
    }

    fn is_old(&self, id: Id) -> bool {
        self.flows[id].step < self.step()
    }

    /// `h = o * squash(c)`, with `c = f * c + i * squash(g)`.
    fn lstm(&mut self) -> Option<(Recurrent, Update)> {
        both_orders(&self.flows[self.new].operands).find_map(|(output, squashed)| {
            let (squash, new) = self.activated(squashed);
            let sum = Polynomial::of(new, self.flows)?;
            let vectors = sum.vectors().into_iter();
            let (olds, fresh): (Vec<Id>, Vec<Id>) = vectors.partition(|&id| self.is_old(id));
            let (&[old], &[a, b, c]) = (&olds[..], &fresh[..]) else { return None };
            let orders = [[a, b, c], [a, c, b], [b, a, c], [b, c, a], [c, a, b], [c, b, a]];
            let fits = |&[f, i, g]: &[Id; 3]| sum.is(&[(&[f, old], 1.0), (&[i, g], 1.0)]);
            let gates = orders.into_iter().filter(fits).find_map(|[f, i, g]| {
                let candidate = Some(self.activated(g)).filter(|it| it.0 == squash)?.1;
                let (forget, input) = (self.afresh().gate(f)?, self.gate(i)?);
                Some([forget, input, self.argument(candidate)?, self.scaled_gate(output)?])
            })?;
            let layer = Recurrent::Lstm(Layer::new(self.gates?, gates), squash);
            (self.old != Some(old)).then_some((layer, Update { old, new }))
        })
    }

    /// `h = z * h + (1 - z) * n`, or the same with `1 - z` for `z`.
    fn gru(&mut self) -> Option<Recurrent> {
        let sum = Polynomial::of(self.new, self.flows)?;
        let (olds, fresh): (Vec<Id>, Vec<Id>) =
            sum.vectors().into_iter().partition(|&id| self.is_old(id));
        let [h] = olds[..] else { return None };
        // A candidate without an activation would be expanded with the rest, and is not found.
        both_orders(&fresh).find_map(|(z, n)| {
            let keeps = sum.is(&[(&[z, h], 1.0), (&[n], 1.0), (&[z, n], -1.0)]);
            let replaces = sum.is(&[(&[z, n], 1.0), (&[h], 1.0), (&[z, h], -1.0)]);
            self.afresh().old = Some(h);
            let update = (keeps || replaces).then(|| self.gate(z))??;
            let update = if keeps { update } else { negated(&update) };
            let (activation, argument) = self.activated(n);
            let (candidate, reset, resets) = self.reset_candidate(argument)?;
            let gate_activation = self.gates?;
            Some(Recurrent::Gru(Gru {
                gate_activation,
                activation,
                update,
                reset,
                candidate,
                resets,
            }))
        })
    }

    /// `W u + b + U (r * h)` or `W u + b + r * (U h + b)`: the candidate, and the gate `r`.
    fn reset_candidate(&mut self, argument: Id) -> Option<(Gate, Gate, Reset)> {
        let mut form = Affine::of(argument, self.flows, self.budget)?;
        let (_, input) = form.take(|id| Some(id) == self.input)?;
        let [(product, outer)] = <[_; 1]>::try_from(form.terms).ok()?;
        (self.flows[product].operation == Operation::Product).then_some(())?;
        let (reset, recalled) =
            both_orders(&self.flows[product].operands).find(|pair| self.is_old(pair.1))?;
        let (recurrent, resets) = if Some(recalled) == self.old {
            (outer, Reset::Before)
        } else {
            let inner = Affine::of(recalled, self.flows, self.budget)?;
            let [(old, recurrent)] = <[_; 1]>::try_from(inner.terms).ok()?;
            let cells = form.bias.len();
            let identity = Matrix::from_fn(cells, cells, |row, column| (row == column).into());
            (Some(old) == self.old && outer == identity).then_some(())?;
            (recurrent, Reset::After { bias: inner.bias })
        };
        Some((Gate { input, recurrent, bias: form.bias }, self.scaled_gate(reset)?, resets))
    }

    /// `h = activation(W u + U h + b)`.
    fn rnn(&mut self) -> Option<Recurrent> {
        let (activation, argument) = self.activated(self.new);
        Some(Recurrent::Rnn(Rnn { gate: self.argument(argument)?, activation }))
    }

    fn activated(&self, id: Id) -> (Activation, Id) {
        match self.flows.stage(id) {
            Some((Stage::Activation(activation), operand)) => (*activation, operand),
            _ => (Activation::Linear, id),
        }
    }

    /// A gate that may be scaled to its range after it is clipped.
    fn scaled_gate(&mut self, id: Id) -> Option<Gate> {
        let scaled = Polynomial::of(id, self.flows)?;
        let [gate] = scaled.vectors()[..] else { return None };
        scaled.is(&[(&[gate], 1.0)]).then(|| self.gate(gate))?
    }

    /// The argument of a sigmoid, or of a clipping that is a hard sigmoid.
    fn gate(&mut self, id: Id) -> Option<Gate> {
        let Operation::Clip([least, most]) = self.flows[id].operation else {
            let (Activation::Sigmoid, argument) = self.activated(id) else { return None };
            agree(&mut self.gates, GateActivation::Sigmoid)?;
            return self.argument(argument);
        };
        let (mut argument, range) = (self.flows[id].operands[0], most - least);
        let (mut slope, mut offset) = (1.0 / range, -least / range);
        while let Some([gain, shift]) = uniform_scaling(argument, self.flows) {
            (slope, offset) = (slope * gain, offset + slope * shift);
            argument = self.flows[argument].operands[0];
        }
        agree(&mut self.gates, GateActivation::HardSigmoid { slope })?;
        let mut gate = self.argument(argument).filter(|_| slope > 0.0)?;
        gate.bias.iter_mut().for_each(|bias| *bias += (offset - 0.5) / slope);
        Some(gate)
    }

    /// `W u + U h + b`.
    fn argument(&mut self, id: Id) -> Option<Gate> {
        let mut form = Affine::of(id, self.flows, self.budget)?;
        let (old, recurrent) = form.take(|id| self.is_old(id))?;
        let [(given, input)] = <[_; 1]>::try_from(form.terms).ok()?;
        let is_square = recurrent.columns() == self.flows[self.new].width;
        (is_square && !self.is_old(given)).then_some(())?;
        agree(&mut self.old, old).and(agree(&mut self.input, given))?;
        Some(Gate { input, recurrent, bias: form.bias })
    }
}

/// The gate whose value is 1 less that of `gate`.
fn negated(gate: &Gate) -> Gate {
    let negated = |matrix: &Matrix| {
        Matrix::from_fn(matrix.rows(), matrix.columns(), |row, column| -matrix[(row, column)])
    };
    let bias = gate.bias.iter().map(|bias| -bias).collect();
    Gate { input: negated(&gate.input), recurrent: negated(&gate.recurrent), bias }
}

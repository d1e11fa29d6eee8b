//! A number that remembers how it was computed.

use std::cmp::Ordering;

use super::tape::{CONSTANT, Node, Tape};
use crate::formula::{Binary, Number, Unary};

/// Beyond this many times the softness, the loser of a minimum has a weight below 1e-4.
const BLENDED: f64 = 10.0;

/// An `f64`, with its place on a tape unless it is a constant. Comparisons see only the value.
#[derive(Clone, Copy)]
pub(crate) struct Traced<'t> {
    value: f64,
    pub(super) node: Node,
    tape: Option<&'t Tape<'t>>,
}

impl<'t> Traced<'t> {
    /// A number that derivatives can be taken with respect to.
    pub(crate) fn variable(tape: &'t Tape<'t>, value: f64) -> Self {
        Self { value, node: tape.push([CONSTANT; 2], [0.0; 2]), tape: Some(tape) }
    }

    /// Its derivative, as a function of the variable. There is none if the tape is full.
    pub(crate) fn gradient(self, tape: &Tape<'t>) -> Option<impl Fn(Self) -> f64 + use<'t>> {
        let adjoints = (!tape.is_full()).then(|| tape.adjoints(self.node))?;
        Some(move |variable: Self| adjoints[variable.node as usize])
    }

    /// The number `value`, which has this `slope` with respect to this one.
    pub(super) fn map(self, value: f64, slope: f64) -> Self {
        self.join(Self::constant(0.0), value, [slope, 0.0])
    }

    /// The number `value`, which has these `slopes` with respect to this one and to `other`.
    fn join(self, other: Self, value: f64, slopes: [f64; 2]) -> Self {
        let tape = self.tape.or(other.tape);
        let node = tape.map_or(CONSTANT, |tape| tape.push([self.node, other.node], slopes));
        Self { value, node, tape }
    }
}

impl PartialEq for Traced<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl PartialOrd for Traced<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.value.partial_cmp(&other.value)
    }
}

impl Number for Traced<'_> {
    const TIE: f64 = f64::MIN_POSITIVE;

    fn constant(value: f64) -> Self {
        Self { value, node: CONSTANT, tape: None }
    }

    fn value(self) -> f64 {
        self.value
    }

    fn is_nan(self) -> bool {
        self.value.is_nan()
    }

    fn unary(self, function: Unary) -> Self {
        let (x, value) = (self.value, self.value.unary(function));
        let slope = match function {
            Unary::Sign | Unary::Floor => return Self::constant(value),
            Unary::Negate => -1.0,
            Unary::Abs => x.signum(),
            // A norm has no slope at 0, and an infinite one would spoil every other.
            Unary::Sqrt if x == 0.0 => 0.0,
            Unary::Sqrt => 0.5 / value,
            Unary::Exp => value,
            Unary::Log => 1.0 / x,
            Unary::Sin => x.unary(Unary::Cos),
            Unary::Cos => -x.unary(Unary::Sin),
            Unary::Tan => 1.0 + value * value,
            Unary::Tanh => 1.0 - value * value,
        };
        self.map(value, slope)
    }

    fn binary(self, function: Binary, other: Self) -> Self {
        let (x, y) = (self.value, other.value);
        let value = x.binary(function, y);
        let slopes = match function {
            Binary::Add => [1.0, 1.0],
            Binary::Subtract | Binary::Above | Binary::AtLeast => [1.0, -1.0],
            Binary::Below | Binary::AtMost => [-1.0, 1.0],
            Binary::Multiply => [y, x],
            Binary::Divide => [1.0 / y, -value / y],
            Binary::Power => {
                let of_exponent = if x > 0.0 { value * x.unary(Unary::Log) } else { 0.0 };
                [y * x.binary(Binary::Power, y - 1.0), of_exponent]
            }
            Binary::Atan2 => [y, -x].map(|side| side / (x * x + y * y)),
            Binary::Min | Binary::Max => {
                // A signal that lies on the constant which clamps it can still leave it.
                let wins = if x == y { other.tape.is_none() } else { value == x || x.is_nan() };
                let (winner, loser) = if wins { (self, other) } else { (other, self) };
                return winner.beating(function, loser);
            }
        };
        self.join(other, value, slopes)
    }

    /// The soft minimum `-w log(exp(-a / w) + exp(-b / w))`, or its mirror image, of the width `w`.
    fn beating(self, function: Binary, loser: Self) -> Self {
        let width = self.tape.and(loser.tape).map_or(0.0, Tape::softness);
        let lead = self.value - loser.value;
        if lead.abs() < BLENDED * width && self.node != loser.node {
            let odds = (-lead.abs() / width).unary(Unary::Exp);
            let shift = width * (1.0 + odds).unary(Unary::Log);
            let value =
                if function == Binary::Min { self.value - shift } else { self.value + shift };
            return self.join(loser, value, [1.0, odds].map(|weight| weight / (1.0 + odds)));
        }
        self
    }
}

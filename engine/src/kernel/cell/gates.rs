//! The gates of an LSTM or a GRU.

use pulp::Simd;

use crate::kernel::activation::{Approximation, Exponential, Fraction, SIGMOID_SCALE};
use crate::kernel::affine::Row;
use crate::kernel::pack::Pack;
use crate::model::{Gate, GateActivation};

/// What a layer's gates need. Their arguments come with the constants of the activation folded in.
#[derive(Clone, Copy)]
pub(super) enum Gates {
    /// Sigmoid gates whose weights keep every argument within the approximation's reach.
    Bounded,
    /// Sigmoid gates whose arguments must be clamped.
    Saturating,
    Hard,
}

impl Gates {
    /// For the arguments `rows`, of operands no larger than `bound`.
    pub(super) fn new<R: Approximation>(
        activation: GateActivation,
        mut rows: impl Iterator<Item = Row>,
        bound: f64,
    ) -> Self {
        match activation {
            GateActivation::HardSigmoid { .. } => Self::Hard,
            GateActivation::Sigmoid if rows.all(|row| row.reach(bound) < R::REACH) => Self::Bounded,
            GateActivation::Sigmoid => Self::Saturating,
        }
    }

    /// The scale and the offset to fold into a gate's argument.
    pub(super) fn folding(activation: GateActivation) -> (f64, f64) {
        match activation {
            GateActivation::Sigmoid => (SIGMOID_SCALE, 0.0),
            GateActivation::HardSigmoid { slope } => (slope, 0.5),
        }
    }

    #[inline(always)]
    pub(super) fn gate<R: Approximation, S: Simd, const TILE: usize>(
        self,
        argument: Pack<R, S, TILE>,
    ) -> Fraction<Pack<R, S, TILE>> {
        match self {
            Self::Hard => Fraction {
                numerator: argument.clamp(0.0, 1.0),
                denominator: argument.constant(1.0),
            },
            Self::Bounded | Self::Saturating => self.exponential(argument).sigmoid(),
        }
    }

    #[inline(always)]
    pub(super) fn exponential<R: Approximation, S: Simd, const TILE: usize>(
        self,
        argument: Pack<R, S, TILE>,
    ) -> Exponential<Pack<R, S, TILE>> {
        match self {
            Self::Bounded => Exponential::within_reach(argument, 1.0),
            Self::Saturating | Self::Hard => Exponential::saturating(argument, 1.0),
        }
    }
}

/// `W u + U xi + b` for one cell.
pub(super) fn argument(gate: &Gate, cell: usize) -> Row {
    Row::new(gate.bias[cell], &[gate.input.row(cell), gate.recurrent.row(cell)])
}

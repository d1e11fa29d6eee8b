//! A chain of dense layers: the front or the head.

use pulp::Simd;

use super::activation::{Approximation, activate, activated_bound};
use super::affine::{Affine, Row};
use super::overflow::{HARMLESS, Overflow};
use super::pack::Pack;
use crate::model::{Activation, Dense};

pub(super) struct Chain<R>(Vec<Link<R>>);

struct Link<R> {
    inputs: usize,
    affine: Affine<R>,
    activation: Activation,
}

impl<R: Approximation> Chain<R> {
    /// `bound` is one on the size of the inputs, and becomes one on the outputs.
    pub(super) fn new(layers: &[Dense], bound: &mut f64) -> Self {
        let link = |dense: &Dense| {
            let row = |at| Row::new(dense.bias[at], &[dense.weight.row(at)]);
            let rows = (0..dense.bias.len()).map(row);
            let reach = rows.clone().map(|row| row.reach(*bound)).fold(0.0, f64::max);
            *bound = match reach <= HARMLESS {
                true => activated_bound(dense.activation, reach),
                false => f64::INFINITY,
            };
            let (inputs, activation) = (dense.weight.columns(), dense.activation);
            Link { inputs, affine: Affine::new(rows), activation }
        };
        Self(layers.iter().map(link).collect())
    }

    /// The number of values that the layers give, all told.
    pub(super) fn size(&self) -> usize {
        self.0.iter().map(|link| link.affine.rows()).sum()
    }

    /// The inputs end at `end` in `signals`. Each layer's outputs are written after its inputs.
    #[inline(always)]
    pub(super) fn apply<S: Simd, const TILE: usize>(
        &self,
        signals: &mut [Pack<R, S, TILE>],
        mut end: usize,
        overflow: &mut Overflow<R, S, TILE>,
    ) {
        for link in &self.0 {
            let (operands, results) = signals[end - link.inputs..].split_at_mut(link.inputs);
            link.affine.apply(operands, results);
            for result in &mut results[..link.affine.rows()] {
                overflow.check(*result);
                *result = activate(link.activation, *result);
            }
            end += link.affine.rows();
        }
    }
}

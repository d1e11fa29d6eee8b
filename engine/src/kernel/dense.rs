//! A chain of dense layers: the front or the head.

use pulp::Simd;

use super::activation::{Approximation, activate_all, activated_bound};
use super::affine::{Affine, Row};
use super::dispatch::outlined;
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

    /// Room for each layer's outputs over `steps` steps.
    pub(super) fn room<S: Simd, const TILE: usize>(
        &self,
        simd: S,
        steps: usize,
    ) -> Vec<Vec<Pack<R, S, TILE>>> {
        self.0.iter().map(|link| vec![Pack::zero(simd); steps * link.affine.rows()]).collect()
    }

    /// The outputs for `inputs`. Both have a row for each step of a block from `first` on.
    pub(super) fn apply<'a, S: Simd, const TILE: usize>(
        &self,
        mut inputs: &'a [Pack<R, S, TILE>],
        first: usize,
        room: &'a mut [Vec<Pack<R, S, TILE>>],
        overflow: &mut Overflow<R, S, TILE>,
    ) -> &'a [Pack<R, S, TILE>] {
        for (link, room) in self.0.iter().zip(room) {
            let width = link.affine.rows();
            let outputs = &mut room[..inputs.len() / link.inputs * width];
            let (results, overflow) = (&mut *outputs, &mut *overflow);
            outlined!(inputs[0].simd(), {
                for (operands, sums) in inputs.chunks(link.inputs).zip(results.chunks_mut(width)) {
                    link.affine.apply([operands], sums);
                }
                overflow.check(first, results, width);
                activate_all(link.activation, results);
            });
            inputs = outputs;
        }
        inputs
    }
}

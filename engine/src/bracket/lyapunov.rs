//! The bound that the paper's ISS-Lyapunov function `V = |x|_1 + |xi|_1` gives, for comparison.

use super::curve::Curve;
use super::interval::Interval;
use super::problem::Domain;
use crate::model::{Dense, Model};
use crate::stability::{self, Test};

/// A bound on `|y|_2`, if the network is the paper's, its test holds and `xi` starts within 1.
pub(super) fn radius(model: &Model, domain: &Domain) -> Option<f64> {
    if !model.is_plain_lstm() {
        return None;
    }
    let reach: Vec<f64> = domain.inputs.iter().map(|range| range.magnitude()).collect();
    let tests = stability::assess(model, &reach);
    if !stability::holds(&tests, Test::Paper) || domain.initial > 1.0 {
        return None;
    }
    // `V+ <= rate V + 2 |W_c|_1 |u|_1 + 2 |b_c|_1`, and `V` bounds the next layer's `|u|_1`.
    let level =
        model.layers.iter().zip(&tests).fold(reach.iter().sum(), |input: f64, (layer, test)| {
            let candidate = &layer.candidate;
            let bias: f64 = candidate.bias.iter().map(|bias| bias.abs()).sum();
            let gain = 2.0 * (stability::one_norm(&candidate.input) * input + bias);
            (gain / (1.0 - test.value(Test::Paper)))
                .max(2.0 * layer.cells() as f64 * domain.initial)
        });
    let Some((first, rest)) = model.head.split_first() else { return Some(level) };
    let outputs = through(first, |row| {
        let largest = first.weight.row(row).iter().fold(0.0, |most, weight| weight.abs().max(most));
        Interval::affine(first.bias[row], [(largest, Interval::within(level))].into_iter())
    });
    let outputs = rest.iter().fold(outputs, |signal, dense| {
        through(dense, |row| {
            let terms = dense.weight.row(row).iter().copied().zip(signal.iter().copied());
            Interval::affine(dense.bias[row], terms)
        })
    });
    Some(super::outcome::corner(&outputs)).filter(|radius| radius.is_finite())
}

/// The outputs of `dense`, given the `argument` of each row's activation.
fn through(dense: &Dense, argument: impl Fn(usize) -> Interval) -> Vec<Interval> {
    let curve = Curve::of_activation(dense.activation);
    let arguments = (0..dense.bias.len()).map(argument);
    arguments.map(|z| curve.map_or(z, |curve| curve.image(z))).collect()
}

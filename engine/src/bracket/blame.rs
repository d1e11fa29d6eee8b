//! Finds where a bound is loose. This steers the proof and has no part in its soundness.

use super::circuit::{Circuit, Node};
use super::frame::{Frame, History};
use super::relaxation::Relaxation;

/// How much of a bound's looseness each node's box answers for, by age.
///
/// The gap between a node's planes, weighted by its adjoint, is blamed on its operands. They pass
/// the blame on to theirs by their share of the width, and so on back to the inputs.
pub(super) fn assign(circuit: &Circuit, history: History, adjoints: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let mut steps: Vec<Vec<f64>> = Vec::new();
    for (age, adjoints) in adjoints.iter().enumerate() {
        let mut blame = vec![0.0; circuit.nodes.len()];
        if let Some(later) = steps.last() {
            circuit.feedback().for_each(|(index, source)| blame[source] = later[index]);
        }
        pass_back(circuit, history.frame(age), adjoints, &mut blame);
        steps.push(blame);
    }
    steps
}

/// Adds one step's gaps to `blame`, and passes it all back to the step's inputs and state.
fn pass_back(circuit: &Circuit, frame: &Frame, adjoints: &[f64], blame: &mut [f64]) {
    let boxes = &frame.boxes;
    for index in (circuit.state.end..circuit.nodes.len()).rev() {
        let gap = match &frame.relaxations[index] {
            Relaxation::Curve(band) => band.gap(),
            Relaxation::Product(saddle) => saddle.gap(),
            Relaxation::Free(range) => range.width(),
            Relaxation::Exact { .. } => 0.0,
        };
        let own = if adjoints[index] == 0.0 { 0.0 } else { adjoints[index].abs() * gap };
        let inherited = blame[index];
        match circuit.nodes[index] {
            Node::Input | Node::State { .. } => {}
            Node::Curve { argument, .. } => blame[argument] += inherited + own,
            Node::Affine(affine) => {
                let widths =
                    || affine.terms().map(|(at, weight)| (at, weight.abs() * boxes[at].width()));
                divide(inherited, widths, blame);
            }
            Node::Product { left, right } => {
                let widths = [(left, right), (right, left)]
                    .map(|(at, other)| (at, boxes[at].width() * boxes[other].magnitude()));
                divide(inherited, || widths.into_iter(), blame);
                blame[left] += 0.5 * own;
                blame[right] += 0.5 * own;
            }
        }
    }
}

/// Divides `amount` among nodes in proportion to their `shares`, unless those are unbounded.
fn divide<I: Iterator<Item = (usize, f64)>>(
    amount: f64,
    shares: impl Fn() -> I,
    blame: &mut [f64],
) {
    let total: f64 = shares().map(|(_, share)| share).sum();
    if total.is_normal() {
        shares().for_each(|(node, share)| blame[node] += amount * share / total);
    }
}

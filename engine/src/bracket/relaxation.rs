//! Planes that lie above and below each operation while its operands keep to their boxes.
//!
//! A curve or a product has a family of planes on each side, chosen by a *tilt* from -1 to 1.
//! Every tilt is sound; the best one depends on where in the box the worst case lies.

use super::circuit::{Circuit, Node};
use super::curve::Curve;
use super::interval::Interval;
use super::lanes::Lanes;

/// How far a plane stands off, relative to the size of its terms. It covers the rounding in making
/// the plane, the activations' error, and the rounding of a sum of up to [`MOST_TERMS`] planes.
pub(super) const STANDOFF: f64 = 1e-9;
/// The most nodes, over all steps, that one bound may pass through.
pub(super) const MOST_TERMS: usize = 1 << 17;
/// A box that reaches beyond this counts as unbounded, so that no plane overflows.
const HUGE: f64 = 1e50;
/// The points at which a curve is sampled to choose its slopes.
const SAMPLES: usize = 7;

/// How one node is bounded in terms of its operands.
#[derive(Clone, Copy, Debug)]
pub(super) enum Relaxation {
    /// By a box alone: an input, or a node with an unbounded operand.
    Free(Interval),
    /// By its own equation, give or take `slack`: an affine node or a state.
    Exact {
        slack: f64,
    },
    Curve(Band),
    Product(Saddle),
}

impl Relaxation {
    /// Relaxes node `index`, given `boxes` for it and its operands.
    pub(super) fn new(circuit: &Circuit, index: usize, boxes: &[Interval]) -> Self {
        let bounded = |node: usize| boxes[node].magnitude() < HUGE;
        let exact = |size: f64| (size < HUGE).then_some(Self::Exact { slack: STANDOFF * size });
        let relaxation = match circuit.nodes[index] {
            Node::Input => None,
            Node::State { .. } => exact(boxes[index].magnitude()),
            Node::Affine(affine) => {
                let sizes = affine.terms().map(|(at, weight)| weight.abs() * boxes[at].magnitude());
                exact(affine.bias.abs() + sizes.sum::<f64>())
            }
            Node::Curve { curve, argument } => {
                bounded(argument).then(|| Self::Curve(Band::new(curve, boxes[argument])))
            }
            Node::Product { left, right } => (bounded(left) && bounded(right))
                .then(|| Self::Product(Saddle::new(boxes[left], boxes[right]))),
        };
        relaxation.unwrap_or_else(|| Self::free(boxes[index]))
    }

    pub(super) fn free(range: Interval) -> Self {
        Self::Free(range.padded(STANDOFF, 0.0))
    }
}

/// Lines around a curve. On each side, those at tilts -1, 0 and 1 fit best at the low end, the
/// middle and the high end of the argument's box, and other tilts mix two of them.
#[derive(Clone, Copy, Debug)]
pub(super) struct Band {
    above: Side,
    below: Side,
    /// One over the box's half width.
    scale: f64,
}

#[derive(Clone, Copy, Debug)]
struct Side {
    slopes: [f64; 3],
    offsets: [f64; 3],
    /// The arguments at which the middle line crosses the other two.
    crossings: [f64; 2],
}

impl Band {
    pub(super) fn new(curve: Curve, argument: Interval) -> Self {
        let Interval { low, high } = argument;
        let ends = [low, high].map(|z| (z, curve.value(z)));
        let ([from_low, from_high], chord) = slopes(curve, ends);
        let size = 1.0 + ends[0].1.abs().max(ends[1].1.abs());
        let offsets = |slope: f64| {
            let turns = curve.turning_points(slope).into_iter().filter(|&z| argument.contains(z));
            let points = ends.into_iter().chain(turns.map(|z| (z, curve.value(z))));
            let gaps = points.map(|(z, value)| Interval::point(value - slope * z));
            gaps.reduce(Interval::hull).unwrap_or(Interval::ALL)
        };
        let steepest = from_low.hull(from_high).magnitude();
        let standoff = STANDOFF * (size + steepest * argument.magnitude());
        let middle = offsets(chord);
        let side = |[first, last]: [f64; 2], end: &dyn Fn(Interval) -> f64| {
            let offsets = [offsets(first), middle, offsets(last)];
            Side::new(
                [first, chord, last],
                offsets.map(|o| end(o.widened(standoff, standoff))),
                argument,
            )
        };
        Self {
            above: side([from_low.high, from_high.low], &|offsets| offsets.high),
            below: side([from_low.low, from_high.high], &|offsets| offsets.low),
            scale: inverse(0.5 * argument.width()),
        }
    }

    /// The slope and offset of a line above the curve where `side` is positive, else below it.
    #[inline(always)]
    pub(super) fn line(&self, side: Lanes, tilt: Lanes) -> (Lanes, Lanes) {
        (
            side.pick(mix(self.above.slopes, tilt), mix(self.below.slopes, tilt)),
            side.pick(mix(self.above.offsets, tilt), mix(self.below.offsets, tilt)),
        )
    }

    /// The change of tilt that brings the line nearer to the curve at `z`.
    #[inline(always)]
    pub(super) fn pull(&self, side: Lanes, tilt: Lanes, z: Lanes) -> Lanes {
        let first = side.pick(self.above.crossings[0], self.below.crossings[0]);
        let last = side.pick(self.above.crossings[1], self.below.crossings[1]);
        let pivot = tilt.pick(last, (tilt * -1.0).pick(first, z.at_least(first).at_most(last)));
        (z - pivot) * self.scale
    }

    /// The distance between the two middle lines.
    pub(super) fn gap(&self) -> f64 {
        self.above.offsets[1] - self.below.offsets[1]
    }
}

impl Side {
    fn new(slopes: [f64; 3], offsets: [f64; 3], argument: Interval) -> Self {
        let crossing = |line: usize| (offsets[line] - offsets[1]) / (slopes[1] - slopes[line]);
        Self { slopes, offsets, crossings: [0, 2].map(|line| argument.clamp(crossing(line))) }
    }
}

/// The range of the slopes from each of the `ends` to the rest of the curve, and the slope from
/// end to end. They need not be accurate: any slope gets an offset that makes its line sound.
fn slopes(curve: Curve, ends: [(f64, f64); 2]) -> ([Interval; 2], f64) {
    let mut slopes = ends.map(|(z, value)| Interval::point(curve.derivative(z, value)));
    let [(low, at_low), (high, at_high)] = ends;
    if high - low < STANDOFF * (1.0 + low.abs()) {
        return (slopes, slopes[0].low);
    }
    let chord = (at_high - at_low) / (high - low);
    for sample in 1..SAMPLES - 1 {
        let z = low + (high - low) * sample as f64 / (SAMPLES - 1) as f64;
        let value = curve.value(z);
        for (range, (end, at_end)) in slopes.iter_mut().zip(ends) {
            *range = range.hull(Interval::point((value - at_end) / (z - end)));
        }
    }
    (slopes.map(|range| range.hull(Interval::point(chord))), chord)
}

#[inline(always)]
fn mix([first, middle, last]: [f64; 3], tilt: Lanes) -> Lanes {
    tilt * tilt.pick(last - middle, middle - first) + middle
}

fn inverse(value: f64) -> f64 {
    if value > 1.0 / HUGE { 1.0 / value } else { 0.0 }
}

/// Planes around a product. With both factors scaled to [-1, 1] and a tilt `t`, they are
/// `-1 + t (p + q) <= p q <= 1 + t (p - q)`: McCormick's inequalities and their mixtures.
#[derive(Clone, Copy, Debug)]
pub(super) struct Saddle {
    centers: [f64; 2],
    radii: [f64; 2],
    /// One over each radius.
    scales: [f64; 2],
    /// The 1 in the inequalities, unscaled, with the standoff.
    height: f64,
}

impl Saddle {
    pub(super) fn new(left: Interval, right: Interval) -> Self {
        let radii = [left, right].map(|factor| 0.5 * factor.width());
        let height = radii[0] * radii[1] + 4.0 * STANDOFF * left.magnitude() * right.magnitude();
        Self { centers: [left.center(), right.center()], radii, scales: radii.map(inverse), height }
    }

    /// The slopes along the two factors, and the offset, of a plane above the product where `side`
    /// is positive, else below it.
    #[inline(always)]
    pub(super) fn plane(&self, side: Lanes, tilt: Lanes) -> (Lanes, Lanes, Lanes) {
        let ([left, right], sign) = (self.centers, side.pick(1.0, -1.0));
        let along_left = tilt * self.radii[1] + right;
        let along_right = sign * tilt * -self.radii[0] + left;
        let at_center = sign * self.height + left * right;
        (along_left, along_right, at_center - along_left * left - along_right * right)
    }

    /// The change of tilt that brings the plane nearer to the product of `left` and `right`.
    #[inline(always)]
    pub(super) fn pull(&self, side: Lanes, left: Lanes, right: Lanes) -> Lanes {
        let p = (left - self.centers[0]) * self.scales[0];
        let q = (right - self.centers[1]) * self.scales[1];
        (q - side.pick(p, p * -1.0)) * 0.5
    }

    /// The distance between the two planes of tilt 0.
    pub(super) fn gap(&self) -> f64 {
        2.0 * self.height
    }
}

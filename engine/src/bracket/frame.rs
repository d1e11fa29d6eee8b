//! What is known of one step, and the two passes through its planes.

use pulp::Simd;

use super::circuit::{Circuit, Node};
use super::interval::Interval;
use super::lanes::Lanes;
use super::relaxation::Relaxation;

/// A box and a relaxation for each node of a step.
#[derive(Clone, Debug)]
pub(super) struct Frame {
    pub(super) boxes: Vec<Interval>,
    pub(super) relaxations: Vec<Relaxation>,
}

/// The multipliers of one step's nodes, with a goal in each lane.
#[derive(Clone, Debug)]
pub(super) struct Multipliers {
    pub(super) adjoints: Vec<Lanes>,
    pub(super) tilts: Vec<Lanes>,
}

impl Frame {
    pub(super) fn new(circuit: &Circuit, boxes: Vec<Interval>) -> Self {
        let relaxations = (0..boxes.len()).map(|index| Relaxation::new(circuit, index, &boxes));
        Self { relaxations: relaxations.collect(), boxes }
    }

    /// A frame with no planes yet.
    pub(super) fn boxed(boxes: Vec<Interval>) -> Self {
        Self { relaxations: boxes.iter().copied().map(Relaxation::free).collect(), boxes }
    }

    /// Replaces each node before `end` by its plane, last first, so that only the state keeps an
    /// adjoint. Returns the constant that this leaves.
    #[inline(always)]
    pub(super) fn substitute(
        &self,
        simd: impl Simd,
        circuit: &Circuit,
        step: &mut Multipliers,
        end: usize,
    ) -> Lanes {
        let Multipliers { adjoints, tilts } = step;
        let mut total = Lanes::ZERO;
        for index in (0..end).rev() {
            let adjoint = adjoints[index];
            match (&circuit.nodes[index], &self.relaxations[index]) {
                (_, Relaxation::Free(range)) => {
                    total += adjoint.weigh(adjoint.pick(range.high, range.low))
                }
                (Node::State { .. }, Relaxation::Exact { slack }) => {
                    total += adjoint.abs() * *slack
                }
                (Node::Affine(affine), Relaxation::Exact { slack }) => {
                    total += adjoint * adjoint.pick(affine.bias + slack, affine.bias - slack);
                    for (first, weights) in affine.runs {
                        for (operand, &weight) in adjoints[first..].iter_mut().zip(weights) {
                            operand.add_scaled(simd, weight, &adjoint);
                        }
                    }
                }
                (&Node::Curve { argument, .. }, Relaxation::Curve(band)) => {
                    let (slope, offset) = band.line(adjoint, tilts[index]);
                    adjoints[argument] += adjoint * slope;
                    total += adjoint * offset;
                }
                (&Node::Product { left, right }, Relaxation::Product(saddle)) => {
                    let (along_left, along_right, offset) = saddle.plane(adjoint, tilts[index]);
                    adjoints[left] += adjoint * along_left;
                    adjoints[right] += adjoint * along_right;
                    total += adjoint * offset;
                }
                _ => unreachable!("a relaxation has its node's kind"),
            }
        }
        total
    }

    /// Follows one step's planes from the state in `values`, and moves each tilt by `pace` times
    /// its pull toward the point that they lead to.
    #[inline(always)]
    pub(super) fn lean(
        &self,
        simd: impl Simd,
        circuit: &Circuit,
        step: &mut Multipliers,
        values: &mut [Lanes],
        pace: f64,
    ) {
        let Multipliers { adjoints, tilts } = step;
        for index in 0..values.len() {
            let (side, tilt, range) = (adjoints[index], &mut tilts[index], self.boxes[index]);
            values[index] = match (&circuit.nodes[index], &self.relaxations[index]) {
                (_, Relaxation::Free(_)) => side.pick(range.high, range.low),
                (Node::Affine(affine), _) => {
                    let mut sum = Lanes::from(affine.bias);
                    for (first, weights) in affine.runs {
                        for (operand, &weight) in values[first..].iter().zip(weights) {
                            sum.add_scaled(simd, weight, operand);
                        }
                    }
                    sum
                }
                (&Node::Curve { argument, .. }, Relaxation::Curve(band)) => {
                    let z = values[argument];
                    *tilt = moved(*tilt, band.pull(side, *tilt, z) * pace);
                    let (slope, offset) = band.line(side, *tilt);
                    slope * z + offset
                }
                (&Node::Product { left, right }, Relaxation::Product(saddle)) => {
                    let (left, right) = (values[left], values[right]);
                    *tilt = moved(*tilt, saddle.pull(side, left, right) * pace);
                    let (along_left, along_right, offset) = saddle.plane(side, *tilt);
                    along_left * left + along_right * right + offset
                }
                _ => values[index],
            };
        }
    }
}

/// Keeps a tilt within [-1, 1] whatever the change, NaN included: soundness needs no more of it.
#[inline(always)]
fn moved(tilt: Lanes, change: Lanes) -> Lanes {
    (tilt + change).at_least(-1.0).at_most(1.0)
}

/// What is known of a trajectory's steps before some point.
#[derive(Clone, Copy, Debug)]
pub(super) enum Past<'a> {
    /// There are any number of them, or none. Each keeps to `frame`, and the first state to `start`.
    Any { frame: &'a Frame, start: &'a [Interval] },
    /// There are at least these, by age. Of any before them, only the oldest state's boxes tell.
    Known(&'a [Frame]),
}

impl<'a> Past<'a> {
    /// The step that is `age` steps before the last of these.
    #[inline(always)]
    pub(super) fn frame(self, age: usize) -> &'a Frame {
        match self {
            Self::Any { frame, .. } => frame,
            Self::Known(frames) => &frames[age],
        }
    }

    /// The most steps that can be gone back through.
    #[inline(always)]
    pub(super) fn depth(self) -> usize {
        match self {
            Self::Any { .. } => usize::MAX,
            Self::Known(frames) => frames.len(),
        }
    }

    /// All but the last `steps` steps.
    pub(super) fn before(self, steps: usize) -> Self {
        match self {
            Self::Any { .. } => self,
            Self::Known(frames) => Self::Known(&frames[steps..]),
        }
    }
}

/// What is known of a trajectory up to some step.
#[derive(Clone, Copy, Debug)]
pub(super) struct History<'a> {
    /// Its last steps, by age.
    pub(super) recent: &'a [Frame],
    /// The steps before those.
    pub(super) past: Past<'a>,
}

impl<'a> History<'a> {
    /// The step that is `age` steps before the last.
    #[inline(always)]
    pub(super) fn frame(&self, age: usize) -> &'a Frame {
        self.recent.get(age).unwrap_or_else(|| self.past.frame(age - self.recent.len()))
    }
}

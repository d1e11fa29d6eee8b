//! What is kept of a trajectory: its extreme values.

use pulp::Simd;

use super::pack::{Pack, Real};

/// A value of each trajectory that is tracked, such that larger is further out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Extreme {
    /// The peak of `|y(k)|_2`.
    Peak,
    /// Minus the least value of an output.
    Below(usize),
    /// The greatest value of an output.
    Above(usize),
}

impl Extreme {
    /// Those of a model with this many outputs, in the order in which they are stored.
    pub(crate) fn all(outputs: usize) -> impl Iterator<Item = Self> {
        let sides = (0..outputs).flat_map(|output| [Self::Below(output), Self::Above(output)]);
        [Self::Peak].into_iter().chain(sides)
    }

    /// The tracked value at a step with the outputs `y`.
    pub(crate) fn of(self, y: &[f64]) -> f64 {
        match self {
            Self::Peak => crate::reference::norm(y),
            Self::Below(output) => -y[output],
            Self::Above(output) => y[output],
        }
    }

    fn position(self) -> usize {
        match self {
            Self::Peak => 0,
            Self::Below(output) => 1 + 2 * output,
            Self::Above(output) => 2 + 2 * output,
        }
    }
}

/// The extremes of a list of scenarios, in normalised units.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Outcomes {
    width: usize,
    values: Vec<f64>,
    steps: Vec<u32>,
    /// If a plant ran beside the model: its peak, and the peak of the difference.
    pub(super) comparisons: Vec<[f64; 2]>,
}

/// One scenario of [`Outcomes`].
#[derive(Clone, Copy)]
pub(crate) struct Outcome<'a> {
    outcomes: &'a Outcomes,
    row: usize,
}

impl Outcomes {
    pub(crate) fn new(outputs: usize) -> Self {
        Self {
            width: 1 + 2 * outputs,
            values: Vec::new(),
            steps: Vec::new(),
            comparisons: Vec::new(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.values.len() / self.width
    }

    pub(crate) fn get(&self, row: usize) -> Outcome<'_> {
        Outcome { outcomes: self, row }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Outcome<'_>> {
        (0..self.len()).map(|row| self.get(row))
    }

    pub(crate) fn append(&mut self, other: Self) {
        self.values.extend(other.values);
        self.steps.extend(other.steps);
        self.comparisons.extend(other.comparisons);
    }
}

impl Outcome<'_> {
    pub(crate) fn value(self, extreme: Extreme) -> f64 {
        self.outcomes.values[self.row * self.outcomes.width + extreme.position()]
    }

    /// The first step at which the extreme is reached. Only `f64` runs track it.
    pub(crate) fn step(self, extreme: Extreme) -> u32 {
        self.outcomes.steps[self.row * self.outcomes.width + extreme.position()]
    }

    /// The plant's peak, and the peak of its difference from the model.
    pub(crate) fn comparison(self) -> Option<[f64; 2]> {
        self.outcomes.comparisons.get(self.row).copied()
    }

    /// Whether the whole trajectory stayed finite.
    pub(crate) fn is_finite(self) -> bool {
        let compared = self.comparison().unwrap_or_default();
        self.value(Extreme::Peak).is_finite() && compared.iter().all(|value| value.is_finite())
    }
}

/// The running extremes of a pack of scenarios.
pub(super) struct Tracker<R: Real, S: Simd, const TILE: usize> {
    /// The peak is kept squared.
    values: Vec<Pack<R, S, TILE>>,
    steps: Vec<Pack<R, S, TILE>>,
}

impl<R: Real, S: Simd, const TILE: usize> Tracker<R, S, TILE> {
    /// Screening has no use for the steps, and `f32` could not count them.
    const TRACKS_STEPS: bool = size_of::<R>() == size_of::<f64>();

    #[inline(always)]
    pub(super) fn new(simd: S, outputs: usize) -> Self {
        let unset =
            vec![Pack::zero(simd).constant(f64::NEG_INFINITY); Extreme::all(outputs).count()];
        Self { values: unset.clone(), steps: unset }
    }

    #[inline(always)]
    pub(super) fn observe(&mut self, step: u32, outputs: &[Pack<R, S, TILE>]) {
        let zero = outputs[0].constant(0.0);
        let mut square = zero;
        for (output, &y) in outputs.iter().enumerate() {
            square = y.mul_add(y, square);
            self.raise(Extreme::Below(output), zero - y, step);
            self.raise(Extreme::Above(output), y, step);
        }
        self.raise(Extreme::Peak, square, step);
    }

    #[inline(always)]
    fn raise(&mut self, extreme: Extreme, value: Pack<R, S, TILE>, step: u32) {
        let at = extreme.position();
        if Self::TRACKS_STEPS {
            self.steps[at] =
                value.select_greater(self.values[at], value.constant(step.into()), self.steps[at]);
        }
        self.values[at] = self.values[at].max(value);
    }

    /// Appends one lane. Its `overflow` is zero, or NaN to mark the peak as not finite.
    pub(super) fn report(&self, lane: usize, overflow: f64, outcomes: &mut Outcomes) {
        let of_lane = |pack: &Pack<R, S, TILE>| -> f64 { pack.lanes()[lane].into() };
        outcomes.values.push(of_lane(&self.values[0]).sqrt() + overflow);
        // Adding zero settles the sign of a zero, on which instruction sets' `max` disagree.
        outcomes.values.extend(self.values[1..].iter().map(|pack| of_lane(pack) + 0.0));
        if Self::TRACKS_STEPS {
            outcomes.steps.extend(self.steps.iter().map(|pack| of_lane(pack) as u32));
        }
    }
}

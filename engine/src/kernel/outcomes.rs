//! What is kept of a trajectory: its extreme values.
//!
//! Nothing here is ever NaN. A scenario that overflows has every extreme at infinity.

use crate::scenario::Regime;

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
    pub(super) values: Vec<f64>,
    pub(super) steps: Vec<u32>,
    /// If a reference ran beside the model: its peak, and the peak of the difference.
    pub(super) comparisons: Vec<[f64; 2]>,
    /// If twins ran: their settling time in each regime.
    settling: Vec<[Approach; 2]>,
}

/// How a pair of twins came together, or did not.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Approach {
    /// The first step from which their outputs stay within the tolerance.
    pub(crate) steps: u32,
    /// The factor by which the gap between their states grew in the last quarter of the horizon.
    /// It is 0 where no more than rounding is left of the gap.
    pub(crate) growth: f64,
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
            settling: Vec::new(),
        }
    }

    pub(super) fn of_twins(outputs: usize, settling: Vec<[Approach; 2]>) -> Self {
        let empty = Self::new(outputs);
        let count = empty.width * settling.len();
        Self { values: vec![0.0; count], steps: vec![0; count], settling, ..empty }
    }

    /// Appends a scenario that was run elsewhere, given the steps that count, at least one, each
    /// with its normalised outputs.
    pub(crate) fn push_run<'y>(
        &mut self,
        rows: impl Iterator<Item = (u32, &'y [f64])>,
        comparison: Option<[f64; 2]>,
    ) {
        let mut best = vec![(f64::NEG_INFINITY, 0); self.width];
        for (step, y) in rows {
            if !Extreme::Peak.of(y).is_finite() {
                best.fill((f64::INFINITY, step));
                break;
            }
            for (best, extreme) in best.iter_mut().zip(Extreme::all(y.len())) {
                if extreme.of(y) > best.0 {
                    *best = (extreme.of(y) + 0.0, step);
                }
            }
        }
        self.values.extend(best.iter().map(|&(value, _)| value));
        self.steps.extend(best.iter().map(|&(_, step)| step));
        // Of a NaN and a number, `min` gives the number.
        self.comparisons.extend(comparison.map(|peaks| peaks.map(|peak| peak.min(f64::INFINITY))));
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

    /// One extreme of every scenario.
    pub(crate) fn column(&self, extreme: Extreme) -> impl Iterator<Item = f64> {
        let position = extreme.position();
        self.values.chunks_exact(self.width).map(move |row| row[position])
    }

    pub(crate) fn append(&mut self, other: Self) {
        self.values.extend(other.values);
        self.steps.extend(other.steps);
        self.comparisons.extend(other.comparisons);
        self.settling.extend(other.settling);
    }
}

impl Outcome<'_> {
    pub(crate) fn value(self, extreme: Extreme) -> f64 {
        self.outcomes.values[self.row * self.outcomes.width + extreme.position()]
    }

    /// The first step at which the extreme is reached, or that counts after an overflow. A run in
    /// `f32` has it only on request.
    pub(crate) fn step(self, extreme: Extreme) -> u32 {
        self.outcomes.steps[self.row * self.outcomes.width + extreme.position()]
    }

    /// The reference's peak, and the peak of its difference from the model.
    pub(crate) fn comparison(self) -> Option<[f64; 2]> {
        self.outcomes.comparisons.get(self.row).copied()
    }

    /// The first step from which the twins stay within the tolerance: the horizon if they end
    /// apart, or if either overflows. Only for a run of twins.
    pub(crate) fn settling(self, regime: Regime) -> u32 {
        self.outcomes.settling[self.row][regime as usize].steps
    }

    /// See [`Approach::growth`]. Only for a run of twins.
    pub(crate) fn growth(self, regime: Regime) -> f64 {
        self.outcomes.settling[self.row][regime as usize].growth
    }

    /// Whether the whole trajectory stayed finite.
    pub(crate) fn is_finite(self) -> bool {
        let compared = self.comparison().unwrap_or_default();
        self.value(Extreme::Peak).is_finite() && compared.iter().all(|value| value.is_finite())
    }
}

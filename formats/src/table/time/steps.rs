//! How a clock runs over a whole table.

use super::candidates::Candidate;
use super::clock::Clock;
use super::rounding::Rounding;
use crate::table::heading::{DAY, HOUR};
use crate::table::number::rounded;
use crate::table::source::Source;

/// A step of more than this many usual ones is a gap.
pub(super) const GAP: f64 = 1.5;

/// The steps from each row to the next, in the direction that most of them take.
pub(super) struct Steps {
    pub(super) clock: Clock,
    pub(super) is_reversed: bool,
    /// The median step; of those that are not zero, if most are.
    pub(super) usual: f64,
    /// Whether most rows share their time with the row before.
    pub(super) is_coarse: bool,
    pub(super) rounding: Option<Rounding>,
    pub(super) forward: usize,
    level: usize,
    pub(super) backward: usize,
    /// The steps back that are too short for a new run to begin.
    slips: usize,
    pub(super) gaps: usize,
    pub(super) unreadable: usize,
    pub(super) span: f64,
}

impl Steps {
    /// Reads `candidate` with one of its clocks. `None` if that never moves.
    pub(super) fn measure(
        source: &Source,
        rows: usize,
        candidate: &Candidate,
        mut clock: Clock,
    ) -> Option<Self> {
        let mut steps = Vec::with_capacity(rows);
        let readings = clock.visit_differences(source, rows, |step| steps.push(step));
        clock.keep_period_if_within(readings.range);
        steps.iter_mut().for_each(|step| *step += clock.turn(*step));
        let (rising, falling) = (count(&steps, |it| it > 0.0), count(&steps, |it| it < 0.0));
        let is_reversed = falling > rising;
        if is_reversed {
            steps.iter_mut().for_each(|step| *step = -*step);
        }
        let (forward, backward) = (rising.max(falling), rising.min(falling));
        let still = steps.len() - forward;
        let middle = steps.len().checked_sub(1)? / 2;
        let is_coarse = middle < still;
        let rank = if is_coarse { still + forward.checked_sub(1)? / 2 } else { middle };
        let median = *steps.select_nth_unstable_by(rank, f64::total_cmp).1;
        // A millisecond between two counts of seconds since 1970 is known to three digits.
        let size = readings.range[0].abs().max(readings.range[1].abs());
        let digits = (median / (f64::EPSILON * size)).log10().clamp(2.0, 9.0) as usize;
        let usual = Some(rounded(median, digits.max(2))).filter(|usual| usual.is_normal())?;

        if let Some(clock) = coming_round(candidate, &clock, readings.range, &steps, usual) {
            drop(steps);
            return Self::measure(source, rows, candidate, clock);
        }
        let rounding = Rounding::of(&steps, usual, &clock)
            .filter(|it| !is_coarse && it.is_borne_out(source, rows, &clock, is_reversed));
        let longest = rounding.map_or(GAP * usual, |it| it.longest);
        let found = Self {
            clock,
            is_reversed,
            usual: rounding.map_or(usual, |it| it.step),
            is_coarse,
            rounding,
            forward,
            level: still - backward,
            backward,
            slips: count(&steps, |step| (-2.0 * usual..0.0).contains(&step)),
            gaps: count(&steps, |step| step > longest),
            unreadable: readings.unreadable,
            span: steps.iter().sum(),
        };
        drop(steps);
        Some(found.as_digits(source, rows, candidate, readings.range[1]).unwrap_or(found))
    }

    /// The same numbers as times of day, if most of their gaps are like that from `959` to `1000`.
    fn as_digits(
        &self,
        source: &Source,
        rows: usize,
        candidate: &Candidate,
        highest: f64,
    ) -> Option<Self> {
        let Clock::Numbers { column, .. } = self.clock else { return None };
        if candidate.states_unit || self.gaps < 3 || highest > 240_000.0 {
            return None;
        }
        let unit = if highest <= 2400.0 { 60.0 } else { 1.0 };
        let other = Self::measure(source, rows, candidate, Clock::Digits { column, unit })?;
        (other.unreadable == self.unreadable && 2 * other.gaps < self.gaps).then_some(other)
    }

    /// The steps on which time does not go on.
    pub(super) fn flaws(&self) -> usize {
        self.backward + if self.rounding.is_some() { 0 } else { self.level }
    }

    /// Whether long steps are so common that they are how the log was taken, and not outages.
    pub(super) fn is_irregular(&self) -> bool {
        self.gaps >= 4 && 10 * self.gaps > self.forward
    }

    /// Whether the readings go back too often to show the order of the rows.
    pub(super) fn is_disordered(&self) -> bool {
        2 * self.backward > self.forward || (self.slips >= 3 && 50 * self.slips > self.forward)
    }
}

fn count(steps: &[f64], holds: impl Fn(f64) -> bool) -> usize {
    steps.iter().filter(|&&step| holds(step)).count()
}

/// The clock with a period that explains most of its steps back: that of hours of the day, of a
/// 12-hour clock, or of minutes that were taken for hours.
fn coming_round(
    candidate: &Candidate,
    clock: &Clock,
    [low, high]: [f64; 2],
    steps: &[f64],
    usual: f64,
) -> Option<Clock> {
    let backward = count(steps, |step| step < 0.0);
    let explains = |start: f64, period: f64| {
        let is_usual = |step: f64| step < 0.0 && (0.5..=GAP).contains(&((step + period) / usual));
        start <= low && high <= start + period && 2 * count(steps, is_usual) > backward
    };
    match *clock {
        Clock::Numbers { column, unit, period: None } => {
            let may_be_hours = unit == HOUR || !(candidate.states_unit || candidate.is_chosen);
            let hours = Clock::Numbers { column, unit: HOUR, period: Some(DAY) };
            (may_be_hours && explains(0.0, 24.0 * unit)).then_some(hours)
        }
        Clock::Dial { column, in_minutes: false, period: Some(DAY) }
            if explains(HOUR, DAY / 2.0) =>
        {
            Some(Clock::Dial { column, in_minutes: false, period: Some(DAY / 2.0) })
        }
        Clock::Dial { column, in_minutes: false, period: None } if explains(0.0, 60.0 * HOUR) => {
            Some(Clock::Dial { column, in_minutes: true, period: Some(HOUR) })
        }
        _ => None,
    }
}

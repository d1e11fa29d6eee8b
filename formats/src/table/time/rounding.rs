//! Evenly taken rows whose times are rounded, to a last digit or to the tick of a timer.

use super::clock::Clock;
use super::steps::GAP;
use super::timeline::TOLERANCE;
use crate::table::number::rounded;
use crate::table::source::Source;

/// The tick of Windows' timer, in seconds.
const TIMER_TICK: f64 = 1.0 / 64.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Rounding {
    /// The true step: the mean of those that rounding can explain.
    pub(super) step: f64,
    /// The longest of those.
    pub(super) longest: f64,
    shortest: f64,
    mean: f64,
    is_timer: bool,
}

impl Rounding {
    /// The rounding that the sizes of `steps` suggest. `usual` is their median.
    pub(super) fn of(steps: &[f64], usual: f64, clock: &Clock) -> Option<Self> {
        let is_timer =
            [1.0, 2.0].iter().any(|ticks| (usual / TIMER_TICK / ticks - 1.0).abs() < 0.05);
        // Rounding doubles a step, or makes it vanish, only if the step is one unit of rounding.
        let explained = match () {
            () if is_timer => 0.0..=usual + 1.2 * TIMER_TICK,
            () if is_last_digit(usual, clock) => 0.0..=2.1 * usual,
            () => 0.45 * usual..=1.01 * GAP * usual,
        };
        let all = steps.len();
        let steps = steps.iter().copied().filter(|step| explained.contains(step));
        let noise = if is_timer { TIMER_TICK / 2.0 } else { TOLERANCE * usual };
        let unusual = steps.clone().filter(|step| (step - usual).abs() > noise).count();
        let count = steps.clone().count();
        // A few long steps are more likely rows that were lost.
        if unusual < 3 || !(is_timer || unusual >= 10 || 10 * unusual >= count) {
            return None;
        }
        // Rounding must explain nearly all of the unevenness.
        if 10 * count < 9 * all {
            return None;
        }
        let mean = steps.clone().sum::<f64>() / count as f64;
        let (shortest, longest) = (steps.clone().reduce(f64::min)?, steps.reduce(f64::max)?);
        // The mean is known to one unit of rounding over all the steps, and gets no more digits.
        let is_close = |step: &f64| (step - mean).abs() <= (longest - shortest) / count as f64;
        let step = (1..=9).map(|digits| rounded(mean, digits)).find(is_close).unwrap_or(mean);
        let matters = longest > GAP * usual || (mean - usual).abs() > TOLERANCE * usual;
        let longest = longest * (1.0 + 1e-9);
        (matters && step.is_normal()).then_some(Self { step, longest, shortest, mean, is_timer })
    }

    /// Whether the times keep to a straight line, as rounded ones do and those that lose rows at
    /// random do not. A program that waits for a timer need not keep to one.
    pub(super) fn is_borne_out(
        &self,
        source: &Source,
        rows: usize,
        clock: &Clock,
        is_reversed: bool,
    ) -> bool {
        if self.is_timer {
            return true;
        }
        let (mut drift, mut low, mut high, mut widest) = (0.0, 0.0_f64, 0.0_f64, 0.0_f64);
        clock.visit_differences(source, rows, |difference| {
            let step = (difference + clock.turn(difference)) * if is_reversed { -1.0 } else { 1.0 };
            if (self.shortest..=self.longest).contains(&step) {
                drift += step - self.mean;
                (low, high) = (low.min(drift), high.max(drift));
                widest = widest.max(high - low);
            } else {
                (drift, low, high) = (0.0, 0.0, 0.0);
            }
        });
        widest <= 1.5 * (self.longest - self.shortest)
    }
}

/// Whether `step` is what the last digit of a reading counts, such as 0.01 or a clock's minute.
fn is_last_digit(step: f64, clock: &Clock) -> bool {
    let is_decimal = |size: f64| size < 1.5 && (size.log10() - size.log10().round()).abs() < 1e-4;
    match *clock {
        Clock::Numbers { unit, .. } => is_decimal(step / unit) || is_decimal(step),
        _ => is_decimal(step) || step == 60.0,
    }
}

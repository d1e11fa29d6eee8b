//! Held levels for a pack of scenarios.

use super::stream::Draws;

/// The length of the calendar.
const DAYS: usize = 256;

/// A calendar says which lanes change at each step, so the others cost nothing.
pub(super) struct Mprs<D> {
    streams: Vec<D>,
    hold: [u32; 2],
    /// Whether step 0 falls somewhere in a hold, and not at the start of one.
    running: bool,
    step: u64,
    /// The step at which each lane next changes.
    due: Vec<u64>,
    /// A bit for each lane that is due at this step modulo the calendar's length.
    calendar: [u64; DAYS],
}

impl<D: Draws> Mprs<D> {
    pub(super) fn new(streams: Vec<D>, hold: [u32; 2], running: bool) -> Self {
        let mut calendar = [0; DAYS];
        calendar[0] = u64::MAX >> (u64::BITS as usize - streams.len());
        Self { due: vec![0; streams.len()], streams, hold, running, step: 0, calendar }
    }

    /// Calls `change` with each lane whose level changes at this step, and with that level.
    #[inline(always)]
    pub(super) fn advance(&mut self, mut change: impl FnMut(usize, f64)) {
        let [least, most] = self.hold.map(u64::from);
        let mut lanes = std::mem::take(&mut self.calendar[self.step as usize % DAYS]);
        while lanes != 0 {
            let lane = lanes.trailing_zeros() as usize;
            lanes &= lanes - 1;
            if self.due[lane] == self.step {
                let stream = &mut self.streams[lane];
                change(lane, stream.symmetric());
                self.due[lane] += match self.running && self.step == 0 {
                    true => time_left(self.hold, 0.5 + 0.5 * stream.symmetric()),
                    false => least + stream.below(most - least + 1),
                };
            }
            self.calendar[self.due[lane] as usize % DAYS] |= 1 << lane;
        }
        self.step += 1;
    }
}

/// The quantile at `share` of the steps that a hold has left, the present one included, at a step
/// of a signal that has long been running.
///
/// `r` steps are left with the probability `P(hold >= r) / E(hold)`. That is level up to the
/// shortest hold, and from there falls in a straight line, whose sums are the triangular numbers.
#[inline(always)]
fn time_left([least, most]: [u32; 2], share: f64) -> u64 {
    let (least, most) = (f64::from(least), f64::from(most));
    let mean = (least + most) / 2.0;
    let level = (share * mean).floor() + 1.0;
    let beyond = (1.0 - share) * mean * (most - least + 1.0);
    let falling = most + 1.0 - (((8.0 * beyond + 1.0).sqrt() - 1.0) / 2.0).ceil();
    (if level <= least { level } else { falling.max(least).min(most) }) as u64
}

/// The probability that a level changes within the first `steps` steps.
pub(super) fn chance_of_a_change([least, most]: [u32; 2], steps: u32, running: bool) -> f64 {
    let (least, most) = (f64::from(least), f64::from(most));
    let (holds, steps) = (most - least + 1.0, f64::from(steps));
    let lasting = (most + 1.0 - steps).clamp(0.0, holds);
    let mean = (least + most) / 2.0;
    match running {
        false => 1.0 - lasting / holds,
        true if steps <= least => (steps - 1.0) / mean,
        true => 1.0 - lasting * (lasting + 1.0) / (2.0 * holds * mean),
    }
}

//! How a clock runs over a whole table, and which of the candidates is the table's clock.

use super::candidates::Candidate;
use super::clock::Clock;
use crate::table::heading::Timeliness;
use crate::table::layout::Layout;
use crate::table::number::rounded;
use crate::table::source::Source;
use crate::table::stamp::DateOrder;

/// A step of more than this many usual ones is a gap.
pub(super) const GAP: f64 = 1.5;
/// So many candidates are tried at most, each in a pass of its own.
const TRIED: usize = 8;

/// The steps from each row to the next, in the direction that most of them take.
pub(super) struct Steps {
    pub(super) clock: Clock,
    pub(super) is_reversed: bool,
    /// The median step; of those that are not zero, if most are.
    pub(super) usual: f64,
    /// Whether most rows share their time with the row before.
    pub(super) is_coarse: bool,
    forward: usize,
    level: usize,
    backward: usize,
    gaps: usize,
    unreadable: usize,
    span: f64,
}

impl Steps {
    /// `None` if the clock never moves.
    fn measure(source: &Source, rows: usize, clock: &Clock) -> Option<Self> {
        let (mut steps, mut last) = (Vec::with_capacity(rows), None);
        let (mut unreadable, mut size) = (0, 0.0_f64);
        source.for_each(rows, |row| {
            let time = clock.read(source, row);
            let step = time.zip(last).map(|(time, last): (f64, f64)| time - last);
            steps.extend(step.map(|step| step + clock.turn(step)));
            unreadable += usize::from(time.is_none());
            (last, size) = (time, size.max(time.unwrap_or(0.0).abs()));
        });
        let count = |steps: &[f64], holds: &dyn Fn(f64) -> bool| {
            steps.iter().filter(|&&step| holds(step)).count()
        };
        let (rising, falling) = (count(&steps, &|it| it > 0.0), count(&steps, &|it| it < 0.0));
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
        let digits = (median / (f64::EPSILON * size)).log10().clamp(2.0, 9.0) as usize;
        let usual = Some(rounded(median, digits.max(2))).filter(|usual| usual.is_normal())?;
        Some(Self {
            clock: clock.clone(),
            is_reversed,
            usual,
            is_coarse,
            forward,
            level: still - backward,
            backward,
            gaps: count(&steps, &|step| step > GAP * usual),
            unreadable,
            span: steps.iter().sum(),
        })
    }

    /// The steps on which time does not go on.
    fn flaws(&self) -> usize {
        self.backward + self.level
    }

    fn order(&self) -> Option<DateOrder> {
        match self.clock {
            Clock::Dates { order, .. } => Some(order),
            _ => None,
        }
    }
}

/// The clock of a record, and what is doubtful about the choice.
pub(super) fn choose<'a>(
    source: &Source,
    layout: &Layout,
    rows: usize,
    candidates: impl Iterator<Item = &'a Candidate>,
) -> (Option<Steps>, Vec<String>) {
    let (mut usable, mut refusals) = (Vec::new(), Vec::new());
    for candidate in candidates.take(TRIED) {
        let Some((steps, doubt)) = best_reading(source, layout, rows, candidate) else { continue };
        let (place, is_certain) =
            (steps.clock.describe(layout), candidate.timeliness == Timeliness::Certain);
        let is_steady = 20 * steps.flaws() <= steps.forward;
        if is_certain && (2 * steps.unreadable > rows || 2 * steps.backward > steps.forward) {
            refusals.push(format!(
                "the times in {place} are in no order, or mostly cannot be read; the rows are taken \
                 as they stand, each as one step"
            ));
        } else if !is_certain && is_steady && steps.is_reversed {
            refusals.push(format!(
                "{place} falls from row to row; if the newest row is first, call that column \"time\""
            ));
        } else if is_certain || (is_steady && 2 * steps.unreadable <= rows) {
            let rank = (!is_certain, steps.is_reversed, steps.flaws() + steps.unreadable);
            usable.push((rank, steps, doubt));
            if rank == (false, false, 0) {
                break;
            }
        }
    }
    match usable.into_iter().min_by_key(|(rank, ..)| *rank) {
        Some((_, steps, doubt)) => (Some(steps), doubt.into_iter().collect()),
        None => (None, refusals),
    }
}

/// Of the orders in which the dates all exist, the one with the fewest breaks and the least span.
fn best_reading(
    source: &Source,
    layout: &Layout,
    rows: usize,
    candidate: &Candidate,
) -> Option<(Steps, Option<String>)> {
    let measure = |clock| Steps::measure(source, rows, clock);
    let mut readings: Vec<Steps> = candidate.clocks.iter().filter_map(measure).collect();
    let rank = |steps: &Steps| (steps.unreadable, steps.backward + steps.gaps, steps.is_reversed);
    readings.sort_by(|a, b| rank(a).cmp(&rank(b)).then(a.span.abs().total_cmp(&b.span.abs())));
    let mut readings = readings.into_iter();
    let best = readings.next()?;
    let rival = readings.next().filter(|rival| rival.unreadable == best.unreadable);
    let doubt = rival.and_then(|rival| {
        let (taken, other) = (best.order()?.name(), rival.order()?.name());
        let reason = match (rank(&best) == rank(&rival), best.span == rival.span) {
            (true, true) => "the time steps are the same either way",
            (true, false) => "that makes the log shorter",
            (false, _) => "that gives the steadier time steps",
        };
        Some(format!(
            "day and month cannot be told apart in {}: its dates may be {taken} or {other}, and \
             are read {taken} ({reason}); --date-order settles it",
            best.clock.describe(layout)
        ))
    });
    Some((best, doubt.or_else(|| candidate.doubt.clone())))
}

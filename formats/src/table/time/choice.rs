//! Which of the candidates is the table's clock, and how far it is trusted.

use lstmcert_engine::decimal::rounded;
use lstmcert_engine::setting::{DATE_ORDER, SAMPLE_TIME, TIME};

use super::candidates::Candidate;
use super::clock::Clock;
use super::steps::Steps;
use crate::table::heading::Timeliness;
use crate::table::layout::{Layout, counted};
use crate::table::options::TableOptions;
use crate::table::source::Source;

/// So many candidates are tried at most, each in a pass of its own.
const TRIED: usize = 8;
/// Two clocks disagree if their steps differ by more than this fraction.
const DISAGREEMENT: f64 = 0.05;

/// A candidate that was read from end to end.
pub(super) struct Reading {
    pub(super) steps: Steps,
    /// Only a column that is certainly the time may cut, reverse or refuse a log.
    pub(super) is_certain: bool,
    pub(super) states_unit: bool,
    /// What was assumed about its unit.
    pub(super) unit_doubt: Option<String>,
    /// What was assumed about the order of day and month.
    pub(super) order_doubt: Option<String>,
}

pub(super) struct Chooser<'a> {
    pub(super) source: &'a Source,
    pub(super) layout: &'a Layout,
    pub(super) options: &'a TableOptions,
    pub(super) rows: usize,
}

impl Chooser<'_> {
    /// The clock of a record, and what is doubtful about the choice.
    pub(super) fn choose<'a>(
        &self,
        candidates: impl Iterator<Item = &'a Candidate>,
    ) -> (Option<Reading>, Vec<String>) {
        let (mut usable, mut objections) = (Vec::<Reading>::new(), Vec::new());
        for candidate in candidates.take(TRIED) {
            if candidate.timeliness == Timeliness::Possible && usable.iter().any(|it| it.is_certain)
            {
                continue;
            }
            let Some(reading) = self.read(candidate) else { continue };
            match self.objection(candidate, &reading) {
                None => usable.push(reading),
                // A signal that only sounds like a time, and goes up and down, needs no remark.
                Some(_) if candidate.is_merely_possible(&reading.steps) => {}
                Some(objection) => objections.push(format!(
                    "{} {objection}, so it is not taken for the time, and the rows are one run in \
                     the file's order; if it is the time, say so with {TIME}={}",
                    reading.steps.clock.describe(self.layout),
                    self.layout.selector(reading.steps.clock.columns()[0])
                )),
            }
        }
        usable.sort_by_key(|Reading { steps, is_certain, .. }| {
            (!is_certain, steps.is_reversed, steps.flaws() + steps.unreadable)
        });
        let mut usable = usable.into_iter();
        let Some(best) = usable.next() else { return (None, objections) };
        match usable.find(|other| other.is_certain && disagree(&best.steps, &other.steps)) {
            Some(other) => {
                let (taken, doubt) = self.arbitrate(best, other);
                (Some(taken), vec![doubt])
            }
            None => (Some(best), Vec::new()),
        }
    }

    /// Why a column cannot serve as the time.
    fn objection(&self, candidate: &Candidate, reading: &Reading) -> Option<&'static str> {
        let steps = &reading.steps;
        match () {
            () if 2 * steps.unreadable > self.rows => Some("mostly cannot be read"),
            () if candidate.is_chosen => None,
            () if steps.is_disordered() => Some("is in no order"),
            () if reading.is_certain => None,
            () if steps.is_reversed => Some("falls, and may be another signal"),
            () if steps.backward > 0 => Some("goes back, and may be another signal"),
            () if self.options.resample.is_some() => None,
            () if steps.is_irregular() || 20 * steps.flaws() > steps.forward => {
                Some("rises unevenly, and may be another signal")
            }
            () => None,
        }
    }

    /// Of two clocks that disagree, one of stamps is taken before one of numbers, whose unit may be
    /// stated wrongly.
    fn arbitrate(&self, best: Reading, other: Reading) -> (Reading, String) {
        let counts = |reading: &Reading| matches!(reading.steps.clock, Clock::Numbers { .. });
        let is_other_better = counts(&best)
            && !counts(&other)
            && !other.steps.is_coarse
            && differ(best.steps.usual, other.steps.usual);
        let (taken, left) = if is_other_better { (other, best) } else { (best, other) };
        let [first, second] = [&taken.steps, &left.steps].map(|steps| {
            format!(
                "{} spans {} s in steps of {} s, with {}",
                steps.clock.describe(self.layout),
                rounded(steps.span, 6),
                rounded(steps.usual, 6),
                counted(steps.gaps + steps.backward, "break")
            )
        });
        let doubt = format!(
            "two clocks disagree: {first}, but {second}; the first is taken, unless you give \
             {TIME}={}",
            self.layout.selector(left.steps.clock.columns()[0])
        );
        (taken, doubt)
    }

    /// Of the orders in which the dates all exist, the one with the fewest breaks and the least span.
    pub(super) fn read(&self, candidate: &Candidate) -> Option<Reading> {
        let measure = |it: &Clock| Steps::measure(self.source, self.rows, candidate, it.clone());
        let mut readings: Vec<Steps> = candidate.clocks.iter().filter_map(measure).collect();
        let rank = |it: &Steps| (it.unreadable, it.backward + it.gaps, it.is_reversed);
        readings.sort_by(|a, b| rank(a).cmp(&rank(b)).then(a.span.abs().total_cmp(&b.span.abs())));
        let mut readings = readings.into_iter();
        let best = readings.next()?;
        let column = best.clock.describe(self.layout);
        let rival = readings.next().filter(|rival| rival.unreadable == best.unreadable);
        let order_doubt = rival.and_then(|rival| {
            let (taken, other) = (best.clock.order()?.name(), rival.clock.order()?.name());
            let reason = match (rank(&best) == rank(&rival), best.span == rival.span) {
                (true, true) => "the time steps are the same either way",
                (true, false) => "that makes the log shorter",
                (false, _) => "that gives the steadier time steps",
            };
            Some(format!(
                "day and month cannot be told apart in {column}: its dates may be {taken} or \
                 {other}, and are read {taken} ({reason}); {DATE_ORDER} settles it"
            ))
        });
        let assumption = match best.clock {
            Clock::Numbers { column: at, period: Some(_), .. } if !candidate.states_unit => {
                Some(format!(
                    "{column} comes round at 24, and is taken for the hour of the day, unless you \
                     give {TIME}={}",
                    self.layout.selector(at)
                ))
            }
            Clock::Digits { .. } => {
                Some(format!("{column} is read as a time of day without colons"))
            }
            Clock::Dial { in_minutes: true, .. } => None,
            _ => candidate.assumption.as_ref().map(|assumption| format!("{column} {assumption}")),
        };
        Some(Reading {
            is_certain: candidate.is_certain(&best),
            states_unit: candidate.states_unit,
            unit_doubt: assumption.map(|it| format!("{it}; {SAMPLE_TIME} gives another step")),
            order_doubt,
            steps: best,
        })
    }
}

impl Candidate {
    fn is_certain(&self, steps: &Steps) -> bool {
        match self.timeliness {
            Timeliness::Certain => true,
            Timeliness::IfChanging => !steps.is_coarse,
            Timeliness::IfRising => !(steps.is_reversed || steps.is_coarse || steps.is_irregular()),
            Timeliness::Possible => false,
        }
    }

    fn is_merely_possible(&self, steps: &Steps) -> bool {
        self.timeliness == Timeliness::Possible && 20 * steps.backward > steps.forward
    }
}

fn differ(first: f64, second: f64) -> bool {
    (first - second).abs() > DISAGREEMENT * first.max(second)
}

fn disagree(first: &Steps, second: &Steps) -> bool {
    // A coarse clock shows only how long the log is, to within a step or two of its own.
    let slack = 2.0 * first.usual.max(second.usual);
    let is_whole = |steps: &Steps| steps.backward + steps.unreadable == 0;
    let spans_differ = is_whole(first)
        && is_whole(second)
        && differ(first.span, second.span)
        && (first.span - second.span).abs() > slack;
    spans_differ || (!first.is_coarse && !second.is_coarse && differ(first.usual, second.usual))
}

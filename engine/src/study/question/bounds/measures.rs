//! What a pass says of each measure: a certified range, and an estimate of the distribution.

use serde::{Deserialize, Serialize};

use crate::monitor::FormulaColumns;
use crate::reducer::Bin;
use crate::study::pass::{Auditor, GAP_ALLOWANCE, LARGE_GAP, Ranking, Replay, Score, Shortlist};

/// The values of one measure in all `N` scenarios.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MeasureRange {
    /// The least value, less the gap. Both ends are infinite if a value is not a number.
    pub low: f64,
    /// The greatest value, plus the gap.
    pub high: f64,
    /// The scenarios that set `low` and `high`.
    pub scenarios: [u64; 2],
    /// The largest gap between the pass and its replay, in the measure's units.
    pub gap: f64,
    /// How many scenarios end outside the band of a `settling`.
    pub unsettled: u64,
    /// What is estimated, and not certified.
    pub distribution: Distribution,
}

/// The values of a measure in the first scenarios.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Distribution {
    /// How many scenarios those are.
    pub scenarios: u64,
    /// The median.
    pub median: f64,
    /// The least and the greatest finite value, or zeros if there is none.
    pub span: [f64; 2],
    /// How many values lie in each of the equal parts of the span.
    pub counts: [u32; Self::BINS],
}

impl Distribution {
    /// The number of bins in a histogram.
    pub const BINS: usize = 20;

    /// Of at least one value, none of which is NaN.
    fn of(values: &[f64]) -> Self {
        let mut sorted = values.to_vec();
        sorted.sort_unstable_by(f64::total_cmp);
        let [lower, upper] = [sorted.len() - 1, sorted.len()].map(|count| sorted[count / 2]);
        let median = if lower.is_finite() { lower.midpoint(upper) } else { lower };
        sorted.retain(|value| value.is_finite());
        let [low, high] = [sorted.first(), sorted.last()].map(|end| end.copied().unwrap_or(0.0));
        let mut counts = [0; Self::BINS];
        for value in sorted {
            // The NaN of an empty span goes to the first bin.
            let bin = ((value - low) / (high - low) * Self::BINS as f64) as usize;
            counts[bin.min(Self::BINS - 1)] += 1;
        }
        Self { scenarios: values.len() as u64, median, span: [low, high], counts }
    }

    /// The histogram of the finite values. The last bin includes its upper edge.
    pub fn bins(&self) -> Vec<Bin> {
        let [low, high] = self.span;
        let edge = |at: usize| match at {
            Self::BINS => high,
            _ => low + (high - low) * at as f64 / Self::BINS as f64,
        };
        let bin =
            |at: usize| Bin { low: edge(at), high: edge(at + 1), count: self.counts[at].into() };
        (0..if low < high { Self::BINS } else { 1 }).map(bin).collect()
    }
}

impl MeasureRange {
    /// Whether the gap is far above rounding, as when rounding moves a comparison in the measure.
    pub fn switches(&self) -> bool {
        self.gap > LARGE_GAP * size([self.low, self.high])
    }
}

/// The size of the largest finite value.
fn size(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).filter(|size| size.is_finite()).fold(0.0, f64::max)
}

fn ends(columns: FormulaColumns) -> [Score; 2] {
    [columns.below(), columns.above()].map(Score::Measure)
}

/// Adds the scores of the measures that `ranking` watches.
pub(super) fn rank(ranking: &mut Ranking) {
    for &columns in &ranking.measures {
        ranking.scores.extend(ends(columns));
        ranking.sampled.push(Score::Measure(columns.above()));
    }
}

/// For the measure in this `place`.
pub(super) fn conclude(list: &Shortlist<'_>, replay: &Replay<'_>, place: usize) -> MeasureRange {
    let columns = list.job.ranking.measures[place];
    let decider = |score| list.decider(replay, score).expect("the job ranks its measures");
    let [below, above] = ends(columns).map(decider);
    let [gap_below, gap_above] = ends(columns).map(|score| replay.gap(score, list.scenarios()));
    let gap = gap_below.max(gap_above);
    MeasureRange {
        low: 0.0 - widened(below.score, gap),
        high: widened(above.score, gap),
        scenarios: [below.scenario, above.scenario],
        gap,
        unsettled: columns.unsettled().map_or(0, |column| list.count(replay, Score::Flag(column))),
        distribution: Distribution::of(list.samples[place]),
    }
}

fn widened(end: f64, gap: f64) -> f64 {
    if gap.is_finite() { end + gap } else { f64::INFINITY }
}

/// Whether `f32` misses some measure by far more than rounding in over a tenth of these replayed
/// `scenarios`, or by an infinite amount in any.
pub(super) fn jump_often(
    ranking: &Ranking,
    replay: &Replay<'_>,
    scenarios: impl Iterator<Item = u64> + Clone,
) -> bool {
    ranking.measures.iter().flat_map(|&columns| ends(columns)).any(|score| {
        let size = size(scenarios.clone().map(|scenario| replay.score(score, scenario)));
        let gaps: Vec<f64> = scenarios.clone().map(|it| replay.gap(score, [it])).collect();
        let jumps = gaps.iter().filter(|&&gap| gap > LARGE_GAP * size).count();
        10 * jumps > gaps.len() || gaps.contains(&f64::INFINITY)
    })
}

/// Checks what is `stated` of the measure in this `place`, given some other `named` scenarios.
pub(super) fn check(
    auditor: &mut Auditor<'_>,
    place: usize,
    stated: &MeasureRange,
    named: impl Iterator<Item = u64> + Clone,
) {
    let number = place + 1;
    let scores = ends(auditor.job.ranking.measures[place]);
    for (side, (score, end)) in scores.into_iter().zip([-stated.low, stated.high]).enumerate() {
        let replayed = widened(auditor.score(score, stated.scenarios[side]), stated.gap);
        auditor.require(
            replayed == end && stated.gap >= 0.0,
            format_args!("the range of measure {number} is not what its witnesses give"),
        );
        for scenario in named.clone() {
            let is_inside = auditor.score(score, scenario) <= end + GAP_ALLOWANCE * stated.gap;
            auditor.require(
                is_inside,
                format_args!("scenario {scenario} is outside the range of measure {number}"),
            );
        }
    }
}

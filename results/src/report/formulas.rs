//! The figures of requirements and measures.

use lstmcert_engine::decimal::rounded;
use lstmcert_engine::formula::Formula;
use lstmcert_engine::study::question::{Finding, MeasureRange};
use lstmcert_engine::study::{Bin, Evaluation, Witness};

use super::figures::{CHANNELS, Excerpt};
use super::plot::{BLUE, GREEN, ORANGE, Plot, Stroke};
use crate::Error;

/// The most requirements, and the most measures, that get figures.
const FORMULAS: usize = 4;

/// The signals that each requirement names, in its worst scenario. Those that fail come first.
pub(super) fn requirements(case: Evaluation<'_>, finding: &Finding) -> Result<Vec<Plot>, Error> {
    // For each requirement, its place, whether it holds, and its witness.
    let mut shown: Vec<(usize, bool, Witness)> = match (finding.bounds(), finding.judgement()) {
        (Some(bounds), _) => {
            let found = bounds.requirements.iter().enumerate();
            found.map(|(place, found)| (place, found.violations == 0, found.witness)).collect()
        }
        (None, Some(it)) => {
            it.requirement.map(|place| (place, false, it.witness)).into_iter().collect()
        }
        (None, None) => Vec::new(),
    };
    shown.sort_by_key(|&(_, holds, _)| holds);
    let (limits, mut plots) = (case.limits(), Vec::new());
    for (place, holds, witness) in shown.into_iter().take(FORMULAS) {
        let Some(formula) = limits.requirements().nth(place) else { continue };
        let excerpt = Excerpt::around(case, witness)?;
        let verb = if holds { "comes nearest to failing" } else { "fails" };
        let title = format!("{} {verb} in scenario {}", formula.name(), witness.scenario);
        let names = formula.names().into_iter().take(CHANNELS);
        plots.extend(names.filter_map(|name| excerpt.signal(&title, name)));
    }
    Ok(plots)
}

/// The estimated histogram of each measure, between the ends of its certified range.
pub(super) fn measures(case: Evaluation<'_>, finding: &Finding) -> Vec<Plot> {
    let plot = |(formula, found): (&Formula, &MeasureRange)| {
        let distribution = &found.distribution;
        let bar = |Bin { low, high, count }| {
            let share = 100.0 * count as f64 / distribution.scenarios as f64;
            [(low, 0.0), (low, share), (high, share), (high, 0.0)]
        };
        let outline: Vec<_> = distribution.bins().into_iter().flat_map(bar).collect();
        let top = outline.iter().map(|point| point.1).fold(0.0, f64::max);
        let upright = |at: f64| [(at, 0.0), (at, top)];
        let title =
            format!("{} in the first {} scenarios", formula.title(), distribution.scenarios);
        let median = format!("estimated median: {}", rounded(distribution.median, 4));
        Plot::new(title, formula.name(), "scenarios (%)")
            .line("estimated histogram", BLUE, Stroke::Solid, outline)
            .line(median, ORANGE, Stroke::Dashed, upright(distribution.median))
            .line("certified range", GREEN, Stroke::Dashed, upright(found.low))
            .line("", GREEN, Stroke::Dashed, upright(found.high))
    };
    let found = finding.bounds().map_or(&[][..], |bounds| &bounds.measures);
    case.limits().measures().zip(found).take(FORMULAS).map(plot).collect()
}

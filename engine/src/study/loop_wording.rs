//! What a study of a closed loop takes for granted, and what its run gives cause to doubt.

use super::pass::{Arithmetic, OUTLYING_GAP, Precision};
use super::question::{Finding, Integration};
use super::results::Evaluation;
use crate::decimal::rounded_up;
use crate::setting::PRECISION;
use crate::system::closed_loop::ClosedLoop;

impl Evaluation<'_> {
    pub(super) fn loop_premises(&self, closed_loop: &ClosedLoop) -> Vec<String> {
        let mut premises = closed_loop.premises(self.scenarios.excitation().initial);
        if closed_loop.switches() && self.specification.method.precision != Precision::F64 {
            premises.push(format!(
                "The system switches, so rounding that moves a comparison can make a signal jump; \
                 {PRECISION}=f64 removes the doubt."
            ));
        }
        premises
    }

    pub(super) fn loop_warnings(&self, closed_loop: &ClosedLoop, finding: &Finding) -> Vec<String> {
        let overflow = finding.bounds().map_or(finding.witness(), |bounds| bounds.overflow);
        let overflow =
            overflow.and_then(|it| closed_loop.overflow(self.scenarios, it.scenario, it.step));
        if let Some(overflow) = overflow {
            return vec![overflow];
        }
        let Some(bounds) = finding.bounds() else { return Vec::new() };
        let ranges: Vec<_> = bounds.range.iter().map(|range| [range.low, range.high]).collect();
        let mut warnings = closed_loop.range_doubts(&ranges);
        let has_jumped = finding.rounding > OUTLYING_GAP * bounds.radius;
        if closed_loop.switches() && finding.arithmetic == Arithmetic::Screened && has_jumped {
            warnings.push(format!(
                "the system switches, and rounding moved a replayed scenario by {}; \
                 {PRECISION}=f64 removes the doubt",
                rounded_up(finding.rounding, 2)
            ));
        }
        let unsettled = finding.integration.filter(|it| it.enough != closed_loop.substeps());
        warnings.extend(unsettled.map(|Integration { difference, enough }| {
            let remedy = match enough {
                Some(enough) => format!("set substeps = {enough} in the system's file"),
                None => "no number that was tried settles them, as in a chaotic system".into(),
            };
            format!("more substeps move the results by {}; {remedy}", rounded_up(difference, 2))
        }));
        warnings
    }
}

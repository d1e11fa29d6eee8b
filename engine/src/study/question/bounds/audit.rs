//! Checking stored bounds and verdicts against the scenarios that they name.

use std::collections::BTreeSet;

use super::conclusion::{gap_to_reference, range_epsilon};
use super::finding::{Bounds, Judgement, MonitoredBound};
use super::{measures, requirements};
use crate::kernel::Float;
use crate::monitor::Extreme;
use crate::reference::norm;
use crate::sample_size::{Guarantee, violation_interval};
use crate::study::pass::Score;
use crate::study::pass::{AGREEMENT, AUDIT_SAMPLE, Arithmetic, Auditor, GAP_ALLOWANCE, LARGE_GAP};

/// The audit of one finding.
pub(in crate::study) struct Audit<'a, 'j> {
    pub(in crate::study) auditor: &'a mut Auditor<'j>,
    pub(in crate::study) guarantee: Guarantee,
    pub(in crate::study) arithmetic: Arithmetic,
    pub(in crate::study) rounding: f64,
    /// The scenarios with the largest peaks of the whole pass.
    pub(in crate::study) worst: &'a [u64],
}

impl Audit<'_, '_> {
    pub(in crate::study) fn check_bounds(&mut self, bounds: &Bounds) {
        let job = self.auditor.job;
        let ends: Vec<u64> = bounds.range.iter().flat_map(|range| range.scenarios).collect();
        let witnesses = [bounds.radius_witness, bounds.witness()].map(|witness| witness.scenario);
        let named = [&ends[..], &witnesses].concat();
        let listed = self.covered(&[&named, self.worst].concat());
        self.auditor.prepare(listed, job.certified_float());
        self.check_radius(bounds, &named);
        self.check_range(bounds);
        self.check_rounding(bounds, &named);

        let watched = job.ranking.monitored.iter().map(|(score, _)| &score.name);
        let matches = watched.eq(bounds.monitored.iter().map(|bound| &bound.name));
        self.auditor.require(
            matches,
            "the comparison with a plant, or another monitored bound, does not match the settings",
        );
        for (at, bound) in bounds.monitored.iter().enumerate().filter(|_| matches) {
            self.check_monitored(Score::Monitored(at), bound, &named);
        }

        self.check_formulas(bounds, &named);

        let is_limited = job.ranking.place(job.ranking.violation()).is_some();
        let matches = bounds.judgement.is_some() == is_limited;
        self.auditor.require(matches, "the verdict does not match the safe limits");
        let Some(judgement) = bounds.judgement.filter(|_| matches) else { return };
        let Guarantee { scenarios, beta, .. } = self.guarantee;
        let interval = (judgement.violations <= scenarios)
            .then(|| violation_interval(judgement.violations, scenarios, beta));
        self.auditor.require(
            bounds.violation_probability == interval,
            format_args!("the verdict does not follow from {} violations", judgement.violations),
        );
        self.check_judgement(judgement, &named);
        self.check_requirements_in_verdict(bounds, judgement);
        if judgement.requirement.is_some() {
            return;
        }
        let excess = self.auditor.score(Score::Excess, judgement.witness.scenario);
        for scenario in ends {
            let other = self.auditor.score(Score::Excess, scenario);
            self.auditor.require(
                other <= excess + GAP_ALLOWANCE * self.rounding,
                format_args!("scenario {scenario} is worse than the verdict's witness"),
            );
        }
    }

    fn check_formulas(&mut self, bounds: &Bounds, named: &[u64]) {
        let (job, scenarios) = (self.auditor.job, self.guarantee.scenarios);
        let matches = bounds.requirements.len() == job.ranking.requirements.len()
            && bounds.measures.len() == job.ranking.measures.len();
        self.auditor.require(matches, "the requirements and measures do not match the settings");
        if !matches {
            return;
        }
        let witnesses = bounds.requirements.iter().map(|it| it.witness.scenario);
        let ends = bounds.measures.iter().flat_map(|it| it.scenarios);
        let named = self.covered(&witnesses.chain(ends).chain(named.to_vec()).collect::<Vec<_>>());
        for (place, stated) in bounds.requirements.iter().enumerate() {
            requirements::check(self.auditor, place, stated, scenarios, named.iter().copied());
        }
        for (place, stated) in bounds.measures.iter().enumerate() {
            measures::check(self.auditor, place, stated, named.iter().copied());
        }
        self.auditor.require(
            bounds.measures_epsilon == range_epsilon(job, bounds.measures.len(), self.guarantee),
            "the measures' epsilon is not what N earns",
        );
    }

    fn check_requirements_in_verdict(&mut self, bounds: &Bounds, judgement: Judgement) {
        let counts = || bounds.requirements.iter().map(|requirement| requirement.violations);
        let has_limits = self.auditor.job.ranking.place(Score::Excess).is_some();
        let first = counts().position(|count| count > 0).or((!has_limits).then_some(0));
        let has_right_witness = match judgement.requirement {
            Some(place) => {
                let own = bounds.requirements.get(place).map(|requirement| requirement.witness);
                first == Some(place) && own == Some(judgement.witness)
            }
            None => has_limits,
        };
        let is_explained = judgement.requirement.is_none()
            || (judgement.violations > 0) == counts().any(|count| count > 0);
        self.auditor.require(
            has_right_witness && is_explained && counts().all(|it| it <= judgement.violations),
            "the verdict does not follow from the requirements",
        );
    }

    /// Whether the finding says that steppers drift apart on its model, whose outputs have this size.
    fn is_sensitive(&self, size: f64) -> bool {
        match self.arithmetic {
            Arithmetic::Screened => false,
            Arithmetic::RedoneForGap => true,
            Arithmetic::Single => self.rounding > LARGE_GAP * size,
            _ => self.rounding > AGREEMENT,
        }
    }

    /// The first scenarios and the `named` ones, as far as the guarantee covers them.
    fn covered(&self, named: &[u64]) -> BTreeSet<u64> {
        let all = named.iter().copied().chain(0..AUDIT_SAMPLE);
        all.filter(|&scenario| scenario < self.guarantee.scenarios).collect()
    }

    fn check_rounding(&mut self, bounds: &Bounds, named: &[u64]) {
        let (job, stated) = (self.auditor.job, self.rounding);
        if !matches!(self.arithmetic, Arithmetic::Screened | Arithmetic::Single) {
            let y = self.auditor.reference(bounds.radius_witness);
            let gap = gap_to_reference(bounds.radius, || y);
            let problem = format_args!("the rounding is {stated}, but the witness shows {gap}");
            return self.auditor.require(stated == gap, problem);
        }
        let covered = self.covered(named);
        for float in [Float::F64, Float::F32] {
            self.auditor.prepare(covered.iter().copied(), float);
        }
        for scenario in covered {
            let [double, single] = [Float::F64, Float::F32].map(|float| {
                let outcome = self.auditor.run(scenario, float);
                let scores = Extreme::all(job.outputs().len()).map(Score::Extreme);
                scores.map(|score| job.ranking.score(score, outcome)).collect::<Vec<_>>()
            });
            let agree = |(double, single): (f64, f64)| {
                double == single || (double - single).abs() <= stated
            };
            self.auditor.require(
                double.into_iter().zip(single).all(agree),
                format_args!("the rounding is {stated}, but scenario {scenario} shows more"),
            );
        }
    }

    fn check_monitored(&mut self, score: Score, bound: &MonitoredBound, named: &[u64]) {
        let (name, stated) = (bound.title(), bound.value);
        if let Some(scenario) = bound.scenario {
            let replayed = self.auditor.score(score, scenario);
            let problem = format_args!("the {name} is {stated}, but its witness gives {replayed}");
            self.auditor.require(replayed == stated, problem);
        }
        self.check_rank(&name, score, stated, named);
    }

    /// No more of the `named` and the worst scenarios may exceed a stated number than are discarded.
    fn check_rank(&mut self, name: &str, score: Score, stated: f64, named: &[u64]) {
        let level = stated + GAP_ALLOWANCE * self.rounding;
        let listed = self.covered(&[named, self.worst].concat()).into_iter();
        let beyond = listed.filter(|&scenario| self.auditor.score(score, scenario) > level).count();
        self.auditor.require(
            beyond as u64 <= self.auditor.job.method.discard,
            format_args!("{beyond} of the listed scenarios exceed the {name} {stated}"),
        );
    }

    fn check_radius(&mut self, bounds: &Bounds, named: &[u64]) {
        let (radius, witness) = (bounds.radius, bounds.radius_witness);
        let (peak, float) = (Score::Extreme(Extreme::Peak), self.auditor.job.certified_float());
        let replayed = self.auditor.score(peak, witness.scenario);
        let step = self.auditor.run(witness.scenario, float).step(Extreme::Peak);
        let is_covered = witness.scenario < self.guarantee.scenarios;
        self.auditor.require(
            replayed == radius && step == witness.step && is_covered,
            format_args!(
                "the radius is {radius} at step {}, but its witness gives {replayed} at step \
                 {step}",
                witness.step
            ),
        );

        let admitted = match (self.arithmetic, self.is_sensitive(radius)) {
            (Arithmetic::Single, true) => f64::INFINITY,
            (Arithmetic::Single, false) => LARGE_GAP * radius + GAP_ALLOWANCE * self.rounding,
            (_, true) => self.rounding,
            (_, false) => 0.0,
        };
        if let Some(reference) = self.auditor.reference(witness).map(norm) {
            let agrees = (reference - radius).abs() <= AGREEMENT * (1.0 + radius) + admitted;
            self.auditor.require(
                agrees || radius.is_infinite(),
                format_args!("the radius is {radius}, but the reference stepper gives {reference}"),
            );
        }
        self.check_rank("radius", peak, radius, named);

        let overflow = bounds.overflow.map(|witness| self.auditor.score(peak, witness.scenario));
        let is_unbounded = bounds.range.iter().any(|range| range.high.is_infinite());
        self.auditor.require(
            overflow == is_unbounded.then_some(f64::INFINITY),
            "the overflow is not what its witness and the ranges show",
        );
    }

    fn check_range(&mut self, bounds: &Bounds) {
        let job = self.auditor.job;
        for (at, (range, channel)) in bounds.range.iter().zip(job.outputs()).enumerate() {
            let below = self.auditor.score(Score::Extreme(Extreme::Below(at)), range.scenarios[0]);
            let above = self.auditor.score(Score::Extreme(Extreme::Above(at)), range.scenarios[1]);
            let [low, high] = [-below, above].map(|end| channel.physical(end));
            self.auditor.require(
                [low, high] == [range.low, range.high],
                format_args!(
                    "{} is said to span {} to {}, but its witnesses give {low} to {high}",
                    channel.name, range.low, range.high
                ),
            );
        }
        self.auditor.require(
            bounds.range_epsilon == range_epsilon(job, job.outputs().len(), self.guarantee),
            "the ranges' epsilon is not what N earns",
        );
    }

    /// For the judgement of all `N` scenarios, of which some others are `named`.
    pub(in crate::study) fn check_judgement(&mut self, judgement: Judgement, named: &[u64]) {
        let Judgement { safe, violations, margin, margin_scenario, witness, requirement } =
            judgement;
        let job = self.auditor.job;
        let discard = job.method.discard;
        let has_requirements = !job.ranking.requirements.is_empty();
        self.auditor.require(
            safe == (violations <= discard)
                && (safe == (margin >= 0.0) || (has_requirements && !safe))
                && violations <= self.guarantee.scenarios,
            format_args!("the verdict does not follow from {violations} violations"),
        );

        if job.ranking.place(Score::Excess).is_none() {
            return;
        }
        if let Some(scenario) = margin_scenario {
            let replayed = -self.auditor.score(Score::Excess, scenario);
            let problem = format_args!("the margin is {margin}, but its scenario's is {replayed}");
            self.auditor.require(margin == replayed, problem);
        }
        self.check_rank("excess", Score::Excess, -margin, named);
        if requirement.is_some() {
            return;
        }

        let excess = self.auditor.score(Score::Excess, witness.scenario);
        let decides = if discard == 0 { excess == -margin } else { excess >= -margin };
        self.auditor.require(
            decides && (excess > 0.0) == (violations > 0),
            format_args!("the margin is {margin}, but the worst scenario's is {}", -excess),
        );
        if self.arithmetic == Arithmetic::Single || self.is_sensitive(0.0) || !excess.is_finite() {
            return;
        }
        let Some(y) = self.auditor.reference(witness) else { return };
        let (reference, _) = job.ranking.safe_set.excess(|extreme| extreme.of(y));
        let agrees = (reference - excess).abs() <= AGREEMENT * (1.0 + norm(y));
        self.auditor.require(
            agrees,
            format_args!(
                "the worst scenario's margin is {}, but the reference stepper gives {}",
                -excess, -reference
            ),
        );
    }
}

//! What the certificates of each model come to, and how many models came to what.

use std::fmt;

use lstmcert_engine::study::{Evaluation, Results, Verdict};
use serde::Serialize;

use crate::store::fingerprint::{fingerprint, system_fingerprint};

/// One model over all its amplitudes and guarantees.
#[derive(Clone, Debug, Serialize)]
pub struct ModelVerdict<'a> {
    /// Its name.
    pub model: &'a str,
    /// Its group, in a campaign.
    pub group: Option<&'a str>,
    /// Its checksum, if it has weights.
    pub sha256: Option<String>,
    /// "unsafe" if any certificate is, and else "safe"; none without limits.
    pub verdict: Option<&'static str>,
    /// See [`safe_up_to`].
    pub safe_up_to: Option<f64>,
}

impl<'a> ModelVerdict<'a> {
    /// That of each model in `results`.
    pub fn all(results: &'a Results) -> impl Iterator<Item = Self> {
        results.by_member().map(|cases| Self {
            model: cases[0].name,
            group: cases[0].group,
            sha256: checksum(cases[0]),
            verdict: verdict(&cases).map(Verdict::name),
            safe_up_to: safe_up_to(&cases),
        })
    }
}

/// The checksum of what `case` ran, if that has weights.
pub(crate) fn checksum(case: Evaluation<'_>) -> Option<String> {
    case.definition
        .network()
        .map(fingerprint)
        .or_else(|| case.definition.closed_loop().map(system_fingerprint))
}

/// That of all certificates of some `cases` together.
pub fn verdict(cases: &[Evaluation<'_>]) -> Option<Verdict> {
    let verdicts = cases.iter().flat_map(|case| &case.conclusion.findings).map(|it| it.verdict());
    let verdicts: Vec<Verdict> = verdicts.collect::<Option<_>>()?;
    Some(if verdicts.contains(&Verdict::Unsafe) { Verdict::Unsafe } else { Verdict::Safe })
}

/// The largest amplitude up to which all of one model's `cases` are safe, at every guarantee.
pub fn safe_up_to(cases: &[Evaluation<'_>]) -> Option<f64> {
    let others = cases.iter().filter(|&&case| verdict(&[case]) != Some(Verdict::Safe));
    let onset = others.map(|case| case.amplitude).fold(f64::INFINITY, f64::min);
    cases.iter().map(|case| case.amplitude).filter(|&amplitude| amplitude < onset).reduce(f64::max)
}

/// How many models came to what.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Counts {
    /// Those whose certificates are all safe.
    pub safe: usize,
    /// Those with an unsafe one.
    #[serde(rename = "unsafe")]
    pub not_safe: usize,
    /// Those that have no certificates.
    pub failed: usize,
    /// Those that were given no limits.
    pub without_verdict: usize,
}

impl Counts {
    /// Those of `results`.
    pub fn of(results: &Results) -> Self {
        let mut counts = Self { failed: results.study().failures().len(), ..Self::default() };
        for cases in results.by_member() {
            match verdict(&cases) {
                Some(Verdict::Safe) => counts.safe += 1,
                Some(Verdict::Unsafe) => counts.not_safe += 1,
                None => counts.without_verdict += 1,
            }
        }
        counts
    }

    /// The three that a result file states.
    pub(crate) fn named(self) -> [(&'static str, usize); 3] {
        [("safe", self.safe), ("unsafe", self.not_safe), ("failed", self.failed)]
    }
}

impl fmt::Display for Counts {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { safe, not_safe, failed, without_verdict } = self;
        write!(formatter, "Models: {safe} safe, {not_safe} unsafe, {failed} failed")?;
        match without_verdict {
            0 => write!(formatter, "."),
            count => write!(formatter, ", {count} without limits."),
        }
    }
}

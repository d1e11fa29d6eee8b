//! Progress as the part files of earlier versions hold it, field after field. These never change.

use std::ops::Range;

use serde::Deserialize;

use super::certificate::{Certificate, Run, Safety};
use crate::bracket::Bracket;
use crate::kernel::Float;
use crate::reducer::{Bin, Contenders, Histogram, Summary};
use crate::sample_size::Guarantee;
use crate::stability::Evidence;
use crate::study::pass::{Arithmetic, Witness};
use crate::study::question::{Answer, Comparison, Conclusion, Decision, Finding, OutputRange};
use crate::study::question::{Settled, SettlingTime};
use crate::study::run::{Pass, Progress, Stage};

/// [`Progress`] as the part files of version 1 hold it.
#[derive(Debug, Deserialize)]
pub struct Version1Progress(Stage1);

/// A shard of version 1 went no further than its first pass.
#[derive(Debug, Deserialize)]
enum Stage1 {
    Waiting,
    Sampling(Float, Summary2, Vec<Cell2>),
}

/// [`Progress`] as the part files of version 2 hold it.
#[derive(Debug, Deserialize)]
pub struct Version2Progress(Stage2);

#[derive(Debug, Deserialize)]
enum Stage2 {
    Waiting,
    Sampling(Pass2),
    Bracketing(Box<Run2>),
    Finished(Box<Run2>),
    Failed(String),
    Halted(Pass2),
}

type Cell2 = Result<Certificate2, Arithmetic>;

#[derive(Debug, Deserialize)]
struct Pass2 {
    float: Float,
    summary: Summary2,
    screened: Vec<Cell2>,
    proven_from: Option<u32>,
}

#[derive(Debug, Deserialize)]
struct Summary2 {
    seen: Range<u64>,
    contenders: Vec<Contenders>,
    counts: Vec<(u64, u64)>,
    histogram: Histogram,
    first_overflow: Option<u64>,
}

#[derive(Debug, Deserialize)]
struct Run2 {
    certificates: Vec<Certificate2>,
    histogram: Vec<Bin>,
    worst: Vec<u64>,
    bracket: Option<Bracket>,
}

#[derive(Debug, Deserialize)]
struct Certificate2 {
    guarantee: Guarantee,
    radius: f64,
    radius_witness: Witness,
    rounding: f64,
    arithmetic: Arithmetic,
    range: Vec<OutputRange>,
    range_epsilon: Option<f64>,
    safety: Option<Safety>,
    comparison: Option<Comparison>,
    decided_by: Decision,
    proven_from: Option<u32>,
    margin_scenario: Option<u64>,
    comparison_scenarios: Option<[u64; 2]>,
    overflow: Option<Witness>,
    settled: Option<Settled2>,
}

#[derive(Debug, Deserialize)]
struct Settled2 {
    answer: Answer,
    moving: SettlingTime,
    held: SettlingTime,
    evidence: Option<(u64, Evidence)>,
}

impl From<Version1Progress> for Progress {
    fn from(Version1Progress(stage): Version1Progress) -> Self {
        Self::at(match stage {
            Stage1::Waiting => Stage::Waiting,
            Stage1::Sampling(float, summary, screened) => {
                Stage::Sampling(Pass2 { float, summary, screened, proven_from: None }.updated())
            }
        })
    }
}

impl From<Version2Progress> for Progress {
    fn from(Version2Progress(stage): Version2Progress) -> Self {
        Self::at(match stage {
            Stage2::Waiting => Stage::Waiting,
            Stage2::Sampling(pass) => Stage::Sampling(pass.updated()),
            Stage2::Bracketing(run) => Stage::Bracketing(Box::new(run.updated())),
            Stage2::Finished(run) => Stage::Finished(Box::new(run.updated())),
            Stage2::Failed(error) => Stage::Failed(error),
            Stage2::Halted(pass) => Stage::Halted(pass.updated()),
        })
    }
}

impl Pass2 {
    fn updated(self) -> Pass {
        let Self { float, summary, screened, proven_from } = self;
        let Summary2 { seen, contenders, counts, histogram, first_overflow } = summary;
        let summary =
            Summary { seen, contenders, counts, histogram, first_overflow, samples: Vec::new() };
        let cell = |cell: Cell2| cell.map(|certificate| Finding::from(&certificate.updated()));
        let screened = screened.into_iter().map(cell).collect();
        Pass { float, summary, screened, proven_from, cutoffs: Vec::new() }
    }
}

impl Run2 {
    fn updated(self) -> Conclusion {
        let Self { certificates, histogram, worst, bracket } = self;
        let certificates = certificates.into_iter().map(Certificate2::updated).collect();
        Run { certificates, histogram, worst, bracket }.into()
    }
}

impl Certificate2 {
    fn updated(self) -> Certificate {
        let settled = self.settled.map(|Settled2 { answer, moving, held, evidence }| {
            Box::new(Settled { answer, moving, held, evidence, ..Settled::default() })
        });
        Certificate {
            guarantee: self.guarantee,
            radius: self.radius,
            radius_witness: self.radius_witness,
            rounding: self.rounding,
            arithmetic: self.arithmetic,
            range: self.range,
            range_epsilon: self.range_epsilon,
            safety: self.safety,
            comparison: self.comparison,
            decided_by: self.decided_by,
            proven_from: self.proven_from,
            margin_scenario: self.margin_scenario,
            comparison_scenarios: self.comparison_scenarios,
            overflow: self.overflow,
            settled,
        }
    }
}

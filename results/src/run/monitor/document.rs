//! What `lstmcert monitor` prints, as JSON or as tables and notes.

use lstmcert_engine::decimal::rounded;
use serde::Serialize;

/// What a log gives for each formula.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Monitoring {
    /// Whether every requirement holds.
    pub holds: bool,
    /// The number of rows, each of which is a step.
    pub rows: u32,
    /// The number of unbroken runs of rows. One ends at a gap, and where time starts again.
    pub stretches: usize,
    /// The seconds between rows, if known.
    pub sample_time: Option<f64>,
    /// In the order in which they were given.
    pub requirements: Vec<Requirement>,
    /// Likewise.
    pub measures: Vec<Measure>,
    /// Reasons to read the results with care.
    pub warnings: Vec<String>,
}

/// What a log gives for a requirement.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Requirement {
    /// Its name, and where its value comes from.
    #[serde(flatten)]
    pub about: About,
    /// Its margin, in the formula's units.
    pub robustness: f64,
    /// Whether it holds. At a robustness of 0 it may do either.
    pub holds: bool,
    /// The parts that were taken to hold at every step, without an `always`.
    pub every_step: Vec<String>,
    /// How many steps, at the ends of the stretches, could not be decided.
    pub unjudged: u32,
}

/// What a log gives for a measure.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Measure {
    /// Its name, and where its value comes from.
    #[serde(flatten)]
    pub about: About,
    /// In the formula's units.
    pub value: f64,
}

/// What requirements and measures have in common.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct About {
    /// The name that was given, or else the formula.
    pub name: String,
    /// The formula.
    pub formula: String,
    /// The row that set the value, from 0. A sum has none.
    pub step: Option<u32>,
    /// That row's time in seconds, if known.
    pub time: Option<f64>,
    /// `inf`, `-inf` or `nan` if the value is one of those, for which JSON has only null.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub not_finite: Option<&'static str>,
    /// For a `settling`, whether the log ends outside the band.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ends_unsettled: Option<bool>,
}

impl Monitoring {
    /// A table of the requirements and one of the measures, each with a header unless it is empty.
    pub fn tables(&self) -> [Vec<Vec<String>>; 2] {
        let requirements = self.requirements.iter().map(|it| {
            let verdict = if it.holds { "holds" } else { "FAILS" };
            vec![it.about.name.clone(), verdict.into(), rounded(it.robustness, 6), it.about.place()]
        });
        let measures = self.measures.iter();
        let measures =
            measures.map(|it| vec![it.about.name.clone(), rounded(it.value, 6), it.about.place()]);
        let headed = |header: &[&str], mut rows: Vec<Vec<String>>| {
            if !rows.is_empty() {
                rows.insert(0, header.iter().map(|&cell| cell.to_owned()).collect());
            }
            rows
        };
        [
            headed(&["requirement", "verdict", "robustness", "set at"], requirements.collect()),
            headed(&["measure", "value", "set at"], measures.collect()),
        ]
    }

    /// Sentences on how the formulas were read, and on what was left unjudged.
    pub fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        for Requirement { about: About { name, formula, .. }, every_step, unjudged, .. } in
            &self.requirements
        {
            let taken = match &every_step[..] {
                [] => None,
                parts if parts.join(" and ") == *formula => Some("must hold at every step".into()),
                parts => Some(format!("needs {} at every step", parts.join(" and "))),
            };
            let left = (*unjudged > 0).then(|| match self.stretches {
                1 => format!("leaves the last {unjudged} step(s) unjudged"),
                _ => format!("leaves {unjudged} step(s) unjudged, before gaps and at the end"),
            });
            let facts: Vec<String> = taken.into_iter().chain(left).collect();
            if !facts.is_empty() {
                notes.push(format!("{name} {}.", facts.join(", and ")));
            }
        }
        let requirements = self.requirements.iter().map(|it| &it.about);
        for about in requirements.chain(self.measures.iter().map(|it| &it.about)) {
            if about.ends_unsettled == Some(true) {
                notes.push(format!("For {}, the log ends outside the band.", about.name));
            }
        }
        notes
    }
}

impl About {
    fn place(&self) -> String {
        match (self.step, self.time) {
            (Some(step), Some(time)) => format!("step {step}, {} s", rounded(time, 12)),
            (Some(step), None) => format!("step {step}"),
            (None, _) => String::new(),
        }
    }
}

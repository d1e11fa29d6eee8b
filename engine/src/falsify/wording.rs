//! What a search found, in plain words, the same on a terminal, in JSON and on a page.

use super::ledger::RUNS_OF_GRADIENT;
use super::outcome::{Falsification, Witness};
use crate::decimal::rounded;

impl Falsification {
    /// The answer in a sentence.
    pub fn statement(&self) -> String {
        let (subject, place) = (self.witness.subject(), self.witness.place());
        let size = match (&self.witness.requirement, self.robustness) {
            (_, f64::NEG_INFINITY) => "a value that is infinite, or not a number".into(),
            (Some(_), robustness) => format!("a robustness of {}", rounded(robustness, 6)),
            (None, margin) => format!("a normalised margin of {}", rounded(margin, 6)),
        };
        match self.found {
            true => format!("A violation was found: {subject} fails{place}, with {size}."),
            false => format!(
                "No violation was found. The nearest run meets {subject} with {size}{place}."
            ),
        }
    }

    /// What the answer does not say, and the command that does.
    pub fn notice(&self) -> String {
        let path = self.study().members()[0].definition.design().system_in(&self.model);
        let file = shlex::try_quote(path).unwrap_or("MODEL".into());
        let dot = if path.starts_with('-') { "./" } else { "" };
        match self.found {
            true => format!(
                "The run is one that the scenarios allow, and was confirmed in f64. It says nothing \
                 of how likely a violation is; `lstmcert tail {dot}{file}`, with the same limits and \
                 scenarios, estimates that."
            ),
            false => format!(
                "Finding nothing is neither a proof nor a certificate. `lstmcert verify {dot}{file}`, \
                 with the same limits and scenarios, gives a certificate."
            ),
        }
    }

    /// What the search took.
    pub fn effort(&self) -> String {
        let Self { runs, horizon, seed, .. } = self;
        let gradients = match self.gradients {
            0 => String::new(),
            count => format!(", with {count} gradient(s) counted as {RUNS_OF_GRADIENT} runs each"),
        };
        format!("{runs} run(s) of {horizon} steps{gradients} (seed {seed})")
    }

    /// A line for the limits, and for each requirement, if there is more than one of these.
    pub fn lines(&self) -> Vec<String> {
        let of_limits = self.margin.map(|it| format!("the limits: a margin of {}", rounded(it, 6)));
        let of_requirements = (self.requirements.iter())
            .map(|it| format!("{}: a robustness of {}", it.name, rounded(it.robustness, 6)));
        let lines: Vec<String> = of_limits.into_iter().chain(of_requirements).collect();
        if lines.len() > 1 { lines } else { Vec::new() }
    }
}

impl Witness {
    fn subject(&self) -> String {
        match &self.requirement {
            None => format!("the limit {}", self.condition),
            Some(name) if *name == self.condition => format!("the requirement {name}"),
            Some(name) => format!("the requirement {name} ({})", self.condition),
        }
    }

    fn place(&self) -> String {
        let time = self.time.map(|time| format!(" ({} s)", rounded(time, 9))).unwrap_or_default();
        self.step.map(|step| format!(" at step {step}{time}")).unwrap_or_default()
    }
}

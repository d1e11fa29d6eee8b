//! What one result adds to the page to sign.

use lstmcert_engine::Model;
use lstmcert_engine::model::history::PlantFit;
use lstmcert_engine::study::Evaluation;

use crate::report::checks::Check;
use crate::report::html::Html;
use crate::report::plot::Plot;
use crate::{fingerprint, verdicts};

/// One result, in plain words.
pub(super) struct Part {
    pub(super) topic: Topic,
    pub(super) subject: Subject,
    /// The result file, if it came from one.
    pub(super) file: Option<String>,
    pub(super) headline: Headline,
    /// The few words that must stand beside the headline.
    pub(super) marks: Vec<&'static str>,
    pub(super) warnings: Vec<String>,
    /// The operating conditions.
    pub(super) conditions: Vec<String>,
    pub(super) checks: Vec<Check>,
    pub(super) guarantee: String,
    /// What this result knows of the match with the plant.
    pub(super) fit: PlantFit,
    pub(super) not_covered: Vec<String>,
    /// A table of all models, if this is one of several that were ranked.
    pub(super) ranking: Option<Html>,
    /// The worst runs, under their heading.
    pub(super) runs: (&'static str, Vec<Plot>),
    /// How it was found.
    pub(super) method: Html,
    /// The command that made it, if that is known.
    pub(super) command: Option<String>,
}

/// The question that a result answers. Parts come in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Topic {
    Limits,
    Settling,
    PlantError,
}

impl Topic {
    pub(super) fn title(self) -> &'static str {
        match self {
            Self::Limits => "Limits",
            Self::Settling => "Settling",
            Self::PlantError => "Error against the plant",
        }
    }
}

/// The answer.
pub(super) struct Headline {
    pub(super) tone: Tone,
    /// A word or two.
    pub(super) word: String,
    /// What they mean.
    pub(super) sentence: String,
}

impl Headline {
    pub(super) fn new(tone: Tone, word: &str, sentence: impl Into<String>) -> Self {
        Self { tone, word: word.into(), sentence: sentence.into() }
    }
}

/// How good the news is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Tone {
    Good,
    Neutral,
    Caution,
    Bad,
}

/// What a result is about.
pub(super) struct Subject {
    pub(super) name: String,
    /// "model", "system" or "function".
    pub(super) noun: &'static str,
    /// Such as "1 input, 5 cells, 1 output".
    pub(super) outline: String,
    /// A function has none.
    pub(super) checksum: Option<String>,
    /// That of a lone model's weights and windows, whatever its start state.
    network: Option<Network>,
    /// Those of a system.
    pub(super) networks: Vec<Network>,
}

/// A system may start a network in another state than its file does, which changes its checksum.
#[derive(PartialEq, Eq)]
pub(super) struct Network {
    weights: String,
    window: Option<usize>,
}

impl Network {
    fn of(model: &Model) -> Self {
        Self { weights: model.weights_digest(), window: model.usage.window() }
    }
}

impl Subject {
    pub(super) fn of_model(name: &str, model: &Model) -> Self {
        Self {
            name: name.into(),
            noun: "model",
            outline: model.to_string(),
            checksum: Some(fingerprint(model)),
            network: Some(Network::of(model)),
            networks: Vec::new(),
        }
    }

    pub(super) fn of_case(case: Evaluation<'_>) -> Self {
        if let Some(model) = case.definition.network() {
            return Self::of_model(case.name, model);
        }
        let system = case.definition.closed_loop();
        let networks = system.map_or(&[][..], |system| system.networks());
        Self {
            name: case.name.into(),
            noun: if system.is_some() { "system" } else { "function" },
            outline: case.definition.to_string(),
            checksum: verdicts::checksum(case),
            network: None,
            networks: networks.iter().map(|network| Network::of(&network.model)).collect(),
        }
    }

    pub(super) fn is(&self, other: &Self) -> bool {
        self.checksum == other.checksum && (self.checksum.is_some() || self.name == other.name)
    }

    /// Whether `other` is this, or one of its networks.
    pub(super) fn includes(&self, other: &Self) -> bool {
        self.is(other) || other.network.as_ref().is_some_and(|it| self.networks.contains(it))
    }

    pub(super) fn with_short_checksum(&self) -> String {
        match &self.checksum {
            Some(checksum) => format!("{} (checksum {checksum:.12})", self.name),
            None => self.name.clone(),
        }
    }
}

//! A bracket in words, and as a document.

use std::sync::atomic::AtomicBool;

use serde::Serialize;

use super::members::Study;
use super::pass::Precision;
use super::question::Question;
use super::results::Evaluation;
use crate::Error;
use crate::bracket::{Bracket, Budget, Summary, Verdict, check_horizon};
use crate::error::ensure;
use crate::kernel::{Machine, Stop};
use crate::setting::{BUDGET, WITNESS};

/// Serialises as the document of `lstmcert bracket`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Document<S> {
    /// The radii, the ranges and the verdict.
    #[serde(flatten)]
    pub bracket: Summary,
    /// The radius of the scenarios.
    pub scenario: f64,
    /// The budget, in seconds.
    pub budget: Budget,
    /// The steps of the window whose last step is bracketed, if the model is run on windows.
    pub window: Option<u32>,
    /// How it is known that the model is [wired](crate::model::Wiring::name) in this way.
    pub wiring: &'static str,
    /// Why the verdict is what it is.
    pub reason: Option<String>,
    /// What the bounds take for granted.
    pub assumptions: Vec<String>,
    /// The document of the scenarios' study.
    pub study: S,
}

impl Study {
    /// Refuses a study whose cases could not be bracketed, before it is run.
    pub fn check_bracketable(&self) -> Result<(), Error> {
        let specification = self.specification();
        ensure!(
            matches!(specification.question, Question::Bounds(_)),
            "a bracket starts from the bounds of a whole pass"
        );
        let mut models = self.members().iter().filter_map(|member| member.definition.model());
        models.try_for_each(|model| {
            check_horizon(model, specification.excitation_for(model.interface()).horizon)
        })
    }
}

impl Evaluation<'_> {
    /// Brackets the worst case over the input box, against the safe limits.
    ///
    /// The result depends on neither the machine nor the number of threads. Once `stop` is raised,
    /// the call soon returns what it has.
    pub fn bracket(&self, budget: Budget, stop: &AtomicBool) -> Result<Bracket, Error> {
        self.definition.weights("a bracket")?;
        let job = self.job(Machine { stop: Stop(stop), ..Machine::default() }, None)?;
        self.specification.question.bracket(&job, self.conclusion, budget)
    }

    /// A `bracket` in physical units.
    pub fn bracket_summary(&self, bracket: &Bracket) -> Summary {
        bracket.summary_of(self.interface.outputs)
    }

    /// The document of this case's `bracket`, which took `budget`, around that of its `study`.
    pub fn bracket_document<S>(&self, bracket: &Bracket, budget: Budget, study: S) -> Document<S> {
        Document {
            bracket: self.bracket_summary(bracket),
            scenario: self.strictest().bounds().map_or(f64::INFINITY, |bounds| bounds.radius),
            budget,
            window: self.scenarios.window(),
            wiring: self.definition.wiring().name(),
            reason: self.bracket_reason(bracket),
            assumptions: self.bracket_assumptions(),
            study,
        }
    }

    /// Why `bracket` has its verdict, if it has one.
    pub fn bracket_reason(&self, bracket: &Bracket) -> Option<String> {
        let limits = self.specification.question.limits();
        Some(match bracket.verdict? {
            Verdict::ProvenSafe => format!("no input can leave the limits ({limits})"),
            Verdict::Unsafe => format!(
                "an input leaves the limits ({limits}) at step {}; {WITNESS}=FILE saves it",
                bracket.worst().step
            ),
            Verdict::Undecided if bracket.proven.radius.is_infinite() => format!(
                "the search stayed within the limits ({limits}), but no bound on the model's state \
                 is proven"
            ),
            Verdict::Undecided if self.is_within_limits(bracket) && limits.has_requirements() => {
                "no input can leave the limits, but no proof covers the requirements".into()
            }
            Verdict::Undecided if self.is_within_limits(bracket) => format!(
                "the exact network keeps the limits ({limits}), but rounding may take the one that \
                 is certified out of them"
            ),
            Verdict::Undecided => format!(
                "the search stayed within the limits ({limits}), but the proof is too loose to \
                 rule out a violation; a larger {BUDGET} may decide it"
            ),
        })
    }

    fn is_within_limits(&self, Bracket { proven, .. }: &Bracket) -> bool {
        let outputs = self.interface.outputs.iter().zip(&proven.range).zip(self.safe_limits());
        let mut limited = outputs.filter_map(|(output, limits)| Some((output, limits?)));
        self.specification.question.limits().radius.is_none_or(|radius| proven.radius <= radius)
            && limited.all(|((output, range), [low, high])| {
                low <= output.physical(range.low) && output.physical(range.high) <= high
            })
    }

    /// What a bracket of this case takes for granted.
    pub fn bracket_assumptions(&self) -> Vec<String> {
        let inputs = format!(
            "Found and proven cover every input sequence with {}, however fast it moves. That is \
             wider than the scenarios' class.",
            self.input_ranges()
        );
        let has_start = self.model().is_some_and(|model| model.start.is_some());
        let center = if has_start { "its learned start" } else { "zero" };
        let start = match self.scenarios.excitation().initial {
            _ if self.is_feed_forward() => "The model has no state.".into(),
            0.0 => format!("Every state of the model starts at {center}."),
            size => format!("Every state of the model starts anywhere within {size} of {center}."),
        };
        let steps = match self.scenarios.window() {
            Some(steps) => format!(
                "The model is restarted for each window of {steps} steps, and only a full window's \
                 last step counts. The bounds hold for any number of windows."
            ),
            None => format!(
                "The search covers steps {} to {}; the proof covers every step from 0 on.",
                self.scenarios.burn_in(),
                self.scenarios.horizon() - 1
            ),
        };
        let plant =
            "The bounds are about the model; they do not show that it matches a real plant.";
        let read = self.definition.assumptions().iter().cloned();
        let exact = (self.specification.method.precision == Precision::F32).then(|| {
            "Found and proven are about the exact network; only the scenarios are rounded to f32."
                .to_owned()
        });
        let own = [inputs, start, steps].into_iter().chain(exact).chain(read);
        own.chain([plant.into()]).chain(self.plant_fit().statements).collect()
    }
}

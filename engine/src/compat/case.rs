//! [`Case`]: an evaluation that lends out [`Settings`] and a [`Run`].

use std::sync::atomic::AtomicBool;

use super::certificate::{Certificate, Run};
use super::settings::Settings;
use crate::bracket::{Bracket, Budget};
use crate::scenario::{Scenarios, Trajectory, Twins};
use crate::stability::LayerStability;
use crate::study::bracketing::Document;
use crate::study::members::Study;
use crate::study::question::Settled;
use crate::study::results::{Evaluation, Results};
use crate::system::{BlackBox, Definition};
use crate::{Error, Model};

/// One model at one amplitude, with what was found.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Case<'a> {
    /// The model's name.
    pub name: &'a str,
    /// The model.
    pub model: &'a Model,
    /// The function that stands behind the model, which is then only an outline.
    pub black_box: Option<&'a dyn BlackBox>,
    /// The amplitude.
    pub amplitude: f64,
    /// The study's settings.
    pub settings: &'a Settings,
    /// The scenarios, to replay any of them.
    pub scenarios: &'a Scenarios,
    /// Each layer's stability tests, for these inputs. A function has none.
    pub stability: &'a [LayerStability],
    /// The certificates.
    pub run: &'a Run,
    evaluation: Evaluation<'a>,
}

impl Results {
    /// Puts stored runs back with their study, amplitudes varying fastest.
    pub fn new(study: Study, runs: Vec<Run>) -> Result<Self, Error> {
        Self::from_conclusions(study, runs.into_iter().map(Into::into).collect())
    }

    /// Each model at each amplitude, amplitudes varying fastest.
    pub fn cases(&self) -> impl ExactSizeIterator<Item = Case<'_>> + Clone {
        let run = |it: Evaluation<'_>| Run::of(it.conclusion, it.interface.outputs.len());
        let runs: &Vec<Run> = self.views.get_or_init(|| self.evaluations().map(run).collect());
        let (study, subjects) = (self.study(), self.study().subjects());
        self.evaluations().enumerate().map(move |(job, evaluation)| Case {
            name: evaluation.name,
            model: &subjects[study.locate(job).0].model,
            black_box: match evaluation.definition {
                Definition::Function(function) => Some(function.call.as_ref()),
                _ => None,
            },
            amplitude: evaluation.amplitude,
            settings: study.settings_of(job),
            scenarios: evaluation.scenarios,
            stability: evaluation.stability,
            run: &runs[job],
            evaluation,
        })
    }

    /// Every certificate, with its case.
    pub fn certificates(&self) -> impl Iterator<Item = (Case<'_>, &Certificate)> + Clone {
        self.cases().flat_map(|case| {
            case.run.certificates.iter().map(move |certificate| (case, certificate))
        })
    }
}

/// Methods that are those of the evaluation.
macro_rules! forward {
    ($($(#[$doc:meta])* fn $name:ident($($argument:ident: $kind:ty),*) -> $result:ty;)*) => {$(
        $(#[$doc])*
        pub fn $name(&self, $($argument: $kind),*) -> $result {
            self.evaluation.$name($($argument),*)
        }
    )*};
}

impl<'a> Case<'a> {
    forward! {
        /// The stability tests that hold in every layer.
        fn stability_tests() -> Vec<&'static str>;
        /// What the stability tests show.
        fn stability_summary() -> String;
        /// What the weights prove about forgetting, if they do.
        fn forgetting_proof() -> Option<String>;
        /// What must stand beside a verdict: that the wiring is assumed, and how to confirm it.
        fn caveat() -> Option<String>;
        /// The length of the windows in each scenario, and how many of them count.
        fn windows() -> Option<(usize, u32)>;
        /// Why the answer about settling is what it is.
        fn reason(settled: &Settled) -> String;
        /// Each input's physical range, in words.
        fn input_ranges() -> String;
        /// What the certificates of this case take for granted.
        fn assumptions() -> Vec<String>;
        /// Each output's physical safe limits, where it has any.
        fn safe_limits() -> Vec<Option<[f64; 2]>>;
        /// Brackets the worst case over this case's input box, against its safe limits.
        ///
        /// The result depends on neither the machine nor the number of threads. Once `stop` is
        /// raised, the call soon returns what it has.
        fn bracket(budget: Budget, stop: &AtomicBool) -> Result<Bracket, Error>;
        /// Why `bracket` has its verdict, if it has one.
        fn bracket_reason(bracket: &Bracket) -> Option<String>;
        /// What a bracket of this case takes for granted.
        fn bracket_assumptions() -> Vec<String>;
    }

    /// The document of this case's `bracket`, which took `budget`, around that of its `study`.
    pub fn bracket_document<S>(&self, bracket: &Bracket, budget: Budget, study: S) -> Document<S> {
        self.evaluation.bracket_document(bracket, budget, study)
    }

    /// The certificate with the most scenarios, which is the strictest.
    pub fn strictest(&self) -> &'a Certificate {
        let certificates = self.run.certificates.iter().rev();
        certificates.max_by_key(|it| it.guarantee.scenarios).expect("a study has a guarantee")
    }

    /// What `certificate` guarantees, in a sentence or two.
    pub fn statement(&self, certificate: &Certificate) -> String {
        self.evaluation.statement(&certificate.into())
    }

    /// Reasons to read `certificate` with care.
    pub fn warnings(&self, certificate: &Certificate) -> Vec<String> {
        self.evaluation.warnings(&certificate.into())
    }

    /// Those of the [`warnings`](Self::warnings) that only the run could show.
    pub fn doubts(&self, certificate: &Certificate) -> impl Iterator<Item = &'static str> + use<> {
        self.evaluation.doubts(&certificate.into())
    }

    /// The run behind [`Certificate::witness`], if there is one, up to its last finite output. Of
    /// a function, the outputs that do not count are NaN.
    pub fn witness_run(&self, certificate: &Certificate) -> Result<Option<Trajectory>, Error> {
        self.evaluation.witness_run(&certificate.into())
    }

    /// The pairs of a study of settling, to replay any of them. A model on windows has none.
    pub fn twins(&self) -> Option<Twins> {
        self.evaluation.twins(&Settled::default())
    }

    /// Both runs of the [worst](Settled::worst) pair, pasts included, if there were twins.
    pub fn worst_pair(&self, certificate: &Certificate) -> Option<[Trajectory; 2]> {
        self.evaluation.worst_pair(&certificate.into())
    }
}

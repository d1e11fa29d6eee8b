//! [`Settings`] and [`Subject`]: a specification as a flat list of options, and every member as a model.

use std::ops::Range;
use std::sync::Arc;

use crate::bracket::Budget;
use crate::error::ensure;
use crate::formula::Formula;
use crate::model::{Activation, Channel, Dense, Gate, Matrix, Parts, Recurrent, Rnn, Usage};
use crate::monitor::Limits;
use crate::plant::{Counterpart, Plant};
use crate::sample_size::{Bound, Guarantee, Program};
use crate::scenario::Excitation;
use crate::study::members::{Member, Study};
use crate::study::pass::{Method, Precision, Revision};
use crate::study::question::{BoundsQuestion, Question, Settling};
use crate::study::run::Shard;
use crate::study::specification::Specification;
use crate::system::{BlackBox, Definition, Function, Reference};
use crate::{Error, Limit, Model};

/// What a study asks of each of its models.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// Bounds on the normalised inputs that have no range of their own.
    pub amplitudes: Vec<f64>,
    /// The `(epsilon, beta, N)` cells. All come from one pass of the largest `N`.
    pub guarantees: Vec<Guarantee>,
    /// The inequality that the guarantees satisfy.
    pub bound: Bound,
    /// `k`: how many of the worst scenarios the radius and the verdict leave out.
    pub discard: u64,
    /// How scenarios are drawn.
    pub excitation: Excitation,
    /// Physical limits on outputs, for a verdict. One end may be infinite.
    pub safe: Vec<Limit>,
    /// A limit on the normalised `|y|_2`, for a verdict.
    pub safe_radius: Option<f64>,
    /// The requirements and measures of the study that these settings are a view of.
    pub(crate) formulas: Vec<Formula>,
    /// Whether to run every scenario in `f64`, without screening in `f32`.
    pub always_f64: bool,
    /// Whether to certify the network under the kernel's `f32` rounding, and never redo a pass.
    pub always_f32: bool,
    /// Whether to run as the studies in version 1 files did: a plant implies `f64`, only a whole
    /// pass can show that screening is useless, and a bracket's search has no very short climbs.
    pub as_version_1: bool,
    /// The rules of the method, unless `as_version_1` is set.
    pub(crate) revision: Revision,
    /// A plant to run through the same inputs.
    pub reference: Option<&'static dyn Plant>,
    /// Or another model.
    pub reference_model: Option<Arc<Counterpart>>,
    /// Or any function, with the model's channels. Results that have one cannot be stored.
    pub reference_function: Option<Arc<dyn BlackBox>>,
    /// Whether to stop as soon as a proof or a violation decides the verdict.
    pub verdict_only: bool,
    /// Ask how soon each model forgets its past, in place of bounding its outputs.
    pub settling: Option<Settling>,
    /// Also bracket the worst case of each model and amplitude, with this much work for each.
    pub bracket: Option<Budget>,
}

/// The paper's guarantee and scenarios, at amplitude 1, without a verdict.
impl Default for Settings {
    fn default() -> Self {
        Specification::default().into()
    }
}

impl From<Specification> for Settings {
    fn from(Specification { question, amplitudes, excitation, method }: Specification) -> Self {
        let (reference, reference_model, reference_function) = match question.reference().cloned() {
            Some(Reference::Plant(plant)) => (Some(plant), None, None),
            Some(Reference::Model(model)) => (None, Some(model), None),
            Some(Reference::Function(function)) => (None, None, Some(function)),
            None => (None, None, None),
        };
        let as_version_1 = method.revision == Revision::FIRST;
        Self {
            amplitudes,
            guarantees: method.guarantees,
            bound: method.bound,
            discard: method.discard,
            excitation,
            safe: question.limits().outputs.clone(),
            safe_radius: question.limits().radius,
            formulas: question.limits().formulas.clone(),
            always_f64: method.precision == Precision::F64,
            always_f32: method.precision == Precision::F32,
            as_version_1,
            revision: if as_version_1 { Revision::CURRENT } else { method.revision },
            reference,
            reference_model,
            reference_function,
            verdict_only: question.is_verdict_alone(),
            settling: question.settling(),
            bracket: question.budget(),
        }
    }
}

impl Settings {
    /// The scenario program of the radius, which sizes the guarantees.
    pub fn program(&self) -> Result<Program, Error> {
        self.method().program()
    }

    /// The largest `N` of any guarantee.
    pub fn scenarios(&self) -> u64 {
        self.method().scenarios()
    }

    /// The scenarios that `shard` runs of each pass; without one, all.
    pub fn share(&self, shard: Option<Shard>) -> Range<u64> {
        self.method().share(shard)
    }

    /// How the scenarios of `model` are drawn: windows have a default horizon and start of their own.
    pub fn excitation_for(&self, model: &Model) -> Excitation {
        self.unchecked().excitation_for(model.interface())
    }

    /// Whether there are safe limits.
    pub fn is_limited(&self) -> bool {
        !self.bounds().limits.is_empty()
    }

    /// The safe limits in words; empty if there are none.
    pub fn safe_set(&self) -> String {
        self.bounds().limits.to_string()
    }

    /// The name of the plant, model or function that the models are compared with.
    pub fn reference_name(&self) -> Option<&str> {
        let model = || self.reference_model.as_ref().map(|model| model.name.as_str());
        let function = || self.reference_function.as_ref().map(|function| function.name());
        self.reference.map(|plant| plant.name()).or_else(model).or_else(function)
    }

    /// How many statements a certificate makes, each at its own `beta`.
    ///
    /// They are the radius and the ranges; the verdict and the violation probability; the
    /// reference's radius and the error. With twins, each regime has its settling time and its
    /// probability of staying apart.
    pub fn statements(&self) -> usize {
        self.unchecked().question.statements(&[])
    }

    /// Reasons to think that these settings do not suit `model`.
    pub fn warnings(&self, model: &Model) -> Vec<String> {
        self.unchecked().warnings(&Definition::Model(Box::new(model.clone())))
    }

    /// Checks all that does not depend on a model.
    pub fn validate(&self) -> Result<(), Error> {
        self.specification()?.validate()
    }

    /// Refuses options that exclude each other.
    fn specification(&self) -> Result<Specification, Error> {
        ensure!(self.references().count() <= 1, "a study has one reference at most");
        ensure!(!(self.always_f32 && self.always_f64), "the precision is f32 or f64, not both");
        let question = Question::from_options(self.bounds(), self.verdict_only, self.settling)?;
        question.check_subject(&[])?;
        Ok(Specification { question, ..self.unchecked() })
    }

    fn unchecked(&self) -> Specification {
        Specification {
            question: self.settling.map_or(Question::Bounds(self.bounds()), Question::Settling),
            amplitudes: self.amplitudes.clone(),
            excitation: self.excitation.clone(),
            method: self.method(),
        }
    }

    fn references(&self) -> impl Iterator<Item = Reference> {
        let model = self.reference_model.clone().map(Reference::Model);
        let function = self.reference_function.clone().map(Reference::Function);
        self.reference.map(Reference::Plant).into_iter().chain(model).chain(function)
    }

    fn bounds(&self) -> BoundsQuestion {
        let limits = Limits {
            outputs: self.safe.clone(),
            radius: self.safe_radius,
            formulas: self.formulas.clone(),
        };
        BoundsQuestion { limits, reference: self.references().next(), bracket: self.bracket }
    }

    fn method(&self) -> Method {
        let precision = match (self.always_f64, self.always_f32) {
            (true, _) => Precision::F64,
            (_, true) => Precision::F32,
            _ => Precision::Auto,
        };
        let revision = if self.as_version_1 { Revision::FIRST } else { self.revision };
        let Self { bound, discard, .. } = *self;
        Method { guarantees: self.guarantees.clone(), bound, discard, precision, revision }
    }
}

/// A model under the name that results know it by.
#[derive(Clone, Debug, PartialEq)]
pub struct Subject {
    /// Usually the path of its file.
    pub name: String,
    /// The model.
    pub model: Model,
}

/// What stands in a study for a [`BlackBox`]: its channels and its window, with no weights to
/// speak of.
pub fn outline(inputs: Vec<Channel>, outputs: Vec<Channel>, usage: Usage) -> Result<Model, Error> {
    ensure!(!inputs.is_empty() && !outputs.is_empty(), "a model needs an input and an output");
    let zeros = |rows, columns| Matrix::from_fn(rows, columns, |_, _| 0.0);
    let gate = Gate { input: zeros(1, inputs.len()), recurrent: zeros(1, 1), bias: vec![0.0] };
    let stack = vec![Recurrent::Rnn(Rnn { gate, activation: Activation::Tanh })];
    let (weight, bias) = (zeros(outputs.len(), 1), vec![0.0; outputs.len()]);
    let head = vec![Dense { weight, bias, activation: Activation::Linear }];
    let mut parts = Parts::from_stack(Vec::new(), stack, head);
    parts.inputs = inputs;
    parts.outputs = outputs;
    parts.usage = usage;
    Model::new(parts).map_err(|error| Error::new(error.to_string()))
}

impl Function {
    /// The function `call`, with the channels and the window of its [`outline`].
    pub fn from_outline(outline: Model, call: Arc<dyn BlackBox>) -> Self {
        let Parts { inputs, outputs, usage, sample_time, .. } = outline.into_parts();
        Self { call, inputs, outputs, usage, sample_time }
    }

    fn outline(&self) -> Model {
        let outline = outline(self.inputs.clone(), self.outputs.clone(), self.usage);
        let mut parts = outline.expect("a function has the channels of a model").into_parts();
        parts.sample_time = self.sample_time;
        Model::new(parts).expect("a function has the sample time of a model")
    }
}

impl Study {
    /// A study without models.
    pub fn new(settings: Settings) -> Result<Self, Error> {
        Self::specified(settings.specification()?)
    }

    /// Adds a function, whose channels and window are those of its [`outline`].
    pub fn add_black_box(
        &mut self,
        outline: Model,
        function: Arc<dyn BlackBox>,
    ) -> Result<(), Error> {
        let name = function.name().into();
        let definition = Definition::Function(Function::from_outline(outline, function));
        self.add_member(Member { name, definition })
    }

    /// What is asked of each model; in a campaign, of those in its first group.
    pub fn settings(&self) -> &Settings {
        &self.earlier_views().0[0]
    }

    pub(super) fn settings_of(&self, job: usize) -> &Settings {
        &self.earlier_views().0[self.groups().partition_point(|group| group.jobs.end <= job)]
    }

    /// The models, in the order in which they were added.
    pub fn subjects(&self) -> &[Subject] {
        &self.earlier_views().1
    }

    fn earlier_views(&self) -> &(Vec<Settings>, Vec<Subject>) {
        let subject = |Member { name, definition }: &Member| Subject {
            name: name.clone(),
            model: match definition {
                Definition::Model(model) => Model::clone(model),
                Definition::Function(function) => function.outline(),
                Definition::FreeRun(run) => run.model().clone(),
                Definition::Loop(closed_loop) => closed_loop.outline().clone(),
            },
        };
        self.views.get_or_init(|| {
            let settings = self.groups().iter().map(|group| group.specification.clone().into());
            (settings.collect(), self.members().iter().map(subject).collect())
        })
    }
}

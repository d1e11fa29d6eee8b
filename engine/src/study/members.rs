//! A specification, and the models and functions that it fits.

use std::collections::HashSet;

use super::pass::{Job, Revision};
use super::specification::Specification;
use super::views::Views;
use crate::decimal::rounded_up;
use crate::error::ensure;
use crate::kernel::Machine;
use crate::sample_size::Grid;
use crate::system::{Definition, Reference};
use crate::{Error, ErrorKind, Model};

/// The most certificates that a study may have.
const MAX_CERTIFICATES: usize = 10_000_000;

/// A model or a function, under the name that results know it by.
#[derive(Clone, Debug)]
pub struct Member {
    /// Usually the path of its file.
    pub name: String,
    /// What is run.
    pub definition: Definition,
}

/// A model that has no certificates, and why.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    /// The model's name.
    pub model: String,
    /// What went wrong.
    pub error: String,
}

/// Valid settings, and models that they fit.
#[derive(Clone, Debug)]
pub struct Study {
    specification: Specification,
    members: Vec<Member>,
    names: HashSet<String>,
    failures: Vec<Failure>,
    request: Option<String>,
    pub(crate) views: Views,
}

impl Study {
    /// A study without models.
    #[doc(hidden)]
    pub fn specified(specification: Specification) -> Result<Self, Error> {
        specification.validate()?;
        let (members, names, failures, views) = Default::default();
        Ok(Self { specification, members, names, failures, request: None, views })
    }

    /// Adds a model, unless the settings do not fit it.
    pub fn add(&mut self, name: impl Into<String>, model: Model) -> Result<(), Error> {
        self.add_member(Member {
            name: name.into(),
            definition: Definition::Model(Box::new(model)),
        })
    }

    /// Adds a model or a function, unless the specification does not fit it.
    #[doc(hidden)]
    pub fn add_member(&mut self, member: Member) -> Result<(), Error> {
        let Specification { question, amplitudes, method, .. } = &self.specification;
        let certificates = (self.members.len() + 1) * amplitudes.len() * method.guarantees.len();
        ensure!(
            certificates <= MAX_CERTIFICATES,
            "a study has at most {MAX_CERTIFICATES} certificates; split it"
        );
        // What fits the widest inputs fits them all.
        let widest = amplitudes.iter().copied().fold(0.0, f64::max);
        let setup = self.specification.setup(&member.definition, widest, Machine::default());
        setup
            .and_then(|setup| question.job(&setup, None).map(drop))
            .map_err(|error| error.of_kind(ErrorKind::Unfit))?;
        let name = &member.name;
        ensure!(self.names.insert(name.clone()), "the study already has a model named {name:?}");
        self.members.push(member);
        self.views = Views::default();
        Ok(())
    }

    /// Notes a model that could not be added, so that the results list it.
    pub fn add_failure(&mut self, failure: Failure) {
        self.failures.push(failure);
    }

    /// Moves to the failures each member for whose place `error` gives a reason.
    pub(super) fn fail(&mut self, mut error: impl FnMut(usize) -> Option<String>) {
        for (place, member) in std::mem::take(&mut self.members).into_iter().enumerate() {
            match error(place) {
                Some(error) => self.failures.push(Failure { model: member.name, error }),
                None => self.members.push(member),
            }
        }
        self.views = Views::default();
    }

    /// What is asked of each member.
    #[doc(hidden)]
    pub fn specification(&self) -> &Specification {
        &self.specification
    }

    /// The models and functions, in the order in which they were added.
    #[doc(hidden)]
    pub fn members(&self) -> &[Member] {
        &self.members
    }

    /// The models that are left out.
    pub fn failures(&self) -> &[Failure] {
        &self.failures
    }

    /// The request as the user made it, if it is known. It is stored with the results.
    #[doc(hidden)]
    pub fn request(&self) -> Option<&str> {
        self.request.as_deref()
    }

    /// Notes the [request](Self::request).
    #[doc(hidden)]
    pub fn set_request(&mut self, request: Option<String>) {
        self.request = request;
    }

    /// The number of passes: one for each model and amplitude.
    pub fn jobs(&self) -> usize {
        self.members.len() * self.specification.amplitudes.len()
    }

    /// Whether any model, or the reference, is a function. Such a study cannot be stored.
    pub fn has_black_box(&self) -> bool {
        matches!(self.specification.question.reference(), Some(Reference::Function(_)))
            || self
                .members
                .iter()
                .any(|member| matches!(member.definition, Definition::Function(_)))
    }

    /// How many statements the study makes, each at its own `beta`.
    pub fn statements(&self) -> usize {
        self.specification.method.guarantees.len() * self.statements_per_guarantee()
    }

    fn statements_per_guarantee(&self) -> usize {
        let Specification { question, amplitudes, .. } = &self.specification;
        let of_member = |member: &Member| question.statements(member.definition.formulas());
        amplitudes.len() * self.members.iter().map(of_member).sum::<usize>()
    }

    /// Takes the guarantees from `grid`, with each `beta` split between all the statements, so that
    /// these hold at once with confidence `1 - beta`. Call it when all models are added.
    pub fn split_beta(&mut self, grid: &Grid) -> Result<(), Error> {
        let program = self.specification.method.program()?;
        self.specification.method.guarantees = grid.solve(program, self.statements().max(1))?;
        self.views = Views::default();
        self.specification.validate()
    }

    /// The confidence with which all statements of all certificates hold at once, by the union
    /// bound.
    pub fn joint_confidence(&self) -> f64 {
        (1.0 - self.joint_beta()).max(0.0)
    }

    /// How sure the certificates are together, in words.
    pub fn joint_statement(&self) -> String {
        let each = format!("Each of the {} statements holds at its own beta", self.statements());
        // A sum of round betas must not be rounded up for its last bit.
        match self.joint_beta() * (1.0 - 1e-12) {
            beta if beta < 1.0 => {
                format!("{each}; all hold at once with confidence 1 - {}.", rounded_up(beta, 3))
            }
            _ => format!("{each}, but nothing is promised of all at once."),
        }
    }

    fn joint_beta(&self) -> f64 {
        let betas: f64 =
            self.specification.method.guarantees.iter().map(|guarantee| guarantee.beta.get()).sum();
        betas * self.statements_per_guarantee() as f64
    }

    /// The same study under today's rules.
    #[doc(hidden)]
    pub fn revised(mut self) -> Self {
        self.specification.method.revision = Revision::CURRENT;
        self.views = Views::default();
        self
    }

    /// The member and the amplitude of a job.
    pub(crate) fn locate(&self, job: usize) -> (&Member, f64) {
        let amplitudes = &self.specification.amplitudes;
        (&self.members[job / amplitudes.len()], amplitudes[job % amplitudes.len()])
    }

    /// See [`Question::job`](super::question::Question::job).
    pub(crate) fn job<'a>(
        &'a self,
        index: usize,
        machine: Machine<'a>,
        proven_from: Option<u32>,
    ) -> Result<Job<'a>, Error> {
        let (member, amplitude) = self.locate(index);
        let setup = self.specification.setup(&member.definition, amplitude, machine)?;
        self.specification.question.job(&setup, proven_from)
    }
}

//! A specification, and the models and functions that it fits.

use std::collections::HashSet;
use std::ops::Range;

use super::group::Group;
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
    /// At least one. Members and failures are added to the last.
    groups: Vec<Group>,
    members: Vec<Member>,
    /// Those of the last group's members.
    names: HashSet<String>,
    failures: Vec<Failure>,
    is_batch: Option<bool>,
    pub(crate) views: Views,
}

impl Study {
    /// A study without models.
    #[doc(hidden)]
    pub fn specified(specification: Specification) -> Result<Self, Error> {
        specification.validate()?;
        Ok(Self::of_group(Group::new(specification), Vec::new(), Vec::new()))
    }

    /// The study of one group that has these members and failures, whatever places it had before.
    fn of_group(mut group: Group, members: Vec<Member>, failures: Vec<Failure>) -> Self {
        group.members = 0..members.len();
        group.failures = 0..failures.len();
        group.jobs = 0..members.len() * group.specification.amplitudes.len();
        let names = members.iter().map(|member| member.name.clone()).collect();
        let (groups, views) = (vec![group], Views::default());
        Self { groups, members, names, failures, is_batch: None, views }
    }

    /// One study with the groups of all `studies`.
    #[doc(hidden)]
    pub fn joined(studies: impl IntoIterator<Item = Self>) -> Result<Self, Error> {
        let study = studies.into_iter().reduce(Self::followed_by);
        let study = study.ok_or_else(|| Error::new("a study has at least one group"))?;
        study.check_size(0).map(|()| study)
    }

    fn followed_by(mut self, later: Self) -> Self {
        let shifted = |places: Range<usize>, by: usize| places.start + by..places.end + by;
        let jobs = self.jobs();
        for mut group in later.groups {
            group.members = shifted(group.members, self.members.len());
            group.failures = shifted(group.failures, self.failures.len());
            group.jobs = shifted(group.jobs, jobs);
            self.groups.push(group);
        }
        self.members.extend(later.members);
        self.failures.extend(later.failures);
        self.names = later.names;
        self.views = Views::default();
        self
    }

    /// The study of one of its groups.
    #[doc(hidden)]
    pub fn only(&self, group: &Group) -> Self {
        self.of_members(group, |_| true)
    }

    /// The study of those members whose places are `kept`, with all groups and failures.
    #[doc(hidden)]
    pub fn subset(&self, kept: impl Fn(usize) -> bool) -> Self {
        let groups = self.groups.iter().map(|group| self.of_members(group, &kept));
        groups.reduce(Self::followed_by).expect("a study has a group")
    }

    fn of_members(&self, group: &Group, kept: impl Fn(usize) -> bool) -> Self {
        let places = group.members.clone().filter(|&place| kept(place));
        let members = places.map(|place| self.members[place].clone()).collect();
        let failures = self.failures[group.failures.clone()].to_vec();
        Self { is_batch: self.is_batch, ..Self::of_group(group.clone(), members, failures) }
    }

    fn last_group(&mut self) -> &mut Group {
        self.groups.last_mut().expect("a study has a group")
    }

    /// Refuses to hold so many `more` certificates.
    fn check_size(&self, more: usize) -> Result<(), Error> {
        ensure!(
            self.groups.iter().map(Group::certificates).sum::<usize>() + more <= MAX_CERTIFICATES,
            "a study has at most {MAX_CERTIFICATES} certificates; split it"
        );
        Ok(())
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
        let specification = &self.groups[self.groups.len() - 1].specification;
        let Specification { question, amplitudes, method, .. } = specification;
        self.check_size(amplitudes.len() * method.guarantees.len())?;
        // What fits the widest inputs fits them all.
        let widest = amplitudes.iter().copied().fold(0.0, f64::max);
        let setup = specification.setup(&member.definition, widest, Machine::default());
        setup
            .and_then(|setup| question.job(&setup, None).map(drop))
            .map_err(|error| error.of_kind(ErrorKind::Unfit))?;
        let name = &member.name;
        ensure!(self.names.insert(name.clone()), "the study already has a model named {name:?}");
        self.members.push(member);
        let group = self.last_group();
        group.members.end += 1;
        group.jobs.end += group.specification.amplitudes.len();
        self.views = Views::default();
        Ok(())
    }

    /// Notes a model that could not be added, so that the results list it.
    pub fn add_failure(&mut self, failure: Failure) {
        self.failures.push(failure);
        self.last_group().failures.end += 1;
    }

    /// Moves to the failures each member for whose place `error` gives a reason.
    pub(super) fn failing(self, mut error: impl FnMut(usize) -> Option<String>) -> Self {
        let mut members = self.members.into_iter();
        let of_group = |group: Group| {
            let (mut kept, mut failures) =
                (Vec::new(), self.failures[group.failures.clone()].to_vec());
            for (place, member) in group.members.clone().zip(members.by_ref()) {
                match error(place) {
                    Some(error) => failures.push(Failure { model: member.name, error }),
                    None => kept.push(member),
                }
            }
            Self { is_batch: self.is_batch, ..Self::of_group(group, kept, failures) }
        };
        self.groups
            .into_iter()
            .map(of_group)
            .reduce(Self::followed_by)
            .expect("a study has a group")
    }

    /// What is asked of each member of the first group. Only a campaign has more
    /// [groups](Self::groups).
    #[doc(hidden)]
    pub fn specification(&self) -> &Specification {
        &self.groups[0].specification
    }

    /// Its groups, of which there is at least one.
    #[doc(hidden)]
    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    /// Whether its groups have names.
    #[doc(hidden)]
    pub fn is_campaign(&self) -> bool {
        self.groups[0].name.is_some()
    }

    /// Names the last group.
    #[doc(hidden)]
    pub fn set_group_name(&mut self, name: Option<String>) {
        self.last_group().name = name;
    }

    /// Whether it was asked for as many certificates and not as one, if that is known.
    #[doc(hidden)]
    pub fn is_batch(&self) -> Option<bool> {
        self.is_batch
    }

    /// Notes whether it [is a batch](Self::is_batch).
    #[doc(hidden)]
    pub fn set_batch(&mut self, is_batch: Option<bool>) {
        self.is_batch = is_batch;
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

    /// Notes the last group's [request](Group::request).
    #[doc(hidden)]
    pub fn set_request(&mut self, request: Option<String>) {
        self.last_group().request = request;
    }

    /// The number of passes: one for each model and amplitude.
    pub fn jobs(&self) -> usize {
        self.groups.last().map_or(0, |group| group.jobs.end)
    }

    /// Whether any model, or the reference, is a function. Such a study cannot be stored.
    pub fn has_black_box(&self) -> bool {
        let mut references = self.groups.iter().map(|it| it.specification.question.reference());
        references.any(|reference| matches!(reference, Some(Reference::Function(_))))
            || self.members.iter().any(|member| member.definition.has_function())
    }

    /// How many statements the study makes, each at its own `beta`.
    pub fn statements(&self) -> usize {
        let of_group = |group: &Group| {
            group.specification.method.guarantees.len() * self.statements_per_guarantee(group)
        };
        self.groups.iter().map(of_group).sum()
    }

    fn statements_per_guarantee(&self, group: &Group) -> usize {
        let Specification { question, amplitudes, .. } = &group.specification;
        let of_member = |member: &Member| question.statements(member.definition.formulas());
        amplitudes.len() * self.members[group.members.clone()].iter().map(of_member).sum::<usize>()
    }

    /// Takes the guarantees from `grid`, with each `beta` split between all the statements, so that
    /// these hold at once with confidence `1 - beta`. Call it when all models are added.
    pub fn split_beta(&mut self, grid: &Grid) -> Result<(), Error> {
        self.split_betas(&vec![grid; self.groups.len()])
    }

    /// As [`split_beta`](Self::split_beta), with a grid for each group.
    #[doc(hidden)]
    pub fn split_betas(&mut self, grids: &[&Grid]) -> Result<(), Error> {
        let statements = self.statements().max(1);
        self.views = Views::default();
        for (Group { specification, .. }, grid) in self.groups.iter_mut().zip(grids) {
            let program = specification.method.program()?;
            specification.method.guarantees = grid.solve(program, statements)?;
            specification.validate()?;
        }
        Ok(())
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

    /// The chance that any statement of any certificate fails, by the union bound.
    #[doc(hidden)]
    pub fn joint_beta(&self) -> f64 {
        let of_group = |group: &Group| {
            let guarantees = &group.specification.method.guarantees;
            let betas: f64 = guarantees.iter().map(|guarantee| guarantee.beta.get()).sum();
            betas * self.statements_per_guarantee(group) as f64
        };
        self.groups.iter().map(of_group).sum()
    }

    /// The same study under today's rules.
    #[doc(hidden)]
    pub fn revised(mut self) -> Self {
        for group in &mut self.groups {
            group.specification.method.revision = Revision::CURRENT;
        }
        self.views = Views::default();
        self
    }

    /// The group of a job.
    #[doc(hidden)]
    pub fn group_of(&self, job: usize) -> &Group {
        &self.groups[self.groups.partition_point(|group| group.jobs.end <= job)]
    }

    /// The place of a job's member, and the job's amplitude.
    #[doc(hidden)]
    pub fn locate(&self, job: usize) -> (usize, f64) {
        let group = self.group_of(job);
        let (amplitudes, within) = (&group.specification.amplitudes, job - group.jobs.start);
        (group.members.start + within / amplitudes.len(), amplitudes[within % amplitudes.len()])
    }

    /// The jobs of each member in turn.
    #[doc(hidden)]
    pub fn jobs_by_member(&self) -> impl Iterator<Item = Range<usize>> + Clone {
        self.groups.iter().flat_map(|group| group.members.clone().map(|it| group.jobs_of(it)))
    }

    /// See [`Question::job`](super::question::Question::job).
    pub(crate) fn job<'a>(
        &'a self,
        index: usize,
        machine: Machine<'a>,
        proven_from: Option<u32>,
    ) -> Result<Job<'a>, Error> {
        let (member, amplitude) = self.locate(index);
        let specification = &self.group_of(index).specification;
        let setup = specification.setup(&self.members[member].definition, amplitude, machine)?;
        specification.question.job(&setup, proven_from)
    }
}

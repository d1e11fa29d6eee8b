//! Digests by which runs, and the jobs that one may take from another, are matched.
//!
//! A result file holds all that is needed to repeat its run, so these are taken of what would be
//! written to one. A new setting is thus covered as soon as it is stored. What is left out is named here.

use lstmcert_engine::study::{Member, Reference, Specification};

use super::study::{write_members, write_specification};
use super::writer::Writer;

/// What says only where something came from.
const ORIGINS: [&str; 7] = [
    "/models/name",
    "/models/assumptions",
    "/models/history",
    "/reference_model/history",
    "/reference_model/name",
    "/reference_model/assumptions",
    "/settings/inputs/@source",
];

/// What those who match compare by itself.
const COMPARED_APART: [&str; 8] = [
    "/settings/amplitude",
    "/settings/epsilon",
    "/settings/beta",
    "/settings/scenarios",
    "/settings/@bound",
    "/settings/@least_scenarios",
    "/settings/@revision",
    "/settings/@as_version_1",
];

/// What decides only the defaults for windows, which [`of_member`] covers.
const DEFAULTS: [&str; 2] = ["/settings/@horizon_given", "/settings/@initial_given"];

/// Of all that decides a scenario's scores, but for the member, the amplitude and the revision.
pub(crate) fn of_settings(specification: &Specification) -> String {
    // A second model may have windows of its own.
    let has_second_model = specification.question.reference().and_then(Reference::model).is_some();
    let defaults = if has_second_model { &[][..] } else { &DEFAULTS };
    let left_out = [&ORIGINS[..], &COMPARED_APART, defaults].concat();
    Writer::digest(&left_out, |root| write_specification(root, specification))
}

/// Of all that `member` is, whatever its name, with any defaults that it has under `specification`.
pub(crate) fn of_member(specification: &Specification, member: &Member) -> String {
    let shared = &specification.excitation;
    let own = specification.excitation_for(member.definition.interface());
    Writer::digest(&ORIGINS, |root| {
        root.set_some("horizon", Some(own.horizon).filter(|&it| it != shared.horizon))?;
        root.set_some("initial", Some(own.initial).filter(|&it| it != shared.initial))?;
        write_members(root, std::slice::from_ref(member))
    })
}

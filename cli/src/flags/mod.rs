//! The flags that describe a study. Each means the same in every command that takes it.

mod batch;
mod formula;
mod given;
mod guarantee;
mod machine;
pub(crate) mod scenario;
pub(crate) mod study;
pub(crate) mod values;

pub(crate) use batch::BatchFlags;
pub(crate) use formula::{FormulaFlags, RequirementFlags};
pub(crate) use given::Given;
pub(crate) use guarantee::GuaranteeFlags;
pub(crate) use machine::MachineFlags;
pub(crate) use study::{PassFlags, StudyFlags};

//! The flags that describe a study. Each means the same in every command that takes it.

mod guarantee;
mod scenario;
mod study;
pub(crate) mod values;

pub(crate) use guarantee::GuaranteeFlags;
pub(crate) use study::{MachineFlags, StudyFlags};

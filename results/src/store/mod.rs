//! What is kept on disk: result files, checkpoints and parts, and their merging and audit.

pub(crate) mod aside;
pub(crate) mod audit;
pub(crate) mod checkpoint;
pub(crate) mod contents;
pub(crate) mod destination;
pub(crate) mod file;
pub(crate) mod fingerprint;
pub(crate) mod identity;
pub(crate) mod merge;
pub(crate) mod peaks;
pub(crate) mod plan;
pub(crate) mod record;
pub(crate) mod sealed;

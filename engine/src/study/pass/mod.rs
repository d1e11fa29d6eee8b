//! A pass of scenarios through one system, and the replay of those that lead it. Every question is
//! answered with these; none of them is known here.

mod arithmetic;
mod auditor;
mod job;
mod kept;
mod method;
mod proof;
mod replay;
mod revision;
mod score;
mod shortlist;

pub use arithmetic::{Arithmetic, Precision};
pub(crate) use auditor::Auditor;
pub(crate) use job::{Job, Setup};
pub use job::{WORST, Witness};
pub use kept::KeptPasses;
pub(crate) use kept::{Cutoff, KeptPass};
pub use method::Method;
pub(crate) use replay::{AGREEMENT, AUDIT_SAMPLE, GAP_ALLOWANCE, Gaps, LARGE_GAP};
pub(crate) use replay::{OUTLYING_GAP, Replay};
pub use revision::Revision;
pub(crate) use score::{Ranking, Score};
pub(crate) use shortlist::Shortlist;

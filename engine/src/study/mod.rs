//! A study is models x amplitudes x guarantees. One certificate is a study of one cell.
//!
//! Its modules build on one another in this order: `pass` runs scenarios through one system;
//! `question` says which scores a pass ranks, and what follows from them; `specification`,
//! `group` and `members` make a study; `results` holds what was found; `run` spreads the work over
//! threads; and `audit` checks it.

mod audit;
pub mod bracketing;
mod doubts;
mod fit_wording;
mod formula_wording;
mod group;
mod loop_wording;
pub(crate) mod members;
pub(crate) mod pass;
#[doc(hidden)]
pub mod question;
pub(crate) mod results;
pub(crate) mod run;
pub(crate) mod specification;
#[cfg(test)]
mod tests;
mod views;
mod wording;

pub use audit::Discrepancy as Finding;
pub use members::{Failure, Study};
pub use pass::{Arithmetic, WORST, Witness};
pub use question::{Answer, Comparison, Decision, Doubt, OutputRange, Settled, Settling};
pub use question::{SettlingTime, Verdict};
pub use results::{MAX_WITNESS_STEPS, Results};
pub use run::{Progress, Runner, Shard, Update};
pub use specification::MAX_AXIS;

pub use crate::compat::{Case, Certificate, Run, Safety, Settings, Subject, outline};
pub use crate::reducer::Bin;
pub use crate::system::BlackBox;

// What the crates of lstmcert share, and users have no need of.
#[doc(hidden)]
pub use {
    crate::compat::{Version1Progress, Version2Progress},
    crate::monitor::Limits,
    crate::system::{Definition, Function, Reference},
    group::Group,
    members::Member,
    pass::{KeptPasses, Method, Precision, Revision},
    results::Evaluation,
    run::Forecast,
    specification::Specification,
};

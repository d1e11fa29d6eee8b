//! From a user's request to finished work: opening the models, running a study, and training.

pub mod batch;
#[doc(hidden)]
pub mod campaign;
pub mod designs;
pub mod monitor;
#[doc(hidden)]
pub mod preview;
pub mod request;
mod resuming;
#[doc(hidden)]
pub mod reuse;
pub mod session;
pub mod system;
pub mod training;
#[doc(hidden)]
pub mod validate;

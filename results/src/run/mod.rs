//! From a user's request to finished work: opening the models, running a study, and training.

pub mod batch;
pub mod monitor;
pub mod request;
pub mod session;
pub mod training;

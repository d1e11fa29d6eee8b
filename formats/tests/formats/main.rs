//! The readers and writers, through the crate's public interface.

mod damage;
mod frameworks;
mod json;
mod matlab;
mod pickles;
mod support;
mod wirings;
mod witness;

//! The readers and writers, through the crate's public interface.

mod damage;
mod frameworks;
mod json;
mod support;

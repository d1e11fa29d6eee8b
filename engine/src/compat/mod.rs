//! The types of earlier releases, which programs and stored files still use.
//!
//! They are made here, at the edge, from the engine's own types and back. Nothing else in lstmcert
//! depends on them.

mod case;
mod certificate;
mod parts;
mod settings;

pub use case::Case;
pub use certificate::{Certificate, Run, Safety};
pub use parts::{Version1Progress, Version2Progress};
pub use settings::{Settings, Subject, outline};

//! `lstmcert._native`: it converts, calls the libraries, and converts back.
//!
//! Choices come in as JSON, and results go out as the libraries' JSON documents. The package's
//! users see only the Python beside this crate, where `_native.pyi` has these items' types.

mod array;
mod control;
mod destination;
mod falsification;
mod function;
mod message;
mod model;
mod monitor;
mod network;
mod request;
mod results;
mod state;
mod study;
mod symbolic;
mod system;
mod table;
mod training;
mod validation;
mod witness;

use std::ffi::OsString;

use pyo3::prelude::*;

/// Runs the `lstmcert` command, and returns its exit code.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| lstmcert::run(arguments))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        command,
        control::Control,
        destination::Destination,
        falsification::Falsification,
        message::{with_flags, with_keywords},
        model::Model,
        monitor::monitor,
        network::Network,
        request::samples,
        results::{Results, audit},
        state::Dynamics,
        study::{Study, Tail},
        system::System,
        table::{inspect, read_inputs},
        training::{Training, train},
        validation::{Validation, page},
        witness::Witness,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}

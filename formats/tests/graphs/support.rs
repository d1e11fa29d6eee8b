use std::path::{Path, PathBuf};

use lstmcert_engine::Model;
use lstmcert_engine::reference::{simulate, start_state};
use lstmcert_formats::{Error, ReadOptions};

pub(crate) fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

pub(crate) fn parse(bytes: &[u8]) -> Result<Model, Error> {
    ReadOptions::default().parse(bytes, Path::new("model"))
}

/// The model's outputs, step after step, on the sequence in `fixtures/probe.py`.
pub(crate) fn probe(model: &Model) -> Vec<f64> {
    let width = model.inputs.len();
    let row = |step| (0..width).map(|at| (1.0 + 1.7 * (step * width + at) as f64).sin()).collect();
    simulate(model, start_state(model), &(0..6).map(row).collect::<Vec<_>>()).concat()
}

/// Whether two lists agree to the precision of `f32` arithmetic.
pub(crate) fn agree(found: &[f64], expected: &[f64]) -> bool {
    let close = |(found, expected): (&f64, &f64)| {
        (found - expected).abs() <= 2e-6 * expected.abs().max(1.0)
    };
    found.len() == expected.len() && found.iter().zip(expected).all(close)
}

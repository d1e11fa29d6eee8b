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

/// The sequence in `fixtures/probe.py`.
pub(crate) fn probe_inputs(width: usize) -> Vec<Vec<f64>> {
    let row = |step| (0..width).map(|at| (1.0 + 1.7 * (step * width + at) as f64).sin()).collect();
    (0..6).map(row).collect()
}

/// The model's outputs on that sequence, step after step.
pub(crate) fn probe(model: &Model) -> Vec<f64> {
    simulate(model, start_state(model), &probe_inputs(model.inputs.len())).concat()
}

/// Whether two lists agree to the precision of `f32` arithmetic.
pub(crate) fn agree(found: &[f64], expected: &[f64]) -> bool {
    let close = |(found, expected): (&f64, &f64)| {
        (found - expected).abs() <= 2e-6 * expected.abs().max(1.0)
    };
    found.len() == expected.len() && found.iter().zip(expected).all(close)
}

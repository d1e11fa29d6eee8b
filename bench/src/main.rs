//! What the benchmarks need from Rust: the core's FMA peak, and our scenarios for the peers to run.

use std::hint::black_box;
use std::io::{BufWriter, Write};
use std::time::Instant;

use anyhow::{Result, bail};
use lstmcert_engine::scenario::{Excitation, Scenarios};
use pulp::{Arch, Simd, WithSimd};

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["peak"] => println!("{}", peak(|| Arch::new().dispatch(Chains))),
        #[cfg(target_arch = "x86_64")]
        ["peak", "avx2"] => match pulp::x86::V3::try_new() {
            Some(simd) => println!("{}", peak(|| Simd::vectorize(simd, Chains))),
            None => bail!("this CPU has no AVX2"),
        },
        ["inputs", model, count, horizon] => write_inputs(model, count.parse()?, horizon.parse()?)?,
        _ => bail!("usage: lstmcert-bench peak [avx2] | inputs MODEL COUNT HORIZON"),
    }
    Ok(())
}

/// The best of many short turns: noise only ever slows a run down.
fn peak(rate: impl Fn() -> f64) -> f64 {
    (0..500).map(|_| rate()).fold(0.0, f64::max)
}

/// Measures `f32` multiply-adds a second, over enough independent chains to fill every pipeline.
struct Chains;

impl WithSimd for Chains {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        const ROUNDS: usize = 200_000;
        let half = simd.splat_f32s(black_box(0.5));
        let start = Instant::now();
        let mut sums = black_box([half; 12]);
        for _ in 0..ROUNDS {
            for sum in &mut sums {
                *sum = simd.mul_add_f32s(*sum, half, half);
            }
        }
        (ROUNDS * size_of_val(&black_box(sums)) / size_of::<f32>()) as f64
            / start.elapsed().as_secs_f64()
    }
}

/// Writes the normalised inputs of the first scenarios as `f32`, by scenario, step and input.
fn write_inputs(model: &str, count: u64, horizon: u32) -> Result<()> {
    let mut excitation = Excitation::default();
    excitation.horizon = horizon;
    excitation.horizon_given = true;
    let scenarios =
        Scenarios::new(&lstmcert_formats::read_model(model.as_ref())?, &excitation, 1.0)?;
    let mut out = BufWriter::new(std::io::stdout().lock());
    for value in (0..count).flat_map(|index| scenarios.inputs(index)).flatten() {
        out.write_all(&(value as f32).to_ne_bytes())?;
    }
    Ok(out.flush()?)
}

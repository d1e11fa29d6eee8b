//! An input that tells apart the wirings which a recorded run does not.

use lstmcert_engine::Model;
use lstmcert_engine::reference::{simulate, start_state};

use super::recording::Recording;

/// The work after which the search stops, in multiplications: about a second.
const MAX_WORK: usize = 1_000_000_000;
const MAX_STEPS: usize = 48;
/// The multiples of the recorded range to try, and the most inputs to try at each.
const AMPLITUDES: [f64; 4] = [1.0, 3.0, 10.0, 100.0];
const MAX_TRIES: usize = 200;

type Rows = Vec<Vec<f64>>;

/// Physical inputs, one row a step, whose last output shows `kept` to differ from as many `rivals`
/// as any input that was tried. They stay as near to the recorded range as will do.
pub(super) fn telling_input(
    kept: &Model,
    rivals: &[Model],
    recording: &Recording,
    tolerance: f64,
) -> Option<Rows> {
    let steps = kept.usage.window().unwrap_or(MAX_STEPS).min(MAX_STEPS);
    // Within its first window a model is a stream, which takes less work.
    let stream = |model: &Model| model.clone().with_window(0).ok();
    let (kept, rivals) = (stream(kept)?, rivals.iter().map(stream).collect::<Option<Vec<_>>>()?);
    let affordable = MAX_WORK / work_per_step(&kept);
    let tries = (affordable / AMPLITUDES.len() / steps / (1 + rivals.len())).clamp(2, MAX_TRIES);
    let ranges = recording.input_ranges();
    let slopes = slopes(&kept, &ranges, (affordable / ranges.len()).min(steps).min(8));

    let (mut best, mut most) = (None, 0);
    for (amplitude, attempt) in AMPLITUDES.iter().flat_map(|it| (0..tries).map(move |at| (it, at)))
    {
        let row = |step| {
            let level = |(channel, (middle, half)): (usize, &(f64, f64))| {
                middle + amplitude * half * direction(&slopes, attempt, step, channel).signum()
            };
            ranges.iter().enumerate().map(level).collect()
        };
        let inputs: Rows = (0..steps).map(row).collect();
        let (own, others) = (run(&kept, &inputs), rivals.iter().map(|it| run(it, &inputs)));
        let others: Vec<Rows> = others.collect();
        for step in 0..steps {
            let differs = |other: &&Rows| {
                let mut pairs = other[step].iter().zip(&own[step]).zip(&recording.sizes);
                pairs.any(|((other, own), size)| (other - own).abs() > 10.0 * tolerance * size)
            };
            let told = others.iter().filter(differs).count();
            if told > most {
                (best, most) = (Some(inputs[..=step].to_vec()), told);
            }
        }
        if most == rivals.len() {
            break;
        }
    }
    best
}

fn run(model: &Model, inputs: &[Vec<f64>]) -> Rows {
    simulate(model, start_state(model), inputs)
}

fn work_per_step(model: &Model) -> usize {
    let gates = model.recurrent().flat_map(|cell| cell.gates());
    let gates = gates.flat_map(|(_, gate)| [&gate.input, &gate.recurrent]);
    let dense = model.front.iter().chain(&model.head).map(|dense| &dense.weight);
    // A row's activation costs as much as some tens of products.
    gates.chain(dense).map(|matrix| matrix.rows() * (matrix.columns() + 50)).sum()
}

/// How the sum of the outputs changes when each input is raised for some `steps`.
fn slopes(model: &Model, ranges: &[(f64, f64)], steps: usize) -> Vec<f64> {
    let sum = |raised: Option<usize>| -> f64 {
        let level = |(channel, (middle, half)): (usize, &(f64, f64))| {
            if raised == Some(channel) { middle + half } else { *middle }
        };
        let held = vec![ranges.iter().enumerate().map(level).collect(); steps];
        run(model, &held).last().into_iter().flatten().sum()
    };
    let base = sum(None);
    (0..ranges.len()).map(|channel| sum(Some(channel)) - base).collect()
}

/// A number whose sign says at which end of its range an input stands.
fn direction(slopes: &[f64], attempt: usize, step: usize, channel: usize) -> f64 {
    match attempt {
        // An activation shows best where the outputs are lowest or highest.
        0 => -slopes[channel],
        1 => slopes[channel],
        // Levels that are held for some steps, from a chirp, which has no pattern of signs.
        _ => {
            let level = attempt * MAX_STEPS + step / [12, 4, MAX_STEPS, 1][attempt % 4];
            ((level * slopes.len() + channel) as f64).powi(2).sin()
        }
    }
}

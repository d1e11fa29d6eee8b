use std::sync::atomic::Ordering;

use lstmcert_engine::stability::Test;
use lstmcert_engine::{Model, reference};

use super::layout::Layout;
use super::lifting::{Induced, Lifting};
use super::penalties::{Penalties, Pull};
use super::problem::Training;
use super::start::Origin;
use super::*;
use crate::interior_point::{Constraints, GaussNewton, Problem};

const TESTS: [Option<Test>; 4] = [Some(Test::Paper), Some(Test::Iss), Some(Test::DeltaIss), None];

/// A plant with two inputs, two outputs and a mild nonlinearity, under staircase inputs.
fn record(rows: usize, phase: usize) -> Record {
    let (mut inputs, mut outputs, mut state) = (Vec::new(), Vec::new(), [0.0_f64; 2]);
    for step in phase..phase + rows {
        let u = [(step / 9 * 7 % 11) as f64 / 5.0 - 1.0, (step / 7 * 5 % 13) as f64 / 6.0 - 1.0];
        inputs.push(vec![50.0 + 10.0 * u[0], u[1]]);
        outputs.push(vec![300.0 + 20.0 * state[0], state[1].tanh()]);
        state = [0.6 * state[0] + 0.4 * u[0], 0.5 * state[1] + 0.2 * state[0] + 0.3 * u[1]];
    }
    Record::new(format!("record {phase}"), inputs, outputs)
}

fn data() -> Data {
    data_of(&[300, 200])
}

/// Records of these `lengths`.
pub(super) fn data_of(lengths: &[usize]) -> Data {
    let names = |names: [&str; 2]| names.map(String::from).to_vec();
    let records = lengths.iter().zip((0..).step_by(1000)).map(|(&rows, phase)| record(rows, phase));
    Data::new(names(["a", "b"]), names(["p", "q"]), records.collect())
}

fn settings(cells: &[usize], stability: Option<Test>) -> Settings {
    let cells = cells.to_vec();
    Settings {
        cells,
        stability,
        washout: 15,
        starts: 2,
        iterations: Some(40),
        ..Settings::default()
    }
}

fn trained(data: &Data, settings: &Settings) -> Result<Trained, Error> {
    train(data, settings, &AtomicBool::new(false), |_| ())
}

fn scaling(data: &Data) -> Scaling {
    let data = &data.to_series().unwrap();
    Scaling::new(data, &data.split(15).unwrap().training, &Settings::default()).unwrap()
}

/// Weights without a pattern, up to `size`.
fn weights(layout: &Layout, size: f64) -> Vec<f64> {
    (1..=layout.weights()).map(|at| size * ((at * at) as f64).sin()).collect()
}

/// The derivatives of each value of `function` by `variable`.
pub(super) fn central_difference(
    function: impl Fn(&[f64]) -> Vec<f64>,
    x: &[f64],
    variable: usize,
) -> Vec<f64> {
    let [ahead, behind] = [1e-6, -1e-6].map(|step| {
        let mut x = x.to_vec();
        x[variable] += step;
        function(&x)
    });
    ahead.iter().zip(behind).map(|(ahead, behind)| (ahead - behind) / 2e-6).collect()
}

/// The objective's residuals by the reference stepper. `x` has the weights, and then the levels.
fn reference_residuals(layout: &Layout, past: Past, x: &[f64], data: &Data) -> Vec<f64> {
    let (weights, levels) = x.split_at(layout.weights());
    let model = scaling(data).model(layout.network(weights)).unwrap();
    let mut residuals = Vec::new();
    for (record, levels) in data.training.iter().zip(levels.chunks(past.levels())) {
        let mut stepper = reference::Stepper::new(&model, reference::zero_state(&model));
        past.steps(levels).for_each(|(_, inputs)| drop(stepper.step(inputs)));
        let run = reference::simulate(&model, stepper.state().clone(), &record.inputs);
        for (predicted, measured) in run.iter().zip(&record.outputs) {
            let error = |at: usize| (predicted[at] - measured[at]) / model.outputs[at].scale;
            residuals.extend([0, 1].map(error));
        }
    }
    let scale = (residuals.len() as f64).sqrt();
    residuals.extend(levels.iter().map(|level| 0.3 * level));
    residuals.iter_mut().for_each(|residual| *residual /= scale);
    residuals.extend(weights.iter().map(|weight| 0.1 * (weight - 0.2)));
    residuals
}

/// A decay of 0.01 towards 0.2, and levels that count with a weight of 0.3.
fn penalties(layout: &Layout) -> Penalties {
    let pulls = vec![Pull { towards: 0.2, strength: 2.0 }; layout.weights()];
    Penalties { decay: 0.005, pulls, level_weight: 0.3, trust: 1.0 }
}

#[test]
fn the_objective_and_its_derivatives_match_differences_of_the_reference_stepper() {
    let data = data_of(&[300, 40]);
    let (scaling, series, past) = (scaling(&data), data.to_series().unwrap(), Past::new(2, 1.0));
    let episodes = &Episode::to_fit(&scaling, past, &series.split(15).unwrap().training);
    let product = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    for cells in [&[1][..], &[9], &[3, 4, 2]] {
        let (layout, levels) = (&Layout::new(2, cells, 2), 2 * past.levels());
        let mut x = weights(layout, 0.6);
        x.extend((0..levels).map(|at| (at as f64).cos()));
        let lifting = Lifting::new(layout, None, Induced::One, levels);
        let (penalties, stop) = (&penalties(layout), &AtomicBool::new(false));
        let problem = Training { layout, lifting, episodes, penalties, stop };
        let residuals = reference_residuals(layout, past, &x, &data);
        assert!((problem.objective(&x) - 0.5 * product(&residuals, &residuals)).abs() < 1e-12);

        let mut found = GaussNewton::new(&problem);
        assert!(problem.linearise(&x, &mut found).is_continue());
        let column =
            |at| central_difference(|x| reference_residuals(layout, past, x, &data), &x, at);
        let jacobian: Vec<_> = (0..x.len()).map(column).collect();
        let level = |at: usize| {
            let level = at.checked_sub(layout.weights())?;
            Some((level / past.levels(), level % past.levels()))
        };
        for row in 0..x.len() {
            let slope = product(&jacobian[row], &residuals);
            assert!((found.gradient[row] - slope).abs() < 1e-8, "{cells:?}: variable {row}");
            for column in 0..=row {
                let entry = match (level(row), level(column)) {
                    (None, _) => found.hessian[(row, column)],
                    (Some((block, at)), None) => found.blocks[block].coupling[(at, column)],
                    (Some((block, at)), Some((same, other))) if block == same => {
                        found.blocks[block].hessian[(at, other)]
                    }
                    _ => 0.0,
                };
                let expected = product(&jacobian[row], &jacobian[column]);
                assert!((entry - expected).abs() < 1e-7, "{cells:?}: {row}, {column}");
            }
        }
    }
}

/// A problem with constraints and no data.
fn constraints_at(layout: &Layout, test: Test, induced: Induced, x: &[f64]) -> Constraints {
    let (lifting, stop) = (Lifting::new(layout, Some(test), induced, 0), &AtomicBool::new(false));
    let penalties = &penalties(layout);
    Constraints::at(&Training { layout, lifting, episodes: &[], penalties, stop }, x)
}

#[test]
fn the_constraints_gradients_match_differences() {
    let layout = Layout::new(2, &[3, 2], 1);
    for &test in Test::ALL {
        let x =
            Lifting::new(&layout, Some(test), Induced::One, 0).lift(&weights(&layout, 0.3), 0.02);
        let at = |x: &[f64]| constraints_at(&layout, test, Induced::One, x);
        let constraints = at(&x);
        for variable in 0..x.len() {
            let slopes = central_difference(|x| at(x).values().to_vec(), &x, variable);
            for (constraint, expected) in slopes.into_iter().enumerate() {
                let entry =
                    constraints.gradient(constraint).iter().find(|entry| entry.0 == variable);
                assert!((entry.map_or(0.0, |entry| entry.1) - expected).abs() < 1e-7, "{test:?}");
            }
        }
    }
}

#[test]
fn with_tight_bounds_the_constraint_is_the_engines_test() {
    // With one cell all induced norms agree, and the bounds can be written down.
    let layout = Layout::new(1, &[1], 1);
    let weights = weights(&layout, 0.8);
    let layer = stability::assess(&Model::new(layout.network(&weights)).unwrap(), &[])[0];
    let [f, i, c, o] = [0, 3, 6, 9].map(|row| weights[row..row + 3].iter().map(|w| w.abs()).sum());
    let [u_f, u_i, u_c, u_o] = [1, 4, 7, 10].map(|at| weights[at].abs());
    for (test, bounds, expected) in [
        (Test::Paper, vec![f, i, o, u_c], layer.paper.to_vec()),
        (Test::Iss, vec![f, i, o, u_c], vec![layer.iss]),
        (Test::DeltaIss, vec![f, i, c, o, u_f, u_i, u_c, u_o], vec![layer.delta_iss]),
    ] {
        let mut x = Lifting::new(&layout, Some(test), Induced::One, 0).lift(&weights, 0.02);
        x[weights.len()..][..bounds.len()].copy_from_slice(&bounds);
        let constraints = constraints_at(&layout, test, Induced::One, &x);
        for (found, expected) in constraints.values().iter().rev().zip(expected.iter().rev()) {
            assert!((0.9995 * (-found).exp() - expected).abs() < 1e-12, "{test:?}");
        }
    }
}

#[test]
fn every_start_is_strictly_feasible() {
    for (inputs, cells) in [(1, &[1][..]), (1, &[34]), (300, &[2, 9, 1])] {
        let layout = Layout::new(inputs, cells, 1);
        for (&test, start) in Test::ALL.iter().cycle().zip(0..12) {
            let induced = [Induced::One, Induced::Infinity][start % 2];
            let fast = (test, Origin::fast(&layout, 3, start));
            let slow = (Test::Iss, Origin::slow(&layout, 3, start, 2_f64.powi(start as i32)));
            for (test, Origin { weights, room, .. }) in [fast, slow] {
                let x = Lifting::new(&layout, Some(test), induced, 0).lift(&weights, room);
                let constraints = constraints_at(&layout, test, induced, &x);
                assert!(constraints.values().iter().all(|&value| value > 0.0));
            }
        }
    }
}

#[test]
fn each_test_is_met_with_several_layers_channels_and_records() {
    for stability in TESTS {
        let Trained { model, validation_by_output, .. } =
            trained(&data(), &settings(&[3, 3], stability)).unwrap();
        assert!(
            stability.is_none_or(|test| stability::holds(&stability::assess(&model, &[]), test))
        );
        for scores in validation_by_output {
            assert!(scores.fit_centered > 90.0, "{stability:?}: {scores:?}");
        }
    }
}

#[test]
fn an_integrator_is_fitted_up_to_the_margin_and_no_further() {
    let inputs: Vec<_> = (0..400).map(|step| vec![f64::from(step / 20 * 7 % 11) - 5.0]).collect();
    let sums = inputs.iter().scan(0.0, |sum, u| Some(vec![std::mem::replace(sum, *sum + u[0])]));
    let record = Record::new("tank", inputs.clone(), sums.collect());
    let data = Data::new(vec!["u".into()], vec!["y".into()], vec![record]);
    for &test in Test::ALL {
        let model = trained(&data, &settings(&[2], Some(test))).unwrap().model;
        let value = stability::assess(&model, &[])[0].value(test);
        assert!((0.9..0.9995).contains(&value), "{test:?}: {value}");
    }
}

#[test]
fn an_input_is_scaled_to_its_range_and_an_output_about_its_mean() {
    let column = |values: [f64; 4]| values.repeat(10).into_iter().map(|v| vec![v]).collect();
    let record = Record::new("log", column([1.0, 1.0, 1.0, 5.0]), column([-8.0, 0.0, 2.0, 2.0]));
    let data = Data::new(vec!["u".into()], vec!["y".into()], vec![record]);
    for (input_centering, input) in
        [(Centering::Midpoint, [3.0, 2.0]), (Centering::Mean, [2.0, 3.0])]
    {
        let model =
            trained(&data, &Settings { input_centering, ..settings(&[1], None) }).unwrap().model;
        let found =
            [&model.inputs[0], &model.outputs[0]].map(|channel| [channel.center, channel.scale]);
        for (found, expected) in found.as_flattened().iter().zip([input, [-1.0, 7.0]].concat()) {
            assert!((found - expected).abs() < 1e-12);
        }
        assert!(model.strictly_proper);
    }
}

#[test]
fn a_stop_at_any_time_leaves_a_stable_model() {
    let settings = settings(&[3], Some(Test::Paper));
    // Before the first step, among the starts, and in the refit.
    let [none, few, most] = [0, 25, 90].map(|steps| {
        let stop = AtomicBool::new(steps == 0);
        let watch =
            |progress: Progress| _ = stop.fetch_or(progress.done >= steps, Ordering::Relaxed);
        let stopped = train(&data(), &settings, &stop, watch).unwrap();
        assert_eq!(stopped.report.status, Status::Interrupted);
        assert!(stability::holds(&stability::assess(&stopped.model, &[]), Test::Paper));
        stopped.validation.rmse
    });
    assert!(few < none / 5.0 && most < none / 5.0, "{none} {few} {most}");
}

#[test]
fn faulty_records_are_located() {
    let refusal = |damage: fn(&mut Record)| {
        let mut data = data();
        damage(&mut data.training[1]);
        trained(&data, &Settings::default()).unwrap_err().to_string()
    };
    let infinite = refusal(|record| record.outputs[6][1] = f64::INFINITY);
    assert!(infinite.starts_with("record 1000: row 7 of \"q\" is inf"), "{infinite}");
    assert!(refusal(|record| record.inputs[2].clear()).contains("row 3 has 0 values, expected 2"));
    assert!(refusal(|record| record.outputs.truncate(90)).contains("200 rows of inputs but 90"));
}

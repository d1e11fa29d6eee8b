//! Gaps, missing values, and the job of each record.

use lstmcert_engine::reference::simulate;
use lstmcert_solver::state::Estimator;
use lstmcert_solver::{Record, Role, train};

use crate::plants::*;

const NOISE: [f64; 2] = [0.02, 0.0];

#[test]
fn test_records_have_no_part_in_the_model_and_score_the_saved_one() {
    let mut data = data(SATURATING, 300, NOISE);
    let tested = trained(&data, &quick());
    let test = data.test.remove(0);
    assert_eq!(trained(&data, &quick()).model, tested.model);

    let estimate = Estimator::new(&tested.model).estimate(&test.inputs[..20], &test.outputs[..20]);
    let run = simulate(&tested.model, estimate.unwrap().start, &test.inputs);
    let squares = run.iter().zip(&test.outputs).skip(20).map(|(yhat, y)| (y[0] - yhat[0]).powi(2));
    assert!((test_errors(&tested)[0] - (squares.sum::<f64>() / 1480.0).sqrt()).abs() < 1e-12);

    data.test = data.training.clone();
    assert!(warns(&trained(&data, &quick()), "is the same as log 0"));
}

#[test]
fn a_restart_or_a_missing_input_splits_a_record_as_two_records_would() {
    let mut data = data(LAG, 200, NOISE);
    let (first, second) = (data.training[0].clone(), record(LAG, 150, NOISE, 2));
    data.training.push(second.clone());
    let apart = trained(&data, &quick()).model;
    let joined = |between: &[Vec<f64>]| {
        let inputs = [&first.inputs[..], between, &second.inputs].concat();
        let outputs = [&first.outputs[..], &vec![vec![99.0]; between.len()], &second.outputs];
        Record::new("both", inputs, outputs.concat())
    };

    data.training = vec![joined(&[])];
    data.training[0].restarts = vec![200];
    assert_eq!(trained(&data, &quick()).model, apart);

    data.training = vec![joined(&[vec![f64::NAN], vec![50.0], vec![f64::NAN]])];
    let gapped = trained(&data, &quick());
    assert_eq!(gapped.model, apart);
    assert!(warns(&gapped, "left out 1 of its 3 experiments, 1 of 351 rows"));
    let series = data.to_series().unwrap();
    let trace = &gapped.traces(&series).unwrap()[0];
    assert_eq!((trace.role, &trace.washouts[..]), (Role::Training, &[0..20, 203..223][..]));
    assert_eq!(trace.held_out, [164..200, 327..353]);
    assert!((0..353).all(|row| trace.network[0][row].is_nan() == (200..203).contains(&row)));
}

#[test]
fn a_record_of_short_experiments_alone_is_refused() {
    let mut data = data(LAG, 200, NOISE);
    data.training[0].restarts = (0..200).step_by(25).collect();
    let refusal = train(&data, &quick(), &false.into(), |_| ()).unwrap_err().to_string();
    assert!(refusal.contains("at most 25 rows between gaps"), "{refusal}");
}

#[test]
fn an_output_that_is_seldom_measured_is_fitted_where_it_is() {
    let mut data = data(LAG, 1500, NOISE);
    for (row, y) in data.training[0].outputs.iter_mut().enumerate() {
        y[0] = if row % 7 == 0 && row < 1100 { y[0] } else { f64::NAN };
    }
    let trained = trained(&data, &quick());
    let [network, linear] = test_errors(&trained);
    assert!(network < 0.04 && linear < 0.02, "{network} {linear}");
    assert!((0.01..0.05).contains(&trained.validation.rmse), "{:?}", trained.validation);
}

#[test]
fn an_input_with_few_levels_draws_a_warning_even_through_noise() {
    let mut settings = quick();
    settings.iterations = Some(0);
    for (levels, warned) in [(2, true), (3, true), (9, false)] {
        let mut data = data(LAG, 400, NOISE);
        for (row, u) in data.training[0].inputs.iter_mut().enumerate() {
            u[0] = (row / 10 % levels) as f64 + 0.01 * (row as f64).sin();
        }
        let trained = trained(&data, &settings);
        assert_eq!(warns(&trained, "keeps to only"), warned);
        assert_eq!(warns(&trained, &format!("only {levels} levels")), warned);
    }
}

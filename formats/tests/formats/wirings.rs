//! Finding the wiring of weights from a run that their framework computed.

use lstmcert_engine::Model;
use lstmcert_engine::model::Wiring;
use lstmcert_engine::reference::{simulate, start_state};
use lstmcert_formats::import::{Import, Labels, Module, Network, Run, Weights};
use lstmcert_formats::{ReadOptions, model_to_json};

use crate::support::{agree, cases, fixture, probe, probe_inputs};

fn check(network: &Network, runs: &[Run]) -> Import {
    network.check(&Labels::default(), runs, 1e-4).unwrap()
}

fn stated(plan: &str) -> ReadOptions {
    let mut options = ReadOptions::default();
    options.wiring = Some(plan.parse().unwrap());
    options
}

fn plan(import: &Import) -> String {
    import.plan.as_ref().unwrap().to_string()
}

#[test]
fn each_wiring_is_found_from_every_output_or_the_last_and_can_be_stated() {
    for (name, case) in cases("wirings") {
        let path = fixture("wirings").join(&name);
        let network = Network::open(&path, &ReadOptions::default()).unwrap();
        let rows: Vec<_> = case.outputs.chunks(case.outputs.len() / 6).map(Vec::from).collect();
        for outputs in [&rows[..], &rows[5..]] {
            let import = check(&network, &[Run::new(probe_inputs(2), outputs.into())]);
            assert_eq!(import.agrees(), case.plan.is_some(), "{name}: {}", plan(&import));
            let Some(expected) = &case.plan else { continue };
            let mut fitting =
                import.check.iter().flat_map(|check| &check.rivals).chain(&import.plan);
            assert!(fitting.any(|it| it.to_string() == *expected), "{name}: {}", plan(&import));
            if outputs.len() > 1 || import.model.wiring == Wiring::Confirmed {
                assert_eq!(plan(&import), *expected, "{name}");
                assert!(agree(&probe(&import.model), &case.outputs), "{name}");
            }
        }
        if let Some(plan) = &case.plan {
            assert!(agree(&probe(&stated(plan).read(&path).unwrap()), &case.outputs), "{name}");
        }
    }
}

#[test]
fn a_constant_that_the_weights_lack_is_found_from_a_run_and_can_be_stated() {
    for (name, case) in cases("constants") {
        let Some(expected) = &case.plan else { continue };
        let path = fixture("constants").join(&name);
        let network = Network::open(&path, &ReadOptions::default()).unwrap();
        let run = Run::new(probe_inputs(2), case.outputs.chunks(2).map(Vec::from).collect());
        let import = check(&network, &[run]);
        assert_eq!((&plan(&import), import.agrees()), (expected, true), "{name}");
        assert!(agree(&probe(&stated(expected).read(&path).unwrap()), &case.outputs), "{name}");
    }
}

/// Numbers in [-1, 1] with no pattern.
fn noise(seed: usize, count: usize) -> Vec<f64> {
    (0..count).map(|at| ((1000 * seed + at) as f64).powi(2).sin()).collect()
}

/// A GRU of one input and four cells, and dense layers to these widths.
fn weights(seed: usize, widths: &[usize]) -> Weights {
    let mut shapes = vec![("rnn.weight_ih".into(), [12, 1]), ("rnn.weight_hh".into(), [12, 4])];
    let layers = (1..).zip([4].iter().chain(widths).zip(widths));
    shapes.extend(layers.map(|(at, (&from, &to))| (format!("fc{at}.weight"), [to, from])));
    let mut weights = Weights::new();
    for (at, (name, shape)) in shapes.iter().enumerate() {
        weights.add_array(name, shape, noise(10 * seed + at, shape[0] * shape[1]));
    }
    weights
}

fn network(weights: &Weights, options: &ReadOptions) -> Network {
    Network::from_weights(weights.clone(), options).unwrap()
}

fn wired(weights: &Weights, plan: &str) -> Model {
    network(weights, &stated(plan)).import(&Labels::default()).unwrap().model
}

fn outputs(model: &Model, inputs: &[Vec<f64>]) -> Vec<Vec<f64>> {
    simulate(model, start_state(model), inputs)
}

fn last_output(model: &Model, inputs: &[Vec<f64>]) -> Run {
    Run::new(inputs.into(), outputs(model, inputs).split_off(inputs.len() - 1))
}

fn wide_inputs() -> Vec<Vec<f64>> {
    noise(999, 30).into_iter().map(|u| vec![3.0 * u]).collect()
}

#[test]
fn a_relu_that_the_run_cannot_show_stays_open_until_the_telling_input_is_run() {
    let mut weights = weights(1, &[1]);
    weights.add_array("fc1.bias", &[1], vec![0.1]);
    let network = network(&weights, &ReadOptions::default());
    for truth in ["rnn,fc1", "rnn,fc1,relu", "rnn,fc1,elu"] {
        let model = wired(&weights, truth);
        let positive = |row: Vec<f64>| if row[0] > 0.0 { row } else { vec![f64::NAN] };
        let recorded = outputs(&model, &wide_inputs()).into_iter().map(positive).collect();
        let mut runs = vec![Run::new(wide_inputs(), recorded)];
        let open = check(&network, &runs);
        assert_eq!((plan(&open), open.model.wiring), ("rnn,fc1".into(), Wiring::Assumed));
        assert!(open.model.assumptions[0].contains("also fits \"rnn,fc1,relu\""));

        runs.push(last_output(&model, &open.check.unwrap().telling_input.unwrap()));
        let settled = check(&network, &runs);
        assert_eq!((plan(&settled), settled.model.wiring), (truth.into(), Wiring::Confirmed));
    }
}

/// Some hundreds of wirings each give a number near 0, and the run is a number of no wiring.
#[test]
fn one_number_seldom_passes_by_chance() {
    let network = network(&weights(2, &[4, 1]), &ReadOptions::default());
    let (mut within, mut passed) = (0, 0);
    for y in noise(3, 100) {
        let import = check(&network, &[Run::new(probe_inputs(1), vec![vec![0.5 * y]])]);
        within += usize::from(import.check.as_ref().unwrap().mismatch.difference <= 1e-4);
        passed += usize::from(import.agrees());
    }
    assert!(within >= 5 && passed <= 2, "{within} within the tolerance, {passed} passed");
}

#[test]
fn a_deep_head_is_found() {
    let weights = weights(4, &[8, 8, 8, 8, 1]);
    let truth = "rnn,relu,fc1,relu,fc2,relu,fc3,relu,fc4,relu,fc5,sigmoid";
    let run = last_output(&wired(&weights, truth), &wide_inputs());
    assert_eq!(plan(&check(&network(&weights, &ReadOptions::default()), &[run])), truth);
}

/// The search runs out of work long before it comes to five ELUs.
#[test]
fn a_large_policy_is_found_with_its_normalisation() {
    let mut weights = Weights::new();
    weights.add_array("mean", &[2], vec![0.1, -0.2]);
    weights.add_array("std", &[2], vec![0.3, 0.6]);
    for (at, pair) in (1..).zip([2, 256, 256, 256, 256, 256, 2].windows(2)) {
        let size = 2.0 / (pair[0] as f64).sqrt();
        let values = noise(100 * at, pair[0] * pair[1]).into_iter().map(|it| size * it).collect();
        weights.add_array(&format!("fc{at}.weight"), &[pair[1], pair[0]], values);
    }
    let truth = "sub=mean,div=std+0.01,fc1,elu,fc2,elu,fc3,elu,fc4,elu,fc5,elu,fc6";
    let run = Run::new(probe_inputs(2), outputs(&wired(&weights, truth), &probe_inputs(2)));
    let import = check(&network(&weights, &ReadOptions::default()), &[run]);
    assert_eq!((plan(&import), import.agrees()), (truth.into(), true));
}

#[test]
fn a_module_that_no_wiring_has_keeps_a_fit_assumed() {
    let mut weights = weights(5, &[1]);
    let run = [Run::new(wide_inputs(), outputs(&wired(&weights, "rnn,fc1"), &wide_inputs()))];
    let wiring = |weights: &Weights| check(&network(weights, &ReadOptions::default()), &run).model;
    assert_eq!(wiring(&weights).wiring, Wiring::Confirmed);
    weights.add_module(Module::new("limit", "Hardtanh"));
    let doubted = wiring(&weights);
    assert!(doubted.wiring == Wiring::Assumed && doubted.assumptions[0].contains("Hardtanh"));
}

#[test]
fn a_run_may_be_of_sliding_windows_or_unbroken() {
    let (weights, mut options) = (weights(6, &[1]), ReadOptions::default());
    options.window = Some(3);
    let (network, inputs) = (network(&weights, &options), wide_inputs());
    let stream = wired(&weights, "rnn,tanh,fc1");
    let last_window = outputs(&stream, &inputs[27..]).split_off(2);
    for (outputs, warnings) in [(last_window, 0), (outputs(&stream, &inputs), 1)] {
        let import = check(&network, &[Run::new(inputs.clone(), outputs)]);
        assert!(import.agrees() && import.model.usage.window() == Some(3));
        assert_eq!((plan(&import), import.warnings.len()), ("rnn,tanh,fc1".into(), warnings));
    }
}

#[test]
fn a_stored_model_whose_wiring_was_assumed_can_be_corrected_and_confirmed() {
    let weights = weights(7, &[1]);
    let mut labels = Labels::default();
    labels.inputs.centers = vec![0.5];
    labels.outputs.scales = vec![10.0];
    let import = |plan| network(&weights, &stated(plan)).import(&labels).unwrap().model;
    let stored = model_to_json(&import("rnn,fc1"));
    let stored = Network::parse(stored.as_bytes(), "m.json".as_ref(), &ReadOptions::default());
    let expected = outputs(&import("rnn,fc1,skip"), &wide_inputs());
    let found = check(&stored.unwrap(), &[Run::new(wide_inputs(), expected.clone())]).model;
    assert_eq!((found.wiring, found.assumptions.len()), (Wiring::Confirmed, 1));
    assert!(agree(&outputs(&found, &wide_inputs()).concat(), &expected.concat()));
}

#[test]
fn mistakes_in_a_plan_or_a_run_are_named() {
    let weights = weights(8, &[1]);
    for (plan, cause) in [
        ("rnn,fc", "no layer \"fc\"; its layers are \"rnn\", \"fc1\""),
        ("fc1:relu,rnn", "only a recurrent layer"),
        ("rnn,fc1,skip=2", "inputs to add"),
        ("rnn,fc1,fc1", "takes 4 values is given 1"),
        ("rnn:h0=h,fc1", "no array \"h\""),
    ] {
        let error = network(&weights, &stated(plan)).import(&Labels::default()).unwrap_err();
        assert!(error.problem().contains(cause), "{error}");
    }
    for (inputs, outputs, cause) in [
        (vec![vec![1.0, 2.0]], vec![vec![1.0]], "has 1 inputs, but a run has 2"),
        (vec![vec![1.0]], vec![vec![f64::NAN]], "no outputs"),
        (vec![], vec![vec![1.0]], "more outputs than steps"),
    ] {
        let network = network(&weights, &ReadOptions::default());
        let error = network.check(&Labels::default(), &[Run::new(inputs, outputs)], 1e-4);
        assert!(error.unwrap_err().problem().contains(cause), "{cause}");
    }
}

//! MATLAB's networks, against the equations in its manual.

use lstmcert_engine::Model;
use lstmcert_engine::model::{Usage, Wiring};
use lstmcert_formats::import::{Labels, Network, Run};
use lstmcert_formats::{Error, ErrorKind, ReadOptions, Table, model_to_json, read_model};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::support::{agree, cases, fixture, probe, probe_inputs};

fn choosing(variable: &str) -> ReadOptions {
    let mut options = ReadOptions::default();
    options.weights = Some(variable.into());
    options
}

fn read(variable: &str) -> Result<Model, Error> {
    choosing(variable).read(&fixture("matlab/v7.mat"))
}

fn refusal(file: &str) -> Error {
    read_model(&fixture("matlab").join(file)).unwrap_err()
}

/// What the network in this variable gives, as a recorded run.
fn run_of(variable: &str) -> Run {
    let outputs = &cases("matlab")[&format!("v7.mat {variable}")].outputs;
    Run::new(probe_inputs(2), outputs.chunks(2).map(<[f64]>::to_vec).collect())
}

#[test]
fn networks_are_read_exactly_or_refused_by_name() {
    // The network with an unknown setting has a test of its own.
    for (name, case) in cases("matlab").into_iter().filter(|(name, _)| name != "v7.mat newer") {
        let (file, variable) = name.split_once(' ').unwrap();
        match (choosing(variable).read(&fixture("matlab").join(file)), case.refusal) {
            (Ok(model), None) => {
                let found = probe(&model);
                let last = &found[found.len() - case.outputs.len()..];
                assert!(agree(last, &case.outputs), "{name}: {last:?}, not {:?}", case.outputs);
            }
            (Err(error), Some(cause)) => assert!(error.problem().contains(&cause), "{error}"),
            (Err(error), None) => panic!("{error}"),
            (Ok(_), Some(cause)) => panic!("{name} was not refused for {cause}"),
        }
    }
}

#[test]
fn the_output_mode_says_how_the_model_is_run() {
    let usages = ["lstm", "last"].map(|variable| read(variable).unwrap().usage);
    assert_eq!(usages, [Usage::Stream, Usage::LastStep]);
}

#[test]
fn a_normalisation_becomes_the_scaling_of_the_inputs() {
    let model = read("zscore").unwrap();
    let scaling: Vec<_> = model.inputs.iter().map(|input| (input.center, input.scale)).collect();
    assert_eq!(scaling, [(0.5, 2.0), (-2.0, 0.25)]);
}

#[test]
fn what_follows_only_the_manual_is_assumed_until_a_run_confirms_it() {
    for variable in ["lstm", "gru_after", "dag"] {
        assert_eq!(read(variable).unwrap().wiring, Wiring::File, "{variable}");
    }
    for variable in ["zscore", "symmetric", "lstm_state", "gru_state", "dl"] {
        let model = read(variable).unwrap();
        assert_eq!((model.wiring, model.assumptions.len()), (Wiring::Assumed, 1), "{variable}");
        // The model can be confirmed later, from the JSON that it was imported to.
        let json = model_to_json(&model);
        let network = Network::parse(json.as_bytes(), "m".as_ref(), &ReadOptions::default());
        let check = |run| network.as_ref().unwrap().check(&Labels::default(), &[run], 1e-4);
        let (right, wrong) = (check(run_of(variable)).unwrap(), check(run_of("lstm")).unwrap());
        assert!(right.agrees() && right.model.assumptions.is_empty(), "{variable}");
        assert_eq!(right.model.wiring, Wiring::Confirmed, "{variable}");
        assert_eq!((wrong.agrees(), wrong.model.wiring), (false, Wiring::Assumed), "{variable}");
    }
}

#[test]
fn a_run_vouches_for_a_setting_that_is_not_understood() {
    let network = Network::open(&fixture("matlab/v7.mat"), &choosing("newer")).unwrap();
    let refusal = network.import(&Labels::default()).unwrap_err();
    assert!(refusal.problem().contains("\"Tuning\""), "{refusal}");
    assert!(network.check(&Labels::default(), &[run_of("newer")], 1e-4).unwrap().agrees());
}

#[test]
fn the_trained_network_is_found_in_a_workspace() {
    let model = read_model(&fixture("matlab/workspace.mat")).unwrap();
    assert_eq!(probe(&model), probe(&read("dag").unwrap()));
    assert!(choosing("results.models{2}").read(&fixture("matlab/workspace.mat")).is_ok());
    assert_eq!(refusal("v7.mat").kind(), ErrorKind::Ambiguous);
    assert!(read("other").unwrap_err().problem().contains("one of \"lstm\", \"last\""));
}

#[test]
fn a_file_without_a_usable_network_says_what_it_holds() {
    for (file, cause) in [
        ("data.mat", "is not a model file"),
        ("layers.mat", "no trained network"),
        ("shallow.mat", "narxnet"),
        ("agent.mat", "inside another object"),
    ] {
        assert!(refusal(file).problem().contains(cause), "{}", refusal(file));
    }
}

#[test]
fn objects_in_a_circle_are_refused_and_leave_the_arrays_readable() {
    assert_eq!(refusal("circle.mat").kind(), ErrorKind::TooLarge);
    assert_eq!(Table::read(&fixture("matlab/circle.mat")).unwrap().names(), ["u"]);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..Default::default()
    })]

    /// Neither file is compressed, so no checksum keeps the damage from the parsers.
    #[test]
    fn a_damaged_network_is_refused_or_can_be_run(
        name in select(&["workspace.mat", "workspace.mat", "workspace.mat", "v73.mat"][..]),
        changes: [(Index, u8); 3],
    ) {
        let mut bytes = std::fs::read(fixture("matlab").join(name)).unwrap();
        for (place, byte) in changes {
            *place.get_mut(&mut bytes) = byte;
        }
        match ReadOptions::default().parse(&bytes, name.as_ref()) {
            Ok(model) => prop_assert_eq!(probe(&model).len(), 6 * model.outputs.len()),
            Err(error) => prop_assert!(!error.problem().contains("gave up"), "{error}"),
        }
    }
}

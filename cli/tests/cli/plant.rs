use lstmcert_engine::plant::Plant;
use lstmcert_plant::PhReactor;

use crate::support::{Sandbox, assert_close, column, number};

fn ph_under(flows: &[f64], start: f64) -> Vec<f64> {
    let (mut reactor, mut ph) = (PhReactor.start(&[start]), [0.0]);
    let step = |&flow: &f64| {
        reactor(&[flow], &mut ph);
        ph[0]
    };
    flows.iter().map(step).collect()
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn the_reactor_follows_the_corpus_step_responses() {
    let sandbox = Sandbox::for_corpus();
    let table = sandbox.read("corpus/expected/ph_plant.csv");
    for (found, expected) in
        ph_under(&column(&table, "q3"), 15.6).into_iter().zip(column(&table, "pH"))
    {
        assert_close(found, expected, 1e-4);
    }
}

#[test]
fn generated_data_without_noise_is_the_reactors_response() {
    let table = Sandbox::new().run("generate ph --samples 700 --noise 0 --seed 3", 0).0;
    assert_eq!(column(&table, "t")[699], 6990.0);
    assert_eq!(ph_under(&column(&table, "q3"), 14.75), column(&table, "pH"));
}

#[test]
fn a_model_in_the_place_of_a_plant_is_recorded_as_simulate_runs_it() {
    let sandbox = Sandbox::new();
    for window in [0, 7] {
        sandbox.run(&format!("generate ph.json --window {window} --samples 300 --out log.csv"), 0);
        let (run, _) = sandbox.run(&format!("simulate ph.json log.csv --window {window}"), 0);
        assert_eq!(column(&run, "pH"), column(&sandbox.read("log.csv"), "pH"));
    }
    assert_eq!(column(&sandbox.read("log.csv"), "t")[299], 2990.0);
    sandbox.refuses("generate reactor", "give `ph` or a model file");
    sandbox.refuses("generate ph.json --out ph.json", "is an input");
}

#[test]
fn the_reference_sees_the_models_inputs_in_the_models_scaling() {
    let sandbox = Sandbox::new();
    let model = lstmcert_formats::read_model(&sandbox.path("ph.json")).unwrap();
    // With one scenario, the witness is all that the plant saw.
    let found = &sandbox.json(
        "verify ph.json --reference ph --scenarios 1 --beta 0.5 --burn-in 100 --witness w.csv",
        0,
    )["certificates"][0];
    let witness = sandbox.read("w.csv");
    let (plant, output) =
        (ph_under(&column(&witness, "q3"), model.inputs[0].center), &model.outputs[0]);
    let radius = plant[100..].iter().map(|&ph| output.normalised(ph).abs()).fold(0.0, f64::max);
    let error = plant
        .iter()
        .zip(column(&witness, "pH"))
        .skip(100)
        .map(|(plant, model)| (plant - model).abs())
        .fold(0.0, f64::max);
    assert_close(number(&found["reference"]["radius"]), radius, 1e-9);
    assert_close(number(&found["reference"]["physical_error"][0]), error, 1e-9);
}

use super::*;
use crate::Error;
use crate::model::{Activation, Channel, GateActivation, Model, Parts};
use crate::reference::{simulate, start_state};
use crate::scenario::{Excitation, Scenarios};
use crate::testing::Shape;

/// Two inputs and two outputs, whose scaling depends on their names.
fn model(inputs: [&str; 2], outputs: [&str; 2], change: impl FnOnce(&mut Parts)) -> Model {
    let (layers, head) = (vec![(3, GateActivation::Sigmoid)], vec![(2, Activation::Linear)]);
    let shape = Shape { inputs: 2, layers, head, strictly_proper: false, weight: 0.8 };
    let mut parts = shape.model(0).into_parts();
    let channel =
        |name: &str| Channel::new(name, f64::from(name.as_bytes()[0] % 5), name.len() as f64);
    parts.inputs = inputs.map(channel).into();
    parts.outputs = outputs.map(channel).into();
    change(&mut parts);
    Model::new(parts).unwrap()
}

fn named() -> Model {
    model(["flow", "heat"], ["level", "pH"], |parts| parts.sample_time = Some(10.0))
}

/// The physical outputs of `other` in a scenario of the named model, in that model's order.
fn beside(other: &Model) -> Result<Vec<Vec<f64>>, Error> {
    let (model, counterpart) = (named(), Counterpart::new("old", other.clone()));
    let pairing = Pairing::new(&model, &scenarios(), Reference::Model(&counterpart))?;
    let physical =
        |y: Vec<f64>| model.outputs.iter().zip(y).map(|(it, y)| it.physical(y)).collect();
    Ok(pairing.outputs(0, 0).map(physical).collect())
}

fn scenarios() -> Scenarios {
    Scenarios::new(&named(), &Excitation { horizon: 9, ..Excitation::default() }, 1.0).unwrap()
}

#[test]
fn channels_meet_by_name_or_else_in_order_with_their_physical_values() {
    for (inputs, outputs, swapped) in [
        (["HEAT", "Flow"], ["pH", "level"], true),
        (["flow", "heat"], ["y1", "y2"], false),
        (["u1", "u2"], ["y1", "y2"], false),
    ] {
        let other = model(inputs, outputs, |parts| parts.outputs[0].scale = 0.25);
        let swap = |mut rows: Vec<Vec<f64>>| {
            rows.iter_mut().filter(|_| swapped).for_each(|row| row.reverse());
            rows
        };
        let inputs = swap(scenarios().trajectory(&named(), 0).inputs);
        let expected = swap(simulate(&other, start_state(&other), &inputs)).concat();
        let found = beside(&other).unwrap().concat();
        assert!((0..18).all(|at| (found[at] - expected[at]).abs() < 1e-12));
    }
}

#[test]
fn a_mismatch_names_its_cause() {
    let refusal = |inputs, change: fn(&mut Parts)| {
        beside(&model(inputs, ["level", "pH"], change)).unwrap_err().to_string()
    };
    let renamed = refusal(["flow", "power"], |_| ());
    assert!(renamed.contains(r#"inputs "flow", "power", but the model has "flow", "heat""#));
    let slower = refusal(["flow", "heat"], |parts| parts.sample_time = Some(20.0));
    assert_eq!(slower, "the reference old steps every 20 s, but the model every 10 s");
    assert!(refusal(["flow", "heat"], |parts| parts.inputs[1].scale = 1e-12).contains("\"heat\""));
    assert!(beside(&crate::testing::small_model(0)).unwrap_err().to_string().contains("as many"));
}

#[test]
fn the_default_horizon_holds_the_longer_window() {
    let short = named().with_window(5).unwrap();
    let long = Counterpart::new("long", named().with_window(8).unwrap());
    let pairing = |excitation: &Excitation| {
        let scenarios = Scenarios::new(&short, &long.excitation_for(&short, excitation), 1.0);
        let pairing = Pairing::new(&short, &scenarios.unwrap(), Reference::Model(&long)).unwrap();
        (pairing.burn_in(), pairing.window_doubt().is_some())
    };
    assert_eq!(pairing(&Excitation::default()), (7, false));
    assert_eq!(pairing(&Excitation { horizon: 6, ..Excitation::default() }), (5, true));
}

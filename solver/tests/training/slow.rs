//! Short records of a slow plant, each from another state.

use lstmcert_engine::reference::{simulate, start_state};
use lstmcert_engine::stability::{self, Test};
use lstmcert_solver::{Data, Record, Settings};

use crate::plants::*;

/// A heater with a time constant of 60 steps, which a power of 1 keeps at 50 above its room.
fn heater(first_temperature: f64, powers: [f64; 4]) -> Record {
    let inputs: Vec<_> = powers.iter().flat_map(|&power| vec![vec![power]; 35]).collect();
    let step = |temperature: &mut f64, u: &Vec<f64>| {
        let next = *temperature + (20.0 + 50.0 * u[0] - *temperature) / 60.0;
        Some(vec![std::mem::replace(temperature, next)])
    };
    let outputs = inputs.iter().scan(first_temperature, step).collect();
    Record::new(format!("from {first_temperature}"), inputs, outputs)
}

fn heaters() -> Data {
    let training = vec![
        heater(20.0, [1.0, 0.7, 0.0, 0.4]),
        heater(65.0, [0.0, 0.2, 0.9, 0.5]),
        heater(40.0, [0.6, 0.1, 0.3, 1.0]),
    ];
    let mut data = Data::new(vec!["power".into()], vec!["temperature".into()], training);
    data.test = vec![heater(58.0, [0.3, 0.8, 0.1, 0.6])];
    data
}

fn relaxing() -> Settings {
    let mut settings = quick();
    settings.may_relax = true;
    settings
}

#[test]
fn a_slow_plant_gets_the_iss_test_and_the_start_of_its_first_record() {
    let mut with_validation = heaters();
    with_validation.validation = vec![heater(28.0, [0.9, 0.4, 0.6, 0.0])];
    for data in [heaters(), with_validation] {
        let trained = trained(&data, &relaxing());
        assert_eq!(trained.stability, Some(Test::Iss));
        let [network, linear] = test_errors(&trained);
        assert!(network < 0.5 && linear < 0.05, "{network} {linear}");
        assert!(trained.validation.rmse < 0.5, "{:?}", trained.validation);
        let first = &data.training[0];
        for model in [&trained.model, trained.linear.model()] {
            let run = simulate(model, start_state(model), &first.inputs);
            assert!(lstmcert_solver::score(&run, &first.outputs, 0).rmse < 0.5, "{model}");
            assert!(stability::holds(&stability::assess(model, &[]), Test::Iss), "{model}");
        }
    }
}

#[test]
fn the_warning_names_the_way_out_only_where_the_papers_test_is_in_the_way() {
    assert!(warns(&trained(&heaters(), &quick()), "‹stability›=auto"));
    let fast = data(LAG, 400, [0.05, 0.0]);
    assert!(!warns(&trained(&fast, &quick()), "‹stability›=auto"));
    assert_eq!(trained(&fast, &relaxing()).stability, Some(Test::Paper));
}

#[test]
fn the_linear_model_of_an_oscillating_or_delayed_plant_is_proven_to_forget() {
    let mut settings = quick();
    settings.iterations = Some(0);
    for (plant, feedthrough) in [(RESONANT, false), (DELAYED, true)] {
        settings.feedthrough = feedthrough;
        let trained = trained(&data(plant, 500, [0.01, 0.0]), &settings);
        let layers = stability::assess(trained.linear.model(), &[]);
        assert!(stability::holds(&layers, Test::DeltaIss), "{layers:?}");
        assert!(test_errors(&trained)[1] < 0.01);
    }
}

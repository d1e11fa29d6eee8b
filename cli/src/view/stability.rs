//! Each layer's stability tests.

use lstmcert_engine::stability::{self, LayerStability, Test};
use serde_json::{Value, json};

use crate::output;

pub(crate) fn json(layers: &[LayerStability]) -> Value {
    let layer_json = |layer: &LayerStability| {
        let test = |test, key: &str, value: Value| {
            json!({
                key: value,
                "holds": layer.holds(test),
                "margin": 1.0 - layer.value(test),
                "blame": layer.blame(test),
            })
        };
        json!({
            "paper": test(Test::Paper, "values", json!(layer.paper)),
            "iss": test(Test::Iss, "value", json!(layer.iss)),
            "delta_iss": test(Test::DeltaIss, "value", json!(layer.delta_iss)),
        })
    };
    layers.iter().map(layer_json).collect()
}

pub(crate) fn text(layers: &[LayerStability]) -> String {
    let number =
        |value: f64| if value.abs() < 1e6 { format!("{value:.6}") } else { format!("{value:.3e}") };
    let mut rows = vec![["layer", "test", "value", "margin", "result"].map(String::from).to_vec()];
    for (index, layer) in (1..).zip(layers) {
        for &test in Test::ALL {
            let value = match test {
                Test::Paper => layer.paper.map(number).join(", "),
                _ => number(layer.value(test)),
            };
            let result = layer
                .blame(test)
                .map_or("holds".into(), |blame| format!("not shown; most to blame: {blame}"));
            rows.push(vec![
                format!("{index}"),
                test.name().into(),
                value,
                number(1.0 - layer.value(test)),
                result,
            ]);
        }
    }
    let answer = |test| if stability::holds(layers, test) { "shown" } else { "not shown" };
    format!(
        "{}\nInput-to-state stability (ISS): {}.\n\
         Incremental ISS (the initial state is forgotten): {}.\n\
         A test holds where its value is below 1. Each is sufficient only: a model that fails may \
         be stable.\n",
        output::table(&rows),
        answer(Test::Iss),
        answer(Test::DeltaIss),
    )
}

use anyhow::Result;
use clap::Args;
use lstmcert_engine::stability::{self, LayerStability, Test};
use serde_json::{Value, json};

use super::Status;
use crate::arguments::{self, ModelFile};
use crate::output::{self, Format};

/// Test stability from the weights
#[derive(Args)]
#[command(after_help = "Example:\n  lstmcert check model.json --require iss")]
pub(crate) struct Check {
    #[command(flatten)]
    model: ModelFile,
    /// Largest size of the normalised inputs
    #[arg(long, default_value = "1", value_parser = arguments::non_negative)]
    amplitude: f64,
    /// Exit with 1 unless this test holds: paper, iss or delta-iss
    #[arg(long, value_name = "TEST", value_parser = test)]
    require: Option<Test>,
    #[command(flatten)]
    format: Format,
}

fn test(name: &str) -> Result<Test, &'static str> {
    let known = Test::ALL.iter().find(|test| test.name() == name.replace('_', "-"));
    known.copied().ok_or("the tests are paper, iss and delta-iss")
}

impl Check {
    pub(super) fn run(self) -> Result<Status> {
        let model = self.model.read()?;
        let layers = stability::assess(&model, &vec![self.amplitude; model.inputs.len()]);
        self.format.print(
            || json!({"model": self.model.path.to_string_lossy(), "amplitude": self.amplitude, "layers": layers_json(&layers), "assumptions": model.assumptions}),
            || text(&layers),
        )?;
        Ok(Status::shown(self.require.is_none_or(|test| stability::holds(&layers, test))))
    }
}

pub(crate) fn layers_json(layers: &[LayerStability]) -> Value {
    let layer_json = |layer: &LayerStability| {
        let test = |test, key: &str, value: Value| json!({key: value, "holds": layer.holds(test), "margin": 1.0 - layer.value(test), "blame": layer.blame(test)});
        json!({
            "paper": test(Test::Paper, "values", json!(layer.paper)),
            "iss": test(Test::Iss, "value", json!(layer.iss)),
            "delta_iss": test(Test::DeltaIss, "value", json!(layer.delta_iss)),
        })
    };
    layers.iter().map(layer_json).collect()
}

fn text(layers: &[LayerStability]) -> String {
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
    let answer = |tests: &[Test]| {
        // The layers form a cascade, so each may show the property by a different test.
        let shown = layers.iter().all(|layer| tests.iter().any(|&test| layer.holds(test)));
        if shown { "shown" } else { "not shown" }
    };
    format!(
        "{}\nInput-to-state stability (ISS): {}.\nIncremental ISS (the initial state is forgotten): {}.\n\
         A test holds where its value is below 1. Each is sufficient only: a model that fails may be stable.\n",
        output::table(&rows),
        answer(&[Test::Paper, Test::Iss]),
        answer(&[Test::DeltaIss]),
    )
}

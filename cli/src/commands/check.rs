use anyhow::Result;
use clap::Args;
use lstmcert_engine::stability::{self, Test};
use serde_json::json;

use crate::arguments::{self, ModelFile};
use crate::output::Format;
use crate::status::Status;
use crate::view;

/// Test stability from the weights
#[derive(Args)]
#[command(after_help = "Example:\n  lstmcert check model.json --require iss")]
pub(crate) struct Check {
    #[command(flatten)]
    model: ModelFile,
    /// Largest size of the normalised inputs
    #[arg(long, value_name = "A", default_value = "1", value_parser = arguments::non_negative)]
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
            || {
                json!({
                    "model": self.model.path.to_string_lossy(),
                    "amplitude": self.amplitude,
                    "layers": view::stability::json(&layers),
                    "assumptions": model.assumptions,
                })
            },
            || view::stability::text(&layers),
        )?;
        Ok(Status::shown(self.require.is_none_or(|test| stability::holds(&layers, test))))
    }
}

use anyhow::{Context, Result};
use clap::Args;
use lstmcert_engine::Limit;
use lstmcert_engine::stability::{self, Test};

use crate::arguments::{self, ModelFile};
use crate::flags::values;
use crate::output::Format;
use crate::status::Status;
use crate::view;

/// Test stability from the weights
#[derive(Args)]
#[command(after_help = "Example:\n  lstmcert check model.json --require iss")]
pub(crate) struct Check {
    #[command(flatten)]
    model: ModelFile,
    /// Largest size of the normalised inputs that have no --range
    #[arg(long, value_name = "A", default_value = "1", value_parser = arguments::non_negative)]
    amplitude: f64,
    /// An input's interval in physical units; NAME=VALUE holds it constant. Repeat per input
    #[arg(long, value_name = "NAME=LO:HI", value_parser = values::range)]
    range: Vec<Limit>,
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
        let name = self.model.path.to_string_lossy();
        let check = stability::Check::new(name.clone(), &model, self.amplitude, &self.range)
            .context(name.into_owned())?;
        self.format.print(|| &check, || view::stability::text(&check))?;
        Ok(Status::shown(self.require.is_none_or(|test| check.holds(test))))
    }
}

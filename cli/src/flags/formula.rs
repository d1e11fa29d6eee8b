//! Requirements and measures.

use clap::Args;
use lstmcert_engine::formula::{Formula, Mistake, Role};

#[derive(Args)]
pub(crate) struct FormulaFlags {
    /// A condition over time that must hold, such as 'abs(diff(y)) < 0.5'; may be repeated
    #[arg(long, value_name = "[NAME=]FORMULA", allow_hyphen_values = true)]
    require: Vec<String>,
    /// A number to take of a run, such as 'overshoot(y, r)'; may be repeated
    #[arg(long, value_name = "[NAME=]FORMULA", allow_hyphen_values = true)]
    measure: Vec<String>,
}

impl FormulaFlags {
    /// The requirements, and then the measures.
    pub(crate) fn parse(&self) -> Result<Vec<Formula>, Mistake> {
        let requirements = self.require.iter().map(|text| Formula::parse(Role::Requirement, text));
        let measures = self.measure.iter().map(|text| Formula::parse(Role::Measure, text));
        requirements.chain(measures).collect()
    }
}

//! Requirements and measures.

use clap::Args;
use lstmcert_engine::formula::{Formula, Mistake, Role};
use lstmcert_results::request::Request;

#[derive(Args)]
pub(crate) struct RequirementFlags {
    /// A condition over time that must hold, such as 'abs(diff(y)) < 0.5'; may be repeated
    #[arg(long, value_name = "[NAME=]FORMULA", allow_hyphen_values = true)]
    require: Vec<String>,
}

impl RequirementFlags {
    pub(crate) fn fill(&self, request: &mut Request) -> Result<(), Mistake> {
        request.require = parse(Role::Requirement, &self.require)?;
        Ok(())
    }
}

#[derive(Args)]
pub(crate) struct FormulaFlags {
    #[command(flatten)]
    requirements: RequirementFlags,
    /// A number to take of a run, such as 'overshoot(y, r)'; may be repeated
    #[arg(long, value_name = "[NAME=]FORMULA", allow_hyphen_values = true)]
    measure: Vec<String>,
}

impl FormulaFlags {
    /// The requirements, and then the measures.
    pub(crate) fn parse(&self) -> Result<Vec<Formula>, Mistake> {
        let mut request = Request::default();
        self.fill(&mut request)?;
        Ok(request.formulas())
    }

    pub(crate) fn fill(&self, request: &mut Request) -> Result<(), Mistake> {
        self.requirements.fill(request)?;
        request.measure = parse(Role::Measure, &self.measure)?;
        Ok(())
    }
}

fn parse(role: Role, texts: &[String]) -> Result<Vec<Formula>, Mistake> {
    texts.iter().map(|text| Formula::parse(role, text)).collect()
}

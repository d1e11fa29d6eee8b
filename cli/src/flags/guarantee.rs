use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use lstmcert_engine::sample_size::{Bound, Grid, Probability};

use super::values::{self, List};

#[derive(Args)]
#[command(next_help_heading = "Guarantee")]
pub(crate) struct GuaranteeFlags {
    /// Largest probability that a new scenario exceeds the bound [default: 0.01]
    #[arg(long, value_name = "P", value_parser = values::probabilities, allow_hyphen_values = true)]
    epsilon: Option<List<Probability>>,
    /// One minus the confidence [default: 1e-6]
    #[arg(long, value_name = "P", value_parser = values::probabilities, allow_hyphen_values = true)]
    beta: Option<List<Probability>>,
    /// Fix the number of scenarios; epsilon then follows from it, or beta if epsilon is given
    #[arg(long, value_name = "N", value_parser = values::counts)]
    scenarios: Option<List<u64>>,
    /// The inequality that links epsilon, beta and N
    #[arg(long, default_value = "exact", value_parser = bound())]
    pub(crate) bound: Bound,
    /// Leave out the K worst scenarios, at the price of a larger N
    #[arg(long, value_name = "K", default_value = "0", value_parser = values::count::<u64>)]
    pub(crate) discard: u64,
}

fn bound() -> impl TypedValueParser<Value = Bound> {
    let names = PossibleValuesParser::new(Bound::ALL.iter().map(|bound| bound.name()));
    names.map(|name| Bound::from_name(&name).unwrap_or_default())
}

impl GuaranteeFlags {
    pub(crate) fn grid(&self) -> Grid {
        fn values<T: Clone>(list: &Option<List<T>>) -> Vec<T> {
            list.as_ref().map_or(Vec::new(), |list| list.0.clone())
        }
        Grid {
            epsilon: values(&self.epsilon),
            beta: values(&self.beta),
            scenarios: values(&self.scenarios),
        }
    }
}

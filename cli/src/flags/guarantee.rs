use anyhow::{Result, ensure};
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use lstmcert_engine::sample_size::{Bound, Guarantee, Probability, Program};
use lstmcert_engine::study::MAX_AXIS;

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
    /// How many of the three quantities were given.
    pub(crate) fn given(&self) -> usize {
        [self.epsilon.is_some(), self.beta.is_some(), self.scenarios.is_some()]
            .into_iter()
            .filter(|&given| given)
            .count()
    }

    pub(crate) fn fixes_scenarios(&self) -> bool {
        self.scenarios.is_some()
    }

    /// Every combination of the values given, with each beta divided among `shares` certificates.
    pub(crate) fn solve(&self, program: Program, shares: usize) -> Result<Vec<Guarantee>> {
        fn each<T: Copy>(list: &Option<List<T>>) -> Vec<Option<T>> {
            list.as_ref().map_or(vec![None], |list| list.0.iter().copied().map(Some).collect())
        }
        let (epsilons, betas, counts) =
            (each(&self.epsilon), each(&self.beta), each(&self.scenarios));
        ensure!(
            epsilons.len() * betas.len() * counts.len() <= MAX_AXIS,
            "the lists give more than {MAX_AXIS} combinations"
        );

        let default = Guarantee::default();
        let solve = |epsilon: Option<Probability>,
                     given_beta: Option<Probability>,
                     scenarios: Option<u64>| {
            let beta = Probability::new(given_beta.unwrap_or(default.beta).get() / shares as f64)?;
            Ok(match (epsilon, given_beta, scenarios) {
                (_, _, None) => program.scenarios(epsilon.unwrap_or(default.epsilon), beta)?,
                (None, _, Some(scenarios)) => program.epsilon(scenarios, beta)?,
                (Some(epsilon), None, Some(scenarios)) => {
                    ensure!(shares == 1, "--joint needs a beta to split; give --beta");
                    program.beta(scenarios, epsilon)?
                }
                (Some(epsilon), Some(_), Some(scenarios)) => Guarantee { epsilon, beta, scenarios },
            })
        };
        let mut guarantees = Vec::new();
        for &epsilon in &epsilons {
            for &beta in &betas {
                for &scenarios in &counts {
                    guarantees.push(solve(epsilon, beta, scenarios)?);
                }
            }
        }
        Ok(guarantees)
    }
}

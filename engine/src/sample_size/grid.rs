//! Lists of `epsilon`, `beta` and `N`, and the guarantees that they combine to.

use super::{Guarantee, Probability, Program};
use crate::Error;
use crate::error::ensure;
use crate::setting::{BETA, JOINT};

/// The most combinations.
pub(crate) const MAX_AXIS: usize = 10_000;

/// What a user gives of the three quantities. An empty list is one that was not given.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Grid {
    /// It follows from `scenarios` and `beta`; without those it is the default guarantee's.
    pub epsilon: Vec<Probability>,
    /// It follows from `scenarios` and `epsilon`; without those it is the default guarantee's.
    pub beta: Vec<Probability>,
    /// By default, the least that will do.
    pub scenarios: Vec<u64>,
}

impl Grid {
    /// How many of the three quantities were given.
    pub fn given(&self) -> usize {
        let lengths = [self.epsilon.len(), self.beta.len(), self.scenarios.len()];
        lengths.into_iter().filter(|&length| length > 0).count()
    }

    /// Every combination of the values, `epsilon` varying slowest, with each `beta` divided among
    /// `shares` statements.
    pub fn solve(&self, program: Program, shares: usize) -> Result<Vec<Guarantee>, Error> {
        fn each<T: Copy>(list: &[T]) -> Vec<Option<T>> {
            if list.is_empty() { vec![None] } else { list.iter().copied().map(Some).collect() }
        }
        let (epsilons, betas, counts) =
            (each(&self.epsilon), each(&self.beta), each(&self.scenarios));
        ensure!(
            epsilons.len().saturating_mul(betas.len()).saturating_mul(counts.len()) <= MAX_AXIS,
            "the lists give more than {MAX_AXIS} combinations"
        );

        let default = Guarantee::default();
        let solve = |epsilon: Option<Probability>, given_beta: Option<Probability>, scenarios| {
            let beta = Probability::new(given_beta.unwrap_or(default.beta).get() / shares as f64)?;
            match (epsilon, given_beta, scenarios) {
                (_, _, None) => program.scenarios(epsilon.unwrap_or(default.epsilon), beta),
                (None, _, Some(scenarios)) => program.epsilon(scenarios, beta),
                (Some(epsilon), None, Some(scenarios)) => {
                    ensure!(shares == 1, "{JOINT} needs a beta to split; give {BETA}");
                    program.beta(scenarios, epsilon)
                }
                (Some(epsilon), Some(_), Some(scenarios)) => {
                    Ok(Guarantee { epsilon, beta, scenarios })
                }
            }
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

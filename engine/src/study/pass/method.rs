//! What every pass of a study has in common, whatever is asked.

use super::arithmetic::Precision;
use super::revision::Revision;
use crate::Error;
use crate::sample_size::{Bound, Guarantee, Program};

/// How many scenarios are run, in which arithmetic, and how many of them are left out.
#[derive(Clone, Debug)]
pub struct Method {
    /// The `(epsilon, beta, N)` cells. All come from one pass of the largest `N`.
    pub guarantees: Vec<Guarantee>,
    /// The inequality that the guarantees satisfy.
    pub bound: Bound,
    /// `k`: how many of the worst scenarios the radius and the verdict leave out.
    pub discard: u64,
    /// The arithmetic.
    pub precision: Precision,
    /// The rules.
    pub revision: Revision,
}

/// The paper's guarantee.
impl Default for Method {
    fn default() -> Self {
        Self {
            guarantees: vec![Guarantee::default()],
            bound: Bound::Exact,
            discard: 0,
            precision: Precision::Auto,
            revision: Revision::CURRENT,
        }
    }
}

impl Method {
    /// The scenario program of the radius, which sizes the guarantees.
    pub fn program(&self) -> Result<Program, Error> {
        Program::new(self.bound, 1, self.discard)
    }

    /// The largest `N` of any guarantee.
    pub fn scenarios(&self) -> u64 {
        self.guarantees.iter().map(|guarantee| guarantee.scenarios).max().unwrap_or(0)
    }
}

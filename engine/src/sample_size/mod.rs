//! How many scenarios a guarantee needs, and what a given number of them buys.

mod binomial;
mod grid;
mod precise;
mod sizes;

use serde::{Deserialize, Serialize};

pub use grid::Grid;
pub(crate) use grid::MAX_AXIS;
pub use sizes::{Row, Size, Sizes};

use crate::Error;
use crate::error::ensure;

/// The most scenarios that can be counted exactly in `f64`.
pub const MAX_SCENARIOS: u64 = 1 << 53;
/// The most discarded scenarios, and the most variables, that a [`Program`] may have.
const MAX_SUPPORT: u64 = 1_000_000_000;
/// Inverses keep this distance, relative to `ln beta`, from the bound: more than its rounding.
const SLACK: f64 = 1e-12;

/// A number strictly between 0 and 1.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(try_from = "f64", into = "f64")]
pub struct Probability(f64);

impl Probability {
    /// Checks `value`.
    pub fn new(value: f64) -> Result<Self, Error> {
        ensure!(
            value > 0.0 && value < 1.0,
            "a probability must lie strictly between 0 and 1, and {value} does not"
        );
        Ok(Self(value))
    }

    /// The number.
    pub fn get(self) -> f64 {
        self.0
    }
}

impl TryFrom<f64> for Probability {
    type Error = Error;

    fn try_from(value: f64) -> Result<Self, Error> {
        Self::new(value)
    }
}

impl From<Probability> for f64 {
    fn from(probability: Probability) -> Self {
        probability.0
    }
}

/// With confidence `1 - beta`, a new scenario violates the solution of `scenarios` sampled ones
/// with probability at most `epsilon`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Guarantee {
    /// The bound on the violation probability.
    pub epsilon: Probability,
    /// The chance that the sample misleads.
    pub beta: Probability,
    /// `N`.
    pub scenarios: u64,
}

/// The paper's `epsilon` and `beta`, with the exact bound's `N`.
impl Default for Guarantee {
    fn default() -> Self {
        let program = Program { bound: Bound::Exact, variables: 1, discard: 0 };
        program.scenarios(Probability(0.01), Probability(1e-6)).expect("a countable number")
    }
}

/// The inequality that links `epsilon`, `beta` and `N`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Bound {
    /// `C(k + d - 1, k) P(Binomial(N, epsilon) <= k + d - 1) <= beta`.
    #[default]
    Exact,
    /// `N >= (2 / epsilon) (ln(1 / beta) + d)`, without discards. It needs about twice as many.
    Paper,
}

impl Bound {
    /// Both bounds.
    pub const ALL: &[Self] = &[Self::Exact, Self::Paper];

    /// The name used in files and on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::Paper => "paper",
        }
    }

    /// The bound with this [name](Self::name).
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|bound| bound.name() == name)
    }
}

/// A convex scenario program with `d` variables, solved after discarding `k` scenarios.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Program {
    bound: Bound,
    variables: u64,
    discard: u64,
}

impl Program {
    /// A radius is a program of one variable.
    pub fn new(bound: Bound, variables: u64, discard: u64) -> Result<Self, Error> {
        ensure!(
            (1..=MAX_SUPPORT).contains(&variables),
            "there must be 1 to {MAX_SUPPORT} variables, not {variables}"
        );
        ensure!(
            discard <= MAX_SUPPORT,
            "at most {MAX_SUPPORT} scenarios can be discarded, not {discard}"
        );
        ensure!(
            bound == Bound::Exact || discard == 0,
            "the paper's bound allows no discards; use the exact bound"
        );
        Ok(Self { bound, variables, discard })
    }

    /// The guarantee with the least `N`. Where the arithmetic cannot decide, it is rounded up.
    pub fn scenarios(self, epsilon: Probability, beta: Probability) -> Result<Guarantee, Error> {
        let suffices = |scenarios| self.suffices(Guarantee { epsilon, beta, scenarios });
        ensure!(
            suffices(MAX_SCENARIOS),
            "epsilon {:e} needs more than 2^53 scenarios; choose a larger one",
            epsilon.0
        );
        Ok(Guarantee { epsilon, beta, scenarios: least(1, MAX_SCENARIOS, suffices) })
    }

    /// The guarantee with the least `epsilon`, rounded up.
    pub fn epsilon(self, scenarios: u64, beta: Probability) -> Result<Guarantee, Error> {
        countable(scenarios)?;
        let epsilon = least_probability(|epsilon| {
            let (ln_beta, rounding) = self.ln_beta(scenarios, epsilon);
            ln_beta <= cautious_ln(beta.0).min(libm::log(beta.0) - rounding)
        });
        ensure!(
            epsilon < 1.0,
            "{scenarios} scenarios are too few to guarantee anything at beta {:e}",
            beta.0
        );
        Ok(Guarantee { epsilon: Probability(epsilon), beta, scenarios })
    }

    /// The guarantee with the least `beta`, rounded up.
    pub fn beta(self, scenarios: u64, epsilon: Probability) -> Result<Guarantee, Error> {
        countable(scenarios)?;
        let (ln_beta, rounding) = self.ln_beta(scenarios, epsilon.0);
        let margin = rounding.max(SLACK * (1.0 + ln_beta.abs()));
        let beta = libm::exp(ln_beta + margin).max(f64::MIN_POSITIVE);
        ensure!(
            beta < 1.0,
            "{scenarios} scenarios are too few to guarantee anything at epsilon {:e}",
            epsilon.0
        );
        Ok(Guarantee { epsilon, beta: Probability(beta), scenarios })
    }

    /// Refuses a guarantee that has too few scenarios by more than the rounding of `f64`, within
    /// which a stored one may have been decided either way.
    pub fn check(self, guarantee: Guarantee) -> Result<(), Error> {
        countable(guarantee.scenarios)?;
        if self.suffices_in_f64(guarantee) == Some(false) {
            self.require(guarantee)
        } else {
            Ok(())
        }
    }

    /// Whether the guarantee would hold with a scenario fewer, by more than the rounding of `f64`.
    #[doc(hidden)]
    pub fn has_spare_scenarios(self, guarantee: Guarantee) -> bool {
        let scenarios = guarantee.scenarios.saturating_sub(1);
        self.suffices_in_f64(Guarantee { scenarios, ..guarantee }) == Some(true)
    }

    /// Refuses a guarantee that has fewer than the least [`scenarios`](Self::scenarios).
    fn require(self, guarantee: Guarantee) -> Result<(), Error> {
        let Guarantee { epsilon, beta, scenarios } = guarantee;
        countable(scenarios)?;
        let needed = self.scenarios(epsilon, beta)?.scenarios;
        ensure!(
            scenarios >= needed,
            "epsilon {:e} and beta {:e} need {needed} scenarios, not {scenarios}",
            epsilon.0,
            beta.0
        );
        Ok(())
    }

    /// The most scenarios that may be discarded under `guarantee`, whatever this program discards.
    pub fn most_discards(self, guarantee: Guarantee) -> Result<u64, Error> {
        Self { discard: 0, ..self }.require(guarantee)?;
        let too_many = |discard| {
            self.bound == Bound::Paper
                || discard > MAX_SUPPORT
                || !Self { discard, ..self }.suffices(guarantee)
        };
        Ok(least(1, guarantee.scenarios.min(MAX_SUPPORT + 1), too_many) - 1)
    }

    /// Whether the guarantee is known to hold.
    fn suffices(self, guarantee: Guarantee) -> bool {
        self.suffices_in_f64(guarantee).unwrap_or_else(|| {
            self.bound == Bound::Exact && precise::holds(guarantee, self.support(), self.discard)
        })
    }

    /// Whether the guarantee holds, unless that hangs on the rounding.
    fn suffices_in_f64(self, Guarantee { epsilon, beta, scenarios }: Guarantee) -> Option<bool> {
        let (ln_beta, rounding) = self.ln_beta(scenarios, epsilon.0);
        let room = libm::log(beta.0) - ln_beta;
        (room.abs() >= rounding).then_some(room > 0.0)
    }

    /// `k + d - 1`.
    fn support(self) -> u64 {
        self.discard + self.variables - 1
    }

    /// The logarithm of the least `beta`, and the most that rounding may have changed it by.
    fn ln_beta(self, scenarios: u64, epsilon: f64) -> (f64, f64) {
        const FEW_ROUNDINGS: f64 = 4.0 * f64::EPSILON;
        let (support, mean) = (self.support(), scenarios as f64 * epsilon);
        match self.bound {
            Bound::Exact => {
                let choices = binomial::ln_choose(support, self.discard);
                let tail = binomial::ln_at_most(scenarios, support, epsilon);
                // The last digit of epsilon moves the mean, and near 1 it is much of the rest.
                let shift = FEW_ROUNDINGS * (mean - support as f64).max(0.0) / (1.0 - epsilon);
                (choices + tail, SLACK / 2.0 * (1.0 + choices - tail) + shift)
            }
            Bound::Paper => {
                let variables = self.variables as f64;
                (variables - mean / 2.0, FEW_ROUNDINGS * (variables + mean / 2.0))
            }
        }
    }
}

/// The Clopper-Pearson interval that holds the violation probability with confidence `1 - beta`.
pub(crate) fn violation_interval(violations: u64, scenarios: u64, beta: Probability) -> [f64; 2] {
    let each_side = cautious_ln(beta.0) - std::f64::consts::LN_2;
    let too_likely =
        least_probability(|p| binomial::ln_at_least(scenarios, violations, p) > each_side);
    [
        too_likely.next_down(),
        least_probability(|p| binomial::ln_at_most(scenarios, violations, p) <= each_side),
    ]
}

fn countable(scenarios: u64) -> Result<(), Error> {
    ensure!(
        (1..=MAX_SCENARIOS).contains(&scenarios),
        "there must be 1 to 2^53 scenarios, not {scenarios}"
    );
    Ok(())
}

fn cautious_ln(beta: f64) -> f64 {
    libm::log(beta) * (1.0 + SLACK) - SLACK
}

/// The least number in `low..high` for which `holds`, or else `high`. It must hold from there on.
fn least(mut low: u64, mut high: u64, holds: impl Fn(u64) -> bool) -> u64 {
    while low < high {
        let middle = low.midpoint(high);
        if holds(middle) { high = middle } else { low = middle + 1 }
    }
    high
}

/// As [`least`], over (0, 1]: positive floats are ordered as their bits are.
fn least_probability(holds: impl Fn(f64) -> bool) -> f64 {
    f64::from_bits(least(1, 1_f64.to_bits(), |bits| holds(f64::from_bits(bits))))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    #[test]
    fn the_papers_guarantee_needs_1375_scenarios_or_2964_by_its_own_bound() {
        let needed = |bound| {
            Program::new(bound, 1, 0)
                .unwrap()
                .scenarios(Probability(0.01), Probability(1e-6))
                .unwrap()
                .scenarios
        };
        assert_eq!([needed(Bound::Exact), needed(Bound::Paper)], [1375, 2964]);
    }

    /// The expected numbers are from mpmath, with 120 digits.
    #[test]
    fn what_f64_cannot_decide_is_never_too_small() {
        let needed = |epsilon, beta, discard| {
            let program = Program::new(Bound::Exact, 1, discard).unwrap();
            program.scenarios(Probability(epsilon), Probability(beta)).unwrap().scenarios
        };
        assert_eq!(needed(1e-15, 0.5, 1), 1_678_346_990_016_661);
        assert_eq!(needed(1e-14, 1e-9, 20), 6_098_728_472_621_775);
        // With so many discards there is no second look, and the number is rounded up.
        assert!((0..10_000).contains(&(needed(1e-12, 0.5, 5000) as i64 - 5_000_666_670_616_783)));
        // These meet the bound with equality.
        assert_eq!([needed(0.5, 0.25, 0), needed(0.5, 0.5, 1), needed(0.5, 0.5, 10)], [2, 3, 21]);
    }

    #[test]
    fn a_stored_number_that_rounding_made_too_small_is_still_taken() {
        let program = Program::new(Bound::Exact, 1, 1).unwrap();
        let least = program.scenarios(Probability(1e-15), Probability(0.5)).unwrap();
        let stored = Guarantee { scenarios: least.scenarios - 1, ..least };
        assert!(program.check(stored).is_ok() && !program.has_spare_scenarios(least));
        assert_eq!([stored, least].map(|it| program.most_discards(it).unwrap()), [0, 1]);
    }

    #[test]
    fn violation_intervals_match_their_closed_forms_and_tables() {
        let close = |found: [f64; 2], expected: [f64; 2]| {
            (0..2).all(|end| (found[end] - expected[end]).abs() < 1e-6)
        };
        let interval = |violations| violation_interval(violations, 10, Probability(0.05));
        let edge = 0.025_f64.powf(0.1);
        assert!(close(interval(0), [0.0, 1.0 - edge]) && close(interval(10), [edge, 1.0]));
        assert!(close(interval(5), [0.187086, 0.812914]));
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn inverses_give_back_the_same_number_of_scenarios(
            epsilon in -8.0..-0.3_f64,
            beta in -30.0..-0.5_f64,
            variables in 1..9_u64,
            discard in 0..300_u64,
            paper: bool,
        ) {
            let program = if paper {
                Program::new(Bound::Paper, variables, 0)
            } else {
                Program::new(Bound::Exact, variables, discard)
            }
            .unwrap();
            let (epsilon, beta) =
                (Probability(10_f64.powf(epsilon)), Probability(10_f64.powf(beta)));
            let scenarios = program.scenarios(epsilon, beta).unwrap().scenarios;
            for inverse in [
                program.epsilon(scenarios, beta).unwrap(),
                program.beta(scenarios, epsilon).unwrap(),
            ] {
                prop_assert!(
                    inverse.epsilon.0 / epsilon.0 < 1.0 + 1e-9
                        && inverse.beta.0 / beta.0 < 1.0 + 1e-9
                );
                prop_assert_eq!(
                    program.scenarios(inverse.epsilon, inverse.beta).unwrap().scenarios,
                    scenarios
                );
            }
        }
    }

    #[test]
    fn the_most_discards_are_allowed_and_one_more_is_not() {
        let (epsilon, beta) = (Probability(0.01), Probability(1e-6));
        for (variables, scenarios) in [(1, 1375), (1, 10_000), (4, 50_000), (1, 100_000_000)] {
            let guarantee = Guarantee { epsilon, beta, scenarios };
            let program = |discard| Program::new(Bound::Exact, variables, discard).unwrap();
            let most = program(0).most_discards(guarantee).unwrap();
            assert!(program(most).check(guarantee).is_ok());
            assert!(program(most + 1).check(guarantee).is_err());
        }
    }
}

//! The exact bound in many digits, for the guarantees that `f64` cannot decide.
//!
//! Every term is positive and every operation rounds up, so the result is never too small.

use dashu_float::FBig;
use dashu_float::round::mode::Up;

use super::Guarantee;

type Decimal = FBig<Up, 10>;

const DIGITS: usize = 80;
/// The most terms that are added up.
const MAX_SUPPORT: u64 = 2000;

/// Whether `C(support, discard) P(Binomial(N, epsilon) <= support) <= beta` is shown to hold.
///
/// A user means the decimals that they wrote, and a program the binary numbers nearest to those,
/// so it must hold for both.
pub(super) fn holds(guarantee: Guarantee, support: u64, discard: u64) -> bool {
    let Guarantee { epsilon, beta, scenarios } = guarantee;
    let written: fn(f64) -> String = |value| format!("{value:e}");
    let binary: fn(f64) -> String = |value| format!("{value:.*e}", DIGITS - 1);
    let holds_as = |text: fn(f64) -> String| {
        let [epsilon, beta] = [epsilon, beta].map(|it| decimal(&text(it.get())));
        choose(support, discard) * at_most(scenarios, support, &epsilon) <= beta
    };
    support <= MAX_SUPPORT && support < scenarios && holds_as(written) && holds_as(binary)
}

fn decimal(text: &str) -> Decimal {
    text.parse::<Decimal>().expect("a number that Rust printed").with_precision(DIGITS).value()
}

fn choose(total: u64, chosen: u64) -> Decimal {
    (0..chosen).fold(decimal("1"), |product, taken| product * (total - taken) / (taken + 1))
}

/// `P(X <= successes)` for `X` binomial with these `trials` and probability `p`.
fn at_most(trials: u64, successes: u64, p: &Decimal) -> Decimal {
    let q = decimal("1") - p;
    // Horner's rule in `q` leaves out the factor that all terms share.
    let (mut term, mut sum) = (decimal("1"), decimal("1"));
    for count in 0..successes {
        term = term * p * (trials - count) / (count + 1);
        sum = sum * &q + &term;
    }
    sum * q.powi((trials - successes).into())
}

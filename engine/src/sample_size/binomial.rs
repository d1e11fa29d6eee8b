//! Tails of the binomial distribution, in log space.
//!
//! One term comes from Loader's saddle-point form, which has no cancellation however many trials
//! there are; its neighbours follow by ratios, until they no longer matter.

use std::f64::consts::TAU;

use libm::{exp, lgamma, log, log1p};

/// `ln P(X <= successes)` for `X` binomial with these `trials` and probability `p`.
pub(super) fn ln_at_most(trials: u64, successes: u64, p: f64) -> f64 {
    ln_tail(trials, successes, p, 1.0 - p)
}

/// `ln P(X >= successes)`.
pub(super) fn ln_at_least(trials: u64, successes: u64, p: f64) -> f64 {
    ln_tail(trials, trials - successes, 1.0 - p, p)
}

/// `ln C(total, chosen)`.
pub(super) fn ln_choose(total: u64, chosen: u64) -> f64 {
    if chosen == 0 || chosen == total {
        return 0.0;
    }
    let (n, k) = (total as f64, chosen as f64);
    let (p, q) = (k / n, (n - k) / n);
    ln_term(n, k, p, q) - k * ln_probability(p, q) - (n - k) * ln_probability(q, p)
}

/// The lower tail. Both `p` and `q = 1 - p` are passed, since only the smaller is exact.
fn ln_tail(trials: u64, successes: u64, p: f64, q: f64) -> f64 {
    if successes >= trials {
        0.0
    } else if (successes as f64) < trials as f64 * p {
        ln_falling_sum(trials, successes, p, q)
    } else {
        log1p(-exp(ln_falling_sum(trials, trials - successes - 1, q, p)))
    }
}

/// The lower tail, where its terms fall from the last one down.
fn ln_falling_sum(trials: u64, successes: u64, p: f64, q: f64) -> f64 {
    let (mut term, mut rest) = (1.0, 0.0);
    for count in (1..=successes).rev() {
        term *= count as f64 * q / ((trials - count + 1) as f64 * p);
        rest += term;
        if term < 1e-20 {
            break;
        }
    }
    ln_term(trials as f64, successes as f64, p, q) + log1p(rest)
}

/// `ln(C(n, k) p^k q^(n - k))`, for `k < n`.
fn ln_term(n: f64, k: f64, p: f64, q: f64) -> f64 {
    if k == 0.0 {
        return n * ln_probability(q, p);
    }
    let stirling = stirling_error(n) - stirling_error(k) - stirling_error(n - k);
    stirling - deviance(k, n * p) - deviance(n - k, n * q) - 0.5 * log(TAU * k * (n - k) / n)
}

fn ln_probability(p: f64, complement: f64) -> f64 {
    if p < 0.5 { log(p) } else { log1p(-complement) }
}

/// `ln(n!)` less Stirling's approximation of it.
fn stirling_error(n: f64) -> f64 {
    if n < 16.0 {
        return lgamma(n + 1.0) - (n * log(n) - n + 0.5 * log(TAU * n));
    }
    let series = [1.0 / 1188.0, 1.0 / 1680.0, 1.0 / 1260.0, 1.0 / 360.0, 1.0 / 12.0];
    series.iter().fold(0.0, |sum, coefficient| coefficient - sum / (n * n)) / n
}

/// `x ln(x / mean) + mean - x`, by a series where that would cancel.
fn deviance(x: f64, mean: f64) -> f64 {
    let ratio = (x - mean) / (x + mean);
    if ratio.abs() > 0.1 {
        return x * (log(x) - log(mean)) + mean - x;
    }
    let square = ratio * ratio;
    let series =
        (1..=9).rev().fold(0.0, |sum, term| (sum + 1.0 / f64::from(2 * term + 1)) * square);
    (x - mean) * ratio + 2.0 * x * ratio * series
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tails_match_the_plain_sum_on_both_sides_of_the_mean() {
        for (trials, p) in [(1_u64, 0.5_f64), (7, 0.9), (40, 0.3), (200, 0.02)] {
            let (mut term, mut sum) = ((1.0 - p).powi(trials as i32), 0.0);
            for successes in 0..=trials {
                assert!((ln_at_least(trials, successes, p).exp() - (1.0 - sum)).abs() < 1e-13);
                sum += term;
                assert!((ln_at_most(trials, successes, p) - sum.ln()).abs() < 1e-12);
                term *= (trials - successes) as f64 / (successes + 1) as f64 * p / (1.0 - p);
            }
        }
    }

    #[test]
    fn counts_poker_hands() {
        assert!((ln_choose(52, 5) - 2_598_960_f64.ln()).abs() < 1e-13);
    }
}

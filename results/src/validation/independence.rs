//! Tests of what a bound takes for granted: that the stretches are independent and alike.
//!
//! Both are on the ranks of the errors, so that they hold for errors of any distribution. For
//! independent stretches each correlation is about normal, with a variance of `1 / N`.

use lstmcert_engine::decimal::rounded;
use lstmcert_engine::setting::SPACING;

use super::settings::Settings;

/// With fewer stretches neither test could fail.
pub(super) const FEWEST_STRETCHES: usize = 11;
/// A correlation is doubted beyond so many deviations. Both tests together then give a false alarm
/// for about one log in 250.
const DEVIATIONS: f64 = 3.0;

/// What speaks against the `errors` of one of so many `outputs`, which are in the order of time.
pub(super) fn doubts(
    name: &str,
    errors: &[f64],
    outputs: usize,
    settings: &Settings,
) -> Vec<String> {
    let ranks = centred_ranks(errors);
    let chance = 1.0 / (errors.len() as f64).sqrt();
    // The tail of a normal falls by about this much with each further output that is tested.
    let threshold = chance * (DEVIATIONS * DEVIATIONS + 2.0 * (outputs as f64).ln()).sqrt();
    let at_lag =
        |lag: usize| dot(&ranks, ranks.get(lag..).unwrap_or_default()) / dot(&ranks, &ranks);
    let times = centred_ranks(&(0..errors.len()).map(|at| at as f64).collect::<Vec<_>>());
    let trend = dot(&ranks, &times) / (dot(&ranks, &ranks) * dot(&times, &times)).sqrt();

    let correlated = (at_lag(1) > threshold).then(|| {
        let longest = errors.len() / 4;
        let apart = (2..longest).find(|&lag| at_lag(lag) < chance).unwrap_or(longest.max(2));
        format!(
            "the errors of {name} are correlated from one stretch to the next (by {}), so the \
             stretches are not independent and epsilon is too small; try {SPACING}={}",
            rounded(at_lag(1), 2),
            apart * settings.stride() - settings.rows()
        )
    });
    let drifting = (trend.abs() > threshold).then(|| {
        format!(
            "the errors of {name} drift: they {} along the logs (a correlation of {} with time), so \
             the stretches are not alike and the bound may not hold for future operation; no \
             spacing mends that, so validate on recent data, or train again",
            if trend > 0.0 { "grow" } else { "shrink" },
            rounded(trend, 2)
        )
    });
    correlated.into_iter().chain(drifting).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The rank of each value, less the mean rank. Equal values share theirs.
fn centred_ranks(values: &[f64]) -> Vec<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let rank = |value: &f64| {
        let below = sorted.partition_point(|other| other < value);
        let up_to = sorted.partition_point(|other| other <= value);
        (below + up_to) as f64 / 2.0 - values.len() as f64 / 2.0
    };
    values.iter().map(rank).collect()
}

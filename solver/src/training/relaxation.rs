//! Whether the paper's stability test costs accuracy.
//!
//! It keeps the forget gate below 2/3, so a slow plant may be out of its reach. The ISS test
//! proves the same property, and admits slow cells.

use lstmcert_engine::stability::Test;

use super::assessment::Assessment;
use super::merit::Merit;
use super::multi_start::{MultiStart, Outcome};
use super::settings::Settings;
use super::solve::Solve;
use super::trained::Linear;
use crate::error::Error;

/// A fit is more accurate than another if it is as good as an RMSE of this share of the other's.
const BETTER: f64 = 0.95;
/// An error below this, in normalised units, leaves no accuracy worth gaining.
const NEGLIGIBLE: f64 = 0.003;
/// A plant is slow if the linear model takes more steps than this to respond.
const SLOW: usize = 15;
/// A network whose RMSE is below this share of the linear model's has the plant's time scale.
const FAR_BETTER: f64 = 0.5;

/// Whether `settings` ask for the choice between the two tests.
pub(super) fn is_wanted(settings: &Settings) -> bool {
    settings.may_relax && settings.stability == Some(Test::Paper)
}

/// Runs `multi_start`. If the choice is wanted, it is run under the ISS test too.
pub(super) fn run(multi_start: MultiStart<'_>, linear: &Linear) -> Result<Outcome, Error> {
    let task = multi_start.task;
    let strict = multi_start.run()?;
    if !is_wanted(task.settings) || task.is_stopped() || is_exact(strict.merit) {
        return Ok(strict);
    }
    let relaxed = multi_start.followed_under(Test::Iss).run()?;
    // Slow cells may win just by being simpler. For a fast plant that is no fault of the test.
    let has_smaller_errors =
        relaxed.merit.fitted.mean_square < BETTER * BETTER * strict.merit.fitted.mean_square;
    let is_better = relaxed.merit.error_ratio(strict.merit) < BETTER;
    Ok(if is_better && (linear.response_time > SLOW || has_smaller_errors) {
        relaxed
    } else {
        strict
    })
}

/// Whether the paper's test was imposed on a slow plant, and one short solve with slow cells beats
/// its `outcome`. That is not tried for a `network` that is far better than the `linear` model.
pub(super) fn would_help(
    multi_start: MultiStart<'_>,
    outcome: &Outcome,
    network: &Assessment,
    linear: &Linear,
) -> Result<bool, Error> {
    let MultiStart { task, schedule, .. } = multi_start;
    let mut outputs = network.fairest().outputs.iter().zip(&linear.scores.fairest().outputs);
    if task.stability != Some(Test::Paper)
        || is_wanted(task.settings)
        || linear.response_time <= SLOW
        || is_exact(outcome.merit)
        || outputs.all(|((_, network), (_, linear))| network.rmse < FAR_BETTER * linear.rmse)
    {
        return Ok(false);
    }
    let relaxed = multi_start.followed_under(Test::Iss);
    let mut trial = Solve::new(&relaxed.task, 0)?;
    trial.run(&relaxed.task, schedule.screening.first().unwrap_or(&schedule.last).until, |_| ());
    let strict = outcome.best().solve.merit(&task);
    Ok(!task.is_stopped() && trial.merit(&relaxed.task).error_ratio(strict) < BETTER)
}

fn is_exact(Merit { fitted, held_out, .. }: Merit) -> bool {
    fitted.mean_square.max(held_out.mean_square) < NEGLIGIBLE * NEGLIGIBLE
}

//! Whether scenarios are long enough for their inputs to move.

use std::f64::consts::TAU;

use super::class::InputClass;
use super::mprs::chance_of_a_change;
use crate::setting::{HOLD, HORIZON, PERIOD, RATE};

/// Too little, as the share of scenarios in which an input moves, or of its half-range.
const LITTLE: f64 = 0.1;

/// The warning, if `class` hardly moves in `horizon` steps. `running` is as for windows.
pub(super) fn doubt(class: &InputClass, horizon: u32, running: bool) -> Option<String> {
    let moves = f64::from(horizon - 1);
    let crawl = |distance: f64, remedy| {
        let percent = 100.0 * distance;
        (distance < LITTLE)
            .then(|| (format!("moves by at most {percent:.1}% of its half-range"), remedy))
    };
    let (finding, remedy) = match *class {
        _ if horizon == 1 => (!running).then(|| ("cannot move".into(), String::new()))?,
        InputClass::Mprs { hold } => {
            let chance = chance_of_a_change(hold, horizon, running);
            let finding = match chance > 0.0 {
                true => format!("moves in only {:.1}% of the scenarios", 100.0 * chance),
                false => "never moves".into(),
            };
            (chance < LITTLE).then_some((finding, format!(" or a shorter {HOLD}")))?
        }
        InputClass::Walk { rate } => crawl(rate * moves, format!(" or a larger {RATE}"))?,
        InputClass::Multisine { period: [shortest, _], .. } => {
            crawl(TAU * moves / shortest, format!(" or a shorter {PERIOD}"))?
        }
        InputClass::UniformNoise | InputClass::GaussianNoise { .. } | InputClass::Recorded(_) => {
            return None;
        }
    };
    Some(format!(
        "the horizon of {horizon} is too short for this class to move the input: each input \
         {finding}; give a longer {HORIZON}{remedy}"
    ))
}

//! Does the model forget its past, and how soon?

mod audit;
mod conclusion;
mod evidence;
mod finding;
mod pairs;
mod wording;

pub(super) use audit::check;
pub(super) use conclusion::{by_construction, certify, is_magnified};
pub(super) use evidence::explain;
pub use finding::{Answer, Doubt, Settled, SettlingTime};
pub use pairs::Settling;
pub(super) use wording::statement;

use crate::Error;
use crate::monitor::Limits;
use crate::scenario::Regime;
use crate::study::pass::{Job, Ranking, Revision, Score, Setup};
use crate::system::{LoneModel, TwinModels};

/// Each regime has its settling time, and its probability of staying apart.
pub(super) const STATEMENTS: usize = 4;
/// Twins that must come closer than this are run in `f64`, since `f32` could not tell.
const F32_TOLERANCE: f64 = 1e-4;

pub(super) fn job<'a>(setup: &Setup<'a>, settling: Settling) -> Result<Job<'a>, Error> {
    let model = setup.definition.weights("settling")?;
    let lone = LoneModel::new(model, setup.scenarios.clone());
    if by_construction(setup.definition).is_some() {
        // No pass will be run, but its cost may be asked for.
        return super::bounds::job(setup, Box::new(lone), &Limits::default(), Vec::new());
    }
    let [moving, held] = Regime::ALL.map(Score::Settling);
    let mut scores = vec![Score::Slowest, moving, held];
    scores.extend((setup.method.revision >= Revision::THIRD).then_some(Score::Growth));
    let last_step = f64::from(setup.scenarios.horizon() - 1);
    let counted = vec![(moving, last_step), (held, last_step)];

    let twins = TwinModels { model: lone, twins: settling.twins(&setup.scenarios, None)? };
    let mut job =
        Job::new(setup, Box::new(twins), Ranking { scores, counted, ..Ranking::default() });
    job.needs_f64 = settling.tolerance < F32_TOLERANCE;
    Ok(job)
}

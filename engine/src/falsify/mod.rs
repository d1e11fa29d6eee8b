//! A search for the run that breaks a requirement, or leaves the safe limits.
//!
//! A violation that is found is certain, and has a witness. Finding none proves nothing.
//!
//! Each point of a box (`space`) is a scenario, and each limit or part of a requirement is a `target`.
//! The `search` samples the box, and starts an `attempt` from the best samples: a `descent` along the
//! gradient or, where there is none, an `evolution`. A target's `prospects` say which attempts go on.
//! The `ledger` counts every run that the `problem` makes.
//!
//! ```
//! use lstmcert_engine::falsify::{self, Effort};
//! use lstmcert_engine::model::{Gate, GateActivation, Layer, Matrix, Parts};
//! use lstmcert_engine::study::Runner;
//! use lstmcert_engine::{Model, Settings, Study};
//!
//! let weight = || Matrix::from_fn(1, 1, |_, _| 0.2);
//! let gates = [(); 4].map(|()| Gate { input: weight(), recurrent: weight(), bias: vec![0.2] });
//! let model = Model::new(Parts::new(vec![Layer::new(GateActivation::Sigmoid, gates)], vec![]))?;
//!
//! let mut settings = Settings::default();
//! settings.safe_radius = Some(0.3);
//! let mut study = Study::new(settings)?;
//! study.add("one cell", model)?;
//! let outcome = falsify::search(study, Effort::default(), &Runner::default(), |_, _| {})?;
//! assert!(outcome.is_some_and(|outcome| outcome.found && outcome.robustness < 0.0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod attempt;
mod descent;
mod evolution;
mod ledger;
mod outcome;
mod problem;
mod prospects;
mod search;
mod space;
mod target;
#[cfg(test)]
mod tests;
mod wording;

pub use ledger::RUNS_OF_GRADIENT;
#[doc(hidden)]
pub use outcome::Record;
pub use outcome::{Falsification, Least, Witness};
pub use space::DEVIATIONS;

use ledger::Ledger;
use outcome::Subject;
use search::Search;

use crate::error::ensure;
use crate::setting::RUNS;
use crate::study::Runner;
use crate::{Error, Study};

/// How long a search goes on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Effort {
    /// The most simulations, of which a gradient is [`RUNS_OF_GRADIENT`]. Without a number, the search
    /// does a fixed amount of work, which takes a few seconds.
    pub runs: Option<u64>,
    /// Whether to go on after the first violation, for a worse one.
    pub keep_going: bool,
}

/// Searches all that is random in the study's scenarios for the run with the least robustness. The
/// study has one model, function or system, at one amplitude; its guarantees do not matter.
///
/// `watch` is called on this thread, with the runs that are done and the most that there will be.
/// There is no result if the runner's stop flag is raised, or a function fails.
pub fn search(
    study: Study,
    effort: Effort,
    runner: &Runner,
    mut watch: impl FnMut(u64, u64),
) -> Result<Option<Falsification>, Error> {
    ensure!(effort.runs != Some(0), "a search needs at least one run; raise {RUNS}");
    let subject = Subject::of(study)?;
    let (problem, pool) = (subject.problem(runner.machine())?, runner.pool()?);
    let mut ledger = Ledger::new(&problem, &pool, &mut watch, effort.runs, effort.keep_going);
    let Ok(replay) = Search::new(&problem, &mut ledger, subject.seed()).run() else {
        return Ok(None);
    };
    let record = Record {
        runs: ledger.spent.runs,
        gradients: ledger.gradients,
        least: ledger.records.iter().map(|record| record.robustness).collect(),
        premises: ledger.records.iter().map(|record| record.premises).collect(),
        history: ledger.history,
        latents: replay.latents.clone(),
    };
    Ok(Some(Falsification::new(&subject, &problem, record, replay)))
}

//! Whether a model forgets its past.

use std::sync::atomic::{AtomicBool, Ordering};

pub use lstmcert_engine::study::Answer;
use lstmcert_engine::study::{Certificate, Progress, Results, Runner, Settling};
use lstmcert_engine::{Model, Settings, Study};

use crate::error::Error;

/// Why a study ended without an answer.
enum Unanswered {
    Stopped,
    Failed(lstmcert_engine::Error),
}

impl From<lstmcert_engine::Error> for Unanswered {
    fn from(error: lstmcert_engine::Error) -> Self {
        Self::Failed(error)
    }
}

/// What `settle` answers with its default settings, or `None` if `stop` is raised first.
pub(super) fn answer(model: Model, stop: &AtomicBool) -> Result<Option<Answer>, Error> {
    match settle(model, stop) {
        Ok(answer) => Ok(answer),
        Err(Unanswered::Stopped) => Ok(None),
        Err(Unanswered::Failed(error)) => Err(Error(error.to_string())),
    }
}

fn settle(model: Model, stop: &AtomicBool) -> Result<Option<Answer>, Unanswered> {
    let go_on = || if stop.load(Ordering::Relaxed) { Err(Unanswered::Stopped) } else { Ok(()) };
    go_on()?;
    let mut settings = Settings::default();
    settings.settling = Some(Settling::default());
    let mut study = Study::new(settings)?;
    study.add("the trained model", model)?;
    let mut progress = vec![Progress::default(); study.jobs()];
    Runner::default().advance(&study, &mut progress, |_| go_on())?;
    let results = Results::from_progress(study, progress)?;
    let answer = |(_, certificate): (_, &Certificate)| Some(certificate.settled.as_ref()?.answer);
    Ok(results.certificates().find_map(answer))
}

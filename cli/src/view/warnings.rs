//! A study's warnings, on the terminal.

use lstmcert_engine::Study;
use lstmcert_engine::study::Results;
use lstmcert_results::warnings;

use crate::output;

/// `with_reading` adds what was assumed in reading the models, if nothing has said so yet.
pub(crate) fn before(study: &Study, with_reading: bool) {
    warnings::before(study, with_reading).into_iter().for_each(output::warn);
}

pub(crate) fn after(results: &Results) {
    warnings::after(results).into_iter().for_each(output::warn);
}

//! One model on its stretches: where it starts in each, and what it then predicts.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use lstmcert_engine::Model;
use lstmcert_engine::reference::{Predictor, State, start_state};
use lstmcert_solver::state::Estimator;
use rayon::prelude::*;

use super::stretches::{Stretch, Stretches};

/// All that a result file keeps of one model, and that its numbers follow from.
#[derive(Clone, Debug)]
pub(crate) struct Trial {
    pub(crate) name: String,
    pub(crate) model: Model,
    /// Models that take the same columns share them.
    pub(crate) stretches: Arc<Stretches>,
    /// The state before the first row of each stretch.
    pub(crate) starts: Vec<State>,
    /// How many stretches are known to repeat data that the model was trained or chosen on.
    pub(crate) seen: usize,
    /// Whether an input is a measured output that is not fed back.
    pub(crate) is_one_step_ahead: bool,
    /// Of reading the model and the logs.
    pub(crate) warnings: Vec<String>,
}

/// The state in which each stretch most probably began, by its first `warm_up` rows alone. There are
/// none if `stop` is raised. `done` is called once for each stretch.
pub(crate) fn estimate_starts(
    model: &Model,
    stretches: &Stretches,
    warm_up: usize,
    stop: &AtomicBool,
    done: &(impl Fn() + Sync),
) -> Option<Vec<State>> {
    let estimator = (warm_up > 0).then(|| Estimator::new(model));
    let estimate = |stretch: Stretch<'_>| {
        let inputs: Vec<_> = stretch.inputs().take(warm_up).map(<[f64]>::to_vec).collect();
        let measured: Vec<_> = stretch.measured().take(warm_up).map(<[f64]>::to_vec).collect();
        Some(estimator.as_ref()?.estimate(&inputs, &measured).ok()?.start)
    };
    let start = |index| {
        if stop.load(Relaxed) {
            return None;
        }
        // A model that overflows in the warm-up does so from its own start too, and gets no bound.
        let start = estimate(stretches.get(index)).unwrap_or_else(|| start_state(model));
        done();
        Some(start)
    };
    (0..stretches.count()).into_par_iter().map(start).collect()
}

impl Trial {
    /// The physical outputs for the rows of a stretch from `first` on. After the `warm_up`, each input
    /// that has one of these `sources` takes that output in place of the log's value.
    pub(super) fn run(
        &self,
        index: usize,
        first: usize,
        warm_up: usize,
        sources: &[Option<usize>],
    ) -> Vec<Vec<f64>> {
        let model = &self.model;
        let physical = |normalised: Vec<f64>| -> Vec<f64> {
            model.outputs.iter().zip(normalised).map(|(output, y)| output.physical(y)).collect()
        };
        let has_feedback = sources.iter().any(Option::is_some);
        let mut predictor = Predictor::new(model, self.starts[index].clone());
        let mut outputs: Vec<Vec<f64>> = Vec::new();
        for (row, logged) in self.stretches.get(index).inputs().enumerate() {
            let mut inputs: Vec<f64> =
                model.inputs.iter().zip(logged).map(|(input, &u)| input.normalised(u)).collect();
            let fed_back = match model.strictly_proper {
                _ if !has_feedback || row < warm_up => None,
                // This row's output does not depend on its input, and so is known before it.
                true => Some(physical(predictor.clone().step(&inputs))),
                // The first prediction is made from the last measurement, which the log has.
                false => outputs.last().filter(|_| row > warm_up).cloned(),
            };
            for (at, source) in sources.iter().enumerate() {
                if let Some((output, fed_back)) = source.zip(fed_back.as_ref()) {
                    inputs[at] = model.inputs[at].normalised(fed_back[output]);
                }
            }
            if row < first {
                predictor.pass(&inputs);
            } else {
                outputs.push(physical(predictor.step(&inputs)));
            }
        }
        outputs
    }
}

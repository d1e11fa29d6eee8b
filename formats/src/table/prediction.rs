//! A model run on a table's inputs, and set beside its measured outputs.

use std::collections::BTreeSet;

use lstmcert_engine::Model;
use lstmcert_engine::closed_loop::FreeRun;
use lstmcert_engine::decimal::rounded;
use lstmcert_engine::model::Channel;
use lstmcert_engine::reference::{Predictor, State};
use lstmcert_engine::setting::RESAMPLE;

use super::layout::counted;
use super::scan::{Pick, Sample};
use super::source::Lack;
use super::survey::Tally;
use super::{Table, number};
use crate::error::{Error, fault};

/// A normalised input beyond this is far outside the model's range: that is 1 for a model that
/// lstmcert trained, and about 3 for z-scored data.
const FAR: f64 = 5.0;
/// The same for an input without scaling, whose range the model does not tell.
const FAR_UNSCALED: f64 = 100.0;

/// A model's outputs for every step of a table.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// Reasons to doubt them. [`Table::warnings`] has those that do not depend on the model.
    pub warnings: Vec<String>,
    width: usize,
    values: Vec<f64>,
}

impl Prediction {
    /// The physical outputs at each step. All are finite.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[f64]> + Clone {
        self.values.chunks(self.width)
    }
}

/// A [`Prediction`], with what was measured.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// The model's outputs.
    pub prediction: Prediction,
    /// The time of each step in seconds, by the table or failing that by the model's sample time.
    pub times: Option<Vec<f64>>,
    /// The steps at which the model's state cannot be the plant's: the first, each after a gap or a
    /// restart, and each after a missing input.
    pub starts: Vec<usize>,
    /// The columns of the measured outputs.
    pub outputs: Vec<usize>,
    /// Whether an input was missing, and so held, at each step.
    is_held: Vec<bool>,
    measured: Vec<f64>,
}

impl Comparison {
    /// The measured outputs at each step. A missing one is NaN.
    pub fn measured(&self) -> impl ExactSizeIterator<Item = &[f64]> + Clone {
        self.measured.chunks(self.prediction.width)
    }

    /// Whether each step counts in a score: it has all its inputs, and is at least `washout` steps
    /// after the latest of the [`starts`](Self::starts).
    pub fn scored(&self, washout: usize) -> impl Iterator<Item = bool> + Clone {
        self.is_held.iter().enumerate().map(move |(step, &is_held)| {
            let earlier = &self.starts[..self.starts.partition_point(|&start| start <= step)];
            !is_held && earlier.last().is_none_or(|start| step - start >= washout)
        })
    }
}

/// A model as it is run on a table: on the inputs there, or with some of them fed back.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Simulated<'a> {
    model: &'a Model,
    free_run: Option<&'a FreeRun>,
}

type Step<'a> = Box<dyn FnMut(&[f64]) -> Vec<f64> + 'a>;

impl<'a> From<&'a Model> for Simulated<'a> {
    fn from(model: &'a Model) -> Self {
        Self { model, free_run: None }
    }
}

impl<'a> From<&'a FreeRun> for Simulated<'a> {
    fn from(run: &'a FreeRun) -> Self {
        Self { model: run.model(), free_run: Some(run) }
    }
}

impl<'a> Simulated<'a> {
    /// A function from the normalised inputs of each step in turn to its normalised outputs.
    ///
    /// # Panics
    /// If `state` does not have the model's shape.
    pub fn stepper(self, state: State) -> Step<'a> {
        let Some(run) = self.free_run else {
            let mut predictor = Predictor::new(self.model, state);
            return Box::new(move |u| predictor.step(u));
        };
        Box::new(run.stepper(state))
    }

    /// Whether the `input` in this place is read at `step`, and not predicted.
    pub fn reads(self, input: usize, step: usize) -> bool {
        self.free_run.is_none_or(|run| !run.feeds(input) || step < run.given_steps())
    }

    fn feeds(self, input: usize) -> bool {
        self.free_run.is_some_and(|run| run.feeds(input))
    }
}

impl Table {
    /// Runs `model` from `state` on the columns `inputs`, one per input of the model. The state
    /// carries on across gaps. An input that is declared missing keeps its last value.
    ///
    /// # Panics
    /// If `state` does not have the model's shape.
    pub fn predict(
        &self,
        model: &Model,
        state: State,
        inputs: &[usize],
    ) -> Result<Prediction, Error> {
        self.predict_as(model.into(), state, inputs)
    }

    /// As [`predict`](Self::predict). The column of an input that is fed back is read only until
    /// there is a prediction, and may be empty from there on.
    #[doc(hidden)]
    pub fn predict_as(
        &self,
        simulated: Simulated<'_>,
        state: State,
        inputs: &[usize],
    ) -> Result<Prediction, Error> {
        self.run(simulated, state, [inputs, &[]], Lack::Declared, |_| {})
    }

    /// As [`predict`](Self::predict), keeping the time and the columns `outputs`, one per output of
    /// the model. Empty cells and the like count as missing too.
    ///
    /// # Panics
    /// If `state` does not have the model's shape.
    pub fn compare(
        &self,
        model: &Model,
        state: State,
        inputs: &[usize],
        outputs: &[usize],
    ) -> Result<Comparison, Error> {
        self.compare_as(model.into(), state, inputs, outputs)
    }

    /// As [`compare`](Self::compare). An output whose column is that of the input which it feeds is
    /// compared with the row in which that input takes it.
    #[doc(hidden)]
    pub fn compare_as(
        &self,
        simulated: Simulated<'_>,
        state: State,
        inputs: &[usize],
        outputs: &[usize],
    ) -> Result<Comparison, Error> {
        let model = simulated.model;
        self.check_count("output", outputs, &model.outputs)?;
        let (mut times, mut starts, mut is_held, mut measured) = (vec![], vec![], vec![], vec![]);
        let prediction =
            self.run(simulated, state, [inputs, outputs], Lack::Placeholder, |sample| {
                let (u, y) = sample.values.split_at(inputs.len());
                if sample.is_break || is_held.last().is_none_or(|&was_held| was_held) {
                    starts.push(is_held.len());
                }
                let counted = model.sample_time.map(|step| is_held.len() as f64 * step);
                times.extend(sample.time.or(counted).map(|time| number::rounded(time, 14)));
                is_held.push((0..u.len()).any(|at| u[at].is_nan() && !simulated.feeds(at)));
                measured.extend(y);
            })?;
        if let Some(run) = simulated.free_run {
            let shared = run.feedback().iter().filter(|it| outputs[it.output] == inputs[it.input]);
            let ahead = run.lag() * outputs.len();
            for output in shared.map(|it| it.output).collect::<BTreeSet<_>>() {
                for at in (output..measured.len()).step_by(outputs.len()) {
                    measured[at] = measured.get(at + ahead).copied().unwrap_or(f64::NAN);
                }
            }
        }
        let times = Some(times).filter(|times| !times.is_empty());
        Ok(Comparison { prediction, times, starts, outputs: outputs.to_vec(), is_held, measured })
    }

    /// The physical inputs that [`predict`](Self::predict) runs `model` on, step after step, and
    /// the warnings that it gives.
    #[doc(hidden)]
    pub fn held_inputs<'a>(
        &self,
        model: impl Into<Simulated<'a>>,
        inputs: &[usize],
    ) -> Result<(Vec<f64>, Vec<String>), Error> {
        let mut values = Vec::new();
        let warnings = self.feed(model.into(), [inputs, &[]], Lack::Declared, |_, held| {
            values.extend(held);
            Ok(())
        })?;
        Ok((values, warnings))
    }

    /// The values of `columns` at every step, one list per column, with NaN where one is missing.
    /// Of tags with their own clocks, the steps are those at which all of `columns` were logged.
    pub fn signals(&self, columns: &[usize]) -> Result<Vec<Vec<f64>>, Error> {
        let mut signals = vec![Vec::new(); columns.len()];
        self.scan(&Pick::inputs(columns, Some(Lack::Placeholder)), |sample| {
            signals.iter_mut().zip(sample.values).for_each(|(signal, &value)| signal.push(value));
            Ok(())
        })?;
        Ok(signals)
    }

    /// Reasons to doubt that the columns `inputs` suit `model`: another time step, breaks in time
    /// that one run goes across, and suspect values.
    pub fn doubts_for(&self, model: &Model, inputs: &[usize]) -> Result<Vec<String>, Error> {
        let mut doubts = self.timing_doubts(model, inputs)?;
        for (&column, survey) in inputs.iter().zip(self.survey(inputs)) {
            doubts.extend(self.suspicions(column, &survey));
        }
        Ok(doubts)
    }

    fn timing_doubts(&self, model: &Model, inputs: &[usize]) -> Result<Vec<String>, Error> {
        let record = self.record(inputs)?;
        let steps = record.time_step().zip(model.sample_time);
        let other_step = steps.filter(|(step, own)| !step.agrees_with(*own)).map(|(step, own)| {
            format!(
                "the table's time step is {} s, but the model's is {own} s; every row counts as \
                 one step, unless you {RESAMPLE}={own}",
                step.seconds
            )
        });
        let breaks = record.timeline.as_ref().map_or(0, |it| it.gaps.len() + it.restarts.len());
        let across = (breaks > 0).then(|| {
            let breaks = counted(breaks, "break");
            self.warning(format_args!(
                "the model runs on across {breaks} in time, as if there were none"
            ))
        });
        Ok(other_step.into_iter().chain(across).collect())
    }

    fn run(
        &self,
        simulated: Simulated<'_>,
        state: State,
        [inputs, outputs]: [&[usize]; 2],
        tolerated: Lack,
        mut keep: impl FnMut(Sample<'_>),
    ) -> Result<Prediction, Error> {
        let (model, width) = (simulated.model, simulated.model.outputs.len());
        let mut values = Vec::with_capacity(self.record(&[inputs, outputs].concat())?.rows);
        let mut predict = simulated.stepper(state);
        let mut u = Vec::new();
        let warnings = self.feed(simulated, [inputs, outputs], tolerated, |sample, held| {
            u.clear();
            u.extend(model.inputs.iter().zip(held).map(|(input, &value)| input.normalised(value)));
            let step = values.len() / width;
            let y = predict(&u);
            values.extend(model.outputs.iter().zip(y).map(|(output, y)| output.physical(y)));
            if values[step * width..].iter().any(|value| !value.is_finite()) {
                return Err(self.error(fault!(
                    Invalid,
                    "the output at step {step} ({}) is not finite: the model overflowed; check the \
                     inputs and the model's scaling, and whether a ReLU or linear cell lets its \
                     state grow without bound",
                    self.source.place(sample.line)
                )));
            }
            keep(sample);
            Ok(())
        })?;
        Ok(Prediction { warnings, width, values })
    }

    /// Visits each step with its physical inputs, of which a missing one keeps its last value, and
    /// returns the reasons to doubt that they suit `model`.
    fn feed(
        &self,
        simulated: Simulated<'_>,
        [inputs, outputs]: [&[usize]; 2],
        tolerated: Lack,
        mut visit: impl FnMut(Sample<'_>, &[f64]) -> Result<(), Error>,
    ) -> Result<Vec<String>, Error> {
        let model = simulated.model;
        self.check_count("input", inputs, &model.inputs)?;
        let pick = |(at, &column): (usize, &usize)| {
            let tolerated = if simulated.feeds(at) { Lack::Placeholder } else { tolerated };
            Pick::inputs(&[column], Some(tolerated))
        };
        let picks =
            [inputs.iter().enumerate().flat_map(pick).collect(), Pick::outputs(outputs, tolerated)];
        // Until an input has a value, it is at its center.
        let mut held: Vec<f64> = model.inputs.iter().map(|input| input.center).collect();
        let mut far = vec![Tally::default(); inputs.len()];
        let mut step = 0;
        self.scan(&picks.concat(), |sample| {
            let values = model.inputs.iter().zip(sample.values).enumerate();
            for (at, (input, &value)) in values.filter(|&(at, _)| simulated.reads(at, step)) {
                if value.is_nan() && simulated.feeds(at) {
                    return Err(self.error(fault!(
                        Invalid,
                        "{} has no value at {}, where there is no prediction yet to feed back",
                        self.describe(inputs[at]),
                        self.source.place(sample.line)
                    )));
                }
                if !value.is_nan() {
                    held[at] = value;
                    if input.normalised(value).abs() > reach(input) {
                        far[at].add(sample.line);
                    }
                }
            }
            step += 1;
            visit(sample, &held)
        })?;

        let chosen = [inputs, outputs].concat();
        let mut warnings = self.timing_doubts(model, inputs)?;
        for (at, (&column, survey)) in chosen.iter().zip(self.survey(&chosen)).enumerate() {
            let is_fed = at < inputs.len() && simulated.feeds(at);
            if is_fed && !simulated.reads(at, 0) {
                continue;
            }
            let Some(range) = survey.range() else {
                return Err(self.error(fault!(
                    Invalid,
                    "{} holds no numbers",
                    self.describe(column)
                )));
            };
            let effect =
                if at < inputs.len() { "the input is held there" } else { "they are not scored" };
            if !is_fed {
                warnings.extend(self.suspicions(column, &survey));
                warnings.extend(self.absences(column, &survey, effect));
            }
            if let Some(&far) = far.get(at).filter(|far| far.count > 0) {
                warnings.push(self.out_of_range(column, &model.inputs[at], range, far));
            }
        }
        Ok(warnings)
    }

    fn check_count(
        &self,
        role: &str,
        columns: &[usize],
        channels: &[Channel],
    ) -> Result<(), Error> {
        if columns.len() == channels.len() {
            return Ok(());
        }
        let (given, wanted) = (counted(columns.len(), "column"), counted(channels.len(), role));
        Err(self.error(fault!(Invalid, "{given} cannot stand for the model's {wanted}")))
    }

    fn out_of_range(&self, column: usize, input: &Channel, range: [f64; 2], far: Tally) -> String {
        let [low, high] = range.map(|end| rounded(end, 6));
        let [from, to] = [-1.0, 1.0].map(|end| rounded(input.physical(end), 6));
        self.warning(format_args!(
            "{} is far outside the model's range in {}, first at {}: it spans {low} to {high}, and \
             the model's {:?} is scaled for {from} to {to}; check its units",
            self.describe(column),
            counted(far.count, "row"),
            self.source.place(far.line),
            input.name,
        ))
    }
}

fn reach(input: &Channel) -> f64 {
    if (input.center, input.scale) == (0.0, 1.0) { FAR_UNSCALED } else { FAR }
}

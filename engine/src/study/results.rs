//! A finished study.

use rayon::prelude::*;

use super::black_box::BlackBox;
use super::job::{Job, Machine};
use super::progress::Stage;
use super::{Certificate, Failure, Progress, Run, Settings, Settled, Study, Subject};
use crate::error::ensure;
use crate::scenario::{Scenarios, Trajectory, Twins};
use crate::stability::{self, LayerStability};
use crate::{Error, ErrorKind, Model};

/// The most steps of a witness, which is built in memory.
pub const MAX_WITNESS_STEPS: u32 = 1_000_000;

/// A study with a [`Run`] for each model and amplitude.
#[derive(Clone, Debug)]
pub struct Results {
    study: Study,
    runs: Vec<Run>,
    scenarios: Vec<Scenarios>,
    stability: Vec<Vec<LayerStability>>,
}

/// One model at one amplitude, with what was found.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Case<'a> {
    /// The model's name.
    pub name: &'a str,
    /// The model.
    pub model: &'a Model,
    /// The function that stands behind the model, which is then only an outline.
    pub black_box: Option<&'a dyn BlackBox>,
    /// The amplitude.
    pub amplitude: f64,
    /// The study's settings.
    pub settings: &'a Settings,
    /// The scenarios, to replay any of them.
    pub scenarios: &'a Scenarios,
    /// Each layer's stability tests, for these inputs. A function has none.
    pub stability: &'a [LayerStability],
    /// The certificates.
    pub run: &'a Run,
}

impl Results {
    /// Puts stored runs back with their study, amplitudes varying fastest.
    pub fn new(study: Study, runs: Vec<Run>) -> Result<Self, Error> {
        ensure!(
            runs.len() == study.jobs(),
            "there are {} runs for {} passes",
            runs.len(),
            study.jobs()
        );
        let describe = |(index, run): (usize, &Run)| {
            let job = study.job(index, Machine::default())?;
            let fits = |certificate: &Certificate| {
                certificate.range.len() == job.model.outputs.len()
                    && certificate.settled.is_some() == study.settings.settling.is_some()
            };
            let whole = run.certificates.len() == study.settings.guarantees.len()
                && run.certificates.iter().all(fits)
                && run.bracket.is_some() == study.settings.bracket.is_some();
            ensure!(
                whole,
                "the certificates of {} do not fit the study",
                study.locate(index).0.name
            );
            let initial = job.scenarios.excitation().initial;
            let assess =
                || stability::assess_from(job.model, &job.scenarios.input_bounds(), initial);
            Ok((job.black_box.map_or_else(assess, |_| Vec::new()), job.scenarios))
        };
        let described: Result<Vec<_>, Error> = runs.par_iter().enumerate().map(describe).collect();
        let (stability, scenarios) = described?.into_iter().unzip();
        Ok(Self { study, runs, scenarios, stability })
    }

    /// The results of a study that has run to its end. A model that failed at any amplitude moves
    /// to the study's failures.
    pub fn from_progress(mut study: Study, progress: Vec<Progress>) -> Result<Self, Error> {
        let mut stages = progress.into_iter().map(|progress| progress.0);
        let mut runs = Vec::new();
        for Subject { name, model } in std::mem::take(&mut study.subjects) {
            let (mut own, mut failure) = (Vec::new(), None);
            for stage in stages.by_ref().take(study.settings.amplitudes.len()) {
                match stage {
                    Stage::Finished(run) => own.push(*run),
                    Stage::Failed(error) => failure = failure.or(Some(error)),
                    Stage::Waiting
                    | Stage::Sampling(_)
                    | Stage::Halted(_)
                    | Stage::Bracketing(_) => {
                        return Err(Error::new("the study has not run to its end")
                            .of_kind(ErrorKind::Progress));
                    }
                }
            }
            if let Some(error) = failure {
                study.failures.push(Failure { model: name, error });
            } else {
                study.subjects.push(Subject { name, model });
                runs.append(&mut own);
            }
        }
        Self::new(study, runs)
    }

    /// Whether every model has its certificates, each [passes](Certificate::passes), and any bracket
    /// with a verdict proves safety.
    pub fn passes(&self) -> bool {
        let mut brackets = self.runs.iter().filter_map(|run| run.bracket.as_ref()?.verdict);
        self.study.failures.is_empty()
            && self.certificates().all(|(_, certificate)| certificate.passes())
            && brackets.all(|verdict| verdict == crate::bracket::Verdict::ProvenSafe)
    }

    /// What was asked.
    pub fn study(&self) -> &Study {
        &self.study
    }

    /// Each model at each amplitude, amplitudes varying fastest.
    pub fn cases(&self) -> impl ExactSizeIterator<Item = Case<'_>> + Clone {
        self.runs.iter().enumerate().map(|(index, run)| {
            let (subject @ Subject { name, model }, amplitude) = self.study.locate(index);
            let (scenarios, stability) = (&self.scenarios[index], &self.stability[index]);
            Case {
                name,
                model,
                black_box: self.study.black_box(subject),
                amplitude,
                settings: &self.study.settings,
                scenarios,
                stability,
                run,
            }
        })
    }

    /// Every certificate, with its case.
    pub fn certificates(&self) -> impl Iterator<Item = (Case<'_>, &Certificate)> + Clone {
        self.cases().flat_map(|case| {
            case.run.certificates.iter().map(move |certificate| (case, certificate))
        })
    }
}

impl<'a> Case<'a> {
    /// The certificate with the most scenarios, which is the strictest.
    pub fn strictest(&self) -> &'a Certificate {
        self.run.strictest()
    }

    /// The run behind [`Certificate::witness`], if there is one, up to its last finite output. Of
    /// a function, the outputs that do not count are NaN.
    pub fn witness_run(&self, certificate: &Certificate) -> Result<Option<Trajectory>, Error> {
        if !certificate.has_witness() {
            return Ok(None);
        }
        ensure!(
            self.scenarios.horizon() <= MAX_WITNESS_STEPS,
            "a witness needs a horizon of at most {MAX_WITNESS_STEPS} steps"
        );
        self.run_of(certificate.witness().scenario).map(Some)
    }

    /// The run of one scenario, as for [`witness_run`](Self::witness_run).
    #[doc(hidden)]
    pub fn run_of(&self, scenario: u64) -> Result<Trajectory, Error> {
        let mut run = self.scenarios.trajectory(self.model, scenario);
        let job = self.job(Machine::default())?;
        if let Some((outside, function)) = job.outside().zip(self.black_box) {
            let counted = outside.predict(function, &run.inputs.concat());
            let counted =
                counted.map_err(|_| Error::new(format!("{} failed on the witness", self.name)))?;
            let channels = &self.model.outputs;
            let rows = counted.chunks(channels.len()).map(|row| {
                channels.iter().zip(row).map(|(channel, &y)| channel.physical(y)).collect()
            });
            let uncounted = vec![vec![f64::NAN; channels.len()]; self.scenarios.burn_in() as usize];
            (run.initial_state, run.outputs) =
                (Vec::new(), uncounted.into_iter().chain(rows).collect());
        } else if let Some(end) = run.outputs.iter().position(|y| !y.iter().all(|y| y.is_finite()))
        {
            run.inputs.truncate(end);
            run.outputs.truncate(end);
        }
        Ok(run)
    }

    /// The pairs of a study of settling, to replay any of them. A model on windows has none.
    pub fn twins(&self) -> Option<Twins> {
        let settling = self.settings.settling?;
        Twins::new(self.scenarios, settling.past, settling.tolerance).ok()
    }

    /// Both runs of the [worst](Settled::worst) pair, pasts included, if there were twins.
    pub fn worst_pair(&self, certificate: &Certificate) -> Option<[Trajectory; 2]> {
        let settled = certificate.settled.as_ref()?;
        let (regime, pair) = settled.worst();
        Some(self.twins_behind(settled)?.trajectories(self.model, pair, regime))
    }

    /// The twins that the [worst](Settled::worst) pair is one of.
    #[doc(hidden)]
    pub fn twins_behind(&self, settled: &Settled) -> Option<Twins> {
        let twins = self.twins()?;
        Some(match settled.spread {
            Some(distance) => twins.spread(distance),
            None => twins,
        })
    }

    pub(super) fn job(&self, machine: Machine<'a>) -> Result<Job<'a>, Error> {
        Job::new((self.model, self.black_box), self.settings, self.amplitude, machine)
    }

    /// Each output's physical safe limits, where it has any.
    pub fn safe_limits(&self) -> Vec<Option<[f64; 2]>> {
        crate::Limit::assign(&self.settings.safe, &self.model.outputs, "output")
            .expect("the study checked them")
    }
}

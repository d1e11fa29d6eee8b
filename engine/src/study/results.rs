//! A finished study.

use rayon::prelude::*;

use super::progress::Stage;
use super::{Certificate, Failure, Progress, Run, Settings, Study, Subject};
use crate::error::ensure;
use crate::scenario::Scenarios;
use crate::stability::{self, LayerStability};
use crate::{Error, Model};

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
    /// The amplitude.
    pub amplitude: f64,
    /// The study's settings.
    pub settings: &'a Settings,
    /// The scenarios, to replay any of them.
    pub scenarios: &'a Scenarios,
    /// Each layer's stability tests, for these inputs.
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
            let job = study.job(index)?;
            let fits =
                |certificate: &Certificate| certificate.range.len() == job.model.outputs.len();
            let whole = run.certificates.len() == study.settings.guarantees.len()
                && run.certificates.iter().all(fits)
                && run.bracket.is_some() == study.settings.bracket.is_some();
            ensure!(
                whole,
                "the certificates of {} do not fit the study",
                study.locate(index).0.name
            );
            Ok((stability::assess(job.model, &job.scenarios.input_bounds()), job.scenarios))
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
                    Stage::Waiting | Stage::Sampling(_) | Stage::Bracketing(_) => {
                        return Err(Error("the study has not run to its end".into()));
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

    /// What was asked.
    pub fn study(&self) -> &Study {
        &self.study
    }

    /// Each model at each amplitude, amplitudes varying fastest.
    pub fn cases(&self) -> impl ExactSizeIterator<Item = Case<'_>> + Clone {
        self.runs.iter().enumerate().map(|(index, run)| {
            let (Subject { name, model }, amplitude) = self.study.locate(index);
            let (scenarios, stability) = (&self.scenarios[index], &self.stability[index]);
            Case {
                name,
                model,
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

    /// Each output's physical safe limits, where it has any.
    pub fn safe_limits(&self) -> Vec<Option<[f64; 2]>> {
        crate::Limit::assign(&self.settings.safe, &self.model.outputs, "output")
            .expect("the study checked them")
    }
}

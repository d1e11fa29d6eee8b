//! Checking a network against recorded runs, and finding its wiring from them.

use std::collections::HashMap;
use std::path::Path;
use std::rc::Rc;

use lstmcert_engine::Model;
use lstmcert_engine::model::{Channel, Parts, Wiring};
use lstmcert_engine::setting::WINDOW;

use super::builder::Builder;
use super::outcome::{Check, Import};
use super::probe::telling_input;
use super::recording::{Recording, Run};
use crate::error::{Error, Fault, Result, listed};
use crate::matlab::UNCONFIRMED;
use crate::table::Table;
use crate::wiring::{self, Finding, Order, Plan, UnwiredNetwork};

/// Where the runs are. Which columns of a table they take depends on the model.
#[derive(Clone, Copy)]
pub(super) enum Runs<'a> {
    Arrays(&'a [Run]),
    Tables(&'a [Table]),
}

pub(super) struct Checker<'a> {
    pub(super) builder: Builder<'a>,
    pub(super) runs: Runs<'a>,
    pub(super) tolerance: f64,
    /// The network's file.
    pub(super) path: &'a Path,
}

/// The recording for each number of inputs and outputs.
type Recordings = HashMap<(usize, usize), Recording>;

impl Checker<'_> {
    /// Checks a model that a file describes.
    pub(super) fn described(&self, parts: Parts) -> Result<Import, Error> {
        let import = self.builder.labelled(parts).map_err(|fault| self.error(fault))?;
        let model = &import.model;
        let recording = self.recording(model, [model.inputs.clone(), model.outputs.clone()])?;
        self.in_either_usage(model.usage.window(), recording.longest(), |is_unbroken| {
            let mismatch = recording.mismatch(&as_run(model, is_unbroken)?, f64::INFINITY);
            let check = Check::alone(mismatch, self.tolerance);
            let model = if check.agrees { confirmed(model)? } else { model.clone() };
            Ok(Import { model, check: Some(check), ..import.clone() })
        })
    }

    /// Checks the wiring that the user stated.
    pub(super) fn stated(&self, network: &UnwiredNetwork, plan: &Plan) -> Result<Import, Error> {
        let model = self.builder.wired(network, plan).map_err(|fault| self.error(fault))?.model;
        let recording = self.outer_recording(&model)?;
        self.in_either_usage(model.usage.window(), recording.longest(), |is_unbroken| {
            let (plan, rivals) = (plan.clone(), Vec::new());
            let finding = Finding { plan, fits: true, rivals, is_complete: true, tried: 1 };
            self.conclude(network, finding, &recording, is_unbroken)
        })
    }

    /// Finds the wiring.
    pub(super) fn search(&self, network: &UnwiredNetwork) -> Result<Import, Error> {
        let stated = self.builder.options.head_activations.as_deref();
        wiring::check_stated(network, stated).map_err(|fault| self.error(fault))?;
        let (orders, recordings, window) = self.prepare(network)?;
        let of = |model: &Model| &recordings[&(model.inputs.len(), model.outputs.len())];
        let longest = recordings.values().map(Recording::longest).max().unwrap_or(0);
        self.in_either_usage(window, longest, |is_unbroken| {
            let sample = |(widths, it): (_, &Recording)| {
                (widths, Rc::new(it.sample(window.filter(|_| !is_unbroken))))
            };
            let samples: HashMap<_, _> = recordings.iter().map(sample).collect();
            let with_sample =
                |order: &Order| (order.clone(), Rc::clone(&samples[&order.widths(network)]));
            let verify = |plan: &Plan| {
                let model =
                    self.builder.wired(network, plan).and_then(|it| as_run(&it.model, is_unbroken));
                model.map_or(f64::INFINITY, |it| of(&it).mismatch(&it, self.tolerance).difference)
            };
            let roots: Vec<_> = orders.iter().map(with_sample).collect();
            let finding = wiring::search(network, stated, &roots, self.tolerance, verify);
            let finding = finding.ok_or_else(|| wiring::no_chain(network))?;
            let recording = of(&self.builder.wired(network, &finding.plan)?.model);
            self.conclude(network, finding, recording, is_unbroken)
        })
    }

    /// The orders whose inputs and outputs the runs have, their recordings, and the window.
    fn prepare(
        &self,
        network: &UnwiredNetwork,
    ) -> Result<(Vec<Order>, Recordings, Option<usize>), Error> {
        let mut orders = wiring::possible_orders(network);
        let (mut recordings, mut failures, mut window) = (Recordings::new(), HashMap::new(), None);
        for order in &orders {
            let widths = order.widths(network);
            if recordings.contains_key(&widths) || failures.contains_key(&widths) {
                continue;
            }
            let bare =
                self.builder.wired(network, &order.bare_plan(network)).map_err(|it| self.error(it));
            let recording = bare.and_then(|Import { model, .. }| {
                window = model.usage.window();
                self.outer_recording(&model)
            });
            match recording {
                Ok(recording) => _ = recordings.insert(widths, recording),
                Err(error) => _ = failures.insert(widths, error),
            }
        }
        let likeliest =
            orders.iter().find(|order| order.is_believable(network)).map(|it| it.widths(network));
        orders.retain(|order| {
            let widths = order.widths(network);
            recordings.contains_key(&widths)
                && (Some(widths) == likeliest || !self.has_more(widths))
        });
        if orders.is_empty() {
            let failure = likeliest.and_then(|widths| failures.remove(&widths));
            return Err(failure.unwrap_or_else(|| self.error(wiring::no_chain(network))));
        }
        Ok((orders, recordings, window))
    }

    /// Whether a table has the next numbered input or output, so that a network of these widths
    /// would be only a part of the one that was run.
    fn has_more(&self, (inputs, outputs): (usize, usize)) -> bool {
        let Runs::Tables(tables) = self.runs else { return false };
        let next = [format!("u{}", inputs + 1), format!("y{}", outputs + 1)];
        tables.iter().flat_map(Table::names).any(|name| next.contains(name))
    }

    fn outer_recording(&self, model: &Model) -> Result<Recording, Error> {
        self.recording(model, self.builder.outer_channels(model).map_err(|it| self.error(it))?)
    }

    fn recording(
        &self,
        model: &Model,
        [inputs, outputs]: [Vec<Channel>; 2],
    ) -> Result<Recording, Error> {
        let runs = match self.runs {
            Runs::Arrays(runs) => runs.to_vec(),
            Runs::Tables(tables) => {
                tables.iter().map(|it| Run::in_table(it, model)).collect::<Result<_, _>>()?
            }
        };
        Recording::new(runs, inputs, outputs).map_err(|fault| self.error(fault))
    }

    /// A run that is longer than the window may be of sliding windows, or one unbroken sequence.
    /// Either shows the wiring. `attempt` is told whether to take it as unbroken.
    fn in_either_usage(
        &self,
        window: Option<usize>,
        longest: usize,
        attempt: impl Fn(bool) -> Result<Import>,
    ) -> Result<Import, Error> {
        let attempt = |is_unbroken| attempt(is_unbroken).map_err(|fault| self.error(fault));
        let sliding = attempt(false)?;
        let Some(window) = window.filter(|&window| window < longest && !sliding.agrees()) else {
            return Ok(sliding);
        };
        let mut unbroken = attempt(true)?;
        unbroken.warnings.push(format!(
            "the run fits only as one unbroken sequence, but the model is restarted for each \
             window of {window} steps; if it is used as a stream, give {WINDOW}=0"
        ));
        Ok(if unbroken.agrees() { unbroken } else { sliding })
    }

    fn conclude(
        &self,
        network: &UnwiredNetwork,
        finding: Finding,
        recording: &Recording,
        is_unbroken: bool,
    ) -> Result<Import> {
        let mut import = self.builder.wired(network, &finding.plan)?;
        let mismatch = recording.mismatch(&as_run(&import.model, is_unbroken)?, f64::INFINITY);
        let mut check = Check { tried: finding.tried, ..Check::alone(mismatch, self.tolerance) };
        check.agrees &= finding.fits;
        let (plans, rivals) = self.distinct(network, &import.model, finding.rivals);
        let are_alike = |rival: &Model| {
            rival.inputs.len() == import.model.inputs.len()
                && rival.outputs.len() == import.model.outputs.len()
        };
        if !rivals.is_empty() && rivals.iter().all(are_alike) {
            check.telling_input = telling_input(&import.model, &rivals, recording, self.tolerance);
        }
        check.rivals = plans;
        if check.agrees {
            let mut parts = import.model.into_parts();
            match self.doubt(network, &finding.plan, &check.rivals, finding.is_complete) {
                Some(doubt) => {
                    parts.assumptions[0] += &format!(" A recorded run fits it, but {doubt}.")
                }
                None => {
                    parts.wiring = Wiring::Confirmed;
                    parts.assumptions[0] = wiring::confirmation(network, &finding.plan);
                }
            }
            import.model = Model::new(parts)?;
        }
        Ok(Import { check: Some(check), ..import })
    }

    /// Those of `plans` whose weights differ from `kept`'s and each other's, with their models.
    fn distinct(
        &self,
        network: &UnwiredNetwork,
        kept: &Model,
        plans: Vec<Plan>,
    ) -> (Vec<Plan>, Vec<Model>) {
        let bare = |model: &Model| {
            let mut parts = model.clone().into_parts();
            parts.assumptions.clear();
            parts
        };
        let mut seen = vec![bare(kept)];
        let new = |plan: Plan| {
            let model = self.builder.wired(network, &plan).ok()?.model;
            let parts = Some(bare(&model)).filter(|parts| !seen.contains(parts))?;
            seen.push(parts);
            Some((plan, model))
        };
        plans.into_iter().filter_map(new).unzip()
    }

    /// Why a wiring that fits is not confirmed.
    fn doubt(
        &self,
        network: &UnwiredNetwork,
        plan: &Plan,
        rivals: &[Plan],
        is_complete: bool,
    ) -> Option<String> {
        let foreign = network.foreign_operations(plan);
        if !rivals.is_empty() {
            Some(format!("also fits {}", listed(rivals.iter().map(Plan::to_string))))
        } else if !is_complete {
            Some("there were too many other wirings to try them all".into())
        } else if !foreign.is_empty() && self.builder.options.wiring.is_none() {
            Some(format!("the network also has {}, which may act on other inputs", listed(foreign)))
        } else {
            None
        }
    }

    fn error(&self, fault: Fault) -> Error {
        fault.in_file(self.path)
    }
}

/// Whether the file shows its wiring, but only a run can show that it was read right.
pub(super) fn awaits_run(model: &Model) -> bool {
    model.assumptions.iter().any(|text| text.starts_with(UNCONFIRMED))
}

/// `model`, without the doubts that a run which agrees with it has settled.
fn confirmed(model: &Model) -> Result<Model> {
    let mut parts = model.clone().into_parts();
    if awaits_run(model) {
        parts.assumptions.retain(|text| !text.starts_with(UNCONFIRMED));
        parts.wiring = Wiring::Confirmed;
    }
    Ok(Model::new(parts)?)
}

fn as_run(model: &Model, is_unbroken: bool) -> Result<Model> {
    Ok(if is_unbroken { model.clone().with_window(0)? } else { model.clone() })
}

//! Proves limits safe with as little work as will do.
//!
//! After plain intervals come rounds of growing size. Each searches for a violation, which ends all
//! hope of a proof, then tightens the enclosure, then attempts each limit that is still open. Where
//! a stream's start state is to blame for a violation, its later steps may yet be proven.

use std::sync::atomic::AtomicBool;

use super::circuit::Circuit;
use super::climb::Climber;
use super::dual::Solvers;
use super::enclosure::Enclosure;
use super::problem::{Domain, Limits};
use super::region::Region;
use super::search::{SPANS, search};
use super::tighten::Tightener;
use super::work::{Allowance, Meter, Pass};
use crate::Model;

/// Intervals take a few rounds whatever the budget, so an allowance must cover this many.
const LEAST_ROUNDS: f64 = 32.0;
/// The first round's work, in passes along the planes per step of the enclosure, and its growth.
const FIRST_ROUND: f64 = 2000.0;
const GROWTH: f64 = 4.0;
/// The shares of the work still left that go to intervals and, in a round, to the search and then
/// the enclosure.
const INTERVAL_SHARE: f64 = 0.5;
const SEARCH_SHARE: f64 = 0.15;
const TIGHTEN_SHARE: f64 = 0.6;
/// The share that goes to a stream's own boxes before its later steps are attempted.
const INVARIANT_SHARE: f64 = 0.1;
/// The most steps of a stream that the search looks at.
const SEARCH_HORIZON: usize = 2000;
/// Hope is judged by the gain of this many rounds. Gains can come late and all at once, so finite
/// bounds are not given up before this share of the allowance is spent.
const JUDGED_ROUNDS: usize = 3;
const PATIENCE: f64 = 1.0 / 16.0;

/// The step from which no input of `domain` can take `model` out of `limits`, as far as `allowance`
/// pays to show it: 0, or one of the ascending steps `later`. The answer depends on neither the
/// machine nor the threads, unless `stop` is raised.
pub(crate) fn safe_from(
    model: &Model,
    (domain, limits): (&Domain, &Limits),
    later: &[u32],
    allowance: Allowance,
    stop: &AtomicBool,
) -> Option<u32> {
    prove(model, (domain, limits), later, &mut Meter::of(allowance, stop))
}

pub(super) fn prove(
    model: &Model,
    (domain, limits): (&Domain, &Limits),
    later: &[u32],
    meter: &mut Meter,
) -> Option<u32> {
    let (circuit, mut region) = (&Circuit::new(model), Region::new(model, domain));
    if !region.is_window {
        // The proof covers all time, so a violation at any time rules it out.
        region.horizon = SEARCH_HORIZON;
        region.burn_in = 0;
    }
    if !meter.affords(LEAST_ROUNDS * Pass::Enclose.cost(circuit)) {
        return None;
    }
    let tightener = Tightener { circuit, region: &region, solvers: &Solvers::default() };
    let enclosure =
        meter.lend(INTERVAL_SHARE, |meter| Enclosure::by_intervals(circuit, &region, meter));
    let mut whole = Proof::new(tightener, enclosure, limits);
    match whole.pursue(model, meter) {
        Ending::Proven => Some(0),
        Ending::Violated { step } if !region.is_window => {
            whole.postpone(model, &later[later.partition_point(|&at| at as usize <= step)..], meter)
        }
        _ => None,
    }
}

/// Whether the excess would stay positive though each round left gained as much as the last few.
fn is_hopeless(excesses: &[f64], next_round: f64, meter: &Meter) -> bool {
    let Some(&[earlier, .., latest]) = excesses.last_chunk::<{ JUDGED_ROUNDS + 1 }>() else {
        return false;
    };
    let rounds_left = 1.0 + libm::log(meter.left() / next_round).max(0.0) / libm::log(GROWTH);
    let has_waited = meter.spent() >= PATIENCE * (meter.spent() + meter.left());
    latest.is_infinite() || (has_waited && (earlier - latest) * rounds_left < latest)
}

/// How the work on a proof ended.
enum Ending {
    Proven,
    /// A trajectory of the region leaves the limits at this step.
    Violated {
        step: usize,
    },
    Open,
}

/// A proof under way.
struct Proof<'a> {
    tightener: Tightener<'a>,
    enclosure: Enclosure,
    limits: &'a Limits,
    /// By goal: what must be proven, and what has been.
    levels: Vec<f64>,
    bounds: Vec<f64>,
}

impl<'a> Proof<'a> {
    fn new(tightener: Tightener<'a>, enclosure: Enclosure, limits: &'a Limits) -> Self {
        let (levels, bounds) =
            (limits.levels(tightener.circuit), enclosure.bounds(tightener.circuit));
        Self { tightener, enclosure, limits, levels, bounds }
    }

    fn pursue(&mut self, model: &Model, meter: &mut Meter) -> Ending {
        let Tightener { circuit, region, .. } = self.tightener;
        let (climber, ceilings) =
            (Climber { model, circuit, region }, self.limits.ceilings(model.outputs.len()));
        let first = FIRST_ROUND * self.enclosure.steps().len() as f64 * Pass::Dual.cost(circuit);
        let (mut excesses, mut round) = (vec![self.excess()], first);
        while self.excess() > 0.0 {
            if !meter.affords(first) || is_hopeless(&excesses, round, meter) {
                return Ending::Open;
            }
            let violation = meter.lend((round / meter.left()).min(1.0), |meter| {
                let record = meter.lend(SEARCH_SHARE, |meter| search(climber, &[], SPANS, meter));
                let violation = record.violation(&ceilings).map(|peak| peak.step);
                if violation.is_none() {
                    self.advance(meter);
                }
                violation
            });
            if let Some(step) = violation {
                return Ending::Violated { step };
            }
            excesses.push(self.excess());
            round *= GROWTH;
        }
        Ending::Proven
    }

    /// The first of the steps `later` from which a stream is shown to keep the limits.
    fn postpone(mut self, model: &Model, later: &[u32], meter: &mut Meter) -> Option<u32> {
        let Tightener { circuit, region, .. } = self.tightener;
        if !later.is_empty() {
            meter.lend(INVARIANT_SHARE, |meter| self.enclosure.tighten(self.tightener, meter));
        }
        for &step in later {
            let (region, enclosure) = self.enclosure.later_steps(step as usize, circuit, region)?;
            let tightener = Tightener { region: &region, ..self.tightener };
            match Proof::new(tightener, enclosure, self.limits).pursue(model, meter) {
                Ending::Proven => return Some(step),
                Ending::Violated { .. } => {}
                Ending::Open => break,
            }
        }
        None
    }

    /// The most by which a bound passes its level. An infinite bound passes any.
    fn excess(&self) -> f64 {
        let excess = |(bound, level): (&f64, &f64)| (bound - level).min(f64::INFINITY);
        self.bounds.iter().zip(&self.levels).map(excess).fold(f64::NEG_INFINITY, f64::max)
    }

    fn advance(&mut self, meter: &mut Meter) {
        let (tightener, circuit) = (self.tightener, self.tightener.circuit);
        // Tightening and proving each begin by putting planes around the boxes.
        meter.charge((self.enclosure.steps().len() + 1) as f64 * Pass::Frame.cost(circuit));
        meter.lend(TIGHTEN_SHARE, |meter| self.enclosure.tighten(tightener, meter));
        for (bound, boxed) in self.bounds.iter_mut().zip(self.enclosure.bounds(circuit)) {
            *bound = bound.min(boxed);
        }
        let goals = circuit.goals();
        let open: Vec<_> =
            (0..goals.len()).filter(|&at| self.bounds[at] > self.levels[at]).collect();
        if open.is_empty() {
            return;
        }
        self.enclosure.prove(tightener, |prover| {
            for (done, &at) in open.iter().enumerate() {
                let share = 1.0 / (open.len() - done) as f64;
                let bound = meter.lend(share, |it| prover.attempt(goals[at], self.levels[at], it));
                self.bounds[at] = self.bounds[at].min(bound);
            }
        });
    }
}

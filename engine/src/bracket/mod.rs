//! Brackets the true worst case: a search from below, a proof from above.
//!
//! Both range over every input sequence in a box, a wider set than any class of scenarios.
//! [`Case::bracket`](crate::study::Case::bracket) computes one, and `docs/bracket.md` gives the
//! argument for the proof's soundness.
//!
//! A step of the network becomes a `circuit` of elementary operations. The `search` climbs its
//! gradient. The proof finds boxes that hold at every step, by intervals (`invariant`) and then by
//! planes (`relaxation`, `dual`, `tighten`), and lowers them level by level (`levels`, `branch`).

mod blame;
mod branch;
mod circuit;
mod climb;
mod curve;
mod dual;
mod frame;
mod interval;
mod invariant;
mod lanes;
mod levels;
mod lyapunov;
mod outcome;
mod problem;
mod record;
mod relaxation;
mod search;
mod starts;
#[cfg(test)]
mod tests;
mod tighten;
mod work;

use std::sync::atomic::AtomicBool;

pub use interval::Interval;
pub use outcome::{Bracket, Reach, Verdict, Witness};
pub use problem::{Budget, Trajectory, check_horizon};
pub(crate) use problem::{Domain, Limits, Problem};

use crate::error::ensure;
use crate::{Error, Model};
use branch::Prover;
use circuit::{Circuit, Goal};
use climb::Climber;
use dual::Solvers;
use levels::Target;
use record::{Peak, Record};
use tighten::Tightener;
use work::Meter;

/// The shares of the work still left that go to plain intervals, then the search, then the boxes
/// that hold at every step. Proving levels takes the rest.
const INTERVAL_SHARE: f64 = 0.3;
const SEARCH_SHARE: f64 = 0.25;
const TIGHTEN_SHARE: f64 = 0.75;
/// A bound is tight enough when it is this close to the value found, as a share of the radius.
const TIGHT: f64 = 1e-3;

/// Searches for the worst case of `problem`, and proves a bound on it.
pub(crate) fn bracket(
    model: &Model,
    problem: &Problem,
    stop: &AtomicBool,
) -> Result<Bracket, Error> {
    let Problem { domain, starts, limits, budget } = problem;
    let circuit = &Circuit::new(model);
    let mut meter = Meter::new(*budget, stop);

    let boxes = meter.lend(INTERVAL_SHARE, |meter| invariant::by_intervals(circuit, domain, meter));
    let interval_radius = outcome::corner(&boxes[circuit.outputs.clone()]);
    ensure!(
        interval_radius.powi(2).is_finite(),
        "the bounds on the outputs overflow: the head's weights are too large"
    );
    let climber = Climber { model, circuit, domain };
    let record = meter.lend(SEARCH_SHARE, |meter| search::search(climber, starts, meter));
    let found: Vec<f64> = record.peaks().iter().map(|peak| peak.value).collect();

    let ceilings = limits.ceilings(model.outputs.len());
    let violation = outcome::violation(&record, &ceilings);
    let solvers = &Solvers::default();
    let tightener = Tightener { circuit, domain, solvers };
    let always = meter.lend(TIGHTEN_SHARE, |meter| tightener.tighten(boxes, meter));
    let targets = targets(circuit, &record, violation.is_none().then_some(&ceilings));
    let proven = with_radius(
        circuit,
        levels::descend(Prover { circuit, domain, always: &always, solvers }, &targets, &mut meter),
    );

    let verdict = if violation.is_some() {
        Verdict::Unsafe
    } else if proven.iter().zip(&ceilings).all(|(bound, ceiling)| bound <= ceiling) {
        Verdict::ProvenSafe
    } else {
        Verdict::Undecided
    };
    Ok(Bracket {
        found: Reach::new(&found),
        witness: record.radius().witness(),
        proven: Reach::new(&proven),
        interval_radius,
        lyapunov_radius: lyapunov::radius(model, domain),
        verdict: (*limits != Limits::default()).then_some(verdict),
        violation: violation.map(|peak| peak.witness()),
        interrupted: meter.stopped(),
    })
}

/// What is wanted of each goal's bound. `ceilings` are given while the verdict is open.
fn targets(circuit: &Circuit, record: &Record, ceilings: Option<&Vec<f64>>) -> Vec<Target> {
    let radius = record.radius().value;
    let ceiling = |at: usize| ceilings.map_or(f64::INFINITY, |ceilings| ceilings[at]);
    let safe_radius = ceiling(2 * circuit.outputs.len());
    let goals = circuit.goals().into_iter().zip(record.peaks()).enumerate();
    let target = |(at, (goal, peak)): (usize, (Goal, &Peak))| {
        let (found, enough) = (peak.value, peak.value + TIGHT * radius);
        if Some(goal.node) == circuit.squared_radius {
            // The limit leaves room for rounding the root up.
            let limit = safe_radius * safe_radius * (1.0 - 4.0 * interval::ROUNDING);
            Target { goal, found: found * found, enough: enough * enough, limit }
        } else {
            Target { goal, found, enough, limit: ceiling(at).min(safe_radius) }
        }
    };
    goals.map(target).collect()
}

/// Ends the goals' `bounds` with one on the radius, in place of any on its square.
fn with_radius(circuit: &Circuit, mut bounds: Vec<f64>) -> Vec<f64> {
    let direct = circuit.squared_radius.and_then(|_| bounds.pop()).map(outcome::root);
    let radius = outcome::corner(&Reach::new(&bounds).range).min(direct.unwrap_or(f64::INFINITY));
    bounds.push(radius);
    bounds
}

//! Brackets the true worst case: a search from below, a proof from above.
//!
//! Both range over every input sequence in a box, a wider set than any class of scenarios.
//! [`Case::bracket`](crate::study::Case::bracket) computes one, and `docs/methods/bracket.md` gives
//! the argument for the proof's soundness.
//!
//! A step of the network becomes a `circuit` of elementary operations. The `search` climbs its
//! gradient. The proof finds an `enclosure` of the steps, by intervals (`invariant`) and then by
//! planes (`relaxation`, `dual`, `tighten`), and lowers it level by level (`levels`, `branch`).
//! `safety` runs the same proof only as far as some limits need.

mod blame;
mod branch;
mod builder;
mod circuit;
mod climb;
mod curve;
mod dual;
mod enclosure;
mod frame;
mod interval;
mod invariant;
mod lanes;
mod levels;
mod lyapunov;
mod outcome;
mod problem;
mod record;
mod region;
mod relaxation;
mod safety;
mod search;
mod starts;
mod summary;
#[cfg(test)]
mod tests;
mod tighten;
mod work;

use std::sync::atomic::AtomicBool;

pub use interval::Interval;
pub use outcome::{Bracket, Reach, Verdict, Witness};
pub use problem::{Budget, Trajectory, check_horizon};
pub(crate) use problem::{Domain, Limits, Problem};
pub(crate) use search::{SPANS, VERSION_1_SPANS};
pub use summary::{OutputRange, Summary};
pub(crate) use {safety::safe_from, work::Allowance};

use crate::error::ensure;
use crate::model::Activation;
use crate::{Error, Model};
use circuit::{Circuit, Goal};
use climb::Climber;
use dual::Solvers;
use enclosure::Enclosure;
use levels::Target;
use record::{Peak, Record};
use region::Region;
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
    let Problem { domain, starts, spans, limits, budget } = problem;
    let (circuit, region) = (&Circuit::new(model), &Region::new(model, domain));
    let mut meter = Meter::new(*budget, stop);

    let mut enclosure =
        meter.lend(INTERVAL_SHARE, |meter| Enclosure::by_intervals(circuit, region, meter));
    let interval_radius = outcome::corner(&enclosure.outputs(circuit));
    let can_grow = model.recurrent().any(|cell| cell.activation() != Activation::Tanh);
    ensure!(
        can_grow || interval_radius.powi(2).is_finite(),
        "the bounds on the outputs overflow: the head's weights are too large"
    );
    let climber = Climber { model, circuit, region };
    let record = meter.lend(SEARCH_SHARE, |meter| search::search(climber, starts, spans, meter));
    let found: Vec<f64> = record.peaks().iter().map(|peak| peak.value).collect();

    let ceilings = limits.ceilings(model.outputs.len());
    let violation = record.violation(&ceilings);
    let tightener = Tightener { circuit, region, solvers: &Solvers::default() };
    meter.lend(TIGHTEN_SHARE, |meter| enclosure.tighten(tightener, meter));
    let open = if violation.is_none() { limits } else { &Limits::default() };
    let targets = targets(circuit, &record, open);
    let bounds = enclosure.prove(tightener, |prover| levels::descend(prover, &targets, &mut meter));
    let proven = with_radius(circuit, bounds.unwrap_or_else(|| enclosure.bounds(circuit)));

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

/// What is wanted of each goal's bound, while the verdict on `limits` is open.
fn targets(circuit: &Circuit, record: &Record, limits: &Limits) -> Vec<Target> {
    let radius = record.radius().value;
    let goals = circuit.goals().into_iter().zip(record.peaks()).zip(limits.levels(circuit));
    let target = |((goal, peak), limit): ((Goal, &Peak), f64)| {
        let mut values = [peak.value, peak.value + TIGHT * radius];
        if Some(goal.node) == circuit.squared_radius {
            values = values.map(|value| value * value);
        }
        Target { goal, found: values[0], enough: values[1], limit }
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

//! Constants that live in a network's code and not in its weights, fitted to a recorded run.

use lstmcert_engine::model::Activation;

use super::evaluator::Evaluator;
use super::evidence::{Evidence, ROUNDING, Trial};
use super::plan::{Operator, Plan, Step};
use super::unwired::UnwiredNetwork;
use crate::stage::Function;

/// How many of the nearest wirings are tried with a constant.
const NEAREST: usize = 32;
/// Some constant fits almost any one number, so a run must have more to show that it is right.
const LEAST_VALUES: usize = 3;
/// The powers of ten between which a constant is sought.
const DECADES: [i32; 2] = [-8, 1];
/// The steps of the golden-section search. They narrow two decades to a few parts in a million.
const REFINEMENTS: usize = 30;
/// What a constant adds to a wiring's cost.
const COST: u32 = 1;

/// A kind of constant. It has one value in all its places in a wiring.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// Added to each divisor, as in `(x - mean) / (std + 0.01)`.
    Divisors,
    /// Added to each factor as well, as when the output is scaled back in the same way.
    Scales,
    /// Of each batch normalisation.
    Epsilon,
    /// Of leaky ReLUs, in the place of each ReLU or ELU.
    Slope,
    /// Of ELUs, in those places.
    Alpha,
}

impl Kind {
    const ALL: [Self; 5] = [Self::Divisors, Self::Scales, Self::Epsilon, Self::Slope, Self::Alpha];

    /// `plan` with `value` in each place for this constant.
    fn set(self, network: &UnwiredNetwork, plan: &Plan, value: f64) -> Plan {
        use Operator::{Div, DivSqrt, Mul, MulSqrt};
        let mut plan = plan.clone();
        for step in &mut plan.0 {
            match (self, step) {
                (Self::Divisors | Self::Scales, Step::Scale(Div | DivSqrt, _, added))
                | (Self::Scales, Step::Scale(Mul | MulSqrt, _, added)) => *added = value,
                (Self::Epsilon, Step::Layer(name, settings))
                    if network.layer(name).is_ok_and(|layer| layer.statistics.is_some()) =>
                {
                    settings.epsilon = Some(value);
                }
                (Self::Slope, Step::Activation(function)) if is_rectifier(*function) => {
                    *function = Function::leaky_relu(value);
                }
                (Self::Alpha, Step::Activation(function)) if is_rectifier(*function) => {
                    *function = Function::elu(value);
                }
                _ => {}
            }
        }
        plan
    }
}

fn is_rectifier(function: Function) -> bool {
    matches!(function, Function::Plain(Activation::Relu | Activation::Elu))
}

/// A wiring with a place for a constant.
struct Candidate<'a> {
    kind: Kind,
    /// The simplest trial that gives it.
    base: &'a Trial,
    /// The plan with a stand-in for the constant, by which equal candidates are known.
    form: Plan,
}

/// The nearest wirings of `evidence`, with the first constant that makes one of them fit its
/// sample, if the evaluator's work lasts until then. Activations that are `stated` by the user are
/// kept as they are.
pub(super) fn fitted(
    evidence: &Evidence,
    stated: Option<&[Activation]>,
    tolerance: f64,
    mut evaluator: Evaluator,
) -> Vec<Trial> {
    let mut candidates = candidates(evaluator.network, evidence);
    candidates.retain(|it| stated.is_none() || ![Kind::Slope, Kind::Alpha].contains(&it.kind));
    for candidate in &candidates {
        if evaluator.is_spent() {
            break;
        }
        let Some(value) = minimise(|value| candidate.trial(value, &mut evaluator).error, tolerance)
        else {
            continue;
        };
        let alike = candidates.iter().filter(|other| other.kind == candidate.kind);
        return alike.map(|other| other.trial(value, &mut evaluator)).collect();
    }
    Vec::new()
}

fn candidates<'a>(network: &UnwiredNetwork, evidence: &'a Evidence) -> Vec<Candidate<'a>> {
    let mut candidates: Vec<Candidate> = Vec::new();
    let trials = evidence.nearest(NEAREST).into_iter().filter(|it| it.values >= LEAST_VALUES);
    for (base, kind) in trials.flat_map(|trial| Kind::ALL.map(|kind| (trial, kind))) {
        let form = kind.set(network, &base.plan, 0.5);
        match candidates.iter_mut().find(|other| other.form == form) {
            Some(other) if base.cost < other.base.cost => other.base = base,
            None if form != base.plan => candidates.push(Candidate { kind, base, form }),
            _ => {}
        }
    }
    candidates
}

impl Candidate<'_> {
    fn trial(&self, value: f64, evaluator: &mut Evaluator) -> Trial {
        let Trial { order, cost, values, .. } = *self.base;
        let plan = self.kind.set(evaluator.network, &self.base.plan, value);
        let error = evaluator.error(&plan, order);
        // The constant uses up one of the recorded numbers.
        Trial { plan, order, cost: cost + COST, error, values: values - 1 }
    }
}

/// The positive number of fewest digits at which `error` is least, if it is within `tolerance`.
fn minimise(mut error: impl FnMut(f64) -> f64, tolerance: f64) -> Option<f64> {
    let mut at_power = |power: f64| (power, error(10_f64.powf(power)));
    let decades = (DECADES[0]..=DECADES[1]).map(|power| at_power(power.into()));
    let mut best = decades.min_by(|a, b| a.1.total_cmp(&b.1))?;
    // Golden-section search: `best` lies between the ends, and the wider side is probed.
    let (mut low, mut high) = (best.0 - 1.0, best.0 + 1.0);
    let share = (3.0 - 5_f64.sqrt()) / 2.0;
    for _ in 0..REFINEMENTS {
        let end = if high - best.0 > best.0 - low { high } else { low };
        let mut worse = at_power(best.0 + share * (end - best.0));
        if worse.1 < best.1 {
            std::mem::swap(&mut best, &mut worse);
        }
        *(if worse.0 < best.0 { &mut low } else { &mut high }) = worse.0;
    }
    let (value, least) = (10_f64.powf(best.0), best.1);
    if least > tolerance {
        return None;
    }
    let enough = (3.0 * least).max(ROUNDING).min(tolerance);
    let mut rounded = (0..6).filter_map(|decimals| format!("{value:.decimals$e}").parse().ok());
    rounded.find(|&rounded| error(rounded) <= enough).or(Some(value))
}

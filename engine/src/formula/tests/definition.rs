//! The monitor against the manual's definitions, computed directly from whole signals.

use super::{Random, context, formula};
use crate::formula::syntax::{Expression, Kind, Measure, Temporal};
use crate::formula::{Binary, Context, Number, Program, Role};

struct Run<'a> {
    context: &'a Context,
    signals: [&'a [f64]; 2],
}

fn least(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::INFINITY, |least, value| least.binary(Binary::Min, value))
}

fn greatest(values: impl IntoIterator<Item = f64>) -> f64 {
    -least(values.into_iter().map(|value| -value))
}

impl Run<'_> {
    fn last(&self, node: &Expression) -> u32 {
        self.context.horizon - 1 - self.context.look_ahead(node).unwrap() as u32
    }

    fn requirement(&self, tree: &Expression) -> f64 {
        let first = self.context.first_counted();
        least(tree.conjuncts().into_iter().map(|part| match self.context.free_signal(part) {
            Some(_) => {
                // A measure is the same at every step, and so leaves none undecided.
                let is_measure = |node: &Expression| matches!(node.kind, Kind::Measure(_));
                let has_measure = part.nodes().any(is_measure);
                let side = part.operands.iter().find(|side| !side.nodes().any(is_measure));
                let last = self.last(side.filter(|_| has_measure).unwrap_or(part));
                least((first..=last).map(|step| self.at(part, step)))
            }
            None => self.at(part, first),
        }))
    }

    fn at(&self, node: &Expression, k: u32) -> f64 {
        let operand = |at: usize, step: u32| self.at(&node.operands[at], step);
        let (origin, now) = (self.context.origin, |at| operand(at, k));
        match &node.kind {
            Kind::Number(number) => *number,
            Kind::Name(name) => self.signals[usize::from(name == "r")][k as usize],
            Kind::Step => k.into(),
            Kind::Time => f64::from(k) / 2.0,
            Kind::Unary(function) => now(0).unary(*function),
            Kind::Binary(function) => now(0).binary(*function, now(1)),
            Kind::Clamp => now(0).clamp(now(1), now(2)),
            Kind::If => now(0).select(now(1), now(2)),
            Kind::Diff => now(0) - operand(0, k.saturating_sub(1).max(origin)),
            Kind::Delay if k < origin + now(1) as u32 => now(2),
            Kind::Delay => operand(0, k - now(1) as u32),
            Kind::Not => -now(0),
            Kind::And => least([now(0), now(1)]),
            Kind::Or => greatest([now(0), now(1)]),
            Kind::Implies => greatest([-now(0), now(1)]),
            Kind::Measure(measure) => self.measure(*measure, node),
            Kind::Temporal(operator, bounds) => {
                let ends = bounds.as_ref().map(|bounds| self.context.interval(bounds).unwrap());
                let [near, far] = ends.unwrap_or([0, self.context.horizon]);
                let future = k + near..=if ends.is_some() { k + far } else { self.last(node) };
                let past = (origin..=k).filter(|step| (near..=far).contains(&(k - step)));
                let value = |step| operand(0, step);
                match operator {
                    Temporal::Always => least(future.map(value)),
                    Temporal::Eventually => greatest(future.map(value)),
                    Temporal::Historically => least(past.map(value)),
                    Temporal::Once => greatest(past.map(value)),
                    Temporal::Until => {
                        greatest(future.map(|j| least((k..j).map(value).chain([operand(1, j)]))))
                    }
                }
            }
        }
    }

    fn measure(&self, measure: Measure, node: &Expression) -> f64 {
        let steps = self.context.first_counted()..=self.last(node);
        let column = |operand| steps.clone().map(|step| self.at(operand, step)).collect();
        let columns: Vec<Vec<f64>> = node.operands.iter().map(column).collect();
        let (x, count) = (columns[0].iter().copied(), columns[0].len() as f64);
        match measure {
            Measure::Final => columns[0][columns[0].len() - 1],
            _ if columns.concat().iter().any(|value| value.is_nan()) => f64::NAN,
            Measure::Highest => greatest(x),
            Measure::Lowest => least(x),
            Measure::Total => x.sum(),
            Measure::Mean => x.sum::<f64>() / count,
            Measure::Rms => (x.map(|x| x * x).sum::<f64>() / count).sqrt(),
            Measure::Count => x.filter(|&x| x > 0.0).count() as f64,
            Measure::Overshoot | Measure::Settling => {
                let pairs: Vec<_> = x.zip(columns[1].iter().copied()).collect();
                let stretches: Vec<_> = pairs.chunk_by(|a, b| a.1 == b.1).collect();
                let third = columns.get(2).map(|column| column[0]);
                match measure {
                    Measure::Overshoot => overshoot(&stretches, third),
                    _ => settling(&stretches, third.unwrap()),
                }
            }
        }
    }
}

fn overshoot(stretches: &[&[(f64, f64)]], least: Option<f64>) -> f64 {
    let mut largest = 0.0_f64;
    for pair in stretches.windows(2) {
        let change = pair[1][0].1 - pair[0][0].1;
        if change.abs() >= least.unwrap_or(0.0) {
            let unit = if least.is_some() { change } else { change.signum() };
            largest = largest.max(greatest(pair[1].iter().map(|(y, r)| (y - r) / unit)));
        }
    }
    largest
}

fn settling(stretches: &[&[(f64, f64)]], band: f64) -> f64 {
    greatest(stretches.iter().enumerate().map(|(at, stretch)| {
        let steps = stretch.iter().rposition(|(y, r)| (y - r).abs() > band).map_or(0, |at| at + 1);
        let is_last_of_several = at > 0 && at + 1 == stretches.len();
        if steps == stretch.len() && !is_last_of_several { f64::INFINITY } else { steps as f64 }
    }))
}

#[test]
fn random_formulas_have_the_values_that_their_definitions_give() {
    let (mut random, mut compared) = (Random::new(0), 0);
    for _ in 0..3000 {
        let formulas = [formula(&random.formula()).unwrap(), formula(&random.formula()).unwrap()];
        let mut context = context(0);
        context.origin = random.pick(&[0, 0, 3]);
        context.burn_in = random.pick(&[0, 0, 5]);
        let needed = formulas.iter().map(|it| it.horizon_needed(&context).unwrap()).max().unwrap();
        context.horizon = needed as u32 + random.pick(&[0, 1, 7, 25]);
        let [y, r] = [(); 2].map(|()| random.signal(context.horizon as usize));

        let program = match Program::new(&formulas, &context) {
            Err(mistake) if mistake.problem().contains("needs an interval") => continue,
            compiled => compiled.unwrap(),
        };
        let run = Run { context: &context, signals: [&y, &r] };
        for (formula, score) in formulas.iter().zip(program.evaluate(&[&y, &r])) {
            let expected = match formula.role {
                Role::Requirement => run.requirement(&formula.tree),
                Role::Measure => run.at(&formula.tree, context.first_counted()),
            };
            let is_sum = ["total", "mean", "rms"].iter().any(|sum| formula.text.contains(sum));
            assert!(
                score.value == expected
                    || (score.value.is_nan() && expected.is_nan())
                    || (is_sum && (score.value - expected).abs() < 1e-12 * expected.abs().max(1.0)),
                "{} is {expected}, not {score:?}, on {y:?} and {r:?} in {context:?}",
                formula.text
            );
            compared += 1;
        }
    }
    assert!(compared > 5800, "{compared}");
}

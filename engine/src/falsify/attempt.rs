//! Local searches from promising points, which take their steps side by side.

use super::descent::Descent;
use super::evolution::Evolution;
use super::ledger::{End, Ledger};
use super::space::{Point, Space};
use crate::random::Random;

/// A point, with its robustness for one target.
#[derive(Clone)]
pub(super) struct Scored {
    pub(super) point: Point,
    pub(super) robustness: f64,
}

pub(super) struct Attempt {
    /// The best that it has met.
    pub(super) best: Scored,
    method: Method,
}

enum Method {
    Descent(Descent),
    Evolution(Evolution),
    /// It has come to rest on the ends of the box.
    Finished,
}

impl Attempt {
    pub(super) fn descent(start: Scored) -> Self {
        Self {
            method: Method::Descent(Descent::new(start.point.clone(), start.robustness)),
            best: start,
        }
    }

    pub(super) fn evolution(start: Scored, space: &Space) -> Self {
        Self { method: Method::Evolution(Evolution::new(start.point.clone(), space)), best: start }
    }

    /// Has each of `attempts` take one gradient, or one generation, towards the `target`.
    pub(super) fn step_all(
        attempts: &mut [Self],
        target: usize,
        space: &Space,
        ledger: &mut Ledger<'_>,
        random: &mut Random,
    ) -> Result<(), End> {
        let (mut descents, mut offspring) = (Vec::new(), Vec::new());
        for attempt in attempts.iter_mut() {
            match &mut attempt.method {
                Method::Descent(descent) => descents.push(descent.propose()),
                Method::Evolution(evolution) => offspring.extend(evolution.propose(space, random)),
                Method::Finished => {}
            }
        }
        let mut slopes = ledger.slopes(target, &descents)?.into_iter();
        let mut offspring = ledger.run(&offspring)?.into_iter().zip(offspring);

        for Self { best, method } in attempts {
            match method {
                Method::Descent(descent) => {
                    let slope = slopes.next().expect("each descent has a slope");
                    let robustness =
                        slope.standings.get(target).map_or(f64::NAN, |it| it.robustness);
                    best.improve(descent.propose().0, robustness);
                    if slope.gradient.iter().all(|&slope| slope == 0.0) {
                        *method = Method::Evolution(Evolution::new(best.point.clone(), space));
                    } else if !descent.learn(robustness, &slope.gradient) {
                        *method = Method::Finished;
                    }
                }
                Method::Evolution(evolution) => {
                    let mut generation = Vec::new();
                    for (robustness, point) in offspring.by_ref().take(evolution.size()) {
                        best.improve(&point, robustness[target]);
                        generation.push(robustness[target]);
                    }
                    evolution.learn(space, &generation);
                }
                Method::Finished => {}
            }
        }
        Ok(())
    }
}

impl Scored {
    fn improve(&mut self, point: &[f64], robustness: f64) {
        if robustness < self.robustness {
            *self = Self { point: point.to_vec(), robustness };
        }
    }
}

//! A local search that needs no gradient: the evolution strategy CMA-ES, with the diagonal covariance
//! of Ros and Hansen. That adapts within the few generations that a search can afford, and its cost
//! grows only linearly with the number of coordinates.

use std::iter::zip;

use super::space::{Point, Space};
use crate::random::Random;

/// The first step size, in half-ranges.
const FIRST_STEP: f64 = 0.3;

pub(super) struct Evolution {
    /// It may lie a little outside the box, so that most of a generation can be on an end.
    mean: Point,
    step: f64,
    /// For each active coordinate, as are the two paths.
    variances: Vec<f64>,
    step_path: Vec<f64>,
    variance_path: Vec<f64>,
    /// The standard normal numbers behind each point of the latest generation.
    draws: Vec<Vec<f64>>,
}

impl Evolution {
    pub(super) fn new(start: Point, space: &Space) -> Self {
        let count = space.active().len();
        Self {
            mean: start,
            step: FIRST_STEP,
            variances: vec![1.0; count],
            step_path: vec![0.0; count],
            variance_path: vec![0.0; count],
            draws: Vec::new(),
        }
    }

    /// The number of points in a generation.
    pub(super) fn size(&self) -> usize {
        4 + (3.0 * libm::log(self.variances.len() as f64)) as usize
    }

    /// The next generation.
    pub(super) fn propose(&mut self, space: &Space, random: &mut Random) -> Vec<Point> {
        let (count, size) = (self.variances.len(), self.size());
        self.draws = (0..size).map(|_| (0..count).map(|_| random.gaussian()).collect()).collect();
        let point = |draw: &Vec<f64>| {
            let mut point = self.mean.clone();
            for (&at, (normal, variance)) in zip(space.active(), zip(draw, &self.variances)) {
                point[at] = (point[at] + self.step * variance.sqrt() * normal).clamp(-1.0, 1.0);
            }
            point
        };
        self.draws.iter().map(point).collect()
    }

    /// Moves towards the better half of the generation, given the `robustness` of each of its points.
    pub(super) fn learn(&mut self, space: &Space, robustness: &[f64]) {
        let mut ranked: Vec<_> = zip(robustness, std::mem::take(&mut self.draws)).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(b.0));
        let weights = weights(ranked.len() / 2);
        let rates = Rates::new(self.variances.len() as f64, &weights);

        for (place, &at) in space.active().iter().enumerate() {
            let normals =
                || zip(&weights, &ranked).map(|(weight, (_, draw))| (weight, draw[place]));
            let drift: f64 = normals().map(|(weight, normal)| weight * normal).sum();
            let scatter: f64 = normals().map(|(weight, normal)| weight * normal * normal).sum();
            let variance = self.variances[place];
            let stride = self.step * variance.sqrt();
            self.mean[at] = (self.mean[at] + stride * drift).clamp(-1.0 - stride, 1.0 + stride);

            self.step_path[place] = rates.follow(rates.step_path, self.step_path[place], drift);
            let path = self.variance_path[place];
            let path = rates.follow(rates.variance_path, path, variance.sqrt() * drift);
            self.variance_path[place] = path;
            self.variances[place] += rates.rank_one * (path * path - variance)
                + rates.rank_many * variance * (scatter - 1.0);
        }

        // A path that is longer than a random walk's asks for longer steps. So does a plateau.
        let squares: f64 = self.step_path.iter().map(|entry| entry * entry).sum();
        let surplus = squares / self.step_path.len() as f64 - 1.0;
        let is_flat = ranked[0].0 == ranked[weights.len()].0;
        let growth = 0.5 * rates.step_path / (1.0 + rates.step_path) * surplus;
        self.step = (self.step * libm::exp(if is_flat { 0.3 } else { growth.min(1.0) })).min(1.0);
    }
}

/// The weights of so many `parents`, best first.
fn weights(parents: usize) -> Vec<f64> {
    let weight = |rank: usize| libm::log((parents as f64 + 0.5) / rank as f64);
    let total: f64 = (1..=parents).map(weight).sum();
    (1..=parents).map(|rank| weight(rank) / total).collect()
}

/// The usual learning rates.
struct Rates {
    /// The number of parents that the weights amount to.
    parents: f64,
    step_path: f64,
    variance_path: f64,
    rank_one: f64,
    rank_many: f64,
}

impl Rates {
    fn new(count: f64, weights: &[f64]) -> Self {
        let parents = weights.iter().map(|weight| weight * weight).sum::<f64>().recip();
        // A diagonal has fewer numbers to learn than a whole matrix.
        let speedup = (count + 2.0) / 3.0;
        let rank_one = speedup * 2.0 / ((count + 1.3) * (count + 1.3) + parents);
        let rank_many = speedup * 2.0 * (parents - 2.0 + parents.recip())
            / ((count + 2.0) * (count + 2.0) + parents);
        Self {
            parents,
            step_path: (parents + 2.0) / (count + parents + 5.0),
            variance_path: 4.0 / (count + 4.0),
            rank_one,
            rank_many: rank_many.min(0.9 - rank_one),
        }
    }

    /// An entry of a path after one more `drift`, which keeps its variance if the drift is random.
    fn follow(&self, rate: f64, entry: f64, drift: f64) -> f64 {
        (1.0 - rate) * entry + (rate * (2.0 - rate) * self.parents).sqrt() * drift
    }
}

//! A local search down the gradient, which stays in the box.
//!
//! Only the gradient's direction is used, since its size differs by orders of magnitude between a
//! network's plateaus and its cliffs. As in Adam, a little momentum carries a step along a crease,
//! and a coordinate whose slope has been small gets a longer step. As in Polyak's rule, no step goes
//! much further than to where the gradient foretells a robustness of zero, so a narrow pit is not
//! stepped over.

use std::iter::zip;

use super::space::Point;

/// The first step of a coordinate that has all of the gradient, in half-ranges.
const FIRST_STEP: f64 = 0.3;
/// The factor on the step, and on the softness, from one step to the next.
const DECAY: f64 = 0.9;
/// The first share of the robustness over which minima and maxima are blended.
const FIRST_SOFTNESS: f64 = 0.1;
/// How much of the earlier directions, and of their squares, each step keeps.
const MEMORY: [f64; 2] = [0.2, 0.8];
/// A coordinate with less than this share of the average slope gets no longer a step for it.
const FLOOR: f64 = 0.5;
/// A step aims below zero by this share of the robustness at the start.
const OVERSHOOT: f64 = 0.2;

pub(super) struct Descent {
    point: Point,
    /// For each coordinate, the running means of its part of the direction, and of its square.
    moments: Vec<[f64; 2]>,
    /// How far below zero it aims.
    overshoot: f64,
    steps: i32,
}

impl Descent {
    pub(super) fn new(start: Point, robustness: f64) -> Self {
        let overshoot = OVERSHOOT * robustness.abs();
        Self { moments: vec![[0.0; 2]; start.len()], point: start, overshoot, steps: 0 }
    }

    /// Where the next gradient is wanted, and how soft.
    pub(super) fn propose(&self) -> (&[f64], f64) {
        (&self.point, FIRST_SOFTNESS * libm::pow(DECAY, self.steps.into()))
    }

    /// Takes a step from where it has this `robustness`, unless the `gradient` only leads out of the box.
    pub(super) fn learn(&mut self, robustness: f64, gradient: &[f64]) -> bool {
        let within =
            |(x, &slope): (&f64, &f64)| if x * slope.signum() <= -1.0 { 0.0 } else { slope };
        let gradient: Vec<f64> = zip(&self.point, gradient).map(within).collect();
        let length = gradient.iter().map(|slope| slope * slope).sum::<f64>().sqrt();
        if !length.is_normal() {
            return false;
        }
        let moving = gradient.iter().filter(|&&slope| slope != 0.0).count();
        let floor = FLOOR / (moving as f64).sqrt();
        let step = FIRST_STEP * libm::pow(DECAY, self.steps.into());
        self.steps += 1;
        // Running means that start from zero are too small by these factors.
        let filled = MEMORY.map(|kept| 1.0 - libm::pow(kept, self.steps.into()));
        let stride = |([mean, square], slope): (&mut [f64; 2], &f64)| {
            let part = slope / length;
            *mean += (1.0 - MEMORY[0]) * (part - *mean);
            *square += (1.0 - MEMORY[1]) * (part * part - *square);
            step * (*mean / filled[0]) / ((*square / filled[1]).sqrt() + floor)
        };
        let strides: Vec<f64> = zip(&mut self.moments, &gradient).map(stride).collect();
        let foretold: f64 = zip(&strides, &gradient).map(|(stride, slope)| stride * slope).sum();
        let share = ((robustness.abs() + self.overshoot) / foretold.abs()).min(1.0);
        for (x, stride) in zip(&mut self.point, strides) {
            *x = (*x - share * stride).clamp(-1.0, 1.0);
        }
        true
    }
}

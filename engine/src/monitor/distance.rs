//! How far a system's outputs get from those of its reference.

use pulp::Simd;

use super::watcher::{NamedScore, Watcher};
use crate::kernel::{Block, Column, Pack, Real, outlined};

/// The name of the peak of the reference's `|y|_2`.
pub(crate) const REFERENCE_RADIUS: &str = "reference_radius";
/// The name of the peak of `|y - y_reference|_2`.
pub(crate) const REFERENCE_ERROR: &str = "reference_error";

pub(super) fn scores() -> Vec<NamedScore> {
    let score = |name: &str| NamedScore { name: name.into(), can_overflow: true };
    vec![score(REFERENCE_RADIUS), score(REFERENCE_ERROR)]
}

pub(super) struct Distance<R: Real, S: Simd, const TILE: usize> {
    /// The squares of the two peaks.
    peaks: [Pack<R, S, TILE>; 2],
    burn_in: u32,
}

impl<R: Real, S: Simd, const TILE: usize> Distance<R, S, TILE> {
    pub(super) fn new(simd: S, burn_in: u32) -> Self {
        Self { peaks: [Pack::zero(simd); 2], burn_in }
    }
}

impl<R: Real, S: Simd, const TILE: usize> Watcher<Pack<R, S, TILE>> for Distance<R, S, TILE> {
    fn start(&mut self) {
        self.peaks.iter_mut().for_each(|peak| peak.lanes_mut().fill(R::narrow(0.0)));
    }

    fn observe(&mut self, block: &Block<'_, Pack<R, S, TILE>>) {
        let Some(reference) = block.reference.map(|rows| rows.since(self.burn_in)) else { return };
        let outputs = block.outputs.since(reference.first);
        outlined!(self.peaks[0].simd(), {
            for ((_, y), (_, other)) in outputs.iter().zip(reference.iter()) {
                let mut squares = [self.peaks[0].constant(0.0); 2];
                for (&y, &other) in y.iter().zip(other) {
                    squares = [squares[0] + other * other, squares[1] + (y - other) * (y - other)];
                }
                for (peak, square) in self.peaks.iter_mut().zip(squares) {
                    *peak = peak.max(square.nan_as_infinity());
                }
            }
        });
    }

    fn report(&self, lanes: usize, columns: &mut [Column]) {
        for (column, peak) in columns.iter_mut().zip(&self.peaks) {
            let squares = peak.lanes()[..lanes].iter();
            column.values.extend(squares.map(|&square| f64::sqrt(square.into())));
        }
    }
}

//! The componentwise backward error of Oettli and Prager: each row against its own terms.

use crate::linalg::vector::{assign, irregular};
use crate::problem::Point;
use crate::sets::Geometry;

/// The rounding error of a sum is about this fraction of the size of its terms.
pub(crate) const NOISE: f64 = 4.0 * f64::EPSILON;
/// A quantity is beyond doubt once it is this many times its error, which is only an estimate.
pub(super) const CLEAR: f64 = 16.0;
/// The size whose rounding error is that of an underflow. No row counts as smaller.
pub(super) const LEAST_SIZE: f64 = f64::MIN_POSITIVE / NOISE;

#[derive(Default)]
pub(super) struct Rows {
    /// The element of F + N that is smallest beside the sizes.
    pub residual: Vec<f64>,
    /// The size of the terms of each row, those of the normal included. It is infinite where the set
    /// holds a variable beyond doubt.
    pub size: Vec<f64>,
}

impl Rows {
    /// Weighs the residual of `point` against the sizes of the terms of F.
    pub fn weigh(&mut self, geometry: &Geometry, point: &Point, sizes: &[f64]) {
        let Point { x, f, v, normal, normal_error, .. } = point;
        self.residual.clone_from(v);
        assign(&mut self.size, sizes.iter().zip(f).map(|(s, f)| s.max(f.abs()) + LEAST_SIZE));
        geometry.weigh(x, f, NOISE, &mut self.residual, &mut self.size);
        // The error of a normal that comes from a projection counts against the point.
        for block in geometry.blocks.iter().filter(|block| block.is_custom()) {
            let pressed = block.range.clone().filter(|&i| normal[i] != 0.0);
            if let Some(i) = pressed.max_by(|&i, &j| self.size[i].total_cmp(&self.size[j])) {
                self.residual[i] += normal_error.copysign(self.residual[i]);
            }
        }
    }

    /// The greatest |residual|/size.
    pub fn backward_error(&self) -> f64 {
        let ratios = self.residual.iter().zip(&self.size).map(|(v, size)| v.abs() / size);
        ratios.fold(0.0, |worst, ratio| if ratio <= worst { worst } else { ratio.min(1e300) })
    }

    pub fn is_held(&self, i: usize) -> bool {
        self.size[i].is_infinite()
    }

    /// Whether a value of row i is beyond its rounding error.
    pub fn is_clear(&self, i: usize, value: f64) -> bool {
        value.abs() > CLEAR * NOISE * self.size[i]
    }

    /// The residual of a row if it is clear, and else its error with an irregular sign.
    pub fn signed_error(&self, i: usize) -> f64 {
        let residual = self.residual[i];
        if self.is_clear(i, residual) { residual } else { self.error(i) * irregular(i, 0) }
    }

    /// How large the exact residual of a row may be.
    pub fn error(&self, i: usize) -> f64 {
        self.residual[i].abs() + NOISE * self.size[i]
    }
}

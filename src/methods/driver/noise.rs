//! A cheap estimate of the terms of each row, from the Jacobian that the method already has.
//!
//! It tells a method what is rounding error, and the driver when a point is worth testing. It never
//! accepts one.

use crate::certificate::NOISE;
use crate::linalg::vector::{assign, distance, max_abs, norm, reset};
use crate::problem::Point;
use crate::sets::Geometry;
use crate::step::Stepper;

/// A point is near a solution once its scaled residual is this part of its scaled terms.
const NEAR: f64 = 1e-6;

#[derive(Default)]
pub(super) struct NoiseEstimate {
    /// The rounding error of |DF|·|x| + |F|. Empty while the residual is far above it.
    pub rows: Vec<f64>,
    /// Without a Jacobian: the last secant of F, and the steepest.
    secant: f64,
    slope: f64,
    magnitudes: Vec<f64>,
}

impl NoiseEstimate {
    pub fn restart(&mut self) {
        self.rows.clear();
        (self.secant, self.slope) = (0.0, 0.0);
    }

    /// Finds the errors at `point`, and says whether it is near a solution. `other` is any earlier point.
    pub fn update(
        &mut self,
        stepper: &Stepper,
        set: &Geometry,
        point: &Point,
        other: &Point,
    ) -> bool {
        let Self { rows: noise, secant, slope, .. } = self;
        noise.clear();
        if stepper.degree() > 0 {
            let scale = &stepper.scale;
            let terms = scale.length(&point.x) + scale.residual(&point.f);
            if scale.residual(&point.v) > NEAR * terms {
                return false;
            }
            // The end of an exact step is likely the last point, and its errors are found only if it is not.
            if !stepper.was_exact() {
                self.measure(stepper, set, point);
            }
        } else {
            if other.is_finite() {
                let last = distance(&point.f, &other.f) / distance(&point.x, &other.x);
                if last.is_normal() {
                    (*secant, *slope) = (last, last.max(*slope));
                }
            }
            if point.residual > NEAR * (*slope * norm(&point.x) + norm(&point.f)) {
                return false;
            }
            reset(noise, point.x.len(), *slope * max_abs(&point.x));
            self.complete(set, point);
        }
        true
    }

    /// Finds the errors from the Jacobian.
    pub fn measure(&mut self, stepper: &Stepper, set: &Geometry, point: &Point) {
        assign(&mut self.magnitudes, point.x.iter().map(|x| x.abs()));
        reset(&mut self.rows, point.x.len(), 0.0);
        stepper.estimate_sizes(&self.magnitudes, &mut self.rows);
        self.complete(set, point);
    }

    /// Turns the sizes of the linear terms into errors.
    fn complete(&mut self, set: &Geometry, point: &Point) {
        let noise = &mut self.rows;
        noise.iter_mut().zip(&point.f).for_each(|(size, f)| *size = NOISE * (*size + f.abs()));
        // A step spreads rounding errors over the variables of a block that are not held at 0.
        for block in &set.blocks {
            let free = block.range.clone().filter(|&i| point.x[i] != 0.0 || point.v[i] != 0.0);
            let most = free.clone().map(|i| noise[i]).fold(0.0, f64::max);
            block.range.clone().for_each(|i| noise[i] = most);
        }
    }

    /// The factors that bring row i, and variable i, to a common unit.
    pub fn units(&self, stepper: &Stepper, i: usize) -> (f64, f64) {
        match stepper.degree() {
            0 => (self.secant.recip(), 1.0),
            _ => (stepper.scale.row[i], stepper.scale.column[i].recip()),
        }
    }
}

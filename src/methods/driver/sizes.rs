//! The size of the terms that make up each row of F, beside which a residual is large or small.

use super::Run;
use crate::autodiff::Measured;
use crate::linalg::vector::{assign, distance, max_abs, norm, reset};
use crate::problem::Point;

/// Rounding errors are about this fraction of a size.
pub(in crate::methods) const NOISE: f64 = 4.0 * f64::EPSILON;

#[derive(Default)]
pub(super) struct Sizes {
    /// |DF|·|x| + |F|, and its rounding error.
    pub linear: Vec<f64>,
    pub noise: Vec<f64>,
    /// By a running error analysis, which needs no Jacobian but may overestimate.
    pub measured: Vec<f64>,
    /// Without a Jacobian: the steepest secant of F.
    pub slope: f64,
    of_x: Vec<f64>,
    moved: Vec<f64>,
    spare: [Vec<f64>; 2],
    buffer: Vec<Measured>,
}

/// max |vᵢ|/size(i).
pub(super) fn ratio(v: &[f64], size: impl Fn(usize) -> f64) -> f64 {
    (0..v.len()).filter(|&i| v[i] != 0.0).map(|i| v[i].abs() / size(i)).fold(0.0, f64::max)
}

impl Run<'_> {
    /// Finds `measured` at `point`.
    pub(in crate::methods) fn measure(&mut self, point: &Point) -> &[f64] {
        assign(&mut self.sizes.of_x, point.x.iter().map(|x| x.abs()));
        self.analyse(&point.x);
        &self.sizes.measured
    }

    fn analyse(&mut self, x: &[f64]) {
        let Sizes { of_x, measured, buffer, .. } = &mut *self.sizes;
        reset(measured, x.len(), 0.0);
        self.counts.evaluations += 1;
        self.problem.oracle.sizes(x, of_x, measured, buffer);
        self.problem.geometry.share(measured, max_abs);
    }

    /// Raises `measured` to what it would be if each variable were larger by this fraction of the
    /// largest. That gives a size to a row whose terms all vanish at the solution.
    ///
    /// Slopes at `point` overstate the change of ln x near 0, and values at the moved point that
    /// of eˣ, so the lesser of the two counts.
    pub(super) fn widen(&mut self, point: &Point, fraction: f64) {
        let (geometry, n) = (self.problem.geometry, self.dim());
        let (extent, largest) = (self.extent_of(point), max_abs(&point.x));
        let mut moved = std::mem::take(&mut self.sizes.moved);
        moved.clone_from(&point.x);
        for (j, x) in moved.iter_mut().enumerate() {
            let floor = fraction * largest.min(extent * self.unit(j));
            self.sizes.of_x[j] += floor;
            let (below, above) = (*x - geometry.lower[j], geometry.upper[j] - *x);
            *x += if above < below { -floor.min(0.5 * below) } else { floor.min(0.5 * above) };
        }
        geometry.move_inside(&mut moved, 0.5 * fraction);
        for (k, x) in [&point.x, &moved].into_iter().enumerate() {
            std::mem::swap(&mut self.sizes.measured, &mut self.sizes.spare[k]);
            self.analyse(x);
        }
        self.sizes.moved = moved;
        // Far beyond the size of the start a floor could hide any residual, so the row must also
        // have fallen.
        let (grown, start) =
            ((1e-300..1e-8 * largest).contains(&max_abs(&self.origin.x)), &self.origin.f);
        let Sizes { measured, spare: [own, by_slopes], .. } = &mut *self.sizes;
        for i in 0..n {
            let unmoved = grown && start[i] != 0.0 && point.v[i].abs() > 1e-3 * start[i].abs();
            measured[i] = if unmoved { own[i] } else { own[i].max(measured[i].min(by_slopes[i])) };
        }
    }

    /// Finds `linear` and `noise` at `point`.
    pub(super) fn size_rows(&mut self, point: &Point) {
        let exact = self.has_jacobian();
        let Sizes { linear, noise, slope, of_x, .. } = &mut *self.sizes;
        assign(of_x, point.x.iter().map(|x| x.abs()));
        if exact {
            reset(linear, point.x.len(), 0.0);
            self.stepper.expansion.jacobian.apply_abs(of_x, linear);
        } else {
            let secant = distance(&point.f, &self.best.f) / distance(&point.x, &self.best.x);
            *slope = if secant.is_finite() { secant.max(*slope) } else { *slope };
            reset(linear, point.x.len(), *slope * max_abs(of_x));
        }
        linear.iter_mut().zip(&point.f).for_each(|(size, f)| *size += f.abs());
        self.problem.geometry.share(linear, max_abs);
        assign(noise, linear.iter().map(|size| NOISE * size));
    }

    pub(super) fn has_jacobian(&self) -> bool {
        self.stepper.degree() > 0
    }

    /// How fast row i changes with a step of unit scaled length.
    pub(super) fn slope(&self, i: usize) -> f64 {
        if self.has_jacobian() { self.stepper.scale.row[i].recip() } else { self.sizes.slope }
    }

    fn unit(&self, j: usize) -> f64 {
        if self.has_jacobian() { self.stepper.scale.column[j] } else { 1.0 }
    }

    /// The largest variable, in scaled units.
    pub(super) fn extent_of(&self, point: &Point) -> f64 {
        ratio(&point.x, |j| self.unit(j))
    }

    /// The norm of a residual, in scaled units.
    pub(super) fn size_of(&self, v: &[f64]) -> f64 {
        if self.has_jacobian() { self.stepper.scale.residual(v) } else { norm(v) }
    }
}

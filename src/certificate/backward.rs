//! The componentwise backward error of Oettli and Prager: each row against its own terms.

use crate::autodiff::Terms;
use crate::linalg::Jacobian;
use crate::linalg::vector::{assign, larger, max_over};
use crate::problem::{Point, Problem};
use crate::sets::Geometry;

/// The greatest relative change of a row's data that a solution may need. Nine digits are more than
/// data have, and methods that converge only linearly still reach them.
pub(crate) const BACKWARD_ERROR: f64 = 1e-9;
/// The rounding error of a sum is about this fraction of the size of its terms.
pub(crate) const NOISE: f64 = 4.0 * f64::EPSILON;
/// A quantity is significant once it is this many times its error, which is only an estimate.
pub(crate) const MARGIN: f64 = 16.0;
/// The size whose rounding error is that of an underflow. No row counts as smaller.
pub(super) const LEAST_SIZE: f64 = f64::MIN_POSITIVE / NOISE;

/// What a point must meet.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Standard {
    /// A bound on the backward error, which is at most [`BACKWARD_ERROR`].
    BackwardError(f64),
    /// A bound on the norm of the residual.
    Tolerance(f64),
    /// The same, and nothing else is asked.
    ResidualOnly(f64),
}

impl Standard {
    pub(super) fn tolerance(self) -> Option<f64> {
        match self {
            Self::BackwardError(_) => None,
            Self::Tolerance(tolerance) | Self::ResidualOnly(tolerance) => Some(tolerance),
        }
    }

    pub(super) fn backward_error(self) -> Option<f64> {
        if let Self::BackwardError(bound) = self { Some(bound) } else { None }
    }
}

/// The rows of F + N at a point.
#[derive(Clone, Default)]
pub(super) struct Rows {
    /// The terms of F alone.
    pub terms: Terms,
    /// The element of F + N that is smallest beside the sizes.
    pub residual: Vec<f64>,
    /// The size of the terms of each row, those of the normal included. It is infinite where the set
    /// holds a variable by a force beyond rounding.
    pub size: Vec<f64>,
}

impl Rows {
    /// Takes one evaluation of F, with a running error analysis.
    pub fn measure(&mut self, problem: Problem, point: &Point) {
        self.terms.measure(problem.oracle, &point.x);
        self.weigh(problem.geometry, point);
    }

    fn weigh(&mut self, geometry: &Geometry, point: &Point) {
        let Point { x, f, v, normal, normal_error, .. } = point;
        self.residual.clone_from(v);
        let sizes = self.terms.size.iter().zip(f);
        assign(&mut self.size, sizes.map(|(size, f)| size.max(f.abs()) + LEAST_SIZE));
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
        max_over([&self.residual, &self.size], |[v, size]| (v.abs() / size).min(1e300))
    }

    pub fn is_held(&self, i: usize) -> bool {
        self.size[i].is_infinite()
    }

    /// The rows that are not held.
    pub fn free(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.size.len()).filter(|&i| !self.is_held(i))
    }

    /// The rounding error of a row.
    pub fn noise(&self, i: usize) -> f64 {
        NOISE * self.size[i]
    }

    /// How large the exact residual of a row may be.
    pub fn error(&self, i: usize) -> f64 {
        self.residual[i].abs() + self.noise(i)
    }

    /// Whether a row has a term that is not far above its error. On an asymptote the residual is as large as
    /// the term that fades, and a constant that other terms hide is below their rounding error.
    pub fn any_in_doubt(&self, standard: Standard) -> bool {
        // A tolerance vouches for all else.
        let margin = standard.tolerance().map_or(BACKWARD_ERROR.recip(), |_| MARGIN);
        // Correcting another row moves x by about its backward error, and the terms of this one with it.
        let (moved, Terms { size, least, .. }) = (MARGIN * self.backward_error(), &self.terms);
        let excess = |[v, all, own, least]: [f64; 4]| {
            let doubt = larger(margin * (v.abs() + NOISE * all), moved * own);
            if all.is_infinite() { 0.0 } else { doubt - least }
        };
        max_over([&self.residual, &self.size, size, least], excess) > 0.0
    }

    /// Terms that cancel, as in (x + 10⁶) − 10⁶, are no data of the problem. So a residual that is not
    /// rounding error must be small beside |DF||x| + |F| too.
    pub fn is_small_beside_slopes(&self, set: &Geometry, at: &Point, jacobian: Jacobian) -> bool {
        let is_noise = |i: usize| self.residual[i].abs() <= MARGIN * self.noise(i);
        if self.free().all(is_noise) {
            return true;
        }
        let mut bare = self.clone();
        for (size, linear) in bare.terms.size.iter_mut().zip(jacobian.sizes(&at.x)) {
            *size = linear.clamp(MARGIN * NOISE / BACKWARD_ERROR * *size, *size);
        }
        bare.weigh(set, at);
        self.free().all(|i| is_noise(i) || bare.residual[i].abs() <= BACKWARD_ERROR * bare.size[i])
    }
}

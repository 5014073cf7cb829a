//! Far enough out, any residual is small beside its terms. These tests keep a run that has no
//! solution to go to from passing the stopping test.

use super::Run;
use super::sizes::NOISE;
use crate::linalg::vector::{max_abs, norm, norm_of};
use crate::problem::Point;

/// A point is beyond the start once it is this many times as large.
const GROWTH: f64 = 1e3;

impl Run<'_> {
    /// Remembers the point at which the residual last fell tenfold.
    pub(super) fn mark_plateau(&mut self, point: &Point) {
        let plateau = &self.judge.plateau;
        if !plateau.is_finite() || self.size_of(&point.v) < 0.1 * self.size_of(&plateau.v) {
            self.judge.plateau.copy_from(point);
        }
    }

    pub(super) fn has_grown(&self, point: &Point) -> bool {
        max_abs(&point.x) > GROWTH * max_abs(&self.origin.x)
    }

    /// Whether x has outgrown both the start and the step that its residual called for. The terms
    /// of F then mostly cancel, and only a residual at rounding level says that x is a solution.
    pub(super) fn is_far(&self, point: &Point) -> bool {
        self.has_jacobian()
            && self.extent_of(point)
                > 10.0 * GROWTH * self.extent_of(self.origin).max(self.size_of(&self.origin.v))
    }

    /// Whether x has grown much since the residual last fell, scaled or not, or is beyond the start
    /// without having brought the residual down by the factor `fall`.
    pub(super) fn has_run_away(&self, point: &Point, fall: f64) -> bool {
        let (extent, plateau) = (self.extent_of(point), &self.judge.plateau);
        self.evidence.is_unanswered(point)
            || plateau.is_finite() && extent > 10.0 * self.extent_of(plateau)
            || extent > GROWTH * self.extent_of(self.origin)
                && self.size_of(&point.v) > fall * self.size_of(&self.origin.v)
    }

    /// Whether the rounding error at the measured `point` could have swallowed the residual of the
    /// start, in norm and in most of its rows.
    pub(super) fn is_swamped(&self, point: &Point) -> bool {
        let start = &self.origin.v;
        let doubt = |i: usize| 1e3 * NOISE * self.sizes.measured[i];
        let rows = (0..self.dim()).filter(|&i| start[i] != 0.0);
        let lost = rows.clone().filter(|&i| doubt(i) > start[i].abs());
        self.has_grown(point)
            && 2 * lost.clone().count() > rows.count()
            && norm_of(lost.map(doubt)) > norm(start)
    }
}

//! Suggests points whose negligible variables are exactly 0.
//!
//! A row whose terms all vanish at the solution holds only noise, and passes no relative test. The
//! certificate does not excuse it, but judges the point that has the zeros.

use super::Run;
use super::stopping::NEGLIGIBLE;
use crate::certificate::{Refusal, Standard};
use crate::problem::Point;

impl Run<'_> {
    /// Sets to 0 the variables that are as small as the failing rows: all, or those that still move.
    pub(super) fn passes_rounded(&mut self, point: &Point, standard: Standard) -> bool {
        let units = |run: &Self, i: usize| run.noise.units(run.stepper, i);
        let failing = self.certificate.failing_rows().map(|(i, size)| size * units(self, i).0);
        // Setting larger variables to 0 might leap to another solution.
        let size = |j: usize| point.x[j].abs().max(NEGLIGIBLE.sqrt() * self.origin.x[j].abs());
        let largest = (0..self.dim()).map(|j| size(j) * units(self, j).1).fold(0.0, f64::max);
        let level =
            (failing.fold(0.0, f64::max) / NEGLIGIBLE.sqrt()).min(NEGLIGIBLE.sqrt() * largest);
        let small = move |run: &Self, j: usize| point.x[j].abs() * units(run, j).1 <= level;
        let moving = |run: &Self, j: usize| {
            let before = run.submissions.previous.get(j).unwrap_or(&0.0);
            small(run, j) && (point.x[j] - before).abs() > NEGLIGIBLE.sqrt() * point.x[j].abs()
        };
        let differ =
            (0..self.dim()).any(|j| point.x[j] != 0.0 && small(self, j) != moving(self, j));
        self.passes_without(point, standard, small)
            || differ && self.passes_without(point, standard, moving)
    }

    /// Whether `point` passes once the chosen variables are 0.
    pub(super) fn passes_without(
        &mut self,
        point: &Point,
        standard: Standard,
        chosen: impl Fn(&Self, usize) -> bool,
    ) -> bool {
        let x =
            Vec::from_iter((0..self.dim()).map(|j| if chosen(self, j) { 0.0 } else { point.x[j] }));
        if x == point.x || self.history.len() < self.next_rounding {
            return false;
        }
        let rounded = self.point_at(|i| x[i]);
        let verdict = self.judge(&rounded, standard);
        // Later points round to much the same one, so a refusal that took a Jacobian is not soon repeated.
        if !matches!(verdict, Err(Refusal::BackwardError(_) | Refusal::Tolerance)) {
            self.next_rounding = self.history.len() + self.history.len() / 8;
        }
        self.accept(&rounded, verdict)
    }
}

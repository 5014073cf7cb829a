//! Suggests points whose negligible variables are exactly 0.
//!
//! A row whose terms all vanish at the solution holds only noise, and passes no relative test. The
//! certificate does not excuse it, but judges the point that has the zeros.

use super::Run;
use super::referee::NEGLIGIBLE;
use crate::certificate::{Standard, Verdict};
use crate::problem::Point;

/// After so many close looks at rounded points, they are taken ever more rarely.
const CLOSE_LOOKS: usize = 16;

impl Run<'_> {
    /// Sets to 0 the variables that are as small as the failing rows: all, or those that still move.
    pub(super) fn passes_rounded(&mut self, point: &Point, standard: Standard) -> bool {
        let units = |run: &Self, i: usize| run.gauge.units(run.stepper, i);
        let failing = self.certificate.failing_rows().map(|(i, size)| size * units(self, i).0);
        // Setting larger variables to 0 might leap to another solution.
        let size = |j: usize| point.x[j].abs().max(NEGLIGIBLE.sqrt() * self.origin.x[j].abs());
        let largest = (0..self.dim()).map(|j| size(j) * units(self, j).1).fold(0.0, f64::max);
        let level =
            (failing.fold(0.0, f64::max) / NEGLIGIBLE.sqrt()).min(NEGLIGIBLE.sqrt() * largest);
        let small = move |run: &Self, j: usize| point.x[j].abs() * units(run, j).1 <= level;
        let moving = |run: &Self, j: usize| {
            let before = run.referee.previous.get(j).unwrap_or(&0.0);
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
        if x == point.x || self.history.len() < self.referee.close_looks.1 {
            return false;
        }
        let mut rounded = Point::new(x.len());
        rounded.place(self.problem.geometry, |i| x[i]);
        self.evaluate(&mut rounded);
        let verdict = self.judge(&rounded, standard);
        // Later points round to much the same one, and a close look at it may take thousands of evaluations.
        if !matches!(verdict, Verdict::Unsolved(error) if error.is_finite()) && rounded.is_finite()
        {
            let (count, due) = &mut self.referee.close_looks;
            *count += 1;
            *due = if *count > CLOSE_LOOKS {
                self.history.len() + *count * *count / CLOSE_LOOKS
            } else {
                0
            };
        }
        match verdict {
            verdict @ (Verdict::Solved | Verdict::Inflated(_)) => self.follow(&rounded, verdict),
            _ => false,
        }
    }
}

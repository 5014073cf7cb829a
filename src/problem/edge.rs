//! A gradient on the edge of the set, where the cost may take a branch that holds nowhere inside.
//!
//! `if x > 0 { x ln x } else { 0 }` is continuous, but its branch at 0 has the slope 0, which would make the bound a
//! stationary point. What counts there is the slope from inside.

use super::{Point, Problem};
use crate::linalg::vector::{all_finite, max_abs, norm, or_unit};

/// This share of the size of x passes a guard such as x > 10⁻¹².
const PAST_GUARDS: f64 = 1e-9;
/// A step from 0 that changes no continuous function, and whose square does not underflow.
const LEAST: f64 = 1e-100;
/// A component of F that changes by less than this share has not jumped.
const JUMP: f64 = 1e-6;

impl Point {
    /// Corrects the evaluated F where it jumps on the way inside, and gives the number of calls that this took.
    ///
    /// If it jumps so as to pull variables off the edge, the cost is not convex across the branch, and those components
    /// become undefined, as the slope of x ln x is. Any other limit is a subgradient, and is taken if it certifies more.
    #[cold]
    pub(super) fn take_slopes_from_inside(&mut self, problem: Problem) -> usize {
        let set = problem.geometry;
        let is_on_edge = |&i: &usize| {
            set.lower[i] < set.upper[i] && [set.lower[i], set.upper[i], 0.0].contains(&self.x[i])
        };
        let edge = Vec::from_iter((0..set.variables()).filter(is_on_edge));
        let reach = PAST_GUARDS * or_unit(max_abs(&self.x[..set.variables()]));
        let inward = |i: usize| if self.x[i] == set.upper[i] { -1.0 } else { 1.0 };
        let (mut moved, mut calls, mut has_jumped) = (edge.clone(), 0, false);
        // A convex kink can pull one variable as another moves, so those that are pulled must be so by themselves.
        while !moved.is_empty() {
            let inside = self.seen_from(problem, &moved, |i| inward(i) * reach);
            let rise = |i: usize| inward(i) * (inside.f[i] - self.f[i]);
            let jumps = |i: usize| rise(i).abs() > JUMP * self.f[i].abs();
            let is_pulled = |&i: &usize| jumps(i) && rise(i) < 0.0 && inward(i) * inside.v[i] < 0.0;
            let pulled = Vec::from_iter(moved.iter().copied().filter(is_pulled));
            calls += 1;
            has_jumped |= moved.iter().any(|&i| jumps(i) && self.v[i] != 0.0);
            if pulled == moved {
                // Mere negative curvature grows with the step.
                let far = self.seen_from(problem, &moved, |i| inward(i) * 16.0 * reach);
                moved.retain(|&i| inward(i) * (far.f[i] - inside.f[i]) > rise(i));
                moved.into_iter().for_each(|i| self.f[i] = f64::NAN);
                return calls + 1;
            }
            moved = pulled;
        }
        if has_jumped {
            let step = |i: usize| inward(i) * LEAST.max(f64::EPSILON * self.x[i].abs());
            let limit = self.seen_from(problem, &edge, step);
            if all_finite(&limit.f) && norm(&limit.v) < norm(&self.v) {
                (self.f, self.v) = (limit.f, limit.v);
            }
        }
        calls + usize::from(has_jumped)
    }

    /// This point with the F that is found after a step in some variables.
    fn seen_from(&self, problem: Problem, moved: &[usize], step: impl Fn(usize) -> f64) -> Self {
        let (mut seen, mut y) = (self.clone(), self.x.clone());
        moved.iter().for_each(|&i| y[i] += step(i));
        problem.geometry.project(&mut y);
        problem.oracle.value(&y, &mut seen.f);
        problem.geometry.residual(&self.x, &seen.f, &self.normal, &mut seen.v);
        seen
    }
}

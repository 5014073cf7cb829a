//! Takes back the part of x − x₀ that F leaves free. Of many solutions, an anchored method finds one near its anchor.
//!
//! Such a part also swells the terms of the rows, and with them the residual that passes. So a point whose terms it
//! has inflated is never the answer.

use super::backward::{LEAST_SIZE, MARGIN, NOISE, Standard};
use super::damped::{CANCELLED, Damped, NEGLIGIBLE};
use super::gauss_newton;
use super::probe::{Prober, Sample, Tools};
use super::verdict::Refusal;
use crate::linalg::vector::{distance, max_abs};

/// Terms are inflated if they shrink by this factor, and so is x if it is the square of that times the start.
const INFLATION: f64 = 1e3;

pub(super) struct Drift {
    /// The undetermined part of x − x₀.
    pub way: Vec<f64>,
    /// Whether F is level over it.
    pub is_level: bool,
    /// Whether the errors of the point are small beside the constants of F.
    pub is_consistent: bool,
}

pub(super) enum Outcome {
    /// No solution was found nearer the start.
    Stays,
    /// This one was, and has terms like those of the point.
    Nearer(Sample),
    /// This one is so much smaller that it needs a test of its own.
    Smaller(Sample),
    /// The terms of the point are inflated, and the residual shows here, where they are not.
    Inflated(Vec<f64>),
}

impl Drift {
    pub fn take_back(
        &self,
        prober: &mut Prober,
        tools: &mut Tools,
        at: &Sample,
        damped: &Damped,
        standard: Standard,
    ) -> Result<Outcome, Refusal> {
        let (x, start) = (&at.point.x, prober.start);
        // From far away the drift is too coarse for F to stay level, and only a solution at its end can tell.
        let largest =
            |size: &dyn Fn(usize) -> f64| self.moving(damped).map(size).fold(1.0, f64::max);
        let (with, without) = (largest(&|j| x[j].abs()), largest(&|j| (x[j] - self.way[j]).abs()));
        let is_far = with > MARGIN * without;
        let is_huge = max_abs(x) > INFLATION * INFLATION * max_abs(start).max(1.0);
        // A large constant in some other row must not vouch for the variables that have drifted.
        let error = standard.tolerance().map_or(at.rows.backward_error(), |_| 0.0) + NOISE;
        let is_consistent = self.is_consistent && error * with <= NEGLIGIBLE * without;
        let end = self.end(prober, x, damped, is_far);
        let is_worthwhile =
            damped.length(&self.way) > CANCELLED && distance(&end, start) < distance(x, start);
        if !(is_worthwhile && (self.is_level || is_far)) {
            let is_inflated = self.is_level && is_huge && !is_consistent;
            return Ok(if is_inflated { Outcome::Inflated(end) } else { Outcome::Stays });
        }

        let mut y = gauss_newton::along_face(prober, at, damped, end.clone())?;
        let linear = tools.local.jacobian().sizes(x);
        let shrinks = |i: usize, rest: f64| {
            at.rows.terms.size[i] > INFLATION * (y.rows.terms.size[i] + rest).max(LEAST_SIZE)
        };
        let is_smaller = at.rows.free().any(|i| shrinks(i, 0.0));
        // F cannot be read along a drift whose rounding hides the rest of x.
        let is_suspect = self.is_level && (is_huge || is_far || is_smaller)
            || is_huge && (is_smaller || NOISE * with > without);
        // The normwise test vouches for the terms that the slopes show, but not for those that cancel.
        let is_inflated = is_suspect && !is_consistent
            || at.rows.free().any(|i| shrinks(i, linear[i]) && y.point.f[i] != 0.0);

        let allowed =
            if is_inflated { f64::INFINITY } else { at.rows.backward_error().max(MARGIN * NOISE) };
        let is_accurate = |y: &Sample| y.meets(standard) && y.rows.backward_error() <= allowed;
        // Only bounds can have spoilt a linear F, and finding the nearest solution within them would be a solve of its own.
        let is_blocked = tools.local.is_linear() && !is_far && y.rows.backward_error() > NEGLIGIBLE;
        if y.point.is_finite() && !is_accurate(&y) && (is_inflated || !is_blocked) {
            let mut there = Damped::anew(prober, tools, &y)?;
            gauss_newton::iterate(prober, tools, &mut y, &mut there)?;
        }
        let has_stayed = 2.0 * distance(&y.point.x, &end) < distance(x, &end);
        Ok(if has_stayed && is_accurate(&y) && distance(&y.point.x, start) < distance(x, start) {
            if is_far || is_inflated { Outcome::Smaller(y) } else { Outcome::Nearer(y) }
        } else if is_inflated {
            Outcome::Inflated(if has_stayed { y.point.x } else { end })
        } else {
            Outcome::Stays
        })
    }

    /// The variables that have drifted.
    fn moving(&self, damped: &Damped) -> impl Iterator<Item = usize> {
        (0..self.way.len()).filter(|&j| self.way[j].abs() > CANCELLED * damped.unit[j])
    }

    /// x less the drift. Beyond a bound the projection leaves the null space, so one that allows most of a short way
    /// ends it.
    fn end(&self, prober: &Prober, x: &[f64], damped: &Damped, is_far: bool) -> Vec<f64> {
        let (way, start, set) = (&self.way, prober.start, prober.problem.geometry);
        let room =
            |j: usize| (x[j] - if way[j] > 0.0 { set.lower[j] } else { set.upper[j] }) / way[j];
        let t = Some(self.moving(damped).map(room).fold(1.0, f64::min))
            .filter(|&t| t >= 0.5 && !is_far)
            .unwrap_or(1.0);
        let end = |j: usize| {
            let y = x[j] - t * way[j];
            if (y - start[j]).abs() > CANCELLED * way[j].abs() { y } else { start[j] }
        };
        (0..x.len()).map(end).collect()
    }
}

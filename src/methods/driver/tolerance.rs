//! The default stopping test, which has no units.
//!
//! Each component vᵢ of the residual is compared with the size sᵢ of the terms of its own row: the
//! lesser of (|DF|·|x| + |F|)ᵢ and of what a running error analysis of F finds. So x solves a
//! problem whose data differ relatively by max |vᵢ|/sᵢ (Oettli and Prager). A row whose terms all
//! vanish at the solution has no size of its own, and gets a floor from the rest of x.

use super::sizes::{NOISE, Sizes, ratio};
use super::{Run, Stop};
use crate::error::Reason;
use crate::linalg::vector::{norm, norm_of};
use crate::problem::Point;

/// Ratios |vᵢ|/sᵢ: beyond improving, good, and acceptable when no step improves on it.
const EXACT: f64 = 2e-14;
const GOOD: f64 = 1e-10;
const FAIR: f64 = 2e-9;
/// The good ratio for methods that converge too slowly to polish.
const GOOD_IF_SLOW: f64 = 1e-9;
/// For the floor, no variable counts as smaller than this fraction of the largest.
const FLOOR: f64 = 1e-4;

#[derive(Default)]
pub(super) struct Judge {
    /// Whether a further step is cheap and gains many digits.
    polish: bool,
    /// Successive points that were good, and the last one's rows that needed the floor.
    good: usize,
    floored: f64,
    /// Without a Jacobian: the residual at which to look again.
    next_look: f64,
    pub plateau: Point,
}

impl Judge {
    pub fn restart(&mut self, polish: bool) {
        (self.polish, self.good, self.next_look) = (polish, 0, f64::INFINITY);
        self.plateau.residual = f64::INFINITY;
    }
}

impl Run<'_> {
    /// Whether a point that was not rejected passes the default test, if that is in force.
    pub(super) fn passes(&mut self, point: &Point, step: f64) -> bool {
        if point.residual == 0.0 {
            return !self.has_grown(point) || {
                self.measure(point);
                !self.is_swamped(point)
            };
        }
        self.sizes.noise.clear();
        self.mark_plateau(point);
        if !self.is_near(point) {
            self.judge.good = 0;
            return false;
        }
        self.size_rows(point);
        if step > 0.1 * norm(&point.x) && !self.stepper.expansion.is_linear() {
            // The Jacobian is from too far away to tell the rounding error here.
            self.sizes.noise.clear();
        }
        if self.settings.tolerance.is_some() {
            return false;
        }
        let floor = FLOOR * self.extent_of(point);
        let limit = match self.judge.polish {
            true if self.is_far(point) => EXACT,
            true => GOOD,
            false => GOOD_IF_SLOW,
        };
        let worst = ratio(&point.v, |i| self.sizes.linear[i] + floor * self.slope(i));
        self.judge.next_look = point.residual * (2.0 * limit / worst).clamp(1e-3, 0.9);
        if worst > limit || self.has_run_away(point, 1e-5) {
            self.judge.good = 0;
            return false;
        }
        if self.judge.polish && !self.is_polished(point, step) {
            return false;
        }
        self.measure(point);
        let within = |run: &Self| ratio(&point.v, |i| run.sizes.measured[i]) <= limit;
        !self.is_swamped(point)
            && (within(self) || {
                self.widen(point, FLOOR);
                within(self)
            })
    }

    /// Finds the rounding error at the point of a new Jacobian, if the last one could not.
    pub(super) fn find_noise(&mut self, at: &Point) {
        if self.sizes.noise.is_empty() && self.is_near(at) {
            self.size_rows(at);
        }
    }

    /// Whether a good point should be accepted, and not improved by one more step.
    fn is_polished(&mut self, point: &Point, step: f64) -> bool {
        let (v, sizes, row) = (&point.v, &self.sizes.linear, &self.stepper.scale.row);
        let settled = step <= 1e-3 * norm(&point.x);
        if ratio(v, |i| sizes[i]) <= EXACT && (settled || !self.has_run_away(point, GOOD)) {
            return true;
        }
        // Rows that pass only by the floor hold either noise, or a variable that is truly tiny.
        let needy = (0..v.len()).filter(|&i| v[i].abs() > GOOD * sizes[i]);
        let floored = norm_of(needy.map(|i| row[i] * v[i]));
        let before = std::mem::replace(&mut self.judge.floored, floored);
        self.judge.good += 1;
        let patience = match floored / before {
            _ if self.stepper.expansion.is_linear() => 2,
            // On an ill-conditioned problem, x may still be moving.
            _ if floored <= 1e-4 * before => {
                if step <= FAIR * norm(&point.x) {
                    2
                } else {
                    6
                }
            }
            0.0..0.9 => 12,
            _ => 4,
        };
        settled && self.judge.good >= patience
    }

    /// Ends a solve that no step improves, at `point`.
    pub(in crate::methods) fn stalled(&mut self, point: &Point) -> Stop {
        self.size_rows(point);
        let extent = self.extent_of(point);
        self.measure(point);
        if self.has_run_away(point, 1e-5) || self.evidence.runs_away() || self.is_swamped(point) {
            return Stop::Failed;
        }
        // A floor excuses only rows that are negligible beside the others.
        let negligible = point.residual <= 1e-4 * norm(&self.sizes.linear);
        if negligible {
            self.widen(point, 1.0);
        }
        let Sizes { linear: sizes, measured, .. } = &*self.sizes;
        let rounding = |i: usize| 16.0 * NOISE * measured[i];
        if self.settings.tolerance.is_some() {
            let active = (0..self.dim()).filter(|&i| point.v[i] != 0.0);
            let level = f64::EPSILON * norm_of(active.map(|i| measured[i])) + point.normal_error;
            let drowned = self.best.residual <= 100.0 * level;
            return if drowned {
                Stop::Unfinished(Reason::Rounding { level })
            } else {
                Stop::Failed
            };
        }
        let limit = if self.is_far(point) { EXACT } else { FAIR };
        let fair = |i: usize| limit * measured[i].min(sizes[i] + FLOOR * extent * self.slope(i));
        // The error analysis can be far too gloomy, so it excuses only a residual that has fallen.
        let excused = negligible || self.best.residual <= 1e-4 * self.origin.residual;
        if ratio(&point.v, |i| if excused { fair(i).max(rounding(i)) } else { fair(i) }) > 1.0 {
            return Stop::Failed;
        }
        self.best.copy_from(point);
        Stop::Solved
    }

    /// A cheap test that spares the others while the residual is large.
    fn is_near(&mut self, point: &Point) -> bool {
        if self.has_jacobian() {
            let scale = &self.stepper.scale;
            let terms = scale.length(&point.x) + 1e-3 * scale.residual(&point.f);
            return scale.residual(&point.v) <= 1e-6 * terms;
        }
        let due = point.residual <= self.judge.next_look || self.history.len().is_power_of_two();
        self.best.is_finite() && due
    }
}

//! The default stopping test, which has no units.
//!
//! Each component vᵢ of the residual is compared with the size sᵢ of the terms of its own row: the
//! lesser of (|DF|·|x| + |F|)ᵢ and of what a running error analysis of F finds. So x solves a
//! problem whose data differ relatively by max |vᵢ|/sᵢ (Oettli and Prager). A row whose terms all
//! vanish at the solution has no size of its own, and gets a floor from the rest of x.

use super::{Run, Stop};
use crate::autodiff::Measured;
use crate::error::Reason;
use crate::linalg::vector::{assign, distance, max_abs, norm, norm_of, reset};
use crate::step::Point;

/// Ratios |vᵢ|/sᵢ: beyond improving, good, and acceptable when no step improves on it.
const EXACT: f64 = 1e-13;
const GOOD: f64 = 1e-10;
const FAIR: f64 = 1e-8;
/// The good ratio for methods that converge too slowly to polish.
const GOOD_IF_SLOW: f64 = 1e-9;
/// For the floor, no variable counts as smaller than this fraction of the largest.
const FLOOR: f64 = 1e-4;
/// Rounding errors are about this fraction of a size.
const NOISE: f64 = 4.0 * f64::EPSILON;

#[derive(Default)]
pub(super) struct Judge {
    /// Whether a further step is cheap and gains many digits.
    polish: bool,
    /// Successive points that were good, and the last one's rows that needed the floor.
    good: usize,
    floored: f64,
    /// Without a Jacobian: the steepest secant of F, and the residual at which to look again.
    slope: f64,
    next_look: f64,
    /// The point at which the residual last fell tenfold.
    plateau: Point,
    x_sizes: Vec<f64>,
    sizes: Vec<f64>,
    measured: Vec<f64>,
    noise: Vec<f64>,
    buffer: Vec<Measured>,
}

impl Judge {
    pub fn restart(&mut self, polish: bool) {
        (self.polish, self.good, self.slope, self.next_look) = (polish, 0, 0.0, f64::INFINITY);
        self.noise.clear();
        self.plateau.residual = f64::INFINITY;
    }

    pub fn noise(&self) -> &[f64] {
        &self.noise
    }

    /// The result of the last [`Run::measure`].
    pub fn measured(&self) -> &[f64] {
        &self.measured
    }
}

fn largest(values: &[f64]) -> f64 {
    values.iter().copied().fold(0.0, f64::max)
}

/// max |vᵢ|/size(i).
fn ratio(v: &[f64], size: impl Fn(usize) -> f64) -> f64 {
    (0..v.len()).filter(|&i| v[i] != 0.0).map(|i| v[i].abs() / size(i)).fold(0.0, f64::max)
}

impl Run<'_> {
    /// Whether a point that was not rejected passes the default test, if that is in force.
    pub(super) fn passes(&mut self, point: &Point, step: f64) -> bool {
        if point.residual == 0.0 {
            return !self.evidence.runs_away() || self.is_resolved(point);
        }
        self.judge.noise.clear();
        self.mark_plateau(point);
        if !self.is_near(point) {
            self.judge.good = 0;
            return false;
        }
        self.size_rows(point);
        if step > 0.1 * norm(&point.x) && !self.stepper.expansion.is_linear() {
            // The Jacobian is from too far away to tell the rounding error here.
            self.judge.noise.clear();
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
        let worst = ratio(&point.v, |i| self.judge.sizes[i] + floor * self.slope(i));
        self.judge.next_look = point.residual * (2.0 * limit / worst).clamp(1e-3, 0.9);
        if worst > limit || self.has_run_away(point, 1e-5) {
            self.judge.good = 0;
            return false;
        }
        if self.judge.polish && !self.is_polished(point, step) {
            return false;
        }
        self.measure(point, floor);
        ratio(&point.v, |i| self.judge.measured[i]) <= limit
    }

    /// Finds the rounding error at the point of a new Jacobian, if the last one could not.
    pub(super) fn find_noise(&mut self, at: &Point) {
        if self.judge.noise.is_empty() && self.is_near(at) {
            self.size_rows(at);
        }
    }

    /// Whether a good point should be accepted, and not improved by one more step.
    fn is_polished(&mut self, point: &Point, step: f64) -> bool {
        let (v, sizes, row) = (&point.v, &self.judge.sizes, &self.stepper.scale.row);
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
            _ if floored <= 1e-4 * before || self.stepper.expansion.is_linear() => 2,
            0.0..0.9 => 12,
            _ => 4,
        };
        settled && self.judge.good >= patience
    }

    /// Ends a solve that no step improves, at `point`.
    pub(in crate::methods) fn stalled(&mut self, point: &Point) -> Stop {
        self.size_rows(point);
        let extent = self.extent_of(point);
        self.measure(point, extent);
        let Judge { sizes, measured, .. } = &*self.judge;
        let rounding = |i: usize| 16.0 * NOISE * measured[i];
        if self.has_run_away(point, 1e-5) || self.evidence.runs_away() {
            return Stop::Failed;
        }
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
        let excused = self.best.residual <= 1e-4 * self.origin.residual
            || point.residual <= 1e-4 * norm(sizes);
        if ratio(&point.v, |i| if excused { fair(i).max(rounding(i)) } else { fair(i) }) > 1.0 {
            return Stop::Failed;
        }
        self.best.copy_from(point);
        Stop::Solved
    }

    /// The size of the terms of each row of F at `point`, by a running error analysis in which
    /// each variable counts as larger by `floor`, both in scaled units and beside the largest.
    pub(in crate::methods) fn measure(&mut self, point: &Point, floor: f64) -> &[f64] {
        let (scaled, extent) = (self.has_jacobian(), self.extent_of(point));
        let (judge, column) = (&mut *self.judge, &self.stepper.scale.column);
        let most = max_abs(&point.x) * floor / extent.max(f64::MIN_POSITIVE);
        let size = |(j, x): (usize, &f64)| {
            x.abs() + if scaled { most.min(floor * column[j]) } else { floor }
        };
        assign(&mut judge.x_sizes, point.x.iter().enumerate().map(size));
        reset(&mut judge.measured, point.x.len(), 0.0);
        self.counts.evaluations += 1;
        self.problem.oracle.sizes(&point.x, &judge.x_sizes, &mut judge.measured, &mut judge.buffer);
        self.problem.geometry.share(&mut judge.measured, largest);
        &judge.measured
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

    /// Writes |DF|·|x| + |F| to `sizes`, and its rounding error to `noise`.
    fn size_rows(&mut self, point: &Point) {
        let exact = self.has_jacobian();
        let judge = &mut *self.judge;
        assign(&mut judge.x_sizes, point.x.iter().map(|x| x.abs()));
        if exact {
            reset(&mut judge.sizes, point.x.len(), 0.0);
            self.stepper.expansion.jacobian.apply_abs(&judge.x_sizes, &mut judge.sizes);
        } else {
            let secant = distance(&point.f, &self.best.f) / distance(&point.x, &self.best.x);
            judge.slope = if secant.is_finite() { secant.max(judge.slope) } else { judge.slope };
            reset(&mut judge.sizes, point.x.len(), judge.slope * largest(&judge.x_sizes));
        }
        judge.sizes.iter_mut().zip(&point.f).for_each(|(size, f)| *size += f.abs());
        self.problem.geometry.share(&mut judge.sizes, largest);
        assign(&mut judge.noise, judge.sizes.iter().map(|size| NOISE * size));
    }

    fn has_jacobian(&self) -> bool {
        self.stepper.degree() > 0
    }

    /// How fast row i changes with a step of unit scaled length.
    fn slope(&self, i: usize) -> f64 {
        if self.has_jacobian() { self.stepper.scale.row[i].recip() } else { self.judge.slope }
    }

    /// The largest variable, in scaled units.
    fn extent_of(&self, point: &Point) -> f64 {
        let unit = |j: usize| if self.has_jacobian() { self.stepper.scale.column[j] } else { 1.0 };
        ratio(&point.x, unit)
    }

    fn size_of(&self, v: &[f64]) -> f64 {
        if self.has_jacobian() { self.stepper.scale.residual(v) } else { norm(v) }
    }

    fn mark_plateau(&mut self, point: &Point) {
        let plateau = &self.judge.plateau;
        if !plateau.is_finite() || self.size_of(&point.v) < 0.1 * self.size_of(&plateau.v) {
            self.judge.plateau.copy_from(point);
        }
    }

    /// Whether x has outgrown both the start and the step that its residual called for. The terms
    /// of F then mostly cancel, and only a residual at rounding level says that x is a solution.
    fn is_far(&self, point: &Point) -> bool {
        self.has_jacobian()
            && self.extent_of(point)
                > 1e4 * self.extent_of(self.origin).max(self.size_of(&self.origin.v))
    }

    /// Far enough out, any residual is small beside its terms. So a point far beyond the start
    /// must have brought the residual down by the factor `fall`, and must not have grown much
    /// since the residual last fell.
    fn has_run_away(&self, point: &Point, fall: f64) -> bool {
        let (extent, plateau) = (self.extent_of(point), &self.judge.plateau);
        plateau.is_finite() && extent > 10.0 * self.extent_of(plateau)
            || extent > 1e3 * self.extent_of(self.origin)
                && self.size_of(&point.v) > fall * self.size_of(&self.origin.v)
    }

    /// Whether rounding is too small to have swallowed the residual of the start.
    fn is_resolved(&mut self, point: &Point) -> bool {
        self.measure(point, 0.0);
        NOISE * self.size_of(&self.judge.measured) < 1e-2 * self.size_of(&self.origin.v)
    }
}

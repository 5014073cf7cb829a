//! Evidence, gathered while a solve makes no progress, of why it fails.

use nalgebra::DVector;

use super::Run;
use super::recession::{Candidate, FARTHEST, ROUNDING, distances};
use crate::certificate::Ray;
use crate::error::Error;
use crate::linalg::vector::{all_finite, distance, norm, norm_of, or_unit, sum_and_size};
use crate::problem::Point;
use crate::solution::Solution;

/// A run has run away once it rules out this many times the problem's natural length.
const RUNAWAY: f64 = 1e6;
/// The search ends at the first distance if the residual has stopped falling, else at the second.
const HORIZON: [f64; 2] = [1e100, FARTHEST];
/// Two points differ, and a sum of terms is negative, by more than this share before rounding is measured.
const DISTINCT: f64 = 1e-8;
/// The least natural length, and the first step along a ray, as a share of the length of the start.
const SHORTEST: f64 = 1e-4;
/// A step is long if x grows by this factor, and the residual level if it stays above this share.
const LONG: f64 = 1.5;
const LEVEL: f64 = 0.999;
/// A value that was not finite within so many calls of the end is what stopped the run.
const RECENT: usize = 3;

#[derive(Default)]
pub(super) struct Evidence {
    /// If F is monotone, every solution is at least this far from the start.
    ruled_out: f64,
    /// The point that showed it, and the direction in which F pushed there.
    far: Vec<f64>,
    push: Vec<f64>,
    /// The length of step that the first residual called for.
    natural: f64,
    level: bool,
    pair: Option<Pair>,
    /// A tail on which a point was refused, and that has not been followed yet.
    pub tail: Option<Ray>,
    pub has_faded: bool,
    /// Whether F has yielded along a direction that seemed to be one of recession.
    pub is_stiff: bool,
    /// The distance that was ruled out when a direction was last tried.
    tried: f64,
    /// A unit direction along which F always pushes, and a distance within which it has no root.
    recession: Option<(Vec<f64>, f64)>,
    /// A point behind a tail, at which F changes its sign along it.
    pub sign_change: Option<Point>,
    /// The oracle calls made when F was last not finite.
    undefined: Option<usize>,
}

/// Two points with ⟨F(x) − F(y), x − y⟩ < 0 beyond rounding.
struct Pair {
    x: Vec<f64>,
    y: Vec<f64>,
    product: f64,
}

impl Evidence {
    pub fn runs_away(&self) -> bool {
        self.natural > 0.0 && self.ruled_out > RUNAWAY * self.natural
    }

    pub fn is_conclusive(&self) -> bool {
        self.ruled_out > HORIZON[usize::from(!self.level)]
            && self.runs_away()
            && self.pair.is_none()
    }
}

impl Run<'_> {
    /// The distance from the start within which a monotone F has no solution.
    pub(in crate::methods) fn ruled_out(&self) -> f64 {
        self.evidence.ruled_out
    }

    /// Whether that distance has outgrown every length of the problem.
    pub(in crate::methods) fn runs_away(&self) -> bool {
        self.evidence.runs_away()
    }

    /// Whether F may be monotone, and then has no solution. Iterates that run away, or a tail, only suggest the
    /// direction that shows it.
    pub(in crate::methods) fn has_no_solution(&mut self) -> bool {
        let (start, evidence) = (self.origin.x.clone(), &mut self.evidence);
        let between = |x: &[f64], y: &[f64]| Vec::from_iter(y.iter().zip(x).map(|(y, x)| y - x));
        if evidence.recession.is_none()
            && evidence.pair.is_none()
            && evidence.runs_away()
            && evidence.ruled_out > RUNAWAY.sqrt() * evidence.tried
        {
            evidence.tried = evidence.ruled_out;
            let (far, push) = (evidence.far.clone(), evidence.push.clone());
            self.try_directions(&self.origin.clone(), &far, [push, between(&start, &far)], false);
        }
        if self.evidence.recession.is_none()
            && let Some(Ray { from, through }) = self.evidence.tail.take()
        {
            let base = self.point_at(|i| from[i]);
            let directions = [between(&from, &through), between(&start, &through), through.clone()];
            self.try_directions(&base, &through, directions, true);
        }
        self.evidence.recession.is_some() && !self.is_disproved()
    }

    /// A point behind a tail at which F changes sign, if one has been found since the last call.
    pub(in crate::methods) fn take_sign_change(&mut self) -> Option<Point> {
        self.evidence.sign_change.take()
    }

    fn try_directions(
        &mut self,
        base: &Point,
        far: &[f64],
        directions: impl IntoIterator<Item = Vec<f64>>,
        fades: bool,
    ) {
        self.sample_segment(far);
        let (reach, mut directions) = (distance(far, &base.x), directions.into_iter());
        // If F is not monotone, one walk still looks for a root behind the tail.
        while let Some(direction) = directions.next().filter(|_| self.check_time().is_ok()) {
            if let Some(unit) = self.confirm(&Candidate { base, direction, reach, fades }) {
                let distance = if fades { distance(far, &self.origin.x) } else { 0.0 };
                self.evidence.recession = Some((unit, distance));
            }
            if self.evidence.recession.is_some() || self.is_disproved() {
                return;
            }
        }
    }

    /// Looks for a pair that is not monotone on the way to a far point, which long steps have skipped.
    fn sample_segment(&mut self, far: &[f64]) {
        let (start, length) = (self.origin.clone(), distance(far, &self.origin.x));
        let (mut last, first) = (start.clone(), SHORTEST * or_unit(norm(&start.x)).min(length));
        for reach in distances(first).take_while(|&reach| reach < length).chain([length]) {
            if self.is_disproved() || self.check_time().is_err() {
                return;
            }
            let next = self.point_at(|i| start.x[i] + reach / length * (far[i] - start.x[i]));
            if next.is_finite() {
                self.compare(&next, &last);
                self.compare_alone(&next, &last);
                last = next;
            }
        }
    }

    /// Rows that rise may hide one that falls as its variable grows. This moves only the variable of the row
    /// that falls most, for its size, between the two points.
    fn compare_alone(&mut self, next: &Point, last: &Point) {
        let fall = |i: usize| {
            (last.f[i] - next.f[i]) * (next.x[i] - last.x[i]).signum()
                / (last.f[i].abs() + next.f[i].abs())
        };
        let falling = (0..self.dim()).filter(|&i| next.x[i] != last.x[i] && fall(i) > DISTINCT);
        let steepest = falling.max_by(|&i, &j| fall(i).total_cmp(&fall(j)));
        if let Some(i) = steepest.filter(|_| !self.is_disproved()) {
            let alone = self.point_at(|j| if j == i { next.x[j] } else { last.x[j] });
            self.compare(&alone, last);
        }
    }

    /// Whether two of the points so far show that F is not monotone.
    pub(in crate::methods) fn is_disproved(&self) -> bool {
        self.evidence.pair.is_some()
    }

    /// Keeps a tail on which a point was refused. If F pushes inwards along it, F is not monotone.
    pub(super) fn note_tail(&mut self, tail: Ray) {
        if !self.is_disproved() {
            let [from, through] = [&tail.from, &tail.through].map(|x| self.point_at(|i| x[i]));
            self.compare(&from, &through);
        }
        (self.evidence.has_faded, self.evidence.tail) = (true, Some(tail));
    }

    #[cold]
    pub(super) fn note_undefined(&mut self, point: &Point) {
        if all_finite(&point.x) {
            self.undefined.copy_from(point);
            self.evidence.undefined = Some(self.counts.oracle_calls);
        }
    }

    pub(super) fn examine(&mut self, point: &Point) {
        // Steps that converge need no bound, and those along an asymptote are long.
        if point.residual > 0.5 * self.best.residual || norm(&point.x) > LONG * norm(&self.best.x) {
            self.bound_distance(point);
        }
        if self.evidence.pair.is_none() {
            let best = std::mem::take(self.best);
            self.compare(point, &best);
            *self.best = best;
        }
    }

    /// Monotonicity gives ‖x* − x₀‖ ≥ ⟨v, x₀ − y⟩/‖v‖ for every solution x* and v in F(y) + N(y).
    fn bound_distance(&mut self, point: &Point) {
        if self.evidence.natural == 0.0 {
            let (origin, scale) = (&*self.origin, &self.stepper.scale);
            let length = if self.stepper.degree() > 0 {
                norm_of((0..self.dim()).map(|i| origin.v[i] / scale.weight[i]))
            } else {
                let stretch = origin.residual / distance(&origin.f, &point.f);
                distance(&origin.x, &point.x)
                    * if stretch.is_finite() { stretch.max(1.0) } else { 1.0 }
            };
            self.evidence.natural = length.max(SHORTEST * norm(&origin.x));
        }
        let away = |x0: &[f64], i: usize| (x0[i] - point.x[i]) / point.residual;
        let raw: f64 = (0..self.dim()).map(|i| point.v[i] * away(&self.origin.x, i)).sum();
        if !raw.is_finite() || raw <= 2.0 * self.evidence.ruled_out.max(self.evidence.natural) {
            return;
        }
        let sizes = self.measure(point).to_vec();
        let active = (0..self.dim())
            .filter(|&i| point.v[i] != 0.0 || point.f[i].abs() <= ROUNDING * sizes[i]);
        let doubt: f64 = active.clone().map(|i| sizes[i] * away(&self.origin.x, i).abs()).sum();
        let inflation = 1.0 + ROUNDING * norm_of(active.map(|i| sizes[i])) / point.residual;
        let bound = (raw - ROUNDING * doubt) / inflation;
        if bound > self.evidence.ruled_out {
            self.evidence.ruled_out = bound;
            self.evidence.far.clone_from(&point.x);
            self.evidence.level = point.residual > LEVEL * self.best.residual;
            self.evidence.push = point.v.iter().map(|v| -v / point.residual + 0.0).collect();
        }
    }

    /// Keeps the two points if they show that F is not monotone.
    pub(super) fn compare(&mut self, point: &Point, other: &Point) {
        let changes = point.f.iter().zip(&other.f).zip(point.x.iter().zip(&other.x));
        let terms = changes.map(|((f, g), (x, y))| (f - g) * (x - y));
        let (product, total) = sum_and_size(terms);
        let apart = || distance(&point.x, &other.x) > DISTINCT * norm(&other.x);
        if !(point.is_finite() && product < -DISTINCT * total && apart()) {
            return;
        }
        let mut doubt = 0.0;
        for end in [point, other] {
            let sizes = self.measure(end).iter().enumerate();
            doubt += sizes.map(|(i, size)| size * (point.x[i] - other.x[i]).abs()).sum::<f64>();
        }
        if product < -ROUNDING * doubt {
            self.evidence.pair = Some(Pair { x: point.x.clone(), y: other.x.clone(), product });
        }
    }

    /// The error that the evidence supports, or else `fallback`.
    pub(super) fn diagnose(&mut self, fallback: impl FnOnce(Box<Solution>) -> Error) -> Error {
        // The last distance gets its trial, however little it adds.
        self.evidence.tried /= RUNAWAY.sqrt();
        if !self.is_disproved() && !self.has_no_solution() {
            self.look_for_tail();
            self.has_no_solution();
        }
        let (best, evidence) = (Box::new(self.solution()), std::mem::take(&mut self.evidence));
        match evidence.pair {
            Some(Pair { x, y, product }) => {
                Error::NotMonotone { x: x.into(), y: y.into(), product, best }
            }
            None if let Some((direction, distance)) = evidence.recession => {
                let (direction, distance) =
                    (DVector::from(direction), evidence.ruled_out.max(distance));
                Error::NoSolution { direction, distance, infeasible: false, best }
            }
            // The last steps were still being cut short by it.
            None if evidence
                .undefined
                .is_some_and(|at| at + RECENT >= best.counts.oracle_calls) =>
            {
                Error::not_finite(&self.undefined.x, &self.undefined.f).with_best(best)
            }
            None => fallback(best),
        }
    }
}

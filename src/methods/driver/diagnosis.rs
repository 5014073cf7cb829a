//! Evidence, gathered while a solve makes no progress, of why it fails.

use nalgebra::DVector;

use super::Run;
use crate::certificate::Tail;
use crate::error::Error;
use crate::linalg::vector::{all_finite, distance, norm, norm_of};
use crate::problem::Point;
use crate::solution::Solution;

/// A run has run away once it rules out this many times the problem's natural length.
const RUNAWAY: f64 = 1e6;
/// The search ends at the first distance if the residual has stopped falling, else at the second.
const HORIZON: [f64; 2] = [1e100, 1e280];
/// A sign counts only when it is beyond this multiple of the sizes of the terms.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

#[derive(Default)]
pub(super) struct Evidence {
    /// If F is monotone, every solution is at least this far from the start.
    ruled_out: f64,
    /// The residual that showed it, as a direction and a norm.
    push: Vec<f64>,
    residual: f64,
    /// The length of step that the first residual called for.
    natural: f64,
    level: bool,
    pair: Option<Pair>,
    /// The last one on which the certificate has refused a point.
    pub tail: Option<Tail>,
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
        self.ruled_out > HORIZON[usize::from(!self.level)] && self.runs_away()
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

    /// Whether two of the points so far show that F is not monotone.
    pub(in crate::methods) fn is_disproved(&self) -> bool {
        self.evidence.pair.is_some()
    }

    #[cold]
    pub(super) fn note_undefined(&mut self, point: &Point) {
        if all_finite(&point.x) {
            self.undefined.copy_from(point);
            self.evidence.undefined = Some(self.counts.oracle_calls);
        }
    }

    pub(super) fn examine(&mut self, point: &Point) {
        self.bound_distance(point);
        if self.evidence.pair.is_none() {
            self.compare_with_best(point);
        }
    }

    /// Monotonicity gives ‖x* − x₀‖ ≥ ⟨v, x₀ − y⟩/‖v‖ for every solution x* and v in F(y) + N(y).
    fn bound_distance(&mut self, point: &Point) {
        if self.evidence.natural == 0.0 {
            let (origin, scale) = (&*self.origin, &self.stepper.scale);
            let length = if self.stepper.degree() > 0 {
                norm_of((0..self.dim()).map(|i| origin.v[i] / scale.weight[i]))
            } else {
                distance(&origin.x, &point.x)
            };
            self.evidence.natural = length.max(1e-4 * norm(&origin.x));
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
            (self.evidence.ruled_out, self.evidence.residual) = (bound, point.residual);
            self.evidence.level = point.residual > 0.999 * self.best.residual;
            self.evidence.push = point.v.iter().map(|v| -v / point.residual + 0.0).collect();
        }
    }

    fn compare_with_best(&mut self, point: &Point) {
        let best = &*self.best;
        let terms = (0..self.dim()).map(|i| (point.f[i] - best.f[i]) * (point.x[i] - best.x[i]));
        let (product, total) = terms.fold((0.0, 0.0), |(sum, total), t| (sum + t, total + t.abs()));
        let apart = distance(&point.x, &best.x) > 1e-8 * norm(&best.x);
        if !(apart && product < -1e-8 * total) {
            return;
        }
        let other = best.clone();
        let mut doubt = 0.0;
        for end in [point, &other] {
            let sizes = self.measure(end).iter().enumerate();
            doubt += sizes.map(|(i, size)| size * (point.x[i] - other.x[i]).abs()).sum::<f64>();
        }
        if product < -ROUNDING * doubt {
            self.evidence.pair = Some(Pair { x: point.x.clone(), y: other.x, product });
        }
    }

    /// The error that the evidence supports, or else `fallback`.
    pub(super) fn diagnose(&mut self, fallback: impl FnOnce(Box<Solution>) -> Error) -> Error {
        let (best, evidence) = (Box::new(self.solution()), std::mem::take(&mut self.evidence));
        let runs_away = evidence.runs_away();
        match evidence.pair {
            Some(Pair { x, y, product }) => {
                Error::NotMonotone { x: x.into(), y: y.into(), product, best }
            }
            None if let Some(tail) = evidence.tail.filter(|tail| tail.pushes_out) => {
                let (inside, outside) = (DVector::from(tail.inside), DVector::from(tail.outside));
                let distance = distance(outside.as_slice(), &self.origin.x).max(evidence.ruled_out);
                let direction = (outside - inside) / distance;
                Error::NoSolution {
                    direction: direction.normalize(),
                    distance,
                    infeasible: false,
                    best,
                }
            }
            None if runs_away => {
                let (direction, distance) = (DVector::from_vec(evidence.push), evidence.ruled_out);
                Error::NoSolution { direction, distance, infeasible: false, best }
            }
            // The last steps were still being cut short by it.
            None if evidence.undefined.is_some_and(|at| at + 3 >= best.counts.oracle_calls) => {
                Error::not_finite(&self.undefined.x, &self.undefined.f).with_best(best)
            }
            None => fallback(best),
        }
    }
}

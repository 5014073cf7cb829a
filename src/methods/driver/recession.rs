//! The evidence for `NoSolution`: a direction of recession along which F pushes at every point of the set.
//!
//! If the set is unbounded along d and ⟨F(y), d⟩ < 0 for all y, no point is a solution. For an affine F that is Farkas's
//! certificate. A monotone F with a bounded set of solutions pushes back along every ray, and goes on doing so. So the
//! sign is sampled at all scales ahead of a point and behind it, and to the side to which a skew part of F leads.

use super::Run;
use crate::certificate::{MARGIN, NOISE};
use crate::linalg::vector::{distance, dot, max_abs, norm, norm_of, or_unit, sum_and_size};
use crate::problem::Point;

/// F pushes back if ⟨F, d⟩ is above this share of Σ|Fᵢdᵢ|. An error in d gives a share of its own size.
const AGAINST: f64 = 1e-4;
/// The set must reach this many times as far as the point that suggested the direction.
const BEYOND: f64 = 1e6;
/// The bisections of a sign change.
const BISECTIONS: usize = 40;
/// A sign counts only when it is beyond this multiple of the sizes of the terms.
pub(super) const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// Along a ray the distance doubles so many times, and then grows ever faster up to the farthest.
const DOUBLINGS: i32 = 33;
pub(super) const FARTHEST: f64 = 1e280;

/// A direction that the iterates suggest.
pub(super) struct Candidate<'a> {
    pub base: &'a Point,
    pub direction: Vec<f64>,
    /// The distance from the base to the point that suggested it.
    pub reach: f64,
    /// Whether F has been seen to tend to 0 there without a root. If not, it may not vanish ahead.
    pub fades: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Force {
    Along,
    Against,
    /// Neither, beyond this rounding error.
    Unclear(f64),
}

/// Distances from `first` on, which double at first and then span the range of an `f64` in as many steps again.
pub(super) fn distances(first: f64) -> impl Iterator<Item = f64> {
    let grow = |&(k, t): &(i32, f64)| Some((k + 1, t * 2f64.powi((k - DOUBLINGS).max(1))));
    let all = std::iter::successors(Some((0, first)), grow).map(|(_, t)| t);
    all.take_while(|&t| t > 0.0 && t < FARTHEST)
}

impl Run<'_> {
    /// The unit direction that passes, if one does. The rows of small entries may swamp the others, by their error
    /// or by their units, so it is first tried without them.
    pub(super) fn confirm(&mut self, candidate: &Candidate) -> Option<Vec<f64>> {
        let (x, set) = (&candidate.base.x, self.problem.geometry);
        let far = (BEYOND * candidate.reach).min(f64::MAX.sqrt()) / norm(&candidate.direction);
        let mut d = Vec::from_iter(x.iter().zip(&candidate.direction).map(|(x, d)| x + far * d));
        set.project(&mut d);
        if !far.is_finite() || distance(&d, x) < AGAINST * far * norm(&candidate.direction) {
            return None;
        }
        let is_bounded =
            |j: usize, d: f64| if d > 0.0 { set.upper[j] } else { set.lower[j] }.is_finite();
        (0..x.len())
            .for_each(|j| d[j] = if is_bounded(j, d[j] - x[j]) { 0.0 } else { d[j] - x[j] });
        let mut tried = Vec::new();
        for least in [10.0 * AGAINST, AGAINST * AGAINST, 0.0].map(|share| share * max_abs(&d)) {
            let large = d.iter().map(|&d| if d.abs() > least { d } else { 0.0 });
            let length = norm_of(large.clone());
            let unit = Vec::from_iter(large.map(|d| d / length));
            if length > 0.0 && unit != tried && self.pushes_along(candidate, &unit) {
                return Some(unit);
            }
            tried = unit;
        }
        None
    }

    fn pushes_along(&mut self, candidate: &Candidate, d: &[f64]) -> bool {
        let (base, reach) = (candidate.base, candidate.reach);
        let first = AGAINST * or_unit(norm(&base.x)).min(reach);
        // The last point ahead at which F is seen to push.
        let mut pushing = (self.force(base, base, d) == Force::Along).then(|| base.clone());
        for t in distances(first) {
            let y = self.point_at(|i| base.x[i] + t * d[i]);
            match self.force(&y, base, d) {
                Force::Against => return false,
                Force::Along => pushing = Some(y),
                // F may have become 0, on a stretch of solutions.
                Force::Unclear(error) => {
                    let last = pushing.as_ref().map_or(0.0, |last| -dot(&last.f, d));
                    if !candidate.fades && error < AGAINST * last && last > f64::MIN_POSITIVE.sqrt()
                    {
                        return false;
                    }
                    if pushing.is_some() && t > BEYOND * BEYOND * reach {
                        break;
                    }
                }
            }
        }
        let Some(ahead) = pushing else { return false };
        self.check_time().is_ok()
            && !self.has_yielded(d)
            && !self.resists_behind(base, d, first, reach)
            && !self.resists_aside(base, &ahead, d)
            && !self.resists_inside(base, d)
    }

    /// A symmetric linear F pushes alike everywhere along a direction of recession. The least error in d hides from the
    /// ray that a stiff one does not, but the iterates have seen it yield.
    fn has_yielded(&mut self, d: &[f64]) -> bool {
        let expansion = &self.stepper.expansion;
        if self.stepper.degree() == 0 || !expansion.is_linear() || !self.jacobian().is_symmetric() {
            return false;
        }
        let (start, best) = (self.origin.clone(), self.best.clone());
        let terms = (0..d.len()).map(|i| (best.f[i] - start.f[i]) * d[i]);
        let (change, total) = sum_and_size(terms);
        let mut error = 0.0;
        for end in [&start, &best] {
            error += NOISE * norm_of(self.measure(end).iter().zip(d).map(|(size, d)| size * d));
        }
        self.evidence.is_stiff |= change.abs() > error.max(total / MARGIN);
        self.evidence.is_stiff
    }

    /// The whole ray may lie on a face on which some terms of F vanish, as products with a variable at 0 do.
    fn resists_inside(&mut self, base: &Point, d: &[f64]) -> bool {
        distances(1.0).take_while(|&t| t < BEYOND).step_by(4).any(|t| {
            let inside = self.problem.geometry.off_bounds(&base.x, t);
            inside != base.x && {
                let y = self.point_at(|i| inside[i]);
                self.force(&y, base, d) == Force::Against
            }
        })
    }

    /// Whether F pushes the other way behind the base. There may be a root in between, which is noted.
    fn resists_behind(&mut self, base: &Point, d: &[f64], first: f64, reach: f64) -> bool {
        let mut near = 0.0;
        for mut far in distances(first).take_while(|&t| t < BEYOND * reach) {
            let mut y = self.point_at(|i| base.x[i] - far * d[i]);
            if self.force(&y, base, d) != Force::Against {
                near = far;
                continue;
            }
            self.compare(&y, base);
            for _ in 0..BISECTIONS {
                let middle = near.midpoint(far);
                y = self.point_at(|i| base.x[i] - middle * d[i]);
                *(if dot(&y.f, d) > 0.0 { &mut far } else { &mut near }) = middle;
            }
            self.evidence.sign_change = Some(y).filter(Point::is_finite);
            return true;
        }
        false
    }

    /// A skew F, such as that of constraints, answers a move along d only in other rows. Moving against that answer
    /// then raises ⟨F, d⟩, as ⟨DF·(−DF d), d⟩ = ‖DF d‖² shows.
    fn resists_aside(&mut self, base: &Point, ahead: &Point, d: &[f64]) -> bool {
        let answer = Vec::from_iter(ahead.f.iter().zip(&base.f).map(|(there, here)| there - here));
        let (size, moved) = (norm(&answer), distance(&ahead.x, &base.x));
        size.is_normal()
            && [AGAINST, 1.0, BEYOND].into_iter().any(|share| {
                let y = self.point_at(|i| base.x[i] - share * moved * (answer[i] / size));
                self.force(&y, base, d) == Force::Against
            })
    }

    /// The sign of ⟨F, d⟩ at a point.
    fn force(&mut self, at: &Point, base: &Point, d: &[f64]) -> Force {
        let terms = at.f.iter().zip(d).filter(|(_, d)| **d != 0.0).map(|(f, d)| f * d);
        let (push, total) = sum_and_size(terms);
        if !at.is_finite() {
            return if push == f64::INFINITY {
                Force::Against
            } else {
                Force::Unclear(f64::INFINITY)
            };
        }
        // Rounding errors of many rows add like the root of the sum of their squares.
        let error = ROUNDING * norm_of(self.measure(at).iter().zip(d).map(|(size, d)| size * d));
        // Along a gauge, the last digits of d would pass for a push.
        let is_along = push < -error.max(AGAINST * AGAINST * total);
        // Large rows that cancel at the base too do not explain why the sign has changed.
        let changes = at.f.iter().zip(&base.f).zip(d).map(|((f, g), d)| ((f - g) * d).abs());
        let total = total.min(changes.sum());
        if is_along {
            Force::Along
        } else if push > error.max(AGAINST * total) {
            Force::Against
        } else {
            Force::Unclear(error.max(AGAINST * total))
        }
    }
}

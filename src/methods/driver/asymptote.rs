//! Whether a tail is evidence that there is no solution.
//!
//! To refuse a point, the certificate needs only a suspicion, which a kink or a multiple root can raise. But
//! a monotone F pushes back on every ray that leaves an isolated solution, and never along an asymptote.

use super::Run;
use super::diagnosis::{HORIZON, ROUNDING};
use crate::certificate::Tail;
use crate::linalg::vector::{distance, norm, norm_of};
use crate::problem::Point;

/// The ray is followed this many times as far as the distance that it would rule out.
const BEYOND: f64 = 16.0;
/// The ratio of the distances of successive probes.
const STRIDE: f64 = 4.0;
/// F pushes back if the cosine of its angle with the ray is above this. An error in the ray's direction
/// gives a cosine of its own size.
const AGAINST: f64 = 1e-3;

impl Run<'_> {
    /// Whether a `tail` along which F pushes leads to infinity, with no sign of a root on the way.
    pub(super) fn is_asymptote(&mut self, tail: &Tail) -> bool {
        // One that leads inwards ends at a bound.
        let growth = tail.outside.iter().zip(&tail.inside).map(|(y, x)| (y - x) * (y + x));
        growth.sum::<f64>() > 0.0 && !self.is_cut_off(tail) && !self.turns_back(tail)
    }

    /// Whether the set ends soon after the tail.
    fn is_cut_off(&self, Tail { inside, outside, .. }: &Tail) -> bool {
        let mut beyond =
            Vec::from_iter(outside.iter().zip(inside).map(|(y, x)| y + BEYOND * (y - x)));
        self.problem.geometry.project(&mut beyond);
        distance(&beyond, outside) < distance(outside, inside)
    }

    /// Whether F pushes back somewhere on the tail's ray. It may overflow far out, so every scale is probed.
    fn turns_back(&mut self, Tail { inside, outside, .. }: &Tail) -> bool {
        let claimed = distance(outside, &self.origin.x) / distance(outside, inside);
        let last = BEYOND * claimed.max(1.0);
        let direction = Vec::from_iter(outside.iter().zip(inside).map(|(y, x)| y - x));
        let multiples = std::iter::successors(Some(last), |t| Some(t / STRIDE));
        self.resists(inside, &direction, multiples.take_while(|&t| t > f64::EPSILON * last))
            || self.resists_aside(inside, &direction, last)
    }

    /// Whether F pushes back on the ray from x in a `direction`, between the distance `first` and the horizon.
    pub(super) fn ends_ahead(&mut self, x: &[f64], direction: &[f64], first: f64) -> bool {
        let distances = std::iter::successors(Some(first), |t| Some(t * STRIDE));
        self.resists(x, direction, distances.take_while(|&t| t < HORIZON[0]))
    }

    /// Whether F pushes back at one of these `multiples` of the direction d from x. The rows of its small entries may
    /// swamp the others, by its error or by their units, so it is also tried without them.
    fn resists(
        &mut self,
        x: &[f64],
        d: &[f64],
        multiples: impl Iterator<Item = f64> + Clone,
    ) -> bool {
        [0.0, AGAINST * norm(d)].into_iter().any(|least| {
            multiples.clone().any(|t| {
                let y = self.point_at(|i| if d[i].abs() > least { x[i] + t * d[i] } else { x[i] });
                self.pushes_back(&y, &y.x, x)
            })
        })
    }

    /// A skew F, such as that of constraints, answers a move only in other rows. But along an asymptote a monotone F
    /// pushes back at no point of the set, so this tries one to which those rows lead.
    fn resists_aside(&mut self, x: &[f64], d: &[f64], t: f64) -> bool {
        let y = self.point_at(|i| x[i] + t * d[i]);
        let reach = distance(&y.x, x) / y.residual;
        y.is_finite() && reach.is_finite() && {
            let aside = self.point_at(|i| x[i] - reach * y.v[i]);
            self.pushes_back(&aside, &y.x, x)
        }
    }

    /// Whether ⟨F, y − x⟩ > 0 `at` a point, at a clear angle and beyond rounding.
    fn pushes_back(&mut self, at: &Point, y: &[f64], x: &[f64]) -> bool {
        let step = Vec::from_iter(y.iter().zip(x).map(|(y, x)| y - x));
        let force = norm_of(at.f.iter().zip(&step).filter(|(_, d)| **d != 0.0).map(|(f, _)| *f));
        let length = norm(&step);
        let push: f64 = at.f.iter().zip(&step).map(|(f, d)| f * (d / length)).sum();
        at.is_finite() && push > AGAINST * force && {
            let terms =
                self.measure(at).iter().zip(&step).map(|(size, d)| size * (d / length).abs());
            push > ROUNDING * terms.sum::<f64>()
        }
    }
}

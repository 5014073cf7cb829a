//! The augmented Lagrangian Ψ(x) = max over λ of φ(x) + ⟨λ, g(x)⟩ − Σ wᵢ(λᵢ − centreᵢ)²/2.
//!
//! The rows of the multipliers are −g(x). At the best λ, the other rows are ∇Ψ. Without constraints Ψ = φ.

use std::ops::Range;

use crate::linalg::vector::{distance, norm_of};
use crate::methods::driver::Run;
use crate::problem::{Metric, Point};

/// w at first, in the units that equilibrate the Jacobian. It falls by this factor again in each round
/// that fails to cut the violation.
const INVERSE_PENALTY: f64 = 0.03;
/// Values of φ that differ by less than this share may differ by rounding alone.
const ROUNDING: f64 = 1e-13;
/// The share to which a round must cut the violation.
const CUT: f64 = 0.25;

pub(super) struct Augmented {
    /// The scaling of the start, whose weights for the multipliers are w.
    pub scale: Metric,
    pub multipliers: Range<usize>,
    centre: Vec<f64>,
    /// The violation at the last update.
    last: f64,
}

/// A point x with its best multipliers.
pub(super) struct Iterate {
    pub point: Point,
    pub value: f64,
}

impl Iterate {
    /// The error of its value.
    pub fn rounding(&self) -> f64 {
        ROUNDING * self.value.abs()
    }
}

impl Augmented {
    /// Takes its scaling from the run's last Jacobian.
    pub fn new(run: &Run, centre: &Point) -> Self {
        let multipliers = run.problem.geometry.variables()..run.dim();
        let mut scale = run.stepper.scale.clone();
        scale.weight[multipliers.clone()].iter_mut().for_each(|w| *w *= INVERSE_PENALTY);
        Self { scale, multipliers, centre: centre.x.clone(), last: f64::INFINITY }
    }

    /// The best multiplier i at `point`, before it is projected.
    pub fn estimate(&self, point: &Point, i: usize) -> f64 {
        self.centre[i] - point.f[i] / self.scale.weight[i]
    }

    /// Ψ at the projection of z. `None` where it is not finite.
    pub fn at(&self, run: &mut Run, z: &[f64]) -> Option<Iterate> {
        let (first, mut point) = (self.multipliers.start, run.point_at(|i| z[i]));
        if !self.multipliers.is_empty() {
            point = run.point_at(|i| if i < first { point.x[i] } else { self.estimate(&point, i) });
        }
        let term = |i: usize| {
            let change = point.x[i] - self.centre[i];
            point.x[i] * point.f[i] + 0.5 * self.scale.weight[i] * change * change
        };
        let value = run.cost(&point.x) - self.multipliers.clone().map(term).sum::<f64>();
        (point.is_finite() && value.is_finite()).then_some(Iterate { point, value })
    }

    /// The scaled length of the projected gradient of Ψ.
    pub fn slope(&self, x: &Iterate) -> f64 {
        norm_of((0..self.multipliers.start).map(|i| self.scale.row[i] * x.point.v[i]))
    }

    /// The scaled distance from x to the constraints.
    pub fn violation(&self, x: &Iterate) -> f64 {
        norm_of(self.multipliers.clone().map(|i| self.scale.row[i] * x.point.v[i]))
    }

    pub fn raise_penalty(&mut self) {
        self.scale.weight[self.multipliers.clone()].iter_mut().for_each(|w| *w *= INVERSE_PENALTY);
    }

    /// Moves the centre to the multipliers of x.
    pub fn update(&mut self, x: &Iterate) {
        if self.violation(x) > CUT * self.last {
            self.raise_penalty();
        }
        self.last = self.violation(x);
        self.centre.clone_from(&x.point.x);
    }
}

/// Whether `from` meets the constraints, and φ is higher at `to` than its residual could explain.
pub(super) fn has_risen(run: &Run, from: &Point, to: &Point) -> bool {
    let set = run.problem.geometry;
    let holds = |i: usize| from.f[i] == 0.0 || from.f[i] > 0.0 && set.lower[i] == 0.0;
    let [before, after] = [from, to].map(|point| run.cost(&point.x));
    let explained = to.residual * distance(&from.x, &to.x) + ROUNDING.sqrt() * before.abs();
    (set.variables()..run.dim()).all(holds) && after > before + explained
}

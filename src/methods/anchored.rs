//! The strongly monotone problems to which every method reduces.

use crate::linalg::vector::assign;
use crate::problem::Point;

/// The operator G = F + weight·(· − centre). With weight 1/η, its solution is the resolvent
/// P_η(centre).
#[derive(Clone, Copy)]
pub(super) struct Anchored<'a> {
    pub weight: f64,
    pub centre: &'a [f64],
    /// G is strongly monotone with at least this modulus μ.
    pub modulus: f64,
}

impl<'a> Anchored<'a> {
    pub fn new(weight: f64, centre: &'a [f64]) -> Self {
        Self { weight, centre, modulus: weight }
    }

    /// G + weight·(· − anchor). Two anchors act as one at their weighted mean, kept in `centre`.
    pub fn plus<'b>(self, weight: f64, anchor: &[f64], centre: &'b mut Vec<f64>) -> Anchored<'b> {
        let total = self.weight + weight;
        let share = if weight > 0.0 { weight / total } else { 0.0 };
        assign(centre, self.centre.iter().zip(anchor).map(|(c, a)| c + share * (a - c)));
        Anchored { weight: total, centre, modulus: self.modulus + weight }
    }

    /// Component i of G(y).
    #[inline]
    pub fn at(&self, y: &Point, i: usize) -> f64 {
        y.f[i] + self.weight * (y.x[i] - self.centre[i])
    }
}

/// Whether a point is close enough to the solution of G, given a bound on dist(0, G + N) there.
pub(super) type Goal<'a> = &'a dyn Fn(&[f64], f64) -> bool;

/// What a tensor step h = y − x on G found.
pub(super) struct Step {
    /// ‖h‖.
    pub length: f64,
    /// λ = (M/p!)‖h‖ᵖ⁻¹.
    pub stiffness: f64,
    /// λ plus the anchor's weight.
    pub slope: f64,
    /// dist(0, G(y) + λh + N(y)), which an exact model would make 0.
    pub error: f64,
    /// dist(0, G(y) + N(y)).
    pub residual: f64,
    /// Whether `error` is only rounding.
    pub exact: bool,
    /// Whether y solves the model's inclusion.
    pub solved: bool,
}

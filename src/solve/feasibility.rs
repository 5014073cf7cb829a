//! Proves that constraints cannot be met, or meets them.
//!
//! Running multipliers hint at it, but under curved constraints they need not prove it. So a solve
//! that does not end well minimises the violation Σ gᵢ⁺/σᵢ, σᵢ being the size of gᵢ. That is the
//! problem with F = 0 and |λᵢ| ≤ 1/σᵢ. At any of its points, with the residual v in the rows of x,
//! convexity gives ⟨λ, g(y)⟩ ≥ ⟨λ, g(x)⟩ − ‖v‖‖y − x‖ for every y of the base set.

use std::ops::ControlFlow::{Break, Continue};
use std::time::Instant;

use nalgebra::DVector;

use super::Lagrangian;
use crate::autodiff::Oracle;
use crate::linalg::vector::{distance, norm};
use crate::methods::{self, Caller, Workspace};
use crate::problem::Problem;
use crate::sets::Geometry;
use crate::{Affine, ConvexSet, Error, Progress, Settings, Solution};

/// A solve that has taken this many oracle calls is examined, in at most as many again; and anew
/// each time that its count has grown fourfold.
pub(super) const PATIENCE: usize = 100;
/// A violation, or a component of v, counts as zero below this part of the size of its terms.
const NEGLIGIBLE: f64 = 1e-9;
/// Unless v is zero, a proof must rule out this many times every length that was met.
const FAR: f64 = 1e6;

/// No point within `distance` of the start meets the constraints that have these weights.
pub(super) struct Infeasibility {
    weights: DVector<f64>,
    distance: f64,
    /// ⟨λ, g(x)⟩, which within that distance is a lower bound on the violation.
    excess: f64,
}

/// What the least violation shows.
pub(super) enum Finding {
    Feasible,
    Infeasible(Infeasibility),
}

impl Finding {
    /// Searches from the point x, within the time limit of the solve. F is not evaluated.
    pub fn search(
        set: &dyn ConvexSet,
        x0: &[f64],
        x: &[f64],
        settings: &Settings,
        started: Instant,
    ) -> Option<Self> {
        let zero = Affine::sparse(&[], DVector::zeros(0)).ok()?;
        let mut geometry = Geometry::new(set);
        let lagrangian =
            Lagrangian::new(&zero, &mut geometry).ok().filter(|made| made.is_convex)?;
        let mut start = lagrangian.join(x, &[]);
        geometry.project(&mut start);
        for (k, size) in Oracle(&lagrangian).sizes_at(&start).into_iter().enumerate().skip(x.len())
        {
            let cap = if size.is_normal() { size.recip() } else { 1.0 };
            (geometry.lower[k], geometry.upper[k]) = (geometry.lower[k].max(-cap), cap);
            // A multiplier that starts positive shows the curvature of its constraint at once.
            start[k] = 0.5 * (geometry.lower[k] + cap);
        }

        let mut own = Settings::default().max_oracle_calls(PATIENCE);
        (own.time_limit, own.threads, own.factor_memory) =
            (settings.time_limit, settings.threads, settings.factor_memory);
        let (lagrangian, geometry, least) = (&lagrangian, &geometry, f64::INFINITY);
        let mut search =
            Search { lagrangian, geometry, x0, natural: None, least, is_met: false, proof: None };
        let mut watch = |now: &Progress| {
            if now.iteration.residual.is_finite() {
                search.visit(now.x, now.iteration.residual);
            }
            if search.least > 0.0 { Continue(()) } else { Break(()) }
        };
        let caller = Caller {
            settings: &own,
            callback: Some(&mut watch),
            cost: None,
            variables: start.len(),
            started,
        };
        let problem = Problem { oracle: Oracle(lagrangian), geometry };
        // Each point is judged by itself, so how the run ends does not matter.
        let _ = methods::run(problem, &start, caller, &mut Workspace::default());
        // A smaller violation further out shows that the constraints are only far away.
        let proof = search.proof.filter(|proof| search.least >= 0.99 * proof.excess);
        proof.map(Self::Infeasible).or(search.is_met.then_some(Self::Feasible))
    }
}

impl Infeasibility {
    pub fn into_error(self, best: Solution) -> Error {
        let Self { weights: direction, distance, .. } = self;
        Error::NoSolution { direction, distance, infeasible: true, best: Box::new(best) }
    }
}

/// What the points so far show.
struct Search<'a> {
    lagrangian: &'a Lagrangian<'a>,
    geometry: &'a Geometry<'a>,
    x0: &'a [f64],
    /// The length of step that the first violation called for.
    natural: Option<f64>,
    /// The least violation.
    least: f64,
    /// Whether a point has met the constraints, without the excuse of terms that have grown since the start.
    is_met: bool,
    /// The proof that reaches farthest.
    proof: Option<Infeasibility>,
}

impl Search<'_> {
    fn visit(&mut self, z: &[f64], residual: f64) {
        let (n, all, oracle) = (self.x0.len(), z.len(), Oracle(self.lagrangian));
        let (mut f, mut v, sizes) = (vec![0.0; all], vec![0.0; all], oracle.sizes_at(z));
        oracle.value(z, &mut f);
        self.geometry.residual(z, &f, &vec![0.0; all], &mut v);
        // The row of a multiplier holds −g.
        let term = |k: usize, weight: f64| -weight * f[k] - NEGLIGIBLE * weight.abs() * sizes[k];
        let Geometry { lower, upper, .. } = self.geometry;
        let violation: f64 =
            (n..all).map(|k| term(k, lower[k]).max(term(k, upper[k])).max(0.0)).sum();
        self.least = self.least.min(violation);
        let missed = |k: usize| {
            (-lower[k] * f[k]).max(-upper[k] * f[k]) + f64::EPSILON * upper[k] * sizes[k]
        };
        self.is_met |= (n..all).all(|k| missed(k) <= NEGLIGIBLE);

        let excess: f64 = (n..all).map(|k| term(k, z[k])).sum();
        let slope = norm(&v[..n]).min(residual) + f64::EPSILON * norm(&sizes[..n]);
        if excess <= 0.0 {
            return;
        }
        let (reach, moved) = ((excess / slope).min(1e300), distance(&z[..n], self.x0));
        let lengths = *self.natural.get_or_insert(reach) + moved + norm(&z[..n]);
        let stationary = (0..n).all(|i| v[i].abs() <= NEGLIGIBLE * sizes[i]);
        let distance = reach - moved;
        let farthest = distance > self.proof.as_ref().map_or(0.0, |proof| proof.distance);
        if farthest && (stationary || reach > FAR * lengths) {
            let weights = self.lagrangian.sides().multipliers(&z[n..]).normalize();
            self.proof = Some(Infeasibility { weights, distance, excess });
        }
    }
}

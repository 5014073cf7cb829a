//! Proves that constraints cannot be met.
//!
//! Running multipliers hint at it, but under curved constraints they need not prove it. So a solve
//! that does not end well minimises the violation Σ (gᵢ⁺/σᵢ)², σᵢ being the size of gᵢ. That is the
//! problem with F = 0 and σᵢ²λᵢ added to each multiplier's row. At its solution, with the residual
//! v, convexity gives ⟨λ, g(y)⟩ ≥ ⟨λ, g(x)⟩ − ‖v‖‖y − x‖ for every y of the base set.

use std::time::Instant;

use nalgebra::DVector;

use super::Lagrangian;
use crate::autodiff::Oracle;
use crate::linalg::vector::{distance, norm};
use crate::methods::{self, Session, Workspace};
use crate::sets::Geometry;
use crate::step::Problem;
use crate::{Affine, Error, Settings, Solution};

/// A solve that has taken this many oracle calls is examined, in at most as many again.
pub(super) const PATIENCE: usize = 100;
/// A violation counts if it is this part of the size of its terms,
const VIOLATION: f64 = 1e-9;
/// and the distance that it rules out is this many times that of the points involved.
const FAR: f64 = 1e4;

/// No point within `distance` of the start meets the constraints that have these weights.
pub(super) struct Infeasibility {
    weights: DVector<f64>,
    distance: f64,
}

impl Infeasibility {
    /// Looks for a proof, within the time limit of the solve. F is not evaluated.
    pub fn find(
        lagrangian: &Lagrangian,
        geometry: &Geometry,
        x0: &[f64],
        settings: &Settings,
        started: Instant,
    ) -> Option<Self> {
        let (n, all) = (x0.len(), geometry.dim());
        let mut start = lagrangian.join(x0, &[]);
        geometry.project(&mut start);
        let zero = Affine::sparse(&[], DVector::zeros(0)).ok()?;
        let bare = lagrangian.with_function(&zero);
        let units = sizes(&bare, &start);
        let square = |size: f64| if size > 0.0 { size.clamp(1e-100, 1e100).powi(2) } else { 1.0 };
        let diagonal: Vec<_> = (n..all).map(|k| (k, k, square(units[k]))).collect();
        let penalty = Affine::sparse(&diagonal, DVector::zeros(all)).ok()?;

        let mut own = Settings::default().max_oracle_calls(PATIENCE);
        (own.time_limit, own.threads, own.factor_memory) =
            (settings.time_limit, settings.threads, settings.factor_memory);
        let problem = Problem { oracle: Oracle(&lagrangian.with_function(&penalty)), geometry };
        let session = Session { settings: &own, callback: None, variables: n, started };
        let least = methods::run(problem, &start, session, &mut Workspace::default());
        // The bound holds at any point, so one that is not certified will do.
        let least = least.as_ref().map_or_else(Error::best, Some)?;
        let z = least.x.as_slice();

        let (mut f, mut v, sizes) = (vec![0.0; all], vec![0.0; all], sizes(&bare, z));
        Oracle(&bare).value(z, &mut f);
        geometry.residual(z, &f, &vec![0.0; all], &mut v);
        let slope = norm(&v[..n]).min(least.residual) + f64::EPSILON * norm(&sizes[..n]);
        let excess: f64 = (n..all).map(|k| -z[k] * f[k] - VIOLATION * z[k].abs() * sizes[k]).sum();
        let (reach, moved) = ((excess / slope).min(1e300), distance(&z[..n], &start[..n]));
        (excess > 0.0 && reach > FAR * (moved + norm(&z[..n]))).then(|| Self {
            weights: lagrangian.sides().multipliers(&z[n..]).normalize(),
            distance: reach - moved,
        })
    }

    pub fn into_error(self, best: Solution) -> Error {
        let Self { weights: direction, distance } = self;
        Error::NoSolution { direction, distance, infeasible: true, best: Box::new(best) }
    }
}

fn sizes(lagrangian: &Lagrangian, z: &[f64]) -> Vec<f64> {
    let (magnitudes, mut sizes): (Vec<f64>, _) = (z.iter().map(|z| z.abs()).collect(), z.to_vec());
    Oracle(lagrangian).sizes(z, &magnitudes, &mut sizes, &mut Vec::new());
    sizes
}

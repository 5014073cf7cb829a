//! Games, saddle functions, constraints and sensitivities, in terms of [`solve`](crate::solve).

mod constrained;
mod game;
mod gradient;
mod objective;
mod parametric;
mod polyhedron;
mod saddle;
mod sensitivity;

pub use constrained::{Constrained, Constraints};
pub use game::{Equilibrium, Game, GameGradient, nash};
pub use objective::{Gradient, Minimum, Objective, minimize};
pub use parametric::{Appended, At, Parametric};
pub use polyhedron::Polyhedron;
pub use saddle::{Saddle, SaddleGradient, SaddlePoint, minimax};
pub use sensitivity::{Sensitivity, sensitivity};

use nalgebra::DVector;

use crate::{Affine, ConvexSet, Settings, solve};

/// The projection onto a set with constraints, which solves the problem of y ↦ y − x on it. Where
/// that fails, as on an empty set, x becomes NaN.
fn project_by_solving(set: &dyn ConvexSet, x: &mut [f64]) {
    let identity: Vec<_> = (0..x.len()).map(|i| (i, i, 1.0)).collect();
    let nearest = Affine::sparse(&identity, -DVector::from_column_slice(x))
        .and_then(|distance| solve(&distance, set, x, &Settings::default()));
    match nearest {
        Ok(nearest) => x.copy_from_slice(nearest.x.as_slice()),
        Err(_) => x.fill(f64::NAN),
    }
}

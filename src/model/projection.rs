//! The projection onto a set with constraints.

use nalgebra::DVector;

use crate::{Affine, ConvexSet, Settings, solve};

/// Solves the problem of y ↦ y − x on the set. Where that fails, as on an empty set, x becomes NaN.
pub(super) fn project_by_solving(set: &dyn ConvexSet, x: &mut [f64]) {
    let identity: Vec<_> = (0..x.len()).map(|i| (i, i, 1.0)).collect();
    let nearest = Affine::sparse(&identity, -DVector::from_column_slice(x))
        .and_then(|distance| solve(&distance, set, x, &Settings::default()));
    match nearest {
        Ok(nearest) => x.copy_from_slice(nearest.x.as_slice()),
        Err(_) => x.fill(f64::NAN),
    }
}

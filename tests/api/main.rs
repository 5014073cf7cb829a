//! The whole public API, with explicit types.
//!
//! The API is frozen: a change that needs an edit to these tests breaks users' programs. A new
//! item gets a new line here.

mod blocks;
mod checks;
mod diagnosis;
mod errors;
mod models;
mod operators;
mod prelude;
mod proofs;
mod real;
mod runtime;
mod sets;
mod settings;
mod solving;
mod traits;

use halpern::nalgebra::{DMatrix, DVector};
use halpern::{Affine, Number, operator};

const INF: f64 = f64::INFINITY;

/// Its root is 2 for the target 10.
#[operator]
fn cubic<D: Number>(x: &[D], f: &mut [D], target: f64) {
    f[0] = x[0].powi(3) + x[0] - target;
}

const CUBIC: Cubic = Cubic { target: 10.0 };

/// x ↦ x − point, whose solution on a set is the projection of the point.
fn towards(point: &[f64]) -> Affine {
    let n = point.len();
    Affine::new(DMatrix::identity(n, n), -DVector::from_column_slice(point)).unwrap()
}

#[track_caller]
fn assert_near(found: &DVector<f64>, expected: &[f64]) {
    approx::assert_abs_diff_eq!(found.as_slice(), expected, epsilon = 1e-7);
}

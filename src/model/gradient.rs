//! The gradient of a scalar function, from which each model makes its operator.

use std::cell::Cell;

use crate::Number;
use crate::autodiff::{Recorded, pull_back};

/// Adds the leading components of ∇φ(x) to `out`.
///
/// Where φ is not finite they become NaN: the formula of a gradient may hold outside the domain
/// of its function, as 1/x does for ln x, and no solution must be found there.
pub(super) fn add_gradient<D: Number>(
    phi: &dyn Fn(&[Recorded]) -> Recorded,
    x: &[D],
    out: &mut [D],
) {
    let defined = Cell::new(true);
    let record = |x: &[Recorded], value: &mut [Recorded]| {
        value[0] = phi(x);
        defined.set(value[0] > f64::NEG_INFINITY && value[0] < f64::INFINITY);
    };
    pull_back(&record, x, &[D::one()], &mut [D::zero()], out);
    if !defined.get() {
        out.fill(D::from(f64::NAN));
    }
}

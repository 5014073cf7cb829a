//! A function of one argument that is computed outside the graph, with its derivatives.

use std::panic::RefUnwindSafe;

use crate::Number;
use crate::autodiff::{FACTORIAL, is_plain};

/// A function of one argument, which is called for many arguments at once.
pub trait Primitive: Send + Sync + RefUnwindSafe {
    /// What messages call it.
    fn name(&self) -> &str;

    /// The highest order whose derivative is exact.
    fn known(&self) -> usize;

    /// The values at all the points, then the first derivatives, and so on up to at most this order.
    /// Those that are left out count as 0, and without any the values are NaN.
    fn derivatives(&self, points: &[f64], order: usize) -> Vec<f64>;
}

/// The function at each argument, as its Taylor polynomial there.
pub(super) fn apply<D: Number>(primitive: &dyn Primitive, arguments: &[D]) -> Vec<D> {
    if arguments.is_empty() {
        return Vec::new();
    }
    // An error analysis needs the slope, and a record may be replayed at any order.
    let order = if D::NDERIV == 0 { usize::from(!is_plain::<D>()) } else { FACTORIAL.len() - 1 };
    let found = primitive.derivatives(&Vec::from_iter(arguments.iter().map(|u| u.re())), order);
    let expand = |(i, &u): (usize, &D)| {
        let (mut terms, mut count) = ([f64::NAN; FACTORIAL.len()], 0);
        for derivative in found.iter().skip(i).step_by(arguments.len()).take(order + 1) {
            terms[count] = derivative / FACTORIAL[count];
            count += 1;
        }
        let value = polynomial(&terms[..count.max(1)], u);
        let is_flat = terms[1].abs() < f64::MIN_POSITIVE / f64::EPSILON || u.re().is_infinite();
        if order > 0 && is_flat { value + underflow(u) } else { value }
    };
    arguments.iter().enumerate().map(expand).collect()
}

/// A function of u that has underflowed to 0 with all its derivatives. A slope of 0 may be that of an asymptote, and
/// with this term the certificate neither takes the function for linear nor its value for exact.
fn underflow<D: Number>(u: D) -> D {
    let delta = if u.re().is_finite() { u - u.re() } else { D::zero() };
    (delta - 1e3).exp()
}

/// Σ cₖδᵏ, where δ is the deviation of u from its value.
fn polynomial<D: Number>(terms: &[f64], u: D) -> D {
    if terms.len() == 1 || !terms[0].is_finite() || !u.re().is_finite() {
        return D::from(terms[0]);
    }
    let (delta, finite) = (u - u.re(), terms.iter().take_while(|c| c.is_finite()).count());
    let last = D::from(terms[finite - 1]);
    let sum = terms[..finite - 1].iter().rfold(last, |sum, &c| sum * delta + c);
    // A coefficient cₖ that is not finite would spoil the lower orders. δ^(k − ½) is infinite only from order k on.
    match terms.get(finite) {
        Some(&c) => sum + delta.powf(finite as f64 - 0.5) * if c < 0.0 { -1.0 } else { 1.0 },
        None => sum,
    }
}

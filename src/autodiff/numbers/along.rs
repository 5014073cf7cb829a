//! The number type of the Taylor terms along a direction, where there is no record to replay.

use num_dual::{Dual2_64, Dual3};
use num_traits::Zero;

use super::jet::{Jet, polynomial};
use super::series::Series;
use super::traced::{Trace, Traced};
use super::unary::{EXTREME, Unary};

/// A value, and its deviation on a line through x.
pub type Along = Traced<Deviation>;

/// One nested number serves every order, and its operations stay out of line. Otherwise the user's F would be
/// compiled for four long types.
#[derive(Clone, Copy)]
pub struct Deviation(Dual3<Dual2_64>);

impl Along {
    /// t ↦ value + slope·t.
    pub(crate) fn line(value: f64, slope: f64) -> Self {
        Self { value, trace: Deviation(Jet::line(0.0, slope)) }
    }

    /// The Taylor terms of the given orders, summed at t = 1.
    pub(crate) fn terms(&self, orders: std::ops::RangeInclusive<usize>) -> f64 {
        self.trace.0.terms(orders)
    }
}

impl Trace for Deviation {
    const ORDER: usize = 5;

    #[inline(never)]
    fn constant(_: f64) -> Self {
        Self(Zero::zero())
    }

    #[inline(never)]
    fn is_constant(self) -> bool {
        (1..=Self::ORDER).all(|k| self.0.derivative_at(k) == 0.0)
    }

    #[inline(never)]
    fn scaled(self, factor: f64) -> Self {
        if factor == 0.0 || !factor.is_finite() && self.is_constant() {
            Self::constant(0.0)
        } else {
            Self(self.0 * factor)
        }
    }

    #[inline(never)]
    fn sum(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }

    #[inline(never)]
    fn product(a: Along, b: Along) -> Self {
        Self(a.trace.scaled(b.value).0 + b.trace.scaled(a.value).0 + a.trace.0 * b.trace.0)
    }

    #[inline(never)]
    fn unary(u: Along, op: Unary, _: f64) -> Self {
        if u.trace.is_constant() {
            return u.trace;
        }
        // After an overflow, as in 1/(1 + e⁸⁰⁰), nothing moves. NaN would take the other terms of a row with it.
        if u.value.abs() > EXTREME && !u.terms(1..=1).is_finite() && op.slope(u.value) == 0.0 {
            return Self::constant(0.0);
        }
        let Series { terms, unit } = Series::new(op, u.value, Self::ORDER);
        Self(polynomial(terms[..=Self::ORDER].iter().copied(), u.trace.0 / unit))
    }
}

//! `max`, `min`, `clamp` and `hypot`, which num-dual lacks.

use num_dual::DualNum;

use crate::autodiff::symbolic::{Symbol, exactly};

/// Between these, a square neither overflows nor underflows, nor do the derivatives of its root.
const SAFE: std::ops::Range<f64> = 1e-20..1e20;

/// It is never imported, so only code that is generic over [`Number`](super::Number) sees it. And its methods take a
/// reference, so those of the same name in `RealField`, or in a trait of the user's, come first.
pub trait Piecewise: DualNum<Primitive = f64> + Copy {
    /// The greater, or `self` at a tie. As for `f64`, a NaN is ignored.
    #[inline]
    fn max(&self, other: impl Into<Self>) -> Self {
        let other = other.into();
        exactly(Symbol::greater, *self, other)
            .unwrap_or_else(|| if other > *self || is_nan(self) { other } else { *self })
    }

    /// The lesser, or `self` at a tie. As for `f64`, a NaN is ignored.
    #[inline]
    fn min(&self, other: impl Into<Self>) -> Self {
        let other = other.into();
        exactly(Symbol::lesser, *self, other)
            .unwrap_or_else(|| if other < *self || is_nan(self) { other } else { *self })
    }

    /// `self`, or the limit that it has passed.
    #[inline]
    fn clamp(&self, lower: impl Into<Self>, upper: impl Into<Self>) -> Self {
        let (lower, upper) = (lower.into(), upper.into());
        if let Some(raised) = exactly(Symbol::greater, *self, lower) {
            return raised.min(upper);
        }
        let raised = if *self < lower { lower } else { *self };
        if raised > upper { upper } else { raised }
    }

    /// √(self² + other²), free of overflow and underflow.
    #[inline]
    fn hypot(&self, other: impl Into<Self>) -> Self {
        let (a, b) = (*self, other.into());
        if let Some(length) = exactly(|a, b| (a * a + b * b).sqrt(), a, b) {
            return length;
        }
        let size = a.re().abs().max(b.re().abs());
        if SAFE.contains(&size) || size == 0.0 || size.is_infinite() {
            return (a * a + b * b).sqrt();
        }
        // The identity holds for any constant.
        let unit = size.max(f64::MIN_POSITIVE);
        ((a / unit).powi(2) + (b / unit).powi(2)).sqrt() * unit
    }
}

impl<D: DualNum<Primitive = f64> + Copy> Piecewise for D {}

#[inline]
fn is_nan<D: PartialOrd<f64>>(x: &D) -> bool {
    x.partial_cmp(&f64::NEG_INFINITY).is_none()
}

//! The functions of one and of two arguments that a graph may hold.

use std::f64::consts::FRAC_2_SQRT_PI;

use crate::Number;
use crate::autodiff::{FACTORIAL, is_plain};

/// A function of one argument. Each is the method of `f64` of that name, unless it says otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Unary {
    Abs,
    /// −1, 0 or 1.
    Sign,
    Floor,
    Ceil,
    /// To the nearest whole number, and in a tie to the even one.
    Round,
    Trunc,
    Sqrt,
    Cbrt,
    Exp,
    Exp2,
    ExpM1,
    Ln,
    Log2,
    Log10,
    Ln1p,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    /// The error function.
    Erf,
    /// 1 − erf, without cancellation.
    Erfc,
}

/// A function of two arguments a and b. A comparison gives 1 or 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Binary {
    /// a + b.
    Add,
    /// a − b.
    Sub,
    /// ab.
    Mul,
    /// a/b.
    Div,
    /// aᵇ. A whole b takes a negative a.
    Pow,
    /// The remainder of a/b, with the sign of a.
    Rem,
    /// The angle of the point (b, a).
    Atan2,
    /// The lesser, or NaN if either is.
    Min,
    /// The greater, or NaN if either is.
    Max,
    /// a < b.
    Less,
    /// a ≤ b.
    LessOrEqual,
    /// a = b.
    Equal,
}

impl Unary {
    /// Whether it is constant but for jumps.
    pub(super) fn is_step(self) -> bool {
        matches!(self, Self::Sign | Self::Floor | Self::Ceil | Self::Round | Self::Trunc)
    }

    #[inline]
    pub(super) fn apply<D: Number>(self, u: D) -> D {
        let at = || u.re();
        match self {
            Self::Abs => u.abs(),
            Self::Sign => D::from(if at() == 0.0 { 0.0 } else { at().signum() }),
            Self::Floor => D::from(at().floor()),
            Self::Ceil => D::from(at().ceil()),
            Self::Round => D::from(at().round_ties_even()),
            Self::Trunc => D::from(at().trunc()),
            Self::Sqrt => u.sqrt(),
            Self::Cbrt => u.cbrt(),
            Self::Exp => u.exp(),
            Self::Exp2 => u.exp2(),
            Self::ExpM1 => u.exp_m1(),
            Self::Ln => u.ln(),
            Self::Log2 => u.log2(),
            Self::Log10 => u.log10(),
            Self::Ln1p => u.ln_1p(),
            Self::Sin => u.sin(),
            Self::Cos => u.cos(),
            Self::Tan => u.tan(),
            Self::Asin => u.asin(),
            Self::Acos => u.acos(),
            Self::Atan => u.atan(),
            Self::Sinh => u.sinh(),
            Self::Cosh => u.cosh(),
            Self::Tanh => u.tanh(),
            Self::Asinh => u.asinh(),
            Self::Acosh => u.acosh(),
            Self::Atanh => u.atanh(),
            Self::Erf => error_function(u, libm::erf(at()), 1.0),
            Self::Erfc => error_function(u, libm::erfc(at()), -1.0),
        }
    }
}

impl Binary {
    /// Whether it is constant but for jumps.
    pub(super) fn is_step(self) -> bool {
        matches!(self, Self::Less | Self::LessOrEqual | Self::Equal)
    }

    /// For `Min` and `Max`, whether the result is b.
    #[inline]
    pub(super) fn takes_second(self, a: f64, b: f64) -> bool {
        b.is_nan() || if self == Self::Min { b < a } else { b > a }
    }

    #[inline]
    pub(super) fn apply<D: Number>(self, a: D, b: D) -> D {
        let truth = |holds: bool| D::from(f64::from(holds));
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            // Where no slope is asked for, the logarithm of a negative base must not spoil an error bound.
            Self::Pow if D::NDERIV == 0 && a.re() < 0.0 => a.powf(b.re()),
            Self::Pow => a.powd(b),
            Self::Rem => a % b,
            Self::Atan2 => a.atan2(b),
            Self::Min | Self::Max => [a, b][usize::from(self.takes_second(a.re(), b.re()))],
            Self::Less => truth(a.re() < b.re()),
            Self::LessOrEqual => truth(a.re() <= b.re()),
            Self::Equal => truth(a.re() == b.re()),
        }
    }
}

/// uʳ, by products where they are as accurate.
#[inline]
pub(super) fn power<D: Number>(u: D, r: f64) -> D {
    match r {
        2.0 => u.powi(2),
        3.0 => u.powi(3),
        4.0 => u.powi(4),
        -1.0 => u.recip(),
        0.5 => u.sqrt(),
        _ => u.powf(r),
    }
}

/// The function with this `value` at u and `sign` times the slope of erf, as its Taylor polynomial there.
/// The k-th derivative of erf is (2/√π)·Hₖ₋₁(−u)·exp(−u²), with Hermite's polynomials H.
#[inline(never)]
fn error_function<D: Number>(u: D, value: f64, sign: f64) -> D {
    if is_plain::<D>() || !u.re().is_finite() {
        return D::from(value);
    }
    // Past this the exponential is 0 anyway.
    let (t, d) = (-u.re().clamp(-40.0, 40.0), u - u.re());
    let mut hermite = [1.0; FACTORIAL.len() - 1];
    hermite[1] = 2.0 * t;
    for k in 2..hermite.len() {
        hermite[k] = 2.0 * (t * hermite[k - 1] - (k - 1) as f64 * hermite[k - 2]);
    }
    let horner = |sum: D, k: usize| sum * d + hermite[k] / FACTORIAL[k + 1];
    let series = (0..hermite.len()).rev().fold(D::zero(), horner);
    // Taken in D, the exponential tells an error analysis when it underflows.
    D::from(-t * t).exp() * (series * d) * (sign * FRAC_2_SQRT_PI) + value
}

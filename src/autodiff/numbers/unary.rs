//! The elementary functions, with derivatives that stay right at the edges of their domains.

use std::f64::consts::{LN_2, LN_10};

use crate::autodiff::Number;

/// Past this size, 1 is lost beside an argument, and its powers soon leave the range of `f64`.
pub(crate) const EXTREME: f64 = 1e20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unary {
    Powi(i32),
    Powf(f64),
    Recip,
    Sqrt,
    Cbrt,
    Exp,
    Exp2,
    ExpM1,
    Ln,
    Log(f64),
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
    /// The spherical Bessel function of order 0, 1 or 2.
    Bessel(u8),
}

/// The methods of `DualNum` that are a [`Unary`], for a type with a method `map` that applies one.
macro_rules! elementary_functions {
    () => {
        elementary_functions! {
            recip() => Recip, powi(n: i32) => Powi(n), powf(r: f64) => Powf(r),
            sqrt() => Sqrt, cbrt() => Cbrt, exp() => Exp, exp2() => Exp2, exp_m1() => ExpM1,
            ln() => Ln, log(base: f64) => Log(base), log2() => Log2, log10() => Log10,
            ln_1p() => Ln1p, sin() => Sin, cos() => Cos, tan() => Tan,
            asin() => Asin, acos() => Acos, atan() => Atan,
            sinh() => Sinh, cosh() => Cosh, tanh() => Tanh,
            asinh() => Asinh, acosh() => Acosh, atanh() => Atanh,
            sph_j0() => Bessel(0), sph_j1() => Bessel(1), sph_j2() => Bessel(2),
        }

        #[inline]
        fn sin_cos(&self) -> (Self, Self) {
            (self.sin(), self.cos())
        }
    };
    ($($method:ident($($argument:ident: $type:ty)?) => $op:expr,)+) => {$(
        #[inline]
        fn $method(&self $(, $argument: $type)?) -> Self {
            use Unary::*;
            self.map($op)
        }
    )+};
}

pub(crate) use elementary_functions;

impl Unary {
    #[inline(always)]
    pub(crate) fn apply<D: Number>(self, u: D) -> D {
        match self {
            Self::Powi(n) => u.powi(n),
            Self::Powf(r) => u.powf(r),
            Self::Recip => u.recip(),
            Self::Sqrt => u.sqrt(),
            Self::Cbrt => u.cbrt(),
            Self::Exp => u.exp(),
            Self::Exp2 => u.exp2(),
            Self::ExpM1 => u.exp_m1(),
            Self::Ln => u.ln(),
            Self::Log(base) => u.log(base),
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
            Self::Asinh | Self::Acosh if u.re() > EXTREME => ln_of_twice(u),
            Self::Asinh if u.re() < -EXTREME => -ln_of_twice(-u),
            Self::Asinh => u.asinh(),
            Self::Acosh => u.acosh(),
            Self::Atanh => u.atanh(),
            Self::Bessel(n) => bessel(n, u),
        }
    }

    /// The derivative, itself differentiable.
    pub(crate) fn slope<D: Number>(self, u: D) -> D {
        match self {
            Self::Powi(0) | Self::Powf(0.0) => D::zero(),
            Self::Powi(n) => u.powi(n.saturating_sub(1)) * f64::from(n),
            Self::Powf(r) => u.powf(r - 1.0) * (r * lost_power(u.re(), r)),
            Self::Recip => -u.powi(-2),
            Self::Sqrt => u.powf(-0.5) * 0.5,
            Self::Cbrt => u.cbrt().powi(-2) / 3.0,
            Self::Exp | Self::ExpM1 => u.exp(),
            Self::Exp2 => u.exp2() * LN_2,
            // A quotient keeps its own slope in range, where that of `recip` underflows.
            Self::Ln => D::one() / u,
            Self::Log(base) => Self::Ln.slope(u) / base.ln(),
            Self::Log2 => Self::Ln.slope(u) / LN_2,
            Self::Log10 => Self::Ln.slope(u) / LN_10,
            Self::Ln1p => Self::Ln.slope(u + 1.0),
            Self::Sin => u.cos(),
            Self::Cos => -u.sin(),
            Self::Tan => u.tan().powi(2) + 1.0,
            Self::Asin => one_minus_square(u).sqrt().recip(),
            Self::Acos => -Self::Asin.slope(u),
            Self::Atan => (u * u + 1.0).recip(),
            Self::Sinh => u.cosh(),
            Self::Cosh => u.sinh(),
            Self::Tanh if u.re().abs() < 1.0 => u.cosh().powi(2).recip(),
            Self::Tanh => {
                // sech², from an exponential that cannot overflow.
                let decay = (u.abs() * -2.0).exp();
                decay * 4.0 / (decay + 1.0).powi(2)
            }
            Self::Asinh | Self::Acosh if u.re().abs() > EXTREME => Self::Ln.slope(u.abs()),
            Self::Asinh => (u * u + 1.0).sqrt().recip(),
            Self::Acosh => ((u - 1.0) * (u + 1.0)).sqrt().recip(),
            Self::Atanh => one_minus_square(u).recip(),
            Self::Bessel(0) => -bessel(1, u),
            Self::Bessel(n) => {
                let m = f64::from(n);
                (bessel(n - 1, u) * m - bessel(n + 1, u) * (m + 1.0)) / (2.0 * m + 1.0)
            }
        }
    }

    /// The derivative at u, without a second transcendental call where the value gives it.
    #[inline(always)]
    pub(crate) fn slope_given(self, u: f64, value: f64) -> f64 {
        match (self, self.exponent()) {
            (Self::Exp, _) => value,
            (_, Some(r)) if value.is_normal() && u.is_normal() => r * (value / u),
            _ => self.slope(u),
        }
    }

    /// r, if this is u ↦ uʳ.
    #[inline(always)]
    pub(crate) fn exponent(self) -> Option<f64> {
        match self {
            Self::Powi(n) => Some(f64::from(n)),
            Self::Powf(r) => Some(r),
            Self::Recip => Some(-1.0),
            Self::Sqrt => Some(0.5),
            _ => None,
        }
    }

    /// r, if this changes as δʳ from `at` with r fractional: its value is finite there, and its
    /// derivatives above the order r are not.
    pub(crate) fn root(self, at: f64) -> Option<f64> {
        match self {
            Self::Asin | Self::Acos | Self::Acosh if at.abs() == 1.0 => Some(0.5),
            _ if at != 0.0 => None,
            Self::Cbrt => Some(1.0 / 3.0),
            _ => self.exponent().filter(|r| r.fract() != 0.0 && *r > 0.0),
        }
    }

    /// Whether the value at `at` is undefined or truly infinite, as opposed to an overflow.
    pub(crate) fn has_pole(self, at: f64) -> bool {
        let value = self.apply(at);
        value.is_nan() || value.is_infinite() && (at == 0.0 || at.abs() == 1.0)
    }
}

/// asinh u and acosh u for a large u. Those of `f64` form 2u, which may overflow.
#[cold]
fn ln_of_twice<D: Number>(u: D) -> D {
    u.ln() + LN_2
}

/// uᵈ for the part d of r − 1 that rounding loses, an error that ln u magnifies in the power.
fn lost_power(u: f64, r: f64) -> f64 {
    let lost = r - ((r - 1.0) + 1.0);
    if lost != 0.0 && u > 0.0 && u.is_finite() { 1.0 + lost * u.ln() } else { 1.0 }
}

/// 1 − u², by the formula whose value and slope do not cancel.
fn one_minus_square<D: Number>(u: D) -> D {
    if u.re().abs() < 0.5 { -u * u + 1.0 } else { (-u + 1.0) * (u + 1.0) }
}

/// For n up to 3, the ratios of successive terms in the series of jₙ(u), without their factor u².
/// There are enough for the derivatives of every order in use.
const BESSEL_RATIOS: [[f64; 16]; 4] = {
    let (mut ratios, mut i) = ([[0.0; 16]; 4], 0);
    while i < 4 * 16 {
        let (n, k) = (i / 16, i % 16 + 1);
        ratios[n][k - 1] = -1.0 / (2 * k * (2 * (n + k) + 1)) as f64;
        i += 1;
    }
    ratios
};

/// The spherical Bessel function jₙ. Its closed form cancels near 0 and its series far from 0, so
/// they meet about where they lose alike.
#[inline(never)]
fn bessel<D: Number>(n: u8, u: D) -> D {
    let odd = |k: u8| f64::from(2 * k + 1);
    if u.re().abs() < 2.0 + 0.5 * f64::from(n) {
        let (square, ratios) = (u * u, &BESSEL_RATIOS[usize::from(n)]);
        let series = ratios.iter().rfold(D::one(), |sum, &ratio| sum * (square * ratio) + 1.0);
        return (1..=n).fold(series, |sum, k| sum * (u / odd(k)));
    }
    if n == 0 {
        return u.sin() / u;
    }
    let upward = |(below, j): (D, D), k: u8| (j, j * odd(k) / u - below);
    (0..n).fold((u.cos() / u, u.sin() / u), upward).1
}

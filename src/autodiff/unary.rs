//! The elementary functions, with derivatives that stay right at the edges of their domains.

use std::f64::consts::{LN_2, LN_10};

use super::Number;

/// Past this size, 1 is lost beside an argument, and its powers soon leave the range of `f64`.
pub(super) const EXTREME: f64 = 1e20;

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

impl Unary {
    #[inline(always)]
    pub(super) fn apply<D: Number>(self, u: D) -> D {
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
            Self::Asinh => u.asinh(),
            Self::Acosh => u.acosh(),
            Self::Atanh => u.atanh(),
            Self::Bessel(n) => bessel(n, u),
        }
    }

    /// The derivative, itself differentiable.
    pub(super) fn slope<D: Number>(self, u: D) -> D {
        match self {
            Self::Powi(0) | Self::Powf(0.0) => D::zero(),
            Self::Powi(n) => u.powi(n.saturating_sub(1)) * f64::from(n),
            Self::Powf(r) => u.powf(r - 1.0) * r,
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
    pub(super) fn slope_given(self, u: f64, value: f64) -> f64 {
        match (self, self.exponent()) {
            (Self::Exp, _) => value,
            (_, Some(r)) if value.is_normal() && u.is_normal() => r * (value / u),
            _ => self.slope(u),
        }
    }

    /// r, if this is u ↦ uʳ.
    #[inline(always)]
    pub(super) fn exponent(self) -> Option<f64> {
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
    pub(super) fn root(self, at: f64) -> Option<f64> {
        match self {
            Self::Asin | Self::Acos | Self::Acosh if at.abs() == 1.0 => Some(0.5),
            _ if at != 0.0 => None,
            Self::Cbrt => Some(1.0 / 3.0),
            _ => self.exponent().filter(|r| r.fract() != 0.0 && *r > 0.0),
        }
    }

    /// Whether the value at `at` is undefined or truly infinite, as opposed to an overflow.
    pub(super) fn has_pole(self, at: f64) -> bool {
        let value = self.apply(at);
        value.is_nan() || value.is_infinite() && (at == 0.0 || at.abs() == 1.0)
    }
}

/// 1 − u², by the formula whose value and slope do not cancel.
fn one_minus_square<D: Number>(u: D) -> D {
    if u.re().abs() < 0.5 { -u * u + 1.0 } else { (-u + 1.0) * (u + 1.0) }
}

/// The spherical Bessel function jₙ. Its closed form cancels near 0, where the series takes over.
#[inline(never)]
fn bessel<D: Number>(n: u8, u: D) -> D {
    let odd = |k: u8| f64::from(2 * k + 1);
    if u.re().abs() < 4.0 {
        let square = u * u;
        let term = |sum: D, k: u8| -sum * square / (f64::from(2 * k) * odd(n + k)) + 1.0;
        return (1..=n).fold((1..=20).rev().fold(D::one(), term), |sum, k| sum * u / odd(k));
    }
    let upward = |(below, j): (D, D), k: u8| (j, j * odd(k) / u - below);
    (0..n).fold((u.cos() / u, u.sin() / u), upward).1
}

//! The elementary functions, with derivatives that stay right at the edges of their domains.

use std::f64::consts::{LN_2, LN_10};

use super::Number;
use super::jet::{FACTORIAL, Jet, with_jet};

/// The Taylor coefficients of orders 0 to 6.
pub(super) type Series = [f64; 7];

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
            Self::Bessel(0) => u.sph_j0(),
            Self::Bessel(1) => u.sph_j1(),
            Self::Bessel(_) => u.sph_j2(),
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
            Self::Ln => u.recip(),
            Self::Log(base) => u.recip() / base.ln(),
            Self::Log2 => u.recip() / LN_2,
            Self::Log10 => u.recip() / LN_10,
            Self::Ln1p => (u + 1.0).recip(),
            Self::Sin => u.cos(),
            Self::Cos => -u.sin(),
            Self::Tan => u.tan().powi(2) + 1.0,
            Self::Asin => ((-u + 1.0) * (u + 1.0)).sqrt().recip(),
            Self::Acos => -Self::Asin.slope(u),
            Self::Atan => (u * u + 1.0).recip(),
            Self::Sinh => u.cosh(),
            Self::Cosh => u.sinh(),
            Self::Tanh => {
                // sech², from an exponential that cannot overflow.
                let decay = (u * (-2.0f64).copysign(-u.re())).exp();
                decay * 4.0 / (decay + 1.0).powi(2)
            }
            Self::Asinh => (u * u + 1.0).sqrt().recip(),
            Self::Acosh => ((u - 1.0) * (u + 1.0)).sqrt().recip(),
            Self::Atanh => ((-u + 1.0) * (u + 1.0)).recip(),
            Self::Bessel(0) => -u.sph_j1(),
            Self::Bessel(1) => (u.sph_j0() - u.sph_j2() * 2.0) / 3.0,
            Self::Bessel(_) if u.re() == 0.0 => u * (2.0 / 15.0),
            Self::Bessel(_) => u.sph_j1() - u.sph_j2() * 3.0 / u,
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

    /// The Taylor coefficients at u of orders 1 to `order`; the others are left zero.
    pub(super) fn series(self, u: f64, order: usize) -> Series {
        let mut series = Series::default();
        if let Some(r) = self.exponent() {
            let mut binomial = 1.0;
            for (k, term) in series.iter_mut().enumerate().take(order + 1).skip(1) {
                binomial *= (r - (k - 1) as f64) / k as f64;
                *term = if binomial == 0.0 { 0.0 } else { binomial * u.powf(r - k as f64) };
            }
            return series;
        }
        with_jet!(order - 1, T => {
            let slope = self.slope(T::line(u, 1.0));
            (1..=order).for_each(|k| series[k] = slope.derivative_at(k - 1) / FACTORIAL[k]);
        });
        series
    }
}

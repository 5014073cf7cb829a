//! The traits that nalgebra asks of a scalar.

use std::f64::consts;

use approx::{AbsDiffEq, RelativeEq, UlpsEq};
use nalgebra::{ComplexField, Field, RealField, SimdValue};
use simba::scalar::SubsetOf;
use simba::simd::PrimitiveSimdValue;

use super::Real;
use super::functions::shared_functions;
use crate::autodiff::Number;
use crate::autodiff::symbolic::is_symbol;

macro_rules! by_value {
    ($($name:ident)*) => {$(
        #[inline]
        fn $name(self) -> Self {
            Real::$name(self)
        }
    )*};
}

/// Methods that return `Self`, each as one formula.
macro_rules! formulas {
    ($x:ident; $($name:ident($($argument:ident),*) = $formula:expr;)*) => {$(
        #[inline]
        fn $name(self $(, $argument: Self)*) -> Self {
            let $x = self;
            $formula
        }
    )*};
}

impl<D: Number> ComplexField for Real<D> {
    type RealField = Self;

    shared_functions!(by_value);
    by_value!(sqrt sin cos abs signum floor ceil round trunc);
    formulas! { x;
        real() = x;
        imaginary() = { let _ = x; Self::from(0.0) };
        conjugate() = x;
        modulus() = x.abs();
        norm1() = x.abs();
        modulus_squared() = x * x;
        argument() = Self::from(if x >= 0.0 { 0.0 } else { consts::PI });
        scale(factor) = x * factor;
        unscale(factor) = x / factor;
        fract() = x - x.trunc();
        mul_add(a, b) = Self(x.0.mul_add(a.0, b.0));
        hypot(other) = x.hypot(other);
        log(base) = x.log(base);
        powf(exponent) = x.powf(exponent);
        powc(exponent) = x.powf(exponent);
        sinc() = Self(x.0.sph_j0());
        sinhc() = if !is_symbol::<D>() && x.abs() < 1.0 { sinhc_near_zero(x * x) } else { x.sinh() / x };
    }

    #[inline]
    fn from_real(real: Self) -> Self {
        real
    }

    #[inline]
    fn sin_cos(self) -> (Self, Self) {
        Real::sin_cos(self)
    }

    #[inline]
    fn powi(self, n: i32) -> Self {
        Real::powi(self, n)
    }

    #[inline]
    fn is_finite(&self) -> bool {
        self.0.abs() < f64::INFINITY
    }

    #[inline]
    fn try_sqrt(self) -> Option<Self> {
        (self.0 >= 0.0).then(|| self.sqrt())
    }
}

/// sinh(x)/x from x², by its series.
fn sinhc_near_zero<D: Number>(square: Real<D>) -> Real<D> {
    (1..=12).rfold(Real::from(1.0), |sum, k| 1.0 + sum * square / f64::from(2 * k * (2 * k + 1)))
}

macro_rules! constants {
    ($($name:ident $constant:ident),*) => {$(
        #[inline]
        fn $name() -> Self {
            Self::from(consts::$constant)
        }
    )*};
}

impl<D: Number> RealField for Real<D> {
    formulas! { x;
        max(other) = x.max(other);
        min(other) = x.min(other);
        clamp(lower, upper) = x.clamp(lower, upper);
        atan2(other) = x.atan2(other);
        copysign(sign) = if x.0.is_negative() == sign.0.is_negative() { x } else { -x };
    }
    constants!(pi PI, two_pi TAU, frac_pi_2 FRAC_PI_2, frac_pi_3 FRAC_PI_3, frac_pi_4 FRAC_PI_4);
    constants!(frac_pi_6 FRAC_PI_6, frac_pi_8 FRAC_PI_8, frac_1_pi FRAC_1_PI, frac_2_pi FRAC_2_PI);
    constants!(frac_2_sqrt_pi FRAC_2_SQRT_PI, e E, log2_e LOG2_E, log10_e LOG10_E);
    constants!(ln_2 LN_2, ln_10 LN_10);

    fn is_sign_positive(&self) -> bool {
        self.0.is_positive()
    }

    fn is_sign_negative(&self) -> bool {
        self.0.is_negative()
    }

    fn min_value() -> Option<Self> {
        Some(Self::from(f64::MIN))
    }

    fn max_value() -> Option<Self> {
        Some(Self::from(f64::MAX))
    }
}

impl<D: Number> Field for Real<D> {}

impl<D: Number> PrimitiveSimdValue for Real<D> {}

#[expect(
    unsafe_code,
    reason = "the trait declares two methods unsafe, though these do nothing that is"
)]
impl<D: Number> SimdValue for Real<D> {
    const LANES: usize = 1;
    type Element = Self;
    type SimdBool = bool;

    #[inline]
    fn splat(value: Self) -> Self {
        value
    }

    #[inline]
    fn extract(&self, _: usize) -> Self {
        *self
    }

    #[inline]
    unsafe fn extract_unchecked(&self, _: usize) -> Self {
        *self
    }

    #[inline]
    fn replace(&mut self, _: usize, value: Self) {
        *self = value;
    }

    #[inline]
    unsafe fn replace_unchecked(&mut self, _: usize, value: Self) {
        *self = value;
    }

    #[inline]
    fn select(self, condition: bool, other: Self) -> Self {
        if condition { self } else { other }
    }
}

/// A number becomes a float by dropping its derivatives.
macro_rules! subset {
    ($($subset:ty: |$up:ident| $to:expr, |$down:ident| $from:expr;)*) => {$(
        impl<D: Number> SubsetOf<Real<D>> for $subset {
            #[inline]
            fn to_superset(&self) -> Real<D> {
                let $up = *self;
                $to
            }

            fn from_superset_unchecked($down: &Real<D>) -> Self {
                $from
            }

            fn is_in_subset(_: &Real<D>) -> bool {
                true
            }
        }
    )*};
}

subset! {
    Real<D>: |x| x, |x| *x;
    f64: |x| Real::from(x), |x| x.re();
    f32: |x| Real::from(f64::from(x)), |x| x.re() as f32;
}

impl<D: Number> AbsDiffEq for Real<D> {
    type Epsilon = Self;

    fn default_epsilon() -> Self {
        Self::from(f64::EPSILON)
    }

    fn abs_diff_eq(&self, other: &Self, epsilon: Self) -> bool {
        (*self - other).abs() <= epsilon
    }
}

impl<D: Number> RelativeEq for Real<D> {
    fn default_max_relative() -> Self {
        Self::default_epsilon()
    }

    fn relative_eq(&self, other: &Self, epsilon: Self, max_relative: Self) -> bool {
        self.re().relative_eq(&other.re(), epsilon.re(), max_relative.re())
    }
}

impl<D: Number> UlpsEq for Real<D> {
    fn default_max_ulps() -> u32 {
        f64::default_max_ulps()
    }

    fn ulps_eq(&self, other: &Self, epsilon: Self, max_ulps: u32) -> bool {
        self.re().ulps_eq(&other.re(), epsilon.re(), max_ulps)
    }
}

//! The methods of [`Real`], which are those of `f64`, and with them the traits that make it a [`Number`].

use num_dual::{DualNum, DualStruct, Mappable};

use super::Real;
use crate::autodiff::Number;
use crate::autodiff::record::ties;
use crate::autodiff::symbolic::exactly;

/// Passes `$then` the functions of one argument that `f64`, `DualNum` and `ComplexField` share.
macro_rules! shared_functions {
    ($then:ident) => {
        $then!(recip cbrt exp exp2 exp_m1 ln log2 log10 ln_1p tan asin acos atan);
        $then!(sinh cosh tanh asinh acosh atanh);
    };
}

pub(super) use shared_functions;

macro_rules! inherent {
    ($($name:ident)*) => {$(
        #[doc = concat!("As [`f64::", stringify!($name), "`].")]
        #[inline]
        pub fn $name(self) -> Self {
            Self(self.0.$name())
        }
    )*};
}

macro_rules! inherent_binary {
    ($($name:ident $inner:ident),*) => {$(
        #[doc = concat!("As [`f64::", stringify!($name), "`], with a number or an `f64`.")]
        #[inline]
        pub fn $name(self, other: impl Into<Self>) -> Self {
            Self(self.0.$inner(other.into().0))
        }
    )*};
}

macro_rules! steps {
    ($($name:ident)*) => {$(
        #[doc = concat!("As [`f64::", stringify!($name), "`]. Its derivatives are 0.")]
        #[inline]
        pub fn $name(self) -> Self {
            exactly(|u, _| u.$name(), self.0, self.0).map_or_else(|| Self::from(self.re().$name()), Self)
        }
    )*};
}

impl<D: Number> Real<D> {
    shared_functions!(inherent);
    inherent!(abs signum);
    inherent_binary!(max max, min min, hypot hypot, atan2 atan2, powf powd);
    steps!(floor ceil round trunc);

    /// As [`f64::clamp`], with numbers or `f64`s.
    #[inline]
    pub fn clamp(self, lower: impl Into<Self>, upper: impl Into<Self>) -> Self {
        Self(self.0.clamp(lower.into().0, upper.into().0))
    }

    /// As [`f64::powi`].
    #[inline]
    pub fn powi(self, n: i32) -> Self {
        Self(self.0.powi(n))
    }

    /// As [`f64::log`], with a number or an `f64`.
    #[inline]
    pub fn log(self, base: impl Into<Self>) -> Self {
        self.ln() / base.into().ln()
    }

    /// As [`f64::sqrt`].
    #[inline]
    pub fn sqrt(self) -> Self {
        match self.recorded().filter(|u| u.value == 0.0) {
            Some(zero) => Self((self.0 + ties::shift(zero)).sqrt()),
            None => Self(self.0.sqrt()),
        }
    }

    /// As [`f64::sin`].
    #[inline]
    pub fn sin(self) -> Self {
        Self(self.as_angle().sin())
    }

    /// As [`f64::cos`].
    #[inline]
    pub fn cos(self) -> Self {
        Self(self.as_angle().cos())
    }

    /// As [`f64::sin_cos`].
    #[inline]
    pub fn sin_cos(self) -> (Self, Self) {
        let (sin, cos) = self.as_angle().sin_cos();
        (Self(sin), Self(cos))
    }

    #[inline]
    fn as_angle(self) -> D {
        self.recorded().inspect(|angle| ties::note_angle(angle.value));
        self.0
    }
}

macro_rules! by_reference {
    ($($name:ident)*) => {$(
        #[inline]
        fn $name(&self) -> Self {
            Real::$name(*self)
        }
    )*};
}

macro_rules! of_inner {
    ($($name:ident($($argument:ident: $type:ty)?)),*) => {$(
        #[inline]
        fn $name(&self $(, $argument: $type)?) -> Self {
            Self(self.0.$name($($argument)?))
        }
    )*};
}

impl<D: Number> DualNum for Real<D> {
    type Primitive = f64;
    type InnerDual = D::InnerDual;
    const NDERIV: usize = D::NDERIV;

    fn from_re(value: D::InnerDual) -> Self {
        Self(D::from_re(value))
    }

    fn scale(self, factor: &D::InnerDual) -> Self {
        Self(self.0.scale(factor))
    }

    shared_functions!(by_reference);
    by_reference!(sqrt sin cos);
    of_inner!(powi(n: i32), powf(r: f64), log(base: f64), sph_j0(), sph_j1(), sph_j2());

    #[inline]
    fn sin_cos(&self) -> (Self, Self) {
        Real::sin_cos(*self)
    }

    #[inline]
    fn atan2(&self, x: Self) -> Self {
        Real::atan2(*self, x)
    }

    #[inline]
    fn mul_add(&self, a: Self, b: Self) -> Self {
        Self(self.0.mul_add(a.0, b.0))
    }

    #[inline]
    fn powd(&self, exponent: Self) -> Self {
        Real::powf(*self, exponent)
    }
}

impl<D: Number> DualStruct for Real<D> {
    type Real = f64;
    type Inner = D::Inner;

    #[inline]
    fn re(&self) -> f64 {
        self.0.re()
    }

    fn from_inner(inner: &D::Inner) -> Self {
        Self(D::from_inner(inner))
    }
}

impl<D> Mappable<Self> for Real<D> {
    type Output<O> = O;

    fn map_dual<M: Fn(Self) -> O, O>(self, map: M) -> O {
        map(self)
    }
}

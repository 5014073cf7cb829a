//! The operators of [`Real`], and the traits of num-traits.

use std::fmt;
use std::iter::{Product, Sum};
use std::ops::{Add, Div, Mul, Neg, Rem, Sub};
use std::ops::{AddAssign, DivAssign, MulAssign, RemAssign, SubAssign};

use num_traits::{FromPrimitive, Inv, Num, One, Signed, Zero};

use super::Real;
use crate::autodiff::Number;

/// Implements an operator for `Self`, `&Self` and `f64` on either side, and its assigning forms.
macro_rules! binary {
    ($op:ident $method:ident, $assign:ident $assign_method:ident) => {
        binary!($op $method: Real<D>, Real<D>, |a, b| a.0.$method(b.0));
        binary!($op $method: Real<D>, &Real<D>, |a, b| a.0.$method(b.0));
        binary!($op $method: Real<D>, f64, |a, b| a.0.$method(b));
        binary!($op $method: &Real<D>, Real<D>, |a, b| a.0.$method(b.0));
        binary!($op $method: &Real<D>, &Real<D>, |a, b| a.0.$method(b.0));
        binary!($op $method: &Real<D>, f64, |a, b| a.0.$method(b));
        binary!($op $method: f64, Real<D>, |a, b| D::from(a).$method(b.0));
        binary!($op $method: f64, &Real<D>, |a, b| D::from(a).$method(b.0));
        impl<D: Number> $assign for Real<D> {
            #[inline]
            fn $assign_method(&mut self, other: Self) {
                self.0.$assign_method(other.0);
            }
        }
        impl<D: Number> $assign<f64> for Real<D> {
            #[inline]
            fn $assign_method(&mut self, other: f64) {
                self.0.$assign_method(other);
            }
        }
    };
    ($op:ident $method:ident: $left:ty, $right:ty, |$a:ident, $b:ident| $result:expr) => {
        impl<D: Number> $op<$right> for $left {
            type Output = Real<D>;
            #[inline]
            fn $method(self, $b: $right) -> Real<D> {
                let $a = self;
                Real($result)
            }
        }
    };
}

binary!(Add add, AddAssign add_assign);
binary!(Sub sub, SubAssign sub_assign);
binary!(Mul mul, MulAssign mul_assign);
binary!(Div div, DivAssign div_assign);
binary!(Rem rem, RemAssign rem_assign);

impl<D: Number> Neg for Real<D> {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl<D: Number> Inv for Real<D> {
    type Output = Self;
    #[inline]
    fn inv(self) -> Self {
        self.recip()
    }
}

impl<D: Number> From<f64> for Real<D> {
    #[inline]
    fn from(value: f64) -> Self {
        Self(D::from(value))
    }
}

impl<D: Number> Default for Real<D> {
    fn default() -> Self {
        Self::zero()
    }
}

impl<D: fmt::Debug> fmt::Debug for Real<D> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<D: fmt::Display> fmt::Display for Real<D> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<D: Number> Zero for Real<D> {
    #[inline]
    fn zero() -> Self {
        Self(D::zero())
    }

    #[inline]
    fn is_zero(&self) -> bool {
        *self == 0.0
    }
}

impl<D: Number> One for Real<D> {
    #[inline]
    fn one() -> Self {
        Self(D::one())
    }
}

impl<D: Number> Num for Real<D> {
    type FromStrRadixErr = D::FromStrRadixErr;

    fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
        D::from_str_radix(text, radix).map(Self)
    }
}

impl<D: Number> Signed for Real<D> {
    #[inline]
    fn abs(&self) -> Self {
        Self(self.0.abs())
    }

    fn abs_sub(&self, other: &Self) -> Self {
        Self(self.0.abs_sub(&other.0))
    }

    fn signum(&self) -> Self {
        Self(self.0.signum())
    }

    fn is_positive(&self) -> bool {
        self.0.is_positive()
    }

    fn is_negative(&self) -> bool {
        self.0.is_negative()
    }
}

impl<D: Number> FromPrimitive for Real<D> {
    fn from_i64(n: i64) -> Option<Self> {
        D::from_i64(n).map(Self)
    }

    fn from_u64(n: u64) -> Option<Self> {
        D::from_u64(n).map(Self)
    }

    #[inline]
    fn from_f64(value: f64) -> Option<Self> {
        Some(Self::from(value))
    }
}

/// Implements a fold over numbers and over references to them.
macro_rules! fold {
    ($($fold:ident $method:ident),*) => {$(
        impl<D: Number> $fold for Real<D> {
            #[inline]
            fn $method<I: Iterator<Item = Self>>(terms: I) -> Self {
                Self(terms.map(|term| term.0).$method())
            }
        }
        impl<'a, D: Number> $fold<&'a Self> for Real<D> {
            #[inline]
            fn $method<I: Iterator<Item = &'a Self>>(terms: I) -> Self {
                terms.copied().$method()
            }
        }
    )*};
}

fold!(Sum sum, Product product);

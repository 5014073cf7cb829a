//! The number type of plain values.

use std::cmp::Ordering;
use std::fmt;
use std::iter::{Product, Sum};
use std::ops::{Add, Div, Mul, Neg, Rem, Sub};
use std::ops::{AddAssign, DivAssign, MulAssign, RemAssign, SubAssign};

use bytemuck::TransparentWrapper;
use num_dual::{DualNum, DualStruct, Mappable};
use num_traits::{FromPrimitive, Inv, Num, One, Signed, Zero};

use super::unary::{Unary, elementary_functions};

/// An `f64` whose elementary functions are those of [`Unary`], so that its values are bit for bit
/// those of a traced number. A slice of `f64` is viewed as one of these without a copy.
///
/// `f64` itself will not do, since some of its functions cancel or overflow. Nor will a traced
/// number with an empty trace, since a struct with a generic field cannot be transparent.
#[derive(Clone, Copy, PartialEq, TransparentWrapper)]
#[repr(transparent)]
pub(crate) struct Plain(pub f64);

impl Plain {
    #[inline]
    pub fn slice(x: &[f64]) -> &[Self] {
        Self::wrap_slice(x)
    }

    #[inline]
    pub fn slice_mut(x: &mut [f64]) -> &mut [Self] {
        Self::wrap_slice_mut(x)
    }

    #[inline]
    pub fn peel(x: &[Self]) -> &[f64] {
        Self::peel_slice(x)
    }

    #[inline(always)]
    fn map(self, op: Unary) -> Self {
        Self(op.apply(self.0))
    }
}

impl From<f64> for Plain {
    #[inline]
    fn from(value: f64) -> Self {
        Self(value)
    }
}

/// Implements an operator for `Self`, `&Self` and `f64` on the right, and its assigning forms.
macro_rules! binary {
    ($op:ident $method:ident, $assign:ident $assign_method:ident) => {
        impl<R: Into<Self>> $op<R> for Plain {
            type Output = Self;
            #[inline]
            fn $method(self, other: R) -> Self {
                Self(self.0.$method(other.into().0))
            }
        }
        impl<R: Into<Self>> $assign<R> for Plain {
            #[inline]
            fn $assign_method(&mut self, other: R) {
                self.0.$assign_method(other.into().0);
            }
        }
    };
}

binary!(Add add, AddAssign add_assign);
binary!(Sub sub, SubAssign sub_assign);
binary!(Mul mul, MulAssign mul_assign);
binary!(Div div, DivAssign div_assign);
binary!(Rem rem, RemAssign rem_assign);

impl From<&Self> for Plain {
    #[inline]
    fn from(value: &Self) -> Self {
        *value
    }
}

impl Neg for Plain {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl PartialEq<f64> for Plain {
    #[inline]
    fn eq(&self, other: &f64) -> bool {
        self.0 == *other
    }
}

/// Each comparison is spelt out, since one through `partial_cmp` may not become one instruction.
macro_rules! comparisons {
    ($($method:ident -> $result:ty),*) => {
        impl PartialOrd for Plain {$(
            #[inline]
            fn $method(&self, other: &Self) -> $result {
                self.0.$method(&other.0)
            }
        )*}
        impl PartialOrd<f64> for Plain {$(
            #[inline]
            fn $method(&self, other: &f64) -> $result {
                self.0.$method(other)
            }
        )*}
    };
}

comparisons!(partial_cmp -> Option<Ordering>, lt -> bool, le -> bool, gt -> bool, ge -> bool);

impl fmt::Debug for Plain {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Debug::fmt(&self.0, f)
    }
}

impl fmt::Display for Plain {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(&self.0, f)
    }
}

impl Zero for Plain {
    #[inline]
    fn zero() -> Self {
        Self(0.0)
    }

    #[inline]
    fn is_zero(&self) -> bool {
        self.0 == 0.0
    }
}

impl One for Plain {
    #[inline]
    fn one() -> Self {
        Self(1.0)
    }
}

impl Num for Plain {
    type FromStrRadixErr = <f64 as Num>::FromStrRadixErr;

    fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
        f64::from_str_radix(text, radix).map(Self)
    }
}

impl Signed for Plain {
    #[inline]
    fn abs(&self) -> Self {
        Self(self.0.abs())
    }

    #[inline]
    fn abs_sub(&self, other: &Self) -> Self {
        Self(Signed::abs_sub(&self.0, &other.0))
    }

    #[inline]
    fn signum(&self) -> Self {
        Self(self.0.signum())
    }

    #[inline]
    fn is_positive(&self) -> bool {
        self.0.is_sign_positive()
    }

    #[inline]
    fn is_negative(&self) -> bool {
        self.0.is_sign_negative()
    }
}

impl Inv for Plain {
    type Output = Self;

    #[inline]
    fn inv(self) -> Self {
        self.recip()
    }
}

impl Sum for Plain {
    #[inline]
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self(-0.0), Add::add)
    }
}

impl Product for Plain {
    #[inline]
    fn product<I: Iterator<Item = Self>>(factors: I) -> Self {
        factors.fold(Self(1.0), Mul::mul)
    }
}

impl FromPrimitive for Plain {
    #[inline]
    fn from_i64(n: i64) -> Option<Self> {
        Some(Self(n as f64))
    }

    #[inline]
    fn from_u64(n: u64) -> Option<Self> {
        Some(Self(n as f64))
    }

    #[inline]
    fn from_f64(value: f64) -> Option<Self> {
        Some(Self(value))
    }
}

impl DualStruct for Plain {
    type Real = f64;
    type Inner = f64;

    #[inline]
    fn re(&self) -> f64 {
        self.0
    }

    #[inline]
    fn from_inner(inner: &f64) -> Self {
        Self(*inner)
    }
}

impl Mappable<Self> for Plain {
    type Output<O> = O;

    fn map_dual<M: Fn(Self) -> O, O>(self, map: M) -> O {
        map(self)
    }
}

impl DualNum for Plain {
    type Primitive = f64;
    type InnerDual = f64;
    const NDERIV: usize = 0;

    #[inline]
    fn from_re(value: f64) -> Self {
        Self(value)
    }

    #[inline]
    fn scale(self, factor: &f64) -> Self {
        self * *factor
    }

    elementary_functions!();

    #[inline]
    fn atan2(&self, x: Self) -> Self {
        Self(self.0.atan2(x.0))
    }

    #[inline]
    fn mul_add(&self, a: Self, b: Self) -> Self {
        Self(self.0.mul_add(a.0, b.0))
    }

    #[inline]
    fn powd(&self, exponent: Self) -> Self {
        self.powf(exponent.0)
    }
}

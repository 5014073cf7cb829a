//! A number that carries a trace of how it was computed, as a full [`DualNum`].
//!
//! Its values are exactly those of [`Plain`](crate::autodiff::Plain), so F takes the same branches.

use std::cmp::Ordering;
use std::fmt;
use std::iter::{Product, Sum};
use std::ops::{Add, Div, Mul, Neg, Rem, Sub};
use std::ops::{AddAssign, DivAssign, MulAssign, RemAssign, SubAssign};

use num_dual::{DualNum, DualStruct, Mappable};
use num_traits::{FromPrimitive, Inv, Num, One, Signed, Zero};

use super::unary::{Unary, elementary_functions};

/// The few operations that all others reduce to.
pub trait Trace: Copy + Send + Sync + 'static {
    /// What [`DualNum::NDERIV`] reports.
    const ORDER: usize;
    fn constant(value: f64) -> Self;
    fn is_constant(self) -> bool;
    fn scaled(self, factor: f64) -> Self;
    fn sum(self, other: Self) -> Self;
    fn product(a: Traced<Self>, b: Traced<Self>) -> Self;
    /// The trace of `op(u)`, which has the given value.
    fn unary(u: Traced<Self>, op: Unary, value: f64) -> Self;

    /// Learns that its number has been compared with one at this distance, which is 0 if it is not known.
    #[inline]
    fn compared(self, _gap: f64) {}

    /// The sum of `terms`, in their order.
    #[inline]
    fn total(terms: impl Iterator<Item = Traced<Self>>) -> Traced<Self> {
        Traced::one_by_one(terms)
    }
}

#[derive(Clone, Copy)]
pub struct Traced<T> {
    pub(crate) value: f64,
    pub(crate) trace: T,
}

impl<T: Trace> Traced<T> {
    #[inline(always)]
    fn map(self, op: Unary) -> Self {
        let value = op.apply(self.value);
        Self { value, trace: T::unary(self, op, value) }
    }

    #[inline]
    pub(crate) fn one_by_one(terms: impl Iterator<Item = Self>) -> Self {
        terms.fold(Self::from(-0.0), Add::add)
    }

    /// The value, for a comparison with `other`.
    #[inline]
    fn beside(&self, other: f64) -> f64 {
        self.trace.compared(self.value - other);
        self.value
    }

    /// The same function of x, with its value as another formula rounds it.
    #[inline]
    fn valued(self, value: f64) -> Self {
        Self { value, ..self }
    }
}

impl<T: Trace> From<f64> for Traced<T> {
    #[inline]
    fn from(value: f64) -> Self {
        Self { value, trace: T::constant(value) }
    }
}

/// Implements an operator for `Self`, `&Self` and `f64` on the right, and its assigning forms.
macro_rules! binary {
    ($op:ident $method:ident, $assign:ident $assign_method:ident,
     |$a:ident, $b:ident| $general:expr, |$c:ident| $by_constant:expr) => {
        impl<T: Trace> $op for Traced<T> {
            type Output = Self;
            #[inline]
            fn $method(self, $b: Self) -> Self {
                let $a = self;
                Self { value: $a.value.$method($b.value), trace: $general }
            }
        }
        impl<T: Trace> $op<f64> for Traced<T> {
            type Output = Self;
            #[inline]
            fn $method(self, $c: f64) -> Self {
                let $a = self;
                Self { value: $a.value.$method($c), trace: $by_constant }
            }
        }
        impl<T: Trace> $op<&Self> for Traced<T> {
            type Output = Self;
            #[inline]
            fn $method(self, other: &Self) -> Self {
                self.$method(*other)
            }
        }
        impl<T: Trace> $assign for Traced<T> {
            #[inline]
            fn $assign_method(&mut self, other: Self) {
                *self = self.$method(other);
            }
        }
        impl<T: Trace> $assign<f64> for Traced<T> {
            #[inline]
            fn $assign_method(&mut self, other: f64) {
                *self = self.$method(other);
            }
        }
    };
}

binary!(Add add, AddAssign add_assign, |a, b| a.trace.sum(b.trace), |c| a.trace.sum(T::constant(c)));
binary!(Sub sub, SubAssign sub_assign, |a, b| a.trace.sum(b.trace.scaled(-1.0)), |c| (a + -c).trace);
binary!(Mul mul, MulAssign mul_assign, |a, b| T::product(a, b), |c| a.trace.scaled(c));
binary!(Div div, DivAssign div_assign, |a, b| quotient(a, b), |c| a.trace.scaled(c.recip()));
binary!(Rem rem, RemAssign rem_assign, |a, b| (a - b * times(a.value, b.value)).trace, |c| a.trace);

/// How many times `%` takes b out of a. The quotient a/b may round up to one more, as 1/0.1 does.
#[inline]
fn times(a: f64, b: f64) -> f64 {
    ((a - a % b) / b).round()
}

/// a/b as (a/b₀)·(b/b₀)⁻¹, since the slope −1/b₀² of a plain reciprocal overflows early.
#[inline]
fn quotient<T: Trace>(a: Traced<T>, b: Traced<T>) -> T {
    if b.trace.is_constant() {
        return (a / b.value).trace;
    }
    let unit = if b.value.is_infinite() { 1.0 } else { b.value };
    (a / unit * (b / unit).recip()).trace
}

impl<T: Trace> Neg for Traced<T> {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        (self * -1.0).valued(-self.value)
    }
}

impl<T: Trace> PartialEq for Traced<T> {
    fn eq(&self, other: &Self) -> bool {
        self.beside(other.value) == other.beside(self.value)
    }
}

impl<T: Trace> PartialEq<f64> for Traced<T> {
    fn eq(&self, other: &f64) -> bool {
        self.beside(*other) == *other
    }
}

impl<T: Trace> PartialOrd for Traced<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.beside(other.value).partial_cmp(&other.beside(self.value))
    }
}

impl<T: Trace> PartialOrd<f64> for Traced<T> {
    fn partial_cmp(&self, other: &f64) -> Option<Ordering> {
        self.beside(*other).partial_cmp(other)
    }
}

impl<T: Trace> fmt::Debug for Traced<T> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Debug::fmt(&self.value, f)
    }
}

impl<T: Trace> fmt::Display for Traced<T> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(&self.value, f)
    }
}

impl<T: Trace> Zero for Traced<T> {
    #[inline]
    fn zero() -> Self {
        Self::from(0.0)
    }

    fn is_zero(&self) -> bool {
        *self == 0.0
    }
}

impl<T: Trace> One for Traced<T> {
    #[inline]
    fn one() -> Self {
        Self::from(1.0)
    }
}

impl<T: Trace> Num for Traced<T> {
    type FromStrRadixErr = <f64 as Num>::FromStrRadixErr;

    fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
        f64::from_str_radix(text, radix).map(Self::from)
    }
}

impl<T: Trace> Signed for Traced<T> {
    #[inline]
    fn abs(&self) -> Self {
        if self.is_negative() { -*self } else { *self }
    }

    fn abs_sub(&self, other: &Self) -> Self {
        if self <= other { Self::zero() } else { *self - *other }
    }

    fn signum(&self) -> Self {
        Self::from(self.beside(0.0).signum())
    }

    fn is_positive(&self) -> bool {
        self.beside(0.0).is_sign_positive()
    }

    fn is_negative(&self) -> bool {
        self.beside(0.0).is_sign_negative()
    }
}

impl<T: Trace> Inv for Traced<T> {
    type Output = Self;

    fn inv(self) -> Self {
        self.recip()
    }
}

impl<T: Trace> Sum for Traced<T> {
    #[inline]
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        T::total(terms)
    }
}

impl<T: Trace> Product for Traced<T> {
    #[inline]
    fn product<I: Iterator<Item = Self>>(factors: I) -> Self {
        factors.fold(Self::one(), Mul::mul)
    }
}

impl<T: Trace> FromPrimitive for Traced<T> {
    fn from_i64(n: i64) -> Option<Self> {
        Some(Self::from(n as f64))
    }

    fn from_u64(n: u64) -> Option<Self> {
        Some(Self::from(n as f64))
    }

    fn from_f64(value: f64) -> Option<Self> {
        Some(Self::from(value))
    }
}

impl<T: Trace> DualStruct for Traced<T> {
    type Real = f64;
    type Inner = f64;

    #[inline]
    fn re(&self) -> f64 {
        self.beside(self.value)
    }

    fn from_inner(inner: &f64) -> Self {
        Self::from(*inner)
    }
}

impl<T: Trace> Mappable<Self> for Traced<T> {
    type Output<O> = O;

    fn map_dual<M: Fn(Self) -> O, O>(self, map: M) -> O {
        map(self)
    }
}

impl<T: Trace> DualNum for Traced<T> {
    type Primitive = f64;
    type InnerDual = f64;
    const NDERIV: usize = T::ORDER;

    fn from_re(value: f64) -> Self {
        Self::from(value)
    }

    fn scale(self, factor: &f64) -> Self {
        self * *factor
    }

    elementary_functions!();

    /// Dividing by the larger coordinate keeps the axes regular.
    fn atan2(&self, x: Self) -> Self {
        let (y, value) = (*self, self.value.atan2(x.value));
        if y.trace.is_constant() && x.trace.is_constant() {
            return Self::from(value);
        }
        if y.value.abs() <= x.value.abs() { (y / x).atan() } else { -(x / y).atan() }.valued(value)
    }

    fn mul_add(&self, a: Self, b: Self) -> Self {
        (*self * a + b).valued(self.value.mul_add(a.value, b.value))
    }

    /// xʳ⁺ᵈ = xʳ·exp(d ln x), which leaves the derivatives in x alone those of a plain power.
    fn powd(&self, exponent: Self) -> Self {
        let r = exponent.value;
        let (power, d) = (self.powf(r), exponent - r);
        // An error analysis sees a constant exponent move too, but a negative x has only whole powers.
        if exponent.trace.is_constant() || T::ORDER == 0 && self.value < 0.0 {
            power
        } else if self.value == 0.0 {
            // xʳ lnᵐx has the zero and the infinite derivatives of ±xˢ, for s just below r.
            (power + (-d).exp_m1() * self.powf(r - 1e-9)).valued(power.value)
        } else {
            power * (d * self.ln()).valued(0.0).exp()
        }
    }
}

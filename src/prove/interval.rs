//! Intervals with outward rounding.
//!
//! Each operation rounds to nearest, finds the sign of its error exactly, and steps one double outward on that side.
//! So an exact result stays exact, and the rounding mode is never changed.

use std::hint::select_unpredictable;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// Below this, the error of a product may itself underflow.
const TINY: f64 = 1e-280;

/// The reals from `lo` to `hi`. Both are NaN if an operation was not defined, or not finite, on all of its arguments.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Interval {
    pub lo: f64,
    pub hi: f64,
}

impl Interval {
    pub const UNDEFINED: Self = Self::point(f64::NAN);
    pub const ZERO: Self = Self::point(0.0);
    pub const ONE: Self = Self::point(1.0);

    pub const fn point(x: f64) -> Self {
        Self { lo: x, hi: x }
    }

    #[inline]
    pub fn new(lo: f64, hi: f64) -> Self {
        if lo.is_finite() && hi.is_finite() { Self { lo, hi } } else { Self::UNDEFINED }
    }

    /// centre ± radius.
    pub fn around(centre: f64, radius: f64) -> Self {
        Self::new(-radius, radius) + centre
    }

    /// A number that rounds to this value, with an error of that sign, or of either sign if it is NaN.
    #[inline]
    pub fn rounded(value: f64, error: f64) -> Self {
        Self::new(down((value, error)), up((value, error)))
    }

    pub fn is_defined(self) -> bool {
        self.lo.is_finite() && self.hi.is_finite()
    }

    pub fn is_point(self) -> bool {
        self.lo == self.hi
    }

    pub fn contains(self, other: Self) -> bool {
        self.lo <= other.lo && other.hi <= self.hi
    }

    /// A double near its middle, and a radius about that which covers it.
    pub fn centred(self) -> (f64, f64) {
        let middle = 0.5 * self.lo + 0.5 * self.hi;
        (middle, (self - middle).magnitude())
    }

    /// The greatest absolute value.
    pub fn magnitude(self) -> f64 {
        self.lo.abs().max(self.hi.abs())
    }

    #[inline]
    pub fn hull(self, other: Self) -> Self {
        self.both(other, Self { lo: self.lo.min(other.lo), hi: self.hi.max(other.hi) })
    }

    /// Its image under the projection on [lower, upper].
    pub fn clamp(self, lower: f64, upper: f64) -> Self {
        self.max(Self::point(lower)).min(Self::point(upper))
    }

    pub fn max(self, other: Self) -> Self {
        self.both(other, Self::new(self.lo.max(other.lo), self.hi.max(other.hi)))
    }

    pub fn min(self, other: Self) -> Self {
        -(-self).max(-other)
    }

    /// The result, unless an operand is NaN, which the `min` and `max` of doubles would hide.
    #[inline]
    fn both(self, other: Self, result: Self) -> Self {
        if self.lo.is_nan() || other.lo.is_nan() { Self::UNDEFINED } else { result }
    }

    pub fn abs(self) -> Self {
        Self::new(self.lo.max(-self.hi).max(0.0), self.magnitude())
    }

    pub fn square(self) -> Self {
        let size = self.abs();
        size * size
    }

    pub fn sqrt(self) -> Self {
        self.increasing(|x| {
            let root = x.sqrt();
            Self::rounded(
                root,
                if x > TINY || x == 0.0 { root.mul_add(-root, x) } else { f64::NAN },
            )
        })
    }

    /// Its image under an increasing function, from enclosures of that at doubles.
    #[inline]
    pub fn increasing(self, at: impl Fn(f64) -> Self) -> Self {
        match self.is_defined() {
            true if self.is_point() => at(self.lo),
            true => Self::new(at(self.lo).lo, at(self.hi).hi),
            false => Self::UNDEFINED,
        }
    }
}

/// The double at or below a result, from its rounded value and its error.
#[inline(always)]
fn down((value, error): (f64, f64)) -> f64 {
    select_unpredictable(error >= 0.0, value, value.next_down())
}

#[inline(always)]
fn up((value, error): (f64, f64)) -> f64 {
    select_unpredictable(error <= 0.0, value, value.next_up())
}

/// A product or a quotient for b ≥ 0, with the ends of b that make a positive a least and greatest.
#[inline(always)]
fn scaled(a: Interval, [least, most]: [f64; 2], op: impl Fn(f64, f64) -> (f64, f64)) -> Interval {
    let lo = op(a.lo, if a.lo >= 0.0 { least } else { most });
    Interval::new(down(lo), up(op(a.hi, if a.hi >= 0.0 { most } else { least })))
}

/// Knuth's two-sum gives the error exactly.
#[inline(always)]
fn sum(a: f64, b: f64) -> (f64, f64) {
    let value = a + b;
    let part = value - a;
    (value, (a - (value - part)) + (b - part))
}

/// The sign of a product or a quotient that has come to 0, which is that of its error.
fn lost_sign(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a.signum() * b.signum() }
}

#[inline(always)]
fn product(a: f64, b: f64) -> (f64, f64) {
    let value = a * b;
    let error = match value.abs() {
        TINY.. => a.mul_add(b, -value),
        0.0 => lost_sign(a, b),
        _ => f64::NAN,
    };
    (value, error)
}

#[inline(always)]
fn quotient(a: f64, b: f64) -> (f64, f64) {
    let value = a / b;
    let error = match value.abs().min(a.abs()) {
        TINY.. => value.mul_add(-b, a) * b.signum(),
        0.0 => lost_sign(a, b),
        _ => f64::NAN,
    };
    (value, error)
}

impl Neg for Interval {
    type Output = Self;

    fn neg(self) -> Self {
        Self { lo: -self.hi, hi: -self.lo }
    }
}

macro_rules! binary {
    ($op:ident $method:ident, |$a:ident, $b:ident| $body:expr) => {
        impl $op for Interval {
            type Output = Self;
            #[inline]
            fn $method(self, $b: Self) -> Self {
                let $a = self;
                $body
            }
        }
        impl $op<f64> for Interval {
            type Output = Self;
            #[inline]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::point(other))
            }
        }
    };
}

binary!(Add add, |a, b| Self::new(down(sum(a.lo, b.lo)), up(sum(a.hi, b.hi))));
binary!(Sub sub, |a, b| a.add(-b));
binary!(Mul mul, |a, b| match (b.lo >= 0.0, b.hi <= 0.0) {
    (true, _) => scaled(a, [b.lo, b.hi], product),
    (_, true) => -scaled(a, [-b.hi, -b.lo], product),
    _ => scaled(a, [0.0, b.hi], product).hull(-scaled(a, [0.0, -b.lo], product)),
});
binary!(Div div, |a, b| match (b.lo > 0.0, b.hi < 0.0) {
    _ if !b.is_defined() => Self::UNDEFINED,
    (true, _) => scaled(a, [b.hi, b.lo], quotient),
    (_, true) => -scaled(a, [-b.lo, -b.hi], quotient),
    _ => Self::UNDEFINED,
});

impl std::iter::Sum for Interval {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}

/// The Euclidean norm of a vector of intervals. Its scale keeps the squares in range.
pub(super) fn norm(entries: impl Iterator<Item = Interval> + Clone) -> Interval {
    let scale = entries.clone().map(Interval::magnitude).fold(f64::MIN_POSITIVE, f64::max);
    entries.map(|entry| (entry / scale).square()).sum::<Interval>().sqrt() * scale
}

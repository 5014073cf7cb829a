//! The number that writes an [`Expression`](super::Expression), with its arithmetic and its comparisons.

use std::cmp::Ordering;
use std::fmt;
use std::iter::{Product, Sum};
use std::ops::{Add, Div, Mul, Neg, Rem, Sub};
use std::ops::{AddAssign, DivAssign, MulAssign, RemAssign, SubAssign};

use num_dual::{DualStruct, Mappable};
use num_traits::{FromPrimitive, Inv, Num, One, Signed, Zero};

use super::{CURRENT, EQUAL, GREATER, LESS, Op, Outcomes, refuse};
use crate::error::Unproved;

/// A real number, known by how it was computed.
#[derive(Clone, Copy)]
pub struct Symbol {
    pub(super) value: f64,
    pub(super) node: u32,
    /// The `id` of its expression, or 0 for a double that has no node.
    pub(super) record: u32,
}

impl Symbol {
    pub(super) fn is_literal(self) -> bool {
        self.record == 0
    }

    fn is(self, constant: f64) -> bool {
        self.is_literal() && self.value == constant
    }

    #[inline(never)]
    pub(super) fn new(op: Op, a: Self, b: Self, value: f64) -> Self {
        CURRENT.with_borrow_mut(|expression| {
            let operands = [expression.node(a), expression.node(b)];
            let record = if expression.id == 0 { u32::MAX } else { expression.id };
            Self { value, node: expression.push(op, operands, value), record }
        })
    }

    /// The next variable.
    pub(crate) fn input(value: f64) -> Self {
        Self::new(Op::Input, Self::zero(), Self::zero(), value)
    }

    pub(crate) fn node(self) -> u32 {
        CURRENT.with_borrow_mut(|expression| expression.node(self))
    }

    /// Its value in floating point, on which no claim may rest.
    pub(crate) fn estimate(self) -> f64 {
        self.value
    }

    /// The outcome of a comparison at the point of the record. There is none for a NaN.
    pub(crate) fn outcome(self, other: Self) -> Outcomes {
        let order = self.value.partial_cmp(&other.value);
        order.map_or(0, |order| [LESS, EQUAL, GREATER][(order as i8 + 1) as usize])
    }

    /// What is defined only where the comparison has one of these outcomes.
    pub(crate) fn holds(self, outcomes: Outcomes, other: Self) -> Self {
        Self::new(Op::Holds(outcomes), self, other, 1.0)
    }

    /// This number, where the condition is defined.
    pub(crate) fn given(self, condition: Self) -> Self {
        Self::new(Op::Given, self, condition, self.value)
    }

    /// Makes it a condition of the proof that this is defined.
    pub(crate) fn require(self) {
        let node = self.node();
        CURRENT.with_borrow_mut(|expression| {
            expression.conditions.extend((expression.id != 0).then_some(node));
        });
    }

    /// Whether the comparison has one of these outcomes, and the condition that this stays so.
    pub(crate) fn decide(self, outcomes: Outcomes, other: Self) -> (bool, Self) {
        let is_true = self.outcome(other) & outcomes != 0;
        let kept = if is_true { outcomes } else { !outcomes };
        (is_true, self.holds(if self.outcome(other) == 0 { 0 } else { kept }, other))
    }

    /// The same for a branch of F.
    #[inline(never)]
    fn test(self, outcomes: Outcomes, other: Self) -> bool {
        if !(self.is_literal() && other.is_literal()) {
            self.decide(outcomes, other).1.require();
        }
        self.outcome(other) & outcomes != 0
    }
}

impl From<f64> for Symbol {
    #[inline]
    fn from(value: f64) -> Self {
        Self { value, node: 0, record: 0 }
    }
}

macro_rules! binary {
    ($op:ident $method:ident, $assign:ident $assign_method:ident, |$a:ident, $b:ident| $body:expr) => {
        impl $op for Symbol {
            type Output = Self;
            #[inline(never)]
            fn $method(self, $b: Self) -> Self {
                let $a = self;
                $body
            }
        }
        binary!($op $method, $assign $assign_method, f64, Symbol::from);
        binary!($op $method, $assign $assign_method, &Symbol, |other: &Symbol| *other);
        impl $assign for Symbol {
            fn $assign_method(&mut self, other: Self) {
                *self = self.$method(other);
            }
        }
    };
    ($op:ident $method:ident, $assign:ident $assign_method:ident, $right:ty, $convert:expr) => {
        impl $op<$right> for Symbol {
            type Output = Self;
            fn $method(self, other: $right) -> Self {
                self.$method(($convert)(other))
            }
        }
        impl $assign<$right> for Symbol {
            fn $assign_method(&mut self, other: $right) {
                *self = self.$method(other);
            }
        }
    };
}

binary!(Add add, AddAssign add_assign, |a, b| match (a.is(0.0), b.is(0.0)) {
    (true, _) => b,
    (_, true) => a,
    _ => Self::new(Op::Add, a, b, a.value + b.value),
});
binary!(Mul mul, MulAssign mul_assign, |a, b| match (a.is(1.0), b.is(1.0)) {
    (true, _) => b,
    (_, true) => a,
    _ => Self::new(Op::Mul, a, b, a.value * b.value),
});
binary!(Sub sub, SubAssign sub_assign, |a, b| Self::new(Op::Sub, a, b, a.value - b.value));
binary!(Div div, DivAssign div_assign, |a, b| Self::new(Op::Div, a, b, a.value / b.value));
binary!(Rem rem, RemAssign rem_assign, |a, b| a - b * (a / b).trunc());

impl Neg for Symbol {
    type Output = Self;

    fn neg(self) -> Self {
        if self.is_literal() { Self::from(-self.value) } else { Self::zero() - self }
    }
}

/// Each operator asks of the box only what its own answer needs, so x ≥ 0 is decided on [0, 1].
macro_rules! comparisons {
    ($($right:ty),*) => {$(
        impl PartialEq<$right> for Symbol {
            fn eq(&self, other: &$right) -> bool {
                self.test(EQUAL, Symbol::from(*other))
            }
        }

        impl PartialOrd<$right> for Symbol {
            fn partial_cmp(&self, other: &$right) -> Option<Ordering> {
                let other = Symbol::from(*other);
                self.test(self.outcome(other), other);
                self.value.partial_cmp(&other.value)
            }

            comparisons!($right: lt LESS, le LESS | EQUAL, gt GREATER, ge GREATER | EQUAL);
        }
    )*};
    ($right:ty: $($method:ident $outcomes:expr),*) => {$(
        fn $method(&self, other: &$right) -> bool {
            self.test($outcomes, Symbol::from(*other))
        }
    )*};
}

comparisons!(Symbol, f64);

/// It shows no value, from which F could read one.
impl fmt::Display for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("<interval>")
    }
}

impl fmt::Debug for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Zero for Symbol {
    fn zero() -> Self {
        Self::from(0.0)
    }

    fn is_zero(&self) -> bool {
        *self == 0.0
    }
}

impl One for Symbol {
    fn one() -> Self {
        Self::from(1.0)
    }
}

impl Num for Symbol {
    type FromStrRadixErr = <f64 as Num>::FromStrRadixErr;

    fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
        <f64 as Num>::from_str_radix(text, radix).map(Self::from)
    }
}

/// A real 0 has no sign, so the tests of a sign are decided only away from it.
impl Signed for Symbol {
    fn abs(&self) -> Self {
        Self::new(Op::Abs, *self, Self::zero(), self.value.abs())
    }

    fn abs_sub(&self, other: &Self) -> Self {
        (*self - *other).greater(Self::zero())
    }

    fn signum(&self) -> Self {
        if self.is_literal() { Self::from(self.value.signum()) } else { self.side() }
    }

    fn is_positive(&self) -> bool {
        self.signum() > 0.0
    }

    fn is_negative(&self) -> bool {
        self.signum() < 0.0
    }
}

impl Inv for Symbol {
    type Output = Self;

    fn inv(self) -> Self {
        Self::one() / self
    }
}

impl Sum for Symbol {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::zero(), Add::add)
    }
}

impl Product for Symbol {
    fn product<I: Iterator<Item = Self>>(factors: I) -> Self {
        factors.fold(Self::one(), Mul::mul)
    }
}

impl FromPrimitive for Symbol {
    fn from_i64(n: i64) -> Option<Self> {
        Self::from_f64(n as f64)
    }

    fn from_u64(n: u64) -> Option<Self> {
        Self::from_f64(n as f64)
    }

    fn from_f64(value: f64) -> Option<Self> {
        Some(value.into())
    }
}

impl DualStruct for Symbol {
    type Real = f64;
    type Inner = f64;

    /// A branch can hide behind it, so only a constant that is a double has one.
    fn re(&self) -> f64 {
        let node = self.node() as usize;
        if CURRENT.with_borrow(|expression| expression.nodes.get(node).is_some_and(|n| n.varies)) {
            refuse(Unproved::ValueTaken);
        }
        self.test(EQUAL, Self::from(self.value));
        self.value
    }

    fn from_inner(inner: &f64) -> Self {
        (*inner).into()
    }
}

impl Mappable<Self> for Symbol {
    type Output<O> = O;

    fn map_dual<M: Fn(Self) -> O, O>(self, map: M) -> O {
        map(self)
    }
}

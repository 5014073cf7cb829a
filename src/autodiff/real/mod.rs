//! The wrapper that makes any [`Number`] a `RealField`.
//!
//! `Number` itself cannot have that bound, whose `powf` takes another argument and would hide its own.

mod arithmetic;
mod field;
mod functions;

use std::any::Any;
use std::cmp::Ordering;

use bytemuck::TransparentWrapper;

use super::record::ties;
use super::{Number, Recorded};

/// A [`Number`] that is also nalgebra's `RealField`, and takes an `f64` on either side of an operator.
///
/// An attribute runs a function over `T: RealField + Copy` on it. A function may also name it, as here. Its methods are
/// those of `f64`.
///
/// ```
/// use halpern::nalgebra::{Rotation2, Vector2};
/// use halpern::prelude::*;
///
/// /// The height of the tip of an arm, less that of its target.
/// #[operator]
/// fn reach<D: Number>(angle: &[Real<D>], f: &mut [Real<D>]) {
///     let tip = Rotation2::new(angle[0]) * Vector2::new(2.0, 0.0).cast();
///     f[0] = 0.5 * tip.y - (1.0 - 0.5 * tip.norm()).abs() - 0.5;
/// }
///
/// let solution = solve(&Reach, &Whole::new(1), &[0.0], &Settings::default())?;
/// assert!((solution.x[0] - 0.5f64.asin()).abs() < 1e-9);
/// # Ok::<(), halpern::Error>(())
/// ```
///
/// A function over `Number` calls one over `RealField` by wrapping its arguments:
///
/// ```
/// use halpern::nalgebra::{DVectorView, RealField};
/// use halpern::prelude::*;
///
/// fn length<T: RealField + Copy>(x: &[T]) -> T {
///     DVectorView::from(x).norm()
/// }
///
/// #[objective]
/// fn cost<D: Number>(x: &[D]) -> D {
///     length(Real::slice(x)).0.powf(2.5)
/// }
///
/// assert_eq!(Cost.value(&[0.0, 4.0]), 32.0);
/// ```
///
/// Where F tests such a number for equality, as nalgebra's rotations do at the zero angle, the derivatives are those of
/// the branch for all other values, provided that they are finite.
#[derive(Clone, Copy, TransparentWrapper)]
#[repr(transparent)]
pub struct Real<D>(pub D);

impl<D: Number> Real<D> {
    /// Views numbers as wrapped ones, without a copy.
    #[inline]
    pub fn slice(x: &[D]) -> &[Self] {
        Self::wrap_slice(x)
    }

    /// The same, to write to them.
    #[inline]
    pub fn slice_mut(x: &mut [D]) -> &mut [Self] {
        Self::wrap_slice_mut(x)
    }

    /// The plain value, without its derivatives.
    #[inline]
    pub fn re(&self) -> f64 {
        self.0.re()
    }

    #[inline(always)]
    fn recorded(self) -> Option<Recorded> {
        (&self.0 as &dyn Any).downcast_ref().copied()
    }

    #[inline(always)]
    fn is_tie(self, other: Self, test: impl Fn(Recorded, Recorded) -> bool) -> bool {
        self.recorded().zip(other.recorded()).is_some_and(|(a, b)| test(a, b))
    }
}

impl<D: Number> PartialEq for Real<D> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.0.partial_cmp(&other.0) == Some(Ordering::Equal) && !self.is_tie(*other, ties::differ)
    }
}

impl<D: Number> PartialOrd for Real<D> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        if self.is_tie(*other, ties::passes) {
            Some(Ordering::Greater)
        } else if other.is_tie(*self, ties::passes) {
            Some(Ordering::Less)
        } else {
            self.0.partial_cmp(&other.0)
        }
    }
}

impl<D: Number> PartialEq<f64> for Real<D> {
    #[inline]
    fn eq(&self, other: &f64) -> bool {
        *self == Self::from(*other)
    }
}

impl<D: Number> PartialOrd<f64> for Real<D> {
    #[inline]
    fn partial_cmp(&self, other: &f64) -> Option<Ordering> {
        self.partial_cmp(&Self::from(*other))
    }
}

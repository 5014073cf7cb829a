//! Running error analysis (Wilkinson): the size of the terms that make up a value.

use super::traced::{Trace, Traced};
use super::unary::Unary;
use crate::linalg::vector::scatter;

/// A value whose rounding error, that of the inputs included, is about ε times its size.
pub type Measured = Traced<Size>;

/// The effects that the inputs, constants and elementary functions have on a value.
#[derive(Clone, Copy)]
pub struct Size {
    /// The sum of their magnitudes.
    total: f64,
    /// The smallest: infinite if there is none, 0 if that cannot be told, and else [`LOST`].
    least: f64,
    /// Their sum with irregular signs. Unlike `total`, it sees errors cancel along a recursion.
    sample: f64,
}

/// The least term of a value in which one has left the range of an `f64`.
pub(crate) const LOST: f64 = f64::NEG_INFINITY;
/// A sample falls short of its scale by this factor only once in as many rows.
const SAMPLE_MARGIN: f64 = 1e6;

impl Size {
    const NONE: Self = Self { total: 0.0, least: f64::INFINITY, sample: 0.0 };

    #[inline]
    fn term(size: f64, seed: u64) -> Self {
        let least = if size == 0.0 { f64::INFINITY } else { size };
        Self { total: size, least, sample: size * scatter(0, seed ^ seed >> 32) }
    }

    fn is_none(self) -> bool {
        self.total == 0.0 && self.least == f64::INFINITY
    }
}

impl Measured {
    /// Variable number `index`.
    pub(crate) fn input(index: usize, value: f64, size: f64) -> Self {
        Self { value, trace: Size::term(size, index as u64) }
    }

    /// An upper bound, or 0 if that has overflowed.
    pub(crate) fn size(self) -> f64 {
        if self.trace.total.is_finite() { self.trace.total } else { 0.0 }
    }

    /// The size, unless the sample shows it to be far too gloomy.
    pub(crate) fn likely_size(self) -> f64 {
        let size =
            self.trace.total.min(SAMPLE_MARGIN * self.trace.sample.abs().max(self.value.abs()));
        if size.is_finite() { size } else { 0.0 }
    }

    pub(crate) fn least_term(self) -> f64 {
        if self.trace.total.is_finite() { self.trace.least } else { LOST }
    }
}

impl Trace for Size {
    const ORDER: usize = 0;

    #[inline]
    fn constant(value: f64) -> Self {
        Self::term(value.abs(), value.to_bits())
    }

    #[inline]
    fn is_constant(self) -> bool {
        self.total == 0.0
    }

    #[inline]
    fn scaled(self, factor: f64) -> Self {
        let total = self.total * factor.abs();
        let least = match total == 0.0 {
            true if factor == 0.0 => f64::INFINITY,
            true if self.total > 0.0 => LOST,
            _ => self.least * factor.abs(),
        };
        Self { total, least, sample: self.sample * factor }
    }

    #[inline]
    fn sum(self, other: Self) -> Self {
        let least = if self.least < other.least { self.least } else { other.least };
        // Equal terms have equal errors, which cancel. But the sum has rounded on the way, so a trace of them stays.
        let sample = self.sample + other.sample * (1.0 + 1.0 / SAMPLE_MARGIN);
        Self { total: self.total + other.total, least, sample }
    }

    /// The product of the two errors counts where both factors have cancelled.
    #[inline]
    fn product(a: Measured, b: Measured) -> Self {
        if a.trace.is_none() || b.trace.is_none() {
            return Self::NONE;
        }
        let mut size = a.trace.scaled(b.value).sum(b.trace.scaled(a.value));
        let crossed = f64::EPSILON * a.trace.total * b.trace.total;
        (size.total, size.sample) = (size.total + crossed, size.sample + crossed.min(size.total));
        if a.value == 0.0 && b.value == 0.0 {
            (size.least, size.sample) = (a.trace.least.min(b.trace.least).min(0.0), crossed);
        }
        size
    }

    /// An infinite slope is left out, which errs towards a stricter test.
    #[inline]
    fn unary(u: Measured, op: Unary, value: f64) -> Self {
        // Its rounding is not that of an equal constant, nor is that of sinh that of cosh.
        let seed = value.to_bits()
            ^ u.value.to_bits().rotate_left(17)
            ^ u64::from(matches!(op, Unary::Sinh)) << 63;
        let own = Self::term(value.abs(), seed);
        if u.trace.is_none() {
            return own;
        }
        let slope = op.slope_given(u.value, value);
        let mut passed = u.trace.scaled(slope);
        // An `f64` can hit the root of an elementary function only at 0 or 1.
        let lost = u.trace.least == LOST
            || !(u.value.is_finite() && value.is_finite())
            || value.abs() < f64::MIN_POSITIVE / f64::EPSILON && u.value != 0.0 && u.value != 1.0;
        let unknown = if lost { LOST } else { 0.0 };
        if !passed.total.is_finite() {
            return Self { least: unknown, ..own };
        }
        if u.value.abs() < f64::EPSILON * u.trace.total {
            let more = (size_after_cancellation(op, u.trace.total) - passed.total).max(0.0);
            (passed.total, passed.sample) = (passed.total + more, passed.sample + more);
        }
        if lost || slope == 0.0 || hides_a_term(op) {
            passed.least = passed.least.min(unknown);
        }
        if matches!(op, Unary::Tanh) {
            // What separates it from ±1 is about its slope.
            passed.least = passed.least.min(slope);
        }
        own.sum(passed)
    }
}

/// Whether the function is a sum inside, as sinh is, whose lesser term may be lost unseen.
fn hides_a_term(op: Unary) -> bool {
    use Unary::*;
    matches!(op, Sinh | Cosh | Asinh | Acosh | Ln1p | ExpM1 | Bessel(_))
}

/// The size of a power of an argument that is all rounding error, where its slope says nothing.
#[cold]
fn size_after_cancellation(op: Unary, size: f64) -> f64 {
    op.exponent().filter(|&r| r > 1.0).map_or(0.0, |r| (f64::EPSILON * size).powf(r) / f64::EPSILON)
}

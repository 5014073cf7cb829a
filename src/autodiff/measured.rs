//! Running error analysis (Wilkinson): the size of the terms that make up a value.

use super::Oracle;
use super::traced::{Trace, Traced};
use super::unary::Unary;

/// A value whose rounding error, that of the inputs included, is about ε times its size.
pub type Measured = Traced<Size>;

#[derive(Clone, Copy)]
pub struct Size(f64);

impl Measured {
    pub(crate) fn input(value: f64, size: f64) -> Self {
        Self { value, trace: Size(size) }
    }

    pub(crate) fn size(self) -> f64 {
        self.trace.0
    }
}

impl Trace for Size {
    const ORDER: usize = 0;

    #[inline]
    fn constant(value: f64) -> Self {
        Self(value.abs())
    }

    #[inline]
    fn is_constant(self) -> bool {
        self.0 == 0.0
    }

    #[inline]
    fn scaled(self, factor: f64) -> Self {
        Self(self.0 * factor.abs())
    }

    #[inline]
    fn sum(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }

    /// The product of the two errors counts where both factors have cancelled.
    #[inline]
    fn product(a: Measured, b: Measured) -> Self {
        a.trace.scaled(b.value.abs() + f64::EPSILON * b.size()).sum(b.trace.scaled(a.value))
    }

    /// An infinite slope is left out, which errs towards a stricter test.
    #[inline]
    fn unary(u: Measured, op: Unary, value: f64) -> Self {
        let mut passed = u.size() * op.slope_given(u.value, value).abs();
        if u.value.abs() < f64::EPSILON * u.size() && passed.is_finite() {
            passed = passed.max(size_after_cancellation(op, u.size()));
        }
        Self(value.abs() + if passed.is_finite() { passed } else { 0.0 })
    }
}

/// The size of a power of an argument that is all rounding error, where its slope says nothing.
#[cold]
fn size_after_cancellation(op: Unary, size: f64) -> f64 {
    op.exponent().filter(|&r| r > 1.0).map_or(0.0, |r| (f64::EPSILON * size).powf(r) / f64::EPSILON)
}

impl Oracle<'_> {
    /// F(x) and the [`sizes`](Self::sizes) of its components, from one evaluation.
    pub fn measure(self, x: &[f64], x_sizes: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (mut sizes, mut buffer) = (vec![0.0; x.len()], Vec::new());
        self.sizes(x, x_sizes, &mut sizes, &mut buffer);
        let mut values = Vec::from_iter(buffer[x.len()..].iter().map(|f| f.value));
        self.0.affine_terms(&mut |term| term.add_value(x, &mut values));
        sizes.iter_mut().zip(&values).for_each(|(size, f)| *size = size.max(f.abs()));
        (values, sizes)
    }
}

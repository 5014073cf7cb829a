//! Nested num-dual types as truncated Taylor series in one variable.

use num_dual::{Dual, Dual2, Dual3};

use crate::autodiff::Number;

/// k! for every order in use.
pub(crate) const FACTORIAL: [f64; 8] = [1.0, 1.0, 2.0, 6.0, 24.0, 120.0, 720.0, 5040.0];

/// A function of t, known up to its derivative of order `NDERIV` at 0. Every level of a nesting
/// is seeded with the same t, so the orders of the levels add up.
pub(crate) trait Jet: Number {
    /// t ↦ value + slope·t.
    fn line(value: f64, slope: f64) -> Self;
    fn derivative_at(&self, k: usize) -> f64;

    /// The Taylor terms of the given orders, summed at t = 1.
    fn terms(&self, orders: std::ops::RangeInclusive<usize>) -> f64 {
        orders.map(|k| self.derivative_at(k) / FACTORIAL[k]).sum()
    }
}

impl Jet for f64 {
    fn line(value: f64, _: f64) -> Self {
        value
    }

    fn derivative_at(&self, _: usize) -> f64 {
        *self
    }
}

macro_rules! nest {
    ($dual:ident, $first:ident $(, $higher:ident)*) => {
        impl<T: Jet> Jet for $dual<T> {
            fn line(value: f64, slope: f64) -> Self {
                let mut line = Self::from_re(T::line(value, slope));
                line.$first = T::from(slope);
                line
            }

            fn derivative_at(&self, k: usize) -> f64 {
                let inner = k.min(T::NDERIV);
                [&self.re, &self.$first $(, &self.$higher)*][k - inner].derivative_at(inner)
            }
        }
    };
}

nest!(Dual, eps);
nest!(Dual2, v1, v2);
nest!(Dual3, v1, v2, v3);

/// Σ cₖ uᵏ over k ≥ 0, for a u without real part.
pub(crate) fn polynomial<T: Jet>(coefficients: impl DoubleEndedIterator<Item = f64>, u: T) -> T {
    // Along a direction that leaves u alone, an infinite coefficient does no harm.
    let still = (1..=T::NDERIV).all(|k| u.derivative_at(k) == 0.0);
    let horner = |sum: T, c: f64| if still && !c.is_nan() { T::from(c) } else { sum * u + c };
    coefficients.rev().fold(T::zero(), horner)
}

/// Evaluates `$body` with `$jet` naming the type of the run-time `$order`, from 0 to 6.
macro_rules! with_jet {
    ($order:expr, $jet:ident => $body:expr) => {{
        use num_dual::{Dual2, Dual2_64, Dual3, Dual3_64, Dual64};
        match $order {
            0 | 1 => {
                type $jet = Dual64;
                $body
            }
            2 => {
                type $jet = Dual2_64;
                $body
            }
            3 => {
                type $jet = Dual3_64;
                $body
            }
            4 => {
                type $jet = Dual2<Dual2_64>;
                $body
            }
            5 => {
                type $jet = Dual3<Dual2_64>;
                $body
            }
            _ => {
                type $jet = Dual3<Dual3_64>;
                $body
            }
        }
    }};
}

pub(crate) use with_jet;

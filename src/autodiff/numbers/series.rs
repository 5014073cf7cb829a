//! The Taylor series of the elementary functions.

use super::jet::{FACTORIAL, Jet, with_jet};
use super::unary::{EXTREME, Unary};

/// op(at + δ) − op(at) = Σ cₖ(δ/unit)ᵏ.
///
/// The unit is 1 unless the argument is extreme. Then it is the argument itself, so that
/// ln(eˣ + eʸ) keeps its derivatives at x = 400, although 1/(eˣ + eʸ)² underflows.
#[derive(Clone, Copy, Default)]
pub(crate) struct Series {
    /// c₀ = 0 to c₆. Those above the order asked for are left zero.
    pub terms: [f64; 7],
    pub unit: f64,
}

impl Series {
    pub fn new(op: Unary, at: f64, order: usize) -> Self {
        use Unary::*;
        let extreme = at.is_normal() && !(1.0 / EXTREME..=EXTREME).contains(&at.abs());
        if !extreme {
            return Self::plain(op, at, order);
        }
        // The function is `factor` times a power or a logarithm of u/at, up to a constant.
        let large = at.abs() > 1.0;
        let (base, factor) = match op {
            Powi(_) | Powf(_) | Recip | Sqrt | Cbrt if op.apply(at).is_normal() => {
                (op, op.apply(at))
            }
            Ln | Log(_) | Log2 | Log10 => (op, 1.0),
            Ln1p | Asinh | Acosh if large => (Ln, at.signum()),
            Atan if large => (Recip, -at.recip()),
            _ => return Self::plain(op, at, order),
        };
        Self { terms: Self::plain(base, 1.0, order).terms.map(|c| c * factor), unit: at }
    }

    fn plain(op: Unary, at: f64, order: usize) -> Self {
        let mut terms = [0.0; 7];
        if let Some(r) = op.exponent().or((op == Unary::Cbrt).then_some(1.0 / 3.0)) {
            let mut binomial = 1.0;
            for (k, term) in terms.iter_mut().enumerate().take(order + 1).skip(1) {
                binomial *= (r - (k - 1) as f64) / k as f64;
                *term = match op {
                    _ if binomial == 0.0 => break,
                    Unary::Cbrt => binomial * at.cbrt().powi(1 - 3 * k as i32),
                    _ => binomial * at.powf(r - k as f64),
                };
            }
        } else if order > 0 {
            with_jet!(order - 1, T => {
                let slope = op.slope(T::line(at, 1.0));
                (1..=order).for_each(|k| terms[k] = slope.derivative_at(k - 1) / FACTORIAL[k]);
            });
            // An infinite derivative turns the lower ones of a nested number into NaN.
            if terms[1].is_nan() {
                terms[1] = op.slope(at);
            }
        }
        Self { terms, unit: 1.0 }
    }

    pub fn is_finite(&self) -> bool {
        self.terms.iter().all(|c| c.is_finite())
    }
}

//! The derivatives that the solver uses, against closed forms and against num-dual run directly.

mod edges;
mod elementary;
mod expansion;
mod reverse;
mod routes;
mod values;

use num_dual::{Dual, Dual3, Dual3_64};

use super::numbers::jet::Jet;
use super::{Number, Operator};
use crate::linalg::vector::scatter;

type Sixth = Dual3<Dual3_64>;

fn point(n: usize, seed: u64) -> Vec<f64> {
    (0..n).map(|i| scatter(i, seed)).collect()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let scale = expected.iter().fold(f64::MIN_POSITIVE, |m, v| v.abs().max(m));
    for (i, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!((found - expected).abs() <= tolerance * scale, "[{i}]: {found} ≠ {expected}");
    }
}

/// t ↦ F(x + th), and its derivative in the given column.
fn along(f: &impl Operator, x: &[f64], h: &[f64], column: usize) -> Vec<Dual<Sixth>> {
    let input = |j: usize| Dual::new(Sixth::line(x[j], h[j]), Sixth::from(f64::from(j == column)));
    let mut out = vec![Dual::from(0.0); x.len()];
    f.eval(&(0..x.len()).map(input).collect::<Vec<_>>(), &mut out);
    out
}

/// Neighbours coupled through every kind of node, some of them shared.
struct Local;

impl Operator for Local {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        let n = x.len();
        for i in 0..n {
            let (u, v) = (x[i], x[(i + 1) % n]);
            let flow = (u * 0.7 - v * 0.2).tanh() * (v * v + 2.0).ln();
            f[i] += flow * 3.0 + u.powi(3) - (u * v * 0.5).exp() / (u.cos() + 3.0) + 1.0;
            f[(i + 1) % n] -= flow + (u + 4.0).powf(1.7) - (-v + 3.0).sqrt();
        }
    }
}

/// Every component depends on two long sums, the second built on the first.
struct Aggregate;

impl Operator for Aggregate {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        let n = x.len() as f64;
        let mean = x.iter().copied().sum::<D>() / n;
        let spread = x.iter().map(|&x| (x - mean).powi(2)).sum::<D>() / n;
        let price = (spread + 1.0).recip();
        for (f, &x) in f.iter_mut().zip(x) {
            *f = x * price * 2.0 + (mean * x).sin() - mean;
        }
    }
}

//! Random mixtures of awkward curves on x ≥ 0, built round a known solution.

use halpern::prelude::*;

use super::random::{Stream, monotone, pick};
use super::{dot, max_difference, rows};

const KINDS: usize = 10;

/// An increasing function of u ≥ 0 that is flat, steep or infinite somewhere.
fn curve<D: Number>(kind: usize, u: D) -> D {
    match kind {
        0 => u.ln(),
        1 => u.sqrt(),
        2 => u.powf(2.5),
        3 => (u - 1.0).tanh(),
        4 => u.exp(),
        5 => -u.recip(),
        6 => u.powf(0.2),
        7 => u.powi(3),
        8 => u / (u + 1.0),
        _ => u,
    }
}

/// A curve for each variable and a monotone coupling, each variable in a unit of its own.
pub struct Mixture {
    pub start: Vec<f64>,
    pub kinds: Vec<usize>,
    matrix: Vec<Vec<f64>>,
    units: Vec<f64>,
    /// The solution, and F there, in those units.
    answer: Vec<f64>,
    force: Vec<f64>,
}

impl Operator for Mixture {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        let u: Vec<D> = x.iter().zip(&self.units).map(|(&x, &unit)| x / unit).collect();
        for (i, f) in f.iter_mut().enumerate() {
            let (row, kind) = (&self.matrix[i], self.kinds[i]);
            let offset = self.force[i] - curve(kind, self.answer[i]) - dot(row, &self.answer);
            *f = (curve(kind, u[i]) + dot(row, &u) + offset) / self.units[i];
        }
    }
}

impl Mixture {
    pub fn new(seed: u64) -> Self {
        let random = &mut Stream::scrambled(seed);
        let n = 1 + pick(random, 8);
        let kinds: Vec<usize> = (0..n).map(|_| pick(random, KINDS)).collect();
        let (rank, coupling) = (pick(random, 3), [0.0, 0.01, 1.0][pick(random, 3)]);
        let matrix = rows(&(monotone(random, n, rank, 1.0) * coupling));
        let spread = [1.0f64, 1e2, 1e6][pick(random, 3)];
        let units: Vec<f64> = random.vector(n).iter().map(|&r| spread.powf(r)).collect();
        let (mut answer, mut force) = (vec![0.0; n], vec![0.0; n]);
        for i in 0..n {
            let on_bound = curve(kinds[i], 0.0f64).is_finite() && pick(random, 3) == 0;
            *if on_bound { &mut force[i] } else { &mut answer[i] } = 3f64.powf(random.draw());
        }
        let level = [0.0, 1.0, 100.0][pick(random, 3)];
        let start: Vec<f64> = units.iter().map(|unit| level * unit).collect();
        Self { start, kinds, matrix, units, answer, force }
    }

    pub fn set(&self) -> Bounds {
        Bounds::nonnegative(self.start.len())
    }

    /// The largest error of a variable in its own unit.
    pub fn error(&self, x: &[f64]) -> f64 {
        let u: Vec<f64> = x.iter().zip(&self.units).map(|(x, unit)| x / unit).collect();
        max_difference(&u, &self.answer)
    }
}

//! A random stream that is the same in every language: `benches/compare/peers.py` has it too.

use halpern::nalgebra::DMatrix;

/// Knuth's MMIX linear congruential generator.
pub struct Stream(u64);

impl Stream {
    /// A stream that shares nothing with that of the next seed.
    pub fn scrambled(seed: u64) -> Self {
        Self::new(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ 0x5851)
    }

    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    /// Uniform on [−1, 1).
    pub fn draw(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 11) as f64 / (1u64 << 52) as f64 - 1.0
    }

    pub fn vector(&mut self, n: usize) -> Vec<f64> {
        (0..n).map(|_| self.draw()).collect()
    }

    /// A matrix as its rows, filled one after another.
    pub fn matrix(&mut self, rows: usize, columns: usize) -> Vec<Vec<f64>> {
        (0..rows).map(|_| self.vector(columns)).collect()
    }
}

/// Uniform on 0..`count`.
pub fn pick(random: &mut Stream, count: usize) -> usize {
    ((random.draw() + 1.0) / 2.0 * count as f64) as usize
}

pub fn choose<T: Copy>(random: &mut Stream, options: &[T]) -> T {
    options[pick(random, options.len())]
}

/// Between `low` and `high`, with a uniform logarithm.
pub fn magnitude(random: &mut Stream, low: f64, high: f64) -> f64 {
    low * (high / low).powf((random.draw() + 1.0) / 2.0)
}

/// BᵀB of the given rank, plus a skew matrix.
pub fn monotone(random: &mut Stream, n: usize, rank: usize, skew: f64) -> DMatrix<f64> {
    let b = DMatrix::from_vec(rank, n, random.vector(rank * n));
    let c = DMatrix::from_vec(n, n, random.vector(n * n));
    b.transpose() * b + (&c - c.transpose()) * skew
}

/// The seeds of the random tests: `HALPERN_CASES` of them, from `HALPERN_FIRST`.
pub fn seeds() -> std::ops::Range<u64> {
    let read = |name, default| std::env::var(name).map_or(default, |v| v.parse().expect(name));
    let first = read("HALPERN_FIRST", 0);
    first..first + read("HALPERN_CASES", 600)
}

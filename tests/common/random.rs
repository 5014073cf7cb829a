//! A random stream that is the same in every language: `benches/peers.py` has it too.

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

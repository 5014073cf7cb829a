//! A strictly triangular sparse matrix, laid out for substitution.
//!
//! Each unknown waits for the one before it. With that entry kept apart, it waits for one product and one
//! sum in registers, and the rest of its row overlaps.

use super::Csr;

#[derive(Default)]
pub(super) struct Triangle {
    /// The entry of each row next to the diagonal, and the others.
    near: Vec<f64>,
    far: Csr,
}

impl Triangle {
    /// Becomes empty, with room for so many rows and entries.
    pub fn clear(&mut self, rows: usize, entries: usize) {
        self.near.clear();
        self.near.reserve(rows + 1);
        self.near.push(0.0);
        self.far.clear();
        self.far.reserve(entries);
    }

    #[inline]
    pub fn push(&mut self, column: usize, value: f64) {
        match self.far.rows() {
            row if row.abs_diff(column) == 1 => self.near[row] = value,
            _ => self.far.push(column, value),
        }
    }

    #[inline]
    pub fn end_row(&mut self) {
        self.near.push(0.0);
        self.far.end_row();
    }

    /// Multiplies entry (i, j) by `scale(i)·scale(j)`. It is `upper` if j > i.
    pub fn scale(&mut self, upper: bool, scale: impl Fn(usize) -> f64) {
        let Self { near, far } = self;
        for (i, near) in near.iter_mut().enumerate().take(far.rows()) {
            *near *= scale(i)
                * scale(if upper { (i + 1).min(far.rows() - 1) } else { i.saturating_sub(1) });
            far.span(i).for_each(|at| far.value[at] *= scale(i) * scale(far.index[at] as usize));
        }
    }

    /// Solves (1 + T)x = b, from the last row if T is `UPPER`.
    #[inline(always)]
    pub fn substitute<const UPPER: bool>(&self, x: &mut [f64], mut b: impl FnMut(usize) -> f64) {
        let (n, mut last, index) = (x.len(), 0.0, &self.far.index[..]);
        let (start, near, value) =
            (&self.far.start[..=n], &self.near[..n], &self.far.value[..self.far.index.len()]);
        for k in 0..n {
            let k = if UPPER { n - 1 - k } else { k };
            let (index, mut at, mut sum) =
                (&index[..start[k + 1] as usize], start[k] as usize, b(k));
            while at < index.len() {
                sum -= value[at] * x[index[at] as usize];
                at += 1;
            }
            last = sum - near[k] * last;
            x[k] = last;
        }
    }
}

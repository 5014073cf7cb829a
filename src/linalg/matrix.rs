//! The Jacobian, dense or sparse.

use std::sync::atomic::{AtomicU64, Ordering};

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use super::Csr;
use super::vector::{axpy, dot, reset, scatter, vectorised};

/// A square matrix.
///
/// The sparse form may have k *lifted* rows after its n own. Row n + a defines an intermediate
/// quantity, such as a sum over all x, from x and earlier intermediates, and other rows use it as
/// column n + a. The matrix meant is the one left when they are eliminated, so a low-rank term
/// costs O(n) entries. Each own row stores its diagonal.
#[derive(Clone, Debug, Default)]
pub(crate) struct Matrix {
    n: usize,
    /// By columns; empty in the sparse form.
    dense: Vec<f64>,
    sparse: Csr,
    stamp: u64,
}

/// A number that no other call gives.
pub(crate) fn new_stamp() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

/// out ← out + Ax, for a square A stored by columns.
pub(crate) fn dense_product(a: &[f64], x: &[f64], out: &mut [f64]) {
    let n = x.len();
    if n <= 32 {
        for (column, &x) in a.chunks_exact(n).zip(x) {
            axpy(x, column, out);
        }
        return;
    }
    // Solutions of complementarity problems are full of zeros, whose columns need not be read.
    let zeros = x.iter().filter(|&&x| x == 0.0).count();
    if 3 * zeros > n {
        return vectorised(
            #[inline(always)]
            || {
                for (column, &x) in a.chunks_exact(n).zip(x).filter(|(_, x)| **x != 0.0) {
                    axpy(x, column, out);
                }
            },
        );
    }
    let out = MatMut::from_column_major_slice_mut(&mut out[..n], n, 1);
    let a = MatRef::from_column_major_slice(a, n, n);
    matmul(out, Accum::Add, a, MatRef::from_column_major_slice(x, n, 1), 1.0, Par::Seq);
}

impl Matrix {
    pub fn dim(&self) -> usize {
        self.n
    }

    /// The columns, if the matrix is dense.
    pub fn dense(&self) -> Option<&[f64]> {
        (!self.dense.is_empty()).then_some(&self.dense)
    }

    pub fn sparse(&self) -> &Csr {
        &self.sparse
    }

    /// Sparse matrices with the same stamp are equal, so that what is derived from one can be kept. That of a
    /// dense matrix is 0.
    pub fn stamp(&self) -> u64 {
        self.stamp
    }

    pub fn lifted(&self) -> usize {
        if self.dense.is_empty() { self.sparse.rows() - self.n } else { 0 }
    }

    /// The number of stored entries.
    #[cfg(test)]
    pub fn entries(&self) -> usize {
        self.dense().map_or(self.sparse.value.len(), <[f64]>::len)
    }

    /// Becomes a dense matrix, whose n² entries the caller stores by columns.
    pub fn make_dense(&mut self, n: usize) -> &mut Vec<f64> {
        (self.n, self.stamp) = (n, 0);
        self.dense.clear();
        &mut self.dense
    }

    /// Becomes a sparse matrix, whose rows the caller pushes.
    pub fn make_sparse(&mut self, n: usize) -> &mut Csr {
        (self.n, self.stamp) = (n, new_stamp());
        self.dense.clear();
        self.sparse.clear();
        &mut self.sparse
    }

    pub fn is_finite(&self) -> bool {
        // Multiplying by zero keeps only infinities and NaN, and needs no branch.
        let (chunks, tail) = self.dense().unwrap_or(&self.sparse.value).as_chunks::<8>();
        let sums = chunks.iter().fold([0.0; 8], |s, c| std::array::from_fn(|k| s[k] + 0.0 * c[k]));
        sums.iter().chain(tail).all(|v| v.is_finite())
    }

    /// Replaces what is not finite by zero.
    pub fn drop_not_finite(&mut self) {
        if self.is_finite() {
            return;
        }
        self.stamp = if self.stamp == 0 { 0 } else { new_stamp() };
        let entries = self.dense.iter_mut().chain(&mut self.sparse.value);
        entries.filter(|v| !v.is_finite()).for_each(|v| *v = 0.0);
    }

    /// out ← Ax.
    pub fn apply(&self, x: &[f64], out: &mut [f64]) {
        if let Some(a) = self.dense() {
            out.fill(0.0);
            dense_product(a, x, out);
        } else {
            self.sparse_product(x, out, |v| v);
        }
    }

    /// The same in the `wanted` rows. The others may or may not be written.
    pub fn apply_rows(&self, wanted: &[bool], x: &[f64], out: &mut [f64]) {
        if self.dense().is_some() || self.lifted() > 0 {
            return self.apply(x, out);
        }
        for i in (0..self.n).filter(|&i| wanted[i]) {
            out[i] = self.sparse.row(i).map(|(j, v)| v * x[j]).sum();
        }
    }

    /// out ← |A|x for x ≥ 0, or an estimate of it where rows are lifted.
    pub fn apply_abs(&self, x: &[f64], out: &mut [f64]) {
        let Some(a) = self.dense() else {
            self.sparse_product(x, out, f64::abs);
            return self.cap_by_probes(x, out, |x, out| self.sparse_product(x, out, |v| v));
        };
        out.fill(0.0);
        for (column, &x) in a.chunks_exact(self.n).zip(x).filter(|(_, x)| **x != 0.0) {
            for (out, a) in out.iter_mut().zip(column) {
                *out += a.abs() * x;
            }
        }
    }

    /// out ← |A|ᵀx for x ≥ 0, or an estimate of it where rows are lifted.
    pub fn apply_abs_transposed(&self, x: &[f64], out: &mut [f64]) {
        let Some(a) = self.dense() else {
            self.transposed_product(x, out, f64::abs);
            return self.cap_by_probes(x, out, |x, out| self.transposed_product(x, out, |v| v));
        };
        for (column, out) in a.chunks_exact(self.n).zip(out) {
            let ((a4, a1), (x4, x1)) = (column.as_chunks::<4>(), x.as_chunks::<4>());
            let add = |s: [f64; 4], (a, x): (&[f64; 4], &[f64; 4])| {
                std::array::from_fn(|k| s[k] + a[k].abs() * x[k])
            };
            let tail: f64 = a1.iter().zip(x1).map(|(a, x)| a.abs() * x).sum();
            *out = a4.iter().zip(x4).fold([0.0; 4], add).iter().sum::<f64>() + tail;
        }
    }

    /// out ← Aᵀx.
    pub fn apply_transposed(&self, x: &[f64], out: &mut [f64]) {
        match self.dense() {
            Some(a) => a.chunks_exact(self.n).zip(out).for_each(|(a, out)| *out = dot(a, x)),
            None => self.transposed_product(x, out, |v| v),
        }
    }

    /// Aᵀ. Its lifted rows depend on each other the other way round, so their order is reversed.
    pub fn transposed(&self) -> Self {
        let (n, rows) = (self.n, self.sparse.rows());
        if let Some(a) = self.dense() {
            let dense = (0..n * n).map(|at| a[at / n + at % n * n]).collect();
            return Self { n, dense, ..Self::default() };
        }
        let place = |i: usize| if i < n { i } else { n + (rows - 1 - i) };
        let column = |i| self.sparse.row(i).map(move |(j, v)| (place(j), place(i), v));
        let entries: Vec<_> = (0..rows).flat_map(column).collect();
        Self {
            n,
            dense: Vec::new(),
            sparse: Csr::from_triplets(rows, &entries),
            stamp: new_stamp(),
        }
    }

    /// The matrix whose own row j is that of `rows[j]`, times its sign.
    pub fn with_rows(&self, rows: &[(usize, f64)]) -> Self {
        let (n, all) = (self.n, self.n + self.lifted());
        let mut entries = Vec::from_iter((0..n).map(|j| (j, j, 0.0)));
        for (j, &(i, sign)) in rows.iter().enumerate() {
            entries.extend(self.row(i).map(|(k, a)| (j, k, sign * a)));
        }
        entries.extend((n..all).flat_map(|i| self.sparse.row(i).map(move |(k, a)| (i, k, a))));
        Self { n, dense: Vec::new(), sparse: Csr::from_triplets(all, &entries), stamp: new_stamp() }
    }

    /// Whether A = Aᵀ up to rounding, and a sparse A in its pattern too. Lifted matrices are not examined.
    pub fn is_symmetric(&self) -> bool {
        self.is_mirrored(|a| a)
    }

    /// The same of |A|.
    pub fn has_symmetric_sizes(&self) -> bool {
        self.is_mirrored(f64::abs)
    }

    /// Whether A is sparse, and no entry off its diagonal is positive.
    pub fn is_sparse_z_matrix(&self) -> bool {
        let is_z = |i: usize| self.sparse.row(i).all(|(j, v)| (v <= 0.0) | (j == i));
        self.dense().is_none() && self.lifted() == 0 && (0..self.n).all(is_z)
    }

    fn is_mirrored(&self, entry: impl Fn(f64) -> f64) -> bool {
        let same = |a: f64, b: f64| (entry(a) - entry(b)).abs() <= 1e-13 * a.abs();
        let (n, rows) = (self.n, &self.sparse);
        if let Some(a) = self.dense() {
            return (0..n).all(|j| (0..j).all(|i| same(a[i + j * n], a[j + i * n])));
        }
        // The rows are sorted, so the mirror images of each come up in turn.
        let mut next = rows.start.clone();
        let mut mirrored = |i: usize, j: usize, v: f64| {
            let at = next[j] as usize;
            next[j] += 1;
            at < rows.span(j).end && rows.index[at] as usize == i && same(v, rows.value[at])
        };
        self.lifted() == 0 && (0..n).all(|i| rows.row(i).all(|(j, v)| mirrored(i, j, v)))
    }

    fn sparse_product(&self, x: &[f64], out: &mut [f64], entry: impl Fn(f64) -> f64) {
        let mut extended = Vec::new();
        let x = if self.lifted() == 0 {
            x
        } else {
            extended.reserve(self.sparse.rows());
            extended.extend_from_slice(x);
            for i in self.n..self.sparse.rows() {
                extended.push(self.sparse.row(i).map(|(j, v)| entry(v) * extended[j]).sum());
            }
            &extended
        };
        self.sparse.products(x, entry, (0, out), |out, sum| *out = sum);
    }

    fn transposed_product(&self, x: &[f64], out: &mut [f64], entry: impl Fn(f64) -> f64) {
        let mut sums = vec![0.0; self.sparse.rows()];
        for i in (0..self.n).chain((self.n..sums.len()).rev()) {
            let weight = if i < self.n { x[i] } else { sums[i] };
            self.sparse.row(i).for_each(|(j, v)| sums[j] += entry(v) * weight);
        }
        out.copy_from_slice(&sums[..self.n]);
    }

    /// Absolute values taken along a long chain of lifted rows ignore all cancellation and can
    /// grow exponentially. True products with scattered signs bring the estimate back.
    fn cap_by_probes(&self, x: &[f64], out: &mut [f64], apply: impl Fn(&[f64], &mut [f64])) {
        if self.lifted() == 0 {
            return;
        }
        let (mut image, mut seen) = (Vec::new(), vec![0.0; self.n]);
        for seed in 0..2 {
            let probe: Vec<f64> = x.iter().enumerate().map(|(j, x)| x * scatter(j, seed)).collect();
            reset(&mut image, self.n, 0.0);
            apply(&probe, &mut image);
            seen.iter_mut().zip(&image).for_each(|(seen, v)| *seen += v.abs());
        }
        let allowance = 10.0 * (self.n as f64).sqrt();
        out.iter_mut().zip(seen).for_each(|(out, seen)| *out = out.min(allowance * seen));
    }
}

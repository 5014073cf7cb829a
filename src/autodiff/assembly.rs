//! Joins the derived rows and the affine terms into one matrix, dense or sparse.

use super::record::tape::Tape;
use super::{Affine, Function};
use crate::limits::MAX_DENSE_DIM;
use crate::linalg::vector::{assign, axpy, reset};
use crate::linalg::{Csr, Matrix};
use crate::settings::Storage;

/// Up to this many variables, sparsity saves nothing. An affine F, whose one matrix is factored many times,
/// gains from half as many.
const ALWAYS_DENSE: usize = 64;
/// Up to this many variables, one forward sweep over the record gives the whole Jacobian.
pub(super) const LANES: usize = 8;

#[derive(Default)]
pub(super) struct Assembly {
    /// The rows of the rest of F, lifted ones last.
    pub rows: Csr,
    pub storage: Storage,
    lanes: Vec<[f64; LANES]>,
    row: Vec<(usize, f64)>,
}

impl Assembly {
    /// Whether long shared rows should be lifted.
    pub fn lifts(&self, n: usize) -> bool {
        n > ALWAYS_DENSE
    }

    /// The small-problem path: chunked forward mode, with every column in one chunk.
    pub fn sweep(&mut self, function: &dyn Function, tape: &Tape, matrix: &mut Matrix) {
        let n = tape.inputs();
        self.lanes.resize(tape.ops.nodes.len(), [0.0; LANES]);
        let lanes = &mut self.lanes[..];
        lanes[..=n].fill([0.0; LANES]);
        (0..n).for_each(|j| lanes[j + 1][j] = 1.0);
        for (k, node) in tape.ops.nodes.iter().enumerate().skip(n + 1) {
            let (a, b) = (lanes[node.a as usize], lanes[node.b as usize]);
            lanes[k] = std::array::from_fn(|j| node.da * a[j] + node.db * b[j]);
        }
        let entries = dense_affine_terms(function, n, matrix);
        for (i, output) in tape.outputs.iter().enumerate() {
            let row = &lanes[output.trace.node() as usize][..n];
            row.iter().enumerate().for_each(|(j, v)| entries[i + j * n] += output.trace.weight * v);
        }
    }

    pub fn join(&mut self, function: &dyn Function, n: usize, matrix: &mut Matrix) {
        let (mut terms, is_affine) = (Vec::new(), || !function.affine_terms(&mut |_| ()));
        let dense = match self.storage {
            Storage::Auto if n > ALWAYS_DENSE || n > ALWAYS_DENSE / 2 && is_affine() => {
                function.affine_terms(&mut |term| terms.push(term));
                let entries =
                    self.rows.value.len() + terms.iter().map(|t| t.entries()).sum::<usize>();
                // Many lifted rows make a sparse system larger than the dense one.
                n <= MAX_DENSE_DIM && (10 * entries > n * n || self.rows.rows() > 3 * n)
            }
            Storage::Sparse => {
                function.affine_terms(&mut |term| terms.push(term));
                false
            }
            _ => true,
        };
        if dense {
            self.flatten(n, dense_affine_terms(function, n, matrix));
        } else {
            self.merge(&terms, n, matrix.make_sparse(n));
        }
    }

    /// Adds the rows to a dense matrix, eliminating the lifted ones.
    fn flatten(&self, n: usize, entries: &mut [f64]) {
        let rows = &self.rows;
        if rows.rows() == n {
            return (0..n).for_each(|i| rows.row(i).for_each(|(j, v)| entries[i + j * n] += v));
        }
        // A strip of columns at a time, which bounds the memory for any number of lifted rows.
        const STRIP: usize = 32;
        let mut strip = vec![[0.0; STRIP]; rows.rows()];
        for first in (0..n).step_by(STRIP) {
            let width = STRIP.min(n - first);
            for i in (n..rows.rows()).chain(0..n) {
                let mut sum = [0.0; STRIP];
                for (j, v) in rows.row(i) {
                    if j >= n {
                        axpy(v, &strip[j], &mut sum);
                    } else if (first..first + width).contains(&j) {
                        sum[j - first] += v;
                    }
                }
                strip[i] = sum;
            }
            for (j, column) in entries[first * n..].chunks_exact_mut(n).take(width).enumerate() {
                column.iter_mut().zip(&strip).for_each(|(entry, row)| *entry += row[j]);
            }
        }
    }

    /// Sorts the rows in place, and says whether they then are those of a matrix: with its diagonal, and no entry twice.
    fn sort_rows(&mut self, n: usize) -> bool {
        let Self { rows, row, .. } = self;
        (0..rows.rows()).all(|i| {
            assign(row, rows.row(i));
            row.sort_by_key(|entry| entry.0);
            for (at, &(j, v)) in rows.span(i).zip(&*row) {
                (rows.index[at], rows.value[at]) = (j as u32, v);
            }
            row.is_sorted_by(|a, b| a.0 < b.0) && (i >= n || row.iter().any(|entry| entry.0 == i))
        })
    }

    fn merge(&mut self, terms: &[&Affine], n: usize, merged: &mut Csr) {
        if terms.is_empty() && self.sort_rows(n) {
            return std::mem::swap(&mut self.rows, merged);
        }
        let most = n + self.rows.value.len() + terms.iter().map(|t| t.entries()).sum::<usize>();
        merged.reserve(most);
        for i in 0..self.rows.rows() {
            self.row.clear();
            self.row.extend(self.rows.row(i));
            if i < n {
                terms.iter().for_each(|term| term.visit_row(i, |j, v| self.row.push((j, v))));
                if self.row.iter().all(|entry| entry.0 != i) {
                    self.row.insert(self.row.partition_point(|entry| entry.0 < i), (i, 0.0));
                }
            }
            merged.push_row(&mut self.row);
        }
    }
}

/// Makes `matrix` the dense sum of the affine terms.
fn dense_affine_terms<'m>(
    function: &dyn Function,
    n: usize,
    matrix: &'m mut Matrix,
) -> &'m mut [f64] {
    let entries = matrix.make_dense(n);
    function.affine_terms(&mut |term| match term.dense() {
        Some(a) if entries.is_empty() && term.dim() == n => entries.extend_from_slice(a),
        dense => {
            entries.resize(n * n, 0.0);
            match dense {
                Some(a) => (a.chunks_exact(term.dim()).zip(entries.chunks_exact_mut(n)))
                    .for_each(|(a, column)| axpy(1.0, a, column)),
                None => (0..n).for_each(|i| term.visit_row(i, |j, v| entries[i + j * n] += v)),
            }
        }
    });
    if entries.is_empty() {
        reset(entries, n * n, 0.0);
    }
    entries
}

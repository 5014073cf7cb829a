//! Sparse LU with partial pivoting.
//!
//! One dense row would fill the whole factor, so dense rows and columns are split off:
//! K = [A B; C D] is solved through A and the small Schur complement D − CA⁻¹B.

use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::{Conj, MatMut, Par};

use crate::linalg::Csr;
use crate::linalg::dense::Square;
use crate::linalg::resources::Scratch;
use crate::linalg::vector::{axpy, reset};

/// The most numbers that A⁻¹B may take.
const MOST_COUPLING: usize = 1 << 26;

pub(super) struct SparseLu {
    /// A, with an identity row and column for each dense index.
    core: Csr,
    dense: Vec<usize>,
    is_dense: Vec<bool>,
    symbolic: SymbolicLu<u32>,
    numeric: NumericLu<u32, f64>,
    /// A⁻¹B, by columns.
    coupling: Vec<f64>,
    schur: Square,
    scratch: Scratch,
}

impl SparseLu {
    pub fn analyse(k: &Csr) -> Option<Self> {
        let n = k.rows();
        let mut degree: Vec<usize> = (0..n).map(|i| k.span(i).len()).collect();
        k.index.iter().for_each(|&j| degree[j as usize] += 1);
        let threshold = (10.0 * (n as f64).sqrt()).max(20.0 * k.index.len() as f64 / n as f64);
        let mut dense: Vec<usize> = (0..n).filter(|&i| degree[i] as f64 > threshold).collect();
        dense.sort_by_key(|&i| std::cmp::Reverse(degree[i]));
        dense.truncate(MOST_COUPLING / n);
        let mut is_dense = vec![false; n];
        dense.iter().for_each(|&i| is_dense[i] = true);
        let mut core = Csr::default();
        Self::extract(k, &is_dense, &mut core);
        let symbolic = factorize_symbolic_lu(core.transposed_pattern(), Default::default()).ok()?;
        let (numeric, coupling, schur, scratch) = Default::default();
        Some(Self { core, dense, is_dense, symbolic, numeric, coupling, schur, scratch })
    }

    fn extract(k: &Csr, is_dense: &[bool], core: &mut Csr) {
        core.clear();
        for i in 0..k.rows() {
            if is_dense[i] {
                core.push(i, 1.0);
            } else {
                k.row(i).filter(|&(j, _)| !is_dense[j]).for_each(|(j, v)| core.push(j, v));
            }
            core.end_row();
        }
    }

    pub fn factor(&mut self, k: &Csr, par: Par) -> bool {
        Self::extract(k, &self.is_dense, &mut self.core);
        let a = SparseColMatRef::new(self.core.transposed_pattern(), &self.core.value);
        let need = self.symbolic.factorize_numeric_lu_scratch::<f64>(par, Default::default());
        let (numeric, stack) = (&mut self.numeric, self.scratch.stack(need));
        if self.symbolic.factorize_numeric_lu(numeric, a, par, stack, Default::default()).is_err() {
            return false;
        }
        let (n, m) = (k.rows(), self.dense.len());
        let entry = |i, j| k.position(i, j).map_or(0.0, |at| k.value[at]);
        let mut coupling = std::mem::take(&mut self.coupling);
        reset(&mut coupling, n * m, 0.0);
        reset(&mut self.schur.entries, m * m, 0.0);
        for (c, column) in coupling.chunks_exact_mut(n).enumerate() {
            let j = self.dense[c];
            (0..n).filter(|&i| !self.is_dense[i]).for_each(|i| column[i] = entry(i, j));
            self.solve_core(column);
            for (r, &i) in self.dense.iter().enumerate() {
                let through_core: f64 = k.row(i).map(|(l, v)| v * column[l]).sum();
                self.schur.entries[r + c * m] = entry(i, j) - through_core;
            }
        }
        self.coupling = coupling;
        self.schur.factor_lu(m, Par::Seq);
        true
    }

    fn solve_core(&mut self, b: &mut [f64]) {
        let n = b.len();
        let need = self.symbolic.solve_transpose_in_place_scratch::<f64>(1, Par::Seq);
        LuRef::new_unchecked(&self.symbolic, &self.numeric).solve_transpose_in_place_with_conj(
            Conj::No,
            MatMut::from_column_major_slice_mut(b, n, 1),
            Par::Seq,
            self.scratch.stack(need),
        );
    }

    pub fn solve(&mut self, k: &Csr, b: &mut [f64]) {
        let mut small: Vec<f64> = self.dense.iter().map(|&i| std::mem::take(&mut b[i])).collect();
        self.solve_core(b);
        for (small, &i) in small.iter_mut().zip(&self.dense) {
            *small -= k.row(i).map(|(j, v)| v * b[j]).sum::<f64>();
        }
        self.schur.solve(&mut small);
        for (c, &i) in self.dense.iter().enumerate() {
            axpy(-small[c], &self.coupling[c * k.rows()..(c + 1) * k.rows()], b);
            b[i] = small[c];
        }
    }
}

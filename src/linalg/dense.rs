//! Dense factorisations of the free part of a system.

use faer::linalg::cholesky::llt;
use faer::linalg::lu::partial_pivoting as lu;
use faer::perm::PermRef;
use faer::{MatMut, MatRef, Par};

use super::resources::{Resources, Scratch};
use super::system::{Scales, System};
use super::vector::{assign, axpy, reset};

/// Up to this size, plain elimination beats faer's blocked kernels.
const SMALL: usize = 24;

/// A square matrix, factored in place.
#[derive(Default)]
pub(super) struct Square {
    /// By columns.
    pub entries: Vec<f64>,
    size: usize,
    cholesky: bool,
    pivots: Vec<usize>,
    inverse_pivots: Vec<usize>,
    scratch: Scratch,
}

impl Square {
    /// LU with partial pivoting. A zero pivot shows as a solution that is not finite.
    pub fn factor_lu(&mut self, m: usize, par: Par) {
        (self.size, self.cholesky) = (m, false);
        reset(&mut self.pivots, m, 0);
        if m <= SMALL {
            return self.eliminate();
        }
        reset(&mut self.inverse_pivots, m, 0);
        let a = MatMut::from_column_major_slice_mut(&mut self.entries, m, m);
        let need = lu::factor::lu_in_place_scratch::<usize, f64>(m, m, par, Default::default());
        let (forward, inverse) = (&mut self.pivots, &mut self.inverse_pivots);
        let stack = self.scratch.stack(need);
        lu::factor::lu_in_place(a, forward, inverse, par, stack, Default::default());
    }

    fn factor_cholesky(&mut self, m: usize, par: Par) -> bool {
        (self.size, self.cholesky) = (m, true);
        let a = MatMut::from_column_major_slice_mut(&mut self.entries, m, m);
        let need = llt::factor::cholesky_in_place_scratch::<f64>(m, par, Default::default());
        let stack = self.scratch.stack(need);
        llt::factor::cholesky_in_place(a, Default::default(), par, stack, Default::default())
            .is_ok()
    }

    /// Leaves the reciprocal of each pivot on the diagonal, and swaps only the columns that
    /// remain, so that the solve can swap as it goes.
    fn eliminate(&mut self) {
        let m = self.size;
        for k in 0..m {
            let (column, rest) = self.entries[k * m..].split_at_mut(m);
            let pivot =
                (k..m).fold(k, |p, i| if column[i].abs() > column[p].abs() { i } else { p });
            self.pivots[k] = pivot;
            column.swap(k, pivot);
            let inverse = column[k].recip();
            column[k] = inverse;
            column[k + 1..].iter_mut().for_each(|v| *v *= inverse);
            for other in rest.chunks_exact_mut(m) {
                other.swap(k, pivot);
                axpy(-other[k], &column[k + 1..], &mut other[k + 1..]);
            }
        }
    }

    pub fn solve(&mut self, b: &mut [f64]) {
        let m = self.size;
        if m <= SMALL {
            for k in 0..m {
                b.swap(k, self.pivots[k]);
                axpy(-b[k], &self.entries[k * m + k + 1..(k + 1) * m], &mut b[k + 1..]);
            }
            for k in (0..m).rev() {
                b[k] *= self.entries[k * m + k];
                axpy(-b[k], &self.entries[k * m..k * m + k], &mut b[..k]);
            }
            return;
        }
        let a = MatRef::from_column_major_slice(&self.entries, m, m);
        let b = MatMut::from_column_major_slice_mut(b, m, 1);
        let need = lu::solve::solve_in_place_scratch::<usize, f64>(m, 1, Par::Seq);
        let stack = self.scratch.stack(need);
        if self.cholesky {
            llt::solve::solve_in_place(a, b, Par::Seq, stack);
        } else {
            let rows = PermRef::new_checked(&self.pivots, &self.inverse_pivots, m);
            lu::solve::solve_in_place(a, a, rows, b, Par::Seq, stack);
        }
    }
}

#[derive(Default)]
pub(super) struct DenseFactor {
    square: Square,
    /// The free unknowns, each with the row and column multipliers that it was factored under.
    free: Vec<(usize, f64, f64)>,
    place: Vec<usize>,
    compact: Vec<f64>,
}

impl DenseFactor {
    pub fn factor(&mut self, system: &System, a: &[f64], scales: &Scales, resources: &Resources) {
        let free = (0..system.len()).filter(|&i| !system.is_fixed(i));
        self.free.reserve(system.len().saturating_sub(self.free.len()));
        assign(&mut self.free, free.map(|i| (i, scales.row[i], scales.column[i])));
        let m = self.free.len();
        let par = resources.parallelism((m as f64).powi(3) / 1.5);
        if m > SMALL && system.border.count() == 0 && system.matrix.is_symmetric() {
            self.free.iter_mut().for_each(|(_, row, column)| (*row, *column) = (1.0, 1.0));
            self.gather(system, a);
            if self.square.factor_cholesky(m, par) {
                return;
            }
            for (i, row, column) in &mut self.free {
                (*row, *column) = (scales.row[*i], scales.column[*i]);
            }
        }
        self.gather(system, a);
        self.square.factor_lu(m, par);
    }

    fn gather(&mut self, system: &System, a: &[f64]) {
        let (n, m) = (system.matrix.dim(), self.free.len());
        let own = m - system.border.count();
        let entries = &mut self.square.entries;
        entries.clear();
        entries.reserve(m * m);
        for (k, &(j, row, scale)) in self.free[..own].iter().enumerate() {
            let column = &a[j * n..(j + 1) * n];
            entries.extend(self.free[..own].iter().map(|&(i, row, _)| row * column[i] * scale));
            entries.resize((k + 1) * m, 0.0);
            entries[k * m + k] += row * system.diagonal[j] * scale;
        }
        if own == m {
            return;
        }
        entries.resize(m * m, 0.0);
        reset(&mut self.place, system.len(), m);
        self.free.iter().enumerate().for_each(|(k, free)| self.place[free.0] = k);
        for &(i, j, v) in &system.border.entries {
            let (i, j) = (self.place[i], self.place[j]);
            if i < m && j < m {
                entries[i + j * m] += self.free[i].1 * v * self.free[j].2;
            }
        }
    }

    /// Overwrites the free components of b with those of K⁻¹b.
    pub fn solve(&mut self, b: &mut [f64]) {
        self.compact.reserve(b.len().saturating_sub(self.compact.len()));
        assign(&mut self.compact, self.free.iter().map(|&(i, row, _)| row * b[i]));
        self.square.solve(&mut self.compact);
        for (&(i, _, column), x) in self.free.iter().zip(&self.compact) {
            b[i] = column * x;
        }
    }

    pub fn is_cholesky(&self) -> bool {
        self.square.cholesky
    }

    /// About how many preconditioned iterations cost as much as factoring again. A blocked
    /// factorisation does some eight operations in the time that a product reads one entry.
    pub fn worth(&self, n: usize) -> f64 {
        let m = self.free.len() as f64;
        if m < 100.0 { 0.0 } else { m.powi(3) / 12.0 / (m * (m + n as f64)) }
    }
}

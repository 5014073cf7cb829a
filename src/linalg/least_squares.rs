//! Damped least squares on a system, for the steps of Levenberg and Marquardt.
//!
//! With G the scaled matrix and s = √λ, the step p and the residual r solve the quasi-definite system
//! [s Gᵀ; −G s][p; r] = [0; −b]. It is as sparse as G, and better conditioned than GᵀG + λ.

use super::{Border, Csr, LinearSolver, Matrix, System};
use crate::limits::MAX_DENSE_DIM;

/// The share of the damping left on lifted rows and borders, whose equations are to hold exactly.
const EXACT: f64 = 1e-8;

impl LinearSolver {
    /// Overwrites b with the d that minimises ‖row·(Kd − b)‖² + λ‖d/column‖². The rows of fixed
    /// unknowns count only if `kept` says so. False if the system cannot be solved.
    pub fn least_squares(
        &mut self,
        system: &System,
        kept: impl Fn(usize) -> bool,
        damping: f64,
        b: &mut [f64],
    ) -> bool {
        let (n, lifted) = (system.matrix.dim(), system.matrix.lifted());
        let m = system.len() + lifted;
        let is_dense = system.matrix.dense().is_some();
        if is_dense && 2 * m > MAX_DENSE_DIM / 2 {
            return false;
        }
        let mut entries = entries(system);
        entries.retain(|&(i, j, v)| v != 0.0 && !system.is_fixed(j) && (i >= n || kept(i)));
        let (row, column) = scales(system, &entries, m);
        let s = damping.sqrt();
        let diagonal = |k: usize| if k % m < n { s } else { EXACT * s };
        let mut all = Vec::from_iter((0..2 * m).map(|k| (k, k, diagonal(k))));
        for (i, j, v) in entries {
            let v = row[i] * v * column[j];
            all.extend([(j, m + i, v), (m + i, j, -v)]);
        }
        let mut matrix = Matrix::default();
        if is_dense {
            let dense = matrix.make_dense(2 * m);
            dense.resize(4 * m * m, 0.0);
            all.into_iter().for_each(|(i, j, v)| dense[i + 2 * m * j] += v);
        } else {
            *matrix.make_sparse(2 * m) = Csr::from_triplets(2 * m, &all);
        }

        let place = |k: usize| if k < n { k } else { k + lifted };
        let mut rhs = vec![0.0; 2 * m];
        let counted = (0..b.len()).filter(|&k| k >= n || kept(k));
        counted.for_each(|k| rhs[m + place(k)] = -row[place(k)] * b[k]);
        let (ones, diagonal, fixed) = (&vec![1.0; 2 * m], &vec![0.0; 2 * m], &vec![false; 2 * m]);
        let border = &Border::default();
        let whole = System { matrix: &matrix, diagonal, fixed, border, row: ones, column: ones };
        self.load(&whole, false);
        let solved = self.solve(&whole, &mut rhs, 0.0);
        (0..b.len()).for_each(|k| b[k] = column[place(k)] * rhs[place(k)]);
        solved
    }
}

/// The entries of K, over x, the lifted quantities and the borders in that order.
fn entries(system: &System) -> Vec<(usize, usize, f64)> {
    let (matrix, n) = (system.matrix, system.matrix.dim());
    let mut entries = Vec::from_iter((0..n).map(|i| (i, i, system.diagonal[i])));
    if let Some(a) = matrix.dense() {
        entries.extend(a.iter().enumerate().map(|(at, &v)| (at % n, at / n, v)));
    } else {
        let rows = matrix.sparse();
        entries.extend((0..rows.rows()).flat_map(|i| rows.row(i).map(move |(j, v)| (i, j, v))));
        entries.extend((n..rows.rows()).map(|i| (i, i, -1.0)));
    }
    let place = |k: usize| if k < n { k } else { k + matrix.lifted() };
    entries.extend(system.border.entries.iter().map(|&(i, j, v)| (place(i), place(j), v)));
    entries
}

/// The system's multipliers of rows and columns, extended so that the others have unit entries.
fn scales(system: &System, entries: &[(usize, usize, f64)], m: usize) -> (Vec<f64>, Vec<f64>) {
    let n = system.matrix.dim();
    let (mut row, mut column) = (system.row.to_vec(), system.column.to_vec());
    let invert = |size: f64| if size.is_normal() { size.recip() } else { 1.0 };
    let mut sizes = vec![0.0f64; m];
    for &(i, j, v) in entries.iter().filter(|entry| entry.0 < n && entry.1 >= n) {
        sizes[j] = sizes[j].max(row[i] * v.abs());
    }
    column.extend(sizes[n..].iter().copied().map(invert));
    sizes.fill(0.0);
    entries.iter().for_each(|&(i, j, v)| sizes[i] = sizes[i].max(v.abs() * column[j]));
    row.extend(sizes[n..].iter().copied().map(invert));
    (row, column)
}

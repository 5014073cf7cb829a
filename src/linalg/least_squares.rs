//! Damped least squares on a system.
//!
//! With G the scaled matrix and s = √λ, both GᵀG + λ and GGᵀ + λ are inverted through the quasi-definite
//! matrix [s Gᵀ; −G s]. It is as sparse as G, and better conditioned than they are.

use super::{Border, Csr, LinearSolver, Matrix, System};
use crate::limits::MAX_DENSE_DIM;

/// The share of the damping left on lifted rows and borders, whose equations are to hold exactly. Scaled,
/// their unknowns may be as large as the entries of G, up to 1/ε, and must still cost nothing.
const EXACT: f64 = f64::EPSILON * f64::EPSILON;

pub(crate) struct LeastSquares {
    matrix: Matrix,
    /// The scales, over x, the lifted quantities and the borders. A row that does not count has 0.
    row: Vec<f64>,
    column: Vec<f64>,
    root: f64,
    ones: Vec<f64>,
    zeros: Vec<f64>,
    unfixed: Vec<bool>,
}

impl LeastSquares {
    /// For ‖row·(Kd − b)‖² + λ‖d/column‖², over the rows that are `kept`. It becomes the system of `linear`.
    pub fn new(
        system: &System,
        kept: impl Fn(usize) -> bool,
        damping: f64,
        linear: &mut LinearSolver,
    ) -> Self {
        let (n, m) = (system.matrix.dim(), system.len() + system.matrix.stored.lifted());
        let mut entries = entries(system);
        entries.retain(|&(i, j, v)| v != 0.0 && !system.is_fixed(j) && (i >= n || kept(i)));
        let (mut row, column) = scales(system, &entries, m);
        (0..n).filter(|&i| !kept(i)).for_each(|i| row[i] = 0.0);
        let root = damping.sqrt();
        let mut all =
            Vec::from_iter((0..2 * m).map(|k| (k, k, if k % m < n { root } else { EXACT * root })));
        for (i, j, v) in entries {
            let v = row[i] * v * column[j];
            all.extend([(j, m + i, v), (m + i, j, -v)]);
        }
        let mut matrix = Matrix::default();
        if system.matrix.stored.dense().is_some() && 2 * m <= MAX_DENSE_DIM {
            let dense = matrix.make_dense(2 * m);
            dense.resize(4 * m * m, 0.0);
            all.into_iter().for_each(|(i, j, v)| dense[i + 2 * m * j] += v);
        } else {
            *matrix.make_sparse(2 * m) = Csr::from_triplets(2 * m, &all);
        }
        let (ones, zeros, unfixed) = (vec![1.0; 2 * m], vec![0.0; 2 * m], vec![false; 2 * m]);
        let this = Self { matrix, row, column, root, ones, zeros, unfixed };
        linear.load(&this.system(&Border::default()), false);
        this
    }

    fn system<'a>(&'a self, border: &'a Border) -> System<'a> {
        let Self { matrix, ones, zeros: diagonal, unfixed: fixed, .. } = self;
        System { matrix: matrix.into(), diagonal, fixed, border, row: ones, column: ones }
    }

    /// Solves for a right-hand side whose only entries begin at `from`.
    fn solve(
        &self,
        linear: &mut LinearSolver,
        from: usize,
        side: impl Iterator<Item = f64>,
    ) -> Option<Vec<f64>> {
        let mut b = self.zeros.clone();
        b[from..].iter_mut().zip(side).for_each(|(b, side)| *b = side);
        linear.solve(&self.system(&Border::default()), &mut b, 0.0).then_some(b)
    }

    /// The d of least value, over x, the lifted quantities and the borders.
    pub fn fit(&self, linear: &mut LinearSolver, b: &[f64]) -> Option<Vec<f64>> {
        let m = self.row.len();
        let both = self.solve(linear, m, b.iter().zip(&self.row).map(|(b, row)| -b * row))?;
        Some((0..m).map(|j| self.column[j] * both[j]).collect())
    }

    /// λ(GᵀG + λ)⁻¹d, which keeps the part of d in the null space of K.
    pub fn filter(&self, linear: &mut LinearSolver, d: &[f64]) -> Option<Vec<f64>> {
        let both =
            self.solve(linear, 0, d.iter().zip(&self.column).map(|(d, column)| d / column))?;
        Some((0..d.len()).map(|j| self.root * self.column[j] * both[j]).collect())
    }

    /// λ(GGᵀ + λ)⁻¹w, which keeps the part of w that combines the scaled rows to 0.
    pub fn filter_rows(&self, linear: &mut LinearSolver, w: &[f64]) -> Option<Vec<f64>> {
        let both = self.solve(linear, self.row.len(), w.iter().copied())?;
        Some(both[self.row.len()..][..w.len()].iter().map(|w| self.root * w).collect())
    }
}

/// The entries of K, over x, the lifted quantities and the borders in that order.
fn entries(system: &System) -> Vec<(usize, usize, f64)> {
    let (matrix, n) = (system.matrix.stored, system.matrix.dim());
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

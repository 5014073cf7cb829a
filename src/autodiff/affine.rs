//! The operator x ↦ Ax + q.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use crate::error::Error;
use crate::limits::{self, MAX_DENSE_DIM, MAX_ENTRIES};
use crate::linalg::vector::{axpy, first_not_finite};
use crate::linalg::{Csr, dense_product, new_stamp};
use crate::validate;

/// The operator x ↦ Ax + q, monotone when A + Aᵀ is positive semidefinite.
///
/// ```
/// use halpern::prelude::*;
///
/// let a = DMatrix::from_row_slice(2, 2, &[2.0, 1.0, -1.0, 2.0]);
/// let lcp = Affine::new(a, DVector::from_vec(vec![-2.0, 3.0]))?;
/// let solution = solve(&lcp, &Bounds::nonnegative(2), &[0.0; 2], &Settings::default())?;
/// assert!((solution.x[0] - 1.0).abs() < 1e-9 && solution.x[1] == 0.0);
/// # Ok::<(), halpern::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Affine {
    matrix: Entries,
    pub(super) offset: DVector<f64>,
    /// Equal stamps mean equal matrices.
    pub(super) stamp: u64,
}

#[derive(Clone, Debug)]
enum Entries {
    Dense(DMatrix<f64>),
    Sparse(Csr),
}

impl Affine {
    /// From a dense square matrix, of at most [`MAX_DENSE_DIM`] rows.
    ///
    /// # Errors
    /// [`Error::InvalidInput`] if the sizes disagree or a number is not finite.
    pub fn new(matrix: DMatrix<f64>, offset: DVector<f64>) -> Result<Self, Error> {
        let (n, (rows, columns)) = (offset.len(), matrix.shape());
        if (rows, columns) != (n, n) {
            let problem = format!("is {rows}×{columns}, but must be {n}×{n} to match the offset");
            return Err(Error::invalid("matrix", problem));
        }
        limits::check("matrix", n, MAX_DENSE_DIM, "rows; use `Affine::sparse`")?;
        validate::check_finite("offset", offset.as_slice())?;
        if let Some(at) = first_not_finite(matrix.as_slice()) {
            let name = format!("matrix[({}, {})]", at % n, at / n);
            return Err(Error::invalid(name, format!("is {}, but must be finite", matrix[at])));
        }
        let nonzero = matrix.iter().enumerate().filter(|(_, v)| **v != 0.0);
        if n > 64 && nonzero.clone().nth(n * n / 20).is_none() {
            let triplets: Vec<_> = nonzero.map(|(at, &v)| (at % n, at / n, v)).collect();
            return Self::sparse(&triplets, offset);
        }
        Ok(Self { matrix: Entries::Dense(matrix), offset, stamp: new_stamp() })
    }

    /// From the entries `(row, column, value)` of a square matrix. Repeated entries are summed.
    ///
    /// # Errors
    /// [`Error::InvalidInput`] if an index is past the offset's length or a number is not finite.
    pub fn sparse(entries: &[(usize, usize, f64)], offset: DVector<f64>) -> Result<Self, Error> {
        let n = offset.len();
        limits::check("entries", entries.len(), MAX_ENTRIES, "entries")?;
        validate::check_finite("offset", offset.as_slice())?;
        validate::check_entries(entries, n, n)?;
        Ok(Self {
            matrix: Entries::Sparse(Csr::from_triplets(n, entries)),
            offset,
            stamp: new_stamp(),
        })
    }

    /// Replaces q and keeps the matrix, for repeated solves.
    ///
    /// # Errors
    /// [`Error::InvalidInput`] if the length changes or a number is not finite.
    pub fn set_offset(&mut self, offset: &[f64]) -> Result<(), Error> {
        validate::check_length("offset", offset.len(), self.dim(), "the matrix")?;
        validate::check_finite("offset", offset)?;
        self.offset.copy_from_slice(offset);
        Ok(())
    }

    /// The number of variables.
    pub fn dim(&self) -> usize {
        self.offset.len()
    }

    /// The leading rows, as a map of the leading variables when the others are θ. `None` if that overflows.
    pub(crate) fn with_last(&self, theta: &[f64]) -> Option<Self> {
        let n = self.dim() - theta.len();
        let (mut entries, mut offset) = (Vec::new(), self.offset.rows(0, n).into_owned());
        for i in 0..n {
            self.visit_row(i, |j, a| match j.checked_sub(n) {
                Some(k) => offset[i] += a * theta[k],
                None => entries.push((i, j, a)),
            });
        }
        match &self.matrix {
            Entries::Dense(a) => Self::new(a.view((0, 0), (n, n)).into_owned(), offset).ok(),
            Entries::Sparse(_) => Self::sparse(&entries, offset).ok(),
        }
    }

    /// The map whose row j is that of `rows[j]`, times its sign.
    pub(crate) fn with_rows(&self, rows: &[(usize, f64)]) -> Self {
        let (n, mut entries) = (self.dim(), Vec::new());
        let matrix = match &self.matrix {
            Entries::Dense(a) => {
                Entries::Dense(DMatrix::from_fn(n, n, |j, k| rows[j].1 * a[(rows[j].0, k)]))
            }
            Entries::Sparse(a) => {
                for (j, &(i, sign)) in rows.iter().enumerate() {
                    entries.extend(a.row(i).map(|(k, a)| (j, k, sign * a)));
                }
                Entries::Sparse(Csr::from_triplets(n, &entries))
            }
        };
        let offset = DVector::from_fn(n, |j, _| rows[j].1 * self.offset[rows[j].0]);
        Self { matrix, offset, stamp: new_stamp() }
    }

    pub(crate) fn entries(&self) -> usize {
        match &self.matrix {
            Entries::Dense(a) => a.len(),
            Entries::Sparse(a) => a.value.len(),
        }
    }

    pub(crate) fn dense(&self) -> Option<&[f64]> {
        match &self.matrix {
            Entries::Dense(a) => Some(a.as_slice()),
            Entries::Sparse(_) => None,
        }
    }

    /// Visits the nonzero entries of row i, if there is one.
    #[inline]
    pub(crate) fn visit_row(&self, i: usize, mut visit: impl FnMut(usize, f64)) {
        match &self.matrix {
            _ if i >= self.dim() => {}
            Entries::Sparse(a) => a.row(i).for_each(|(j, v)| visit(j, v)),
            Entries::Dense(a) => {
                (0..self.dim()).filter(|&j| a[(i, j)] != 0.0).for_each(|j| visit(j, a[(i, j)]));
            }
        }
    }

    /// f ← f + Ax + q on the leading components.
    pub(crate) fn add_value(&self, x: &[f64], f: &mut [f64]) {
        self.add_product(0..self.dim(), x, f);
        axpy(1.0, self.offset.as_slice(), f);
    }

    /// f ← f + Ax in these rows, and perhaps in others.
    #[inline]
    pub(crate) fn add_product(&self, rows: Range<usize>, x: &[f64], f: &mut [f64]) {
        let (x, rows) = (&x[..self.dim()], rows.start.min(self.dim())..rows.end.min(self.dim()));
        match &self.matrix {
            Entries::Dense(a) => dense_product(a.as_slice(), x, &mut f[..x.len()]),
            Entries::Sparse(a) => {
                a.products(x, |v| v, (rows.start, &mut f[rows]), |f, sum| *f += sum)
            }
        }
    }

    /// size ← size + |A|·x + |q| on the leading components, for x ≥ 0.
    pub(crate) fn add_size(&self, x: &[f64], size: &mut [f64]) {
        size.iter_mut().zip(self.offset.as_slice()).for_each(|(size, q)| *size += q.abs());
        match &self.matrix {
            Entries::Dense(a) => {
                for (column, x) in
                    a.as_slice().chunks_exact(self.dim()).zip(x).filter(|(_, x)| **x != 0.0)
                {
                    size.iter_mut().zip(column).for_each(|(size, a)| *size += a.abs() * x);
                }
            }
            Entries::Sparse(a) => a.products(x, f64::abs, (0, size), |size, sum| *size += sum),
        }
    }

    /// Lowers `least` to the term of each row that a residual must not hide, for x ≥ 0: the constant,
    /// whose change would then account for the residual, or failing that the smallest.
    pub(crate) fn lower_least(&self, x: &[f64], least: &mut [f64]) {
        for (i, (least, q)) in least.iter_mut().zip(self.offset.as_slice()).enumerate() {
            if *q != 0.0 {
                *least = if *least < q.abs() { *least } else { q.abs() };
            } else {
                let mut smallest = *least;
                self.visit_row(i, |j, a| {
                    let term =
                        if (x[j] == 0.0) | (a == 0.0) { f64::INFINITY } else { a.abs() * x[j] };
                    smallest = if term < smallest { term } else { smallest };
                });
                *least = smallest;
            }
        }
    }
}

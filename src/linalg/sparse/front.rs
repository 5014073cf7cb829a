//! Gaussian elimination of the leading unknowns of a dense front, without pivoting.
//!
//! It leaves the unit lower factor L below the diagonal, U on and above it, and the Schur
//! complement in the rest. Of a symmetric front only the lower triangle is read, and U = DLᵀ.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure::*};
use faer::linalg::triangular_solve::solve_unit_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, Par};

use crate::linalg::vector::{axpy, vectorised};

/// Up to this many pivots or operations, plain loops beat a call to faer's kernels.
const NARROW: usize = 8;
const SMALL: usize = 6000;

/// The leading `rows` × `columns` of a matrix whose columns lie `stride` apart.
#[derive(Clone, Copy)]
pub(super) struct Block {
    pub rows: usize,
    pub columns: usize,
    pub stride: usize,
    pub symmetric: bool,
}

impl Block {
    /// Eliminates `width` unknowns, by halves so that most of the work is in matrix products.
    pub fn eliminate(self, a: &mut [f64], width: usize, par: Par) {
        if width <= NARROW || self.rows * self.columns * width <= SMALL {
            vectorised(
                #[inline(always)]
                || self.by_columns(a, width),
            );
        } else if width < self.columns {
            Self { columns: width, ..self }.eliminate(a, width, par);
            self.update(a, width, par);
        } else {
            let half = width / 2;
            self.eliminate(a, half, par);
            let rest = Self { rows: self.rows - half, columns: width - half, ..self };
            rest.eliminate(&mut a[half * (self.stride + 1)..], width - half, par);
        }
    }

    #[inline(always)]
    fn by_columns(self, a: &mut [f64], width: usize) {
        let Self { rows, stride, symmetric, .. } = self;
        for j in 0..self.columns {
            let (done, column) = a.split_at_mut(j * stride);
            let (known, first) = (j.min(width), if symmetric { j } else { j.min(width) });
            let (u, column) = column[..rows].split_at_mut(first);
            for k in 0..known {
                let l = &done[k * stride..];
                if symmetric {
                    u[k] = l[j] * l[k];
                } else {
                    axpy(-u[k], &l[k + 1..known], &mut u[k + 1..]);
                }
            }
            let l = |k: usize| &done[k * stride + first..][..rows - first];
            let (fours, rest) = u[..known].as_chunks::<4>();
            for (k, u) in (0..).step_by(4).zip(fours) {
                let sources = l(k).iter().zip(l(k + 1)).zip(l(k + 2)).zip(l(k + 3));
                for (out, (((a, b), c), d)) in column.iter_mut().zip(sources) {
                    *out -= (u[0] * a + u[1] * b) + (u[2] * c + u[3] * d);
                }
            }
            (known - rest.len()..).zip(rest).for_each(|(k, &u)| axpy(-u, l(k), column));
            if j < width {
                let inverse = column[0].recip();
                column[1..].iter_mut().for_each(|l| *l *= inverse);
            }
        }
    }

    /// Given the first `width` columns in factored form, updates the others.
    fn update(self, a: &mut [f64], width: usize, par: Par) {
        let Self { rows, columns, stride, symmetric } = self;
        if symmetric {
            let (left, right) = a.split_at_mut(width * stride);
            for (j, u) in (width..columns).zip(right.chunks_mut(stride)) {
                u.iter_mut()
                    .zip(left.chunks(stride))
                    .zip(0..)
                    .for_each(|((u, l), k)| *u = l[j] * l[k]);
            }
        }
        let a = MatMut::from_column_major_slice_with_stride_mut(a, rows, columns, stride);
        let (pivots, mut u, l, rest) = a.split_at_mut(width, width);
        if !symmetric {
            solve_unit_lower_triangular_in_place(pivots.rb(), u.rb_mut(), par);
            return matmul(rest, Accum::Add, l, u, -1.0, par);
        }
        let (square, below) = rest.split_at_row_mut(columns - width);
        let (top, bottom, u) =
            (l.rb().subrows(0, columns - width), l.rb().get(columns - width.., ..), u.rb());
        let lower = TriangularLower;
        triangular::matmul(square, lower, Accum::Add, top, Rectangular, u, Rectangular, -1.0, par);
        matmul(below, Accum::Add, bottom, u, -1.0, par);
    }
}

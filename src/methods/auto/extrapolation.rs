//! Anderson's extrapolation: the affine combination of recent points whose residuals cancel best.

use std::collections::VecDeque;

use nalgebra::{DMatrix, DVector};

use crate::linalg::vector::{axpy, dot, norm};
use crate::problem::Point;

/// The most earlier points that are combined.
const MEMORY: usize = 10;
/// Added to the unit diagonal of the normal equations.
const RIDGE: f64 = 1e-13;

/// The changes from each recorded point to the next, scaled so that the residual's has length 1.
#[derive(Default)]
pub(super) struct Extrapolation {
    last: Point,
    changes: VecDeque<[Vec<f64>; 3]>,
}

impl Extrapolation {
    pub fn record(&mut self, point: &Point) {
        let last = &self.last;
        let change = |new: &[f64], old: &[f64]| new.iter().zip(old).map(|(a, b)| a - b).collect();
        let mut changes: [Vec<f64>; 3] =
            [change(&point.v, &last.v), change(&point.x, &last.x), change(&point.f, &last.f)];
        let length = norm(&changes[0]);
        if length.is_normal() {
            changes.iter_mut().flatten().for_each(|entry| *entry /= length);
            self.changes.truncate(MEMORY - 1);
            self.changes.push_front(changes);
        }
        self.last.copy_from(point);
    }

    /// x − τF(x) at the best combination, as if F were affine.
    pub fn forward_step(&self, tau: f64) -> Option<Vec<f64>> {
        let (m, Point { x, f, v, .. }) = (self.changes.len(), &self.last);
        if m == 0 {
            return None;
        }
        let column = |j: usize| &self.changes[j][0][..];
        let gram = DMatrix::from_fn(m, m, |i, j| match i.cmp(&j) {
            std::cmp::Ordering::Less => 0.0,
            std::cmp::Ordering::Equal => 1.0 + RIDGE,
            std::cmp::Ordering::Greater => dot(column(i), column(j)),
        });
        let weights = gram.cholesky()?.solve(&DVector::from_fn(m, |j, _| dot(column(j), v)));
        let mut z = x.clone();
        axpy(-tau, f, &mut z);
        for (weight, [_, dx, df]) in weights.iter().zip(&self.changes) {
            axpy(-weight, dx, &mut z);
            axpy(weight * tau, df, &mut z);
        }
        Some(z)
    }
}

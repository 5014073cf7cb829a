//! Anderson's extrapolation (type II): the affine combination of recent iterates whose residuals cancel best.

use std::collections::VecDeque;

use nalgebra::{DMatrix, DVector};

use super::vector::{axpy, dot, norm};

/// The most earlier iterates that are combined.
const MEMORY: usize = 16;
/// Added to the unit diagonal of the normal equations.
const RIDGE: f64 = 1e-12;

/// A residual, and the value that goes with it.
type Pair = [Vec<f64>; 2];

#[derive(Default)]
pub(crate) struct Anderson {
    last: Option<Pair>,
    /// The changes from each pair to the next, newest first, scaled so that the residual's has length 1.
    changes: VecDeque<Pair>,
    /// For each change, the products of its residual with those of the older ones.
    products: VecDeque<Vec<f64>>,
}

impl Anderson {
    pub fn record(&mut self, residual: Vec<f64>, value: Vec<f64>) {
        let new = [residual, value];
        if let Some(mut change) = self.last.take() {
            change.iter_mut().zip(&new).for_each(|(old, new)| axpy(-1.0, new, old));
            let length = norm(&change[0]);
            if length.is_normal() {
                change.iter_mut().flatten().for_each(|entry| *entry /= length);
                self.changes.truncate(MEMORY - 1);
                self.products.truncate(MEMORY - 1);
                self.products
                    .push_front(self.changes.iter().map(|old| dot(&old[0], &change[0])).collect());
                self.changes.push_front(change);
            }
        }
        self.last = Some(new);
    }

    /// The same combination of the values. `None` until two residuals differ.
    pub fn extrapolate(&self) -> Option<Vec<f64>> {
        let (m, [residual, value]) = (self.changes.len(), self.last.as_ref()?);
        let entry = |i: usize, j: usize| match i.abs_diff(j) {
            0 => 1.0 + RIDGE,
            apart => self.products[i.min(j)][apart - 1],
        };
        let factor = (m > 0).then(|| DMatrix::from_fn(m, m, entry))?.cholesky()?;
        let weights = factor.solve(&DVector::from_fn(m, |j, _| dot(&self.changes[j][0], residual)));
        let mut value = value.clone();
        weights
            .iter()
            .zip(&self.changes)
            .for_each(|(weight, change)| axpy(-weight, &change[1], &mut value));
        Some(value)
    }
}

//! Incomplete LU without fill: the preconditioner when a full factor is too large or too slow.

use crate::linalg::Csr;
use crate::linalg::vector::{assign, reset};

/// Pivots of the unit-scale matrix are kept above this; the Krylov method corrects for it.
const LEAST_PIVOT: f64 = 1e-4;

#[derive(Default)]
pub(super) struct Incomplete {
    /// L and U on the pattern of K, with the reciprocal pivots on the diagonal.
    values: Vec<f64>,
    diagonal: Vec<usize>,
}

impl Incomplete {
    pub fn factor(&mut self, k: &Csr) {
        assign(&mut self.values, k.value.iter().copied());
        reset(&mut self.diagonal, k.rows(), 0);
        let mut place = vec![usize::MAX; k.rows()];
        for i in 0..k.rows() {
            k.span(i).for_each(|at| place[k.index[at] as usize] = at);
            self.diagonal[i] = place[i];
            for at in k.span(i).start..place[i] {
                let j = k.index[at] as usize;
                self.values[at] *= self.values[self.diagonal[j]];
                for from in self.diagonal[j] + 1..k.span(j).end {
                    let to = place[k.index[from] as usize];
                    if to != usize::MAX {
                        self.values[to] -= self.values[at] * self.values[from];
                    }
                }
            }
            self.values[place[i]] = self.values[place[i]].abs().max(LEAST_PIVOT).recip();
            k.span(i).for_each(|at| place[k.index[at] as usize] = usize::MAX);
        }
    }

    pub fn solve(&self, k: &Csr, b: &mut [f64]) {
        let sum = |span: std::ops::Range<usize>, b: &[f64]| -> f64 {
            span.map(|at| self.values[at] * b[k.index[at] as usize]).sum()
        };
        for i in 0..k.rows() {
            b[i] -= sum(k.span(i).start..self.diagonal[i], b);
        }
        for i in (0..k.rows()).rev() {
            let pivot = self.diagonal[i];
            b[i] = (b[i] - sum(pivot + 1..k.span(i).end, b)) * self.values[pivot];
        }
    }
}

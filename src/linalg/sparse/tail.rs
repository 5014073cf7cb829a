//! The dense last block of a factor whose other columns are short.
//!
//! Sums over many variables and dense rows end up there.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use super::front::Block;
use crate::linalg::vector::{axpy, dot, reset, vectorised};

/// Updates that fill a good part of the block are made so many at a time, by a matrix product.
const PANEL: usize = 64;
/// A dense kernel does this many operations in the time of one on sparse storage.
pub(super) const SPEED: f64 = 16.0;

#[derive(Default)]
pub(super) struct Tail {
    pub size: usize,
    /// By columns: the Schur complement, and then its factors.
    pub entries: Vec<f64>,
    symmetric: bool,
    /// The columns and the rows of the updates that wait.
    panels: [Vec<f64>; 2],
}

impl Tail {
    pub fn new(size: usize) -> Self {
        Self { size, ..Self::default() }
    }

    pub fn clear(&mut self, symmetric: bool) {
        self.symmetric = symmetric;
        self.panels.iter_mut().for_each(Vec::clear);
        reset(&mut self.entries, self.size * self.size, 0.0);
    }

    /// Subtracts pivot·l·uᵀ, whose entries are at `index` less `first`.
    #[inline]
    pub fn update(&mut self, pivot: f64, index: &[u32], first: usize, [l, u]: [&[f64]; 2]) {
        let m = self.size;
        if 3 * index.len() < m {
            for (c, &j) in index.iter().enumerate() {
                let (column, from) = (
                    &mut self.entries[(j as usize - first) * m..],
                    if self.symmetric { c } else { 0 },
                );
                let factor = pivot * u[c];
                index[from..]
                    .iter()
                    .zip(&l[from..])
                    .for_each(|(&i, l)| column[i as usize - first] -= factor * l);
            }
            return;
        }
        for (panel, (values, factor)) in self.panels.iter_mut().zip([(l, pivot), (u, 1.0)]) {
            let start = panel.len();
            panel.resize(start + m, 0.0);
            index
                .iter()
                .zip(values)
                .for_each(|(&i, v)| panel[start + i as usize - first] = factor * v);
        }
        if self.panels[0].len() == PANEL * m {
            self.flush();
        }
    }

    fn flush(&mut self) {
        let (m, count) = (self.size, self.panels[0].len() / self.size);
        let [l, u] =
            self.panels.each_ref().map(|panel| MatRef::from_column_major_slice(panel, m, count));
        let block = MatMut::from_column_major_slice_mut(&mut self.entries, m, m);
        matmul(block, Accum::Add, l, u.transpose(), -1.0, Par::Seq);
        self.panels.iter_mut().for_each(Vec::clear);
    }

    /// Returns the number of negative pivots, or nothing at a zero one.
    pub fn factor(&mut self, par: Par) -> Option<usize> {
        let m = self.size;
        if m > 0 {
            self.flush();
            Block { rows: m, columns: m, stride: m, symmetric: self.symmetric }.eliminate(
                &mut self.entries,
                m,
                par,
            );
        }
        let mut pivots = self.entries.iter().step_by(m + 1);
        pivots.try_fold(0, |negative, &pivot| {
            pivot.recip().is_normal().then_some(negative + usize::from(pivot < 0.0))
        })
    }

    pub fn solve(&self, x: &mut [f64]) {
        let columns = self.entries.chunks_exact(self.size.max(1)).enumerate();
        vectorised(
            #[inline(always)]
            || {
                for (j, column) in columns.clone() {
                    axpy(-x[j], &column[j + 1..], &mut x[j + 1..]);
                }
                for (j, column) in columns.clone().rev() {
                    x[j] /= column[j];
                    if self.symmetric {
                        x[j] -= dot(&column[j + 1..], &x[j + 1..]);
                    } else {
                        axpy(-x[j], &column[..j], &mut x[..j]);
                    }
                }
            },
        );
    }
}

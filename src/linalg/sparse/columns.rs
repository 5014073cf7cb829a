//! Left-looking LDLᵀ and LU without pivoting, one column at a time.
//!
//! Where the columns of the factor are short, this is several times faster than dense fronts.

use faer::sparse::SymbolicSparseColMatRef;

use super::runs::{Run, runs_by_rows, update};
use super::tail::{SPEED, Tail};
use crate::limits::MAX_DENSE_DIM;
use crate::linalg::vector::{assign, reset};
use crate::linalg::{Csr, Resources};

/// A smaller dense block is not worth a call to its kernels.
const LEAST_TAIL: usize = 32;

pub(super) struct Columns {
    /// The unknown of K that each pivot is.
    order: Vec<u32>,
    /// The pattern of L below the diagonal, by columns, up to the dense tail.
    start: Vec<u32>,
    index: Vec<u32>,
    /// The same by rows, in runs.
    row_start: Vec<u32>,
    runs: Vec<Run>,
    /// Entries of K with their places: in `values` and in the tail, each up to the diagonal and above it.
    places: [[Vec<[u32; 2]>; 2]; 2],
    /// 1/D, then L, then D⁻¹U laid out as L is.
    values: Vec<f64>,
    tail: Tail,
    symmetric: bool,
    work: Vec<f64>,
}

/// The size of the last block that is best taken as dense, for columns of these lengths. Each of its
/// entries costs a few operations more, in every solve too.
fn tail_size(lengths: impl DoubleEndedIterator<Item = usize>) -> usize {
    let (mut sparse, mut best) = (0.0, (0.0, 0));
    for (m, length) in (1..=MAX_DENSE_DIM).zip(lengths.rev()) {
        let (size, length) = (m as f64, length as f64);
        sparse += length * (length + 16.0);
        let saving = sparse - size * size * (size / (3.0 * SPEED) + 4.0);
        best = if m >= LEAST_TAIL && 2.0 * length >= size && saving > best.0 {
            (saving, m)
        } else {
            best
        };
    }
    best.1
}

impl Columns {
    /// From the order of the pivots, its inverse, and the pattern of L with its diagonal.
    pub fn new(
        k: &Csr,
        order: &[u32],
        pivot: &[u32],
        factor: SymbolicSparseColMatRef<u32>,
    ) -> Self {
        let tail = Tail::new(tail_size((0..k.rows()).map(|j| factor.row_idx_of_col_raw(j).len())));
        let (n, mut start, mut index) = (k.rows() - tail.size, vec![0], Vec::new());
        for j in 0..n {
            index.extend_from_slice(&factor.row_idx_of_col_raw(j)[1..]);
            start.push(index.len() as u32);
        }
        let (row_start, runs) = runs_by_rows(&start, &index);
        let place = |i: u32, j: u32| {
            if let [Some(i), Some(j)] = [i, j].map(|i| (i as usize).checked_sub(n)) {
                return (i + j * tail.size) as u32;
            }
            let (first, column) = (start[i.min(j) as usize], i.min(j) as usize);
            let below = &index[first as usize..start[column + 1] as usize];
            let at = n as u32 + first + below.partition_point(|&l| l < i.max(j)) as u32;
            if i == j { i } else { at + if i < j { index.len() as u32 } else { 0 } }
        };
        let mut places: [[Vec<_>; 2]; 2] = Default::default();
        for (row, &i) in pivot.iter().enumerate() {
            for (at, j) in k.span(row).map(|at| (at, pivot[k.index[at] as usize])) {
                let part = &mut places[usize::from(i.min(j) as usize >= n)];
                part[usize::from(i < j)].push([at as u32, place(i, j)]);
            }
        }
        let (values, work) = Default::default();
        Self {
            order: order.to_vec(),
            start,
            index,
            row_start,
            runs,
            places,
            values,
            tail,
            symmetric: false,
            work,
        }
    }

    /// The entries of L, and the operations of an LDLᵀ.
    pub fn size(&self) -> (usize, f64) {
        let flops: f64 =
            self.start.windows(2).map(|ends| f64::from(ends[1] - ends[0]).powi(2)).sum();
        let m = self.tail.size;
        (self.order.len() + self.index.len() + m * m / 2, flops + (m as f64).powi(3) / 3.0)
    }

    /// Factors the analysed pattern with these entries. Returns the number of negative pivots, or nothing at a zero one.
    pub fn factor(
        &mut self,
        entries: &[f64],
        symmetric: bool,
        resources: &Resources,
    ) -> Option<usize> {
        let Self { start, index, row_start, runs, values, tail, work, .. } = self;
        let (n, mut negative) = (start.len() - 1, 0);
        self.symmetric = symmetric;
        let sides = if symmetric { 1 } else { 2 };
        reset(values, n + sides * index.len(), 0.0);
        tail.clear(symmetric);
        for (places, values) in self.places.iter().zip([&mut values[..], &mut tail.entries]) {
            for side in &places[..sides] {
                side.iter().for_each(|&[from, to]| values[to as usize] = entries[from as usize]);
            }
        }
        reset(work, sides * self.order.len(), 0.0);
        let (pivots, rest) = values.split_at_mut(n);
        let (lower, upper) = rest.split_at_mut(index.len());
        let (down, across) = work.split_at_mut(self.order.len());
        let (start, index) = (&start[..], &index[..]);
        for j in 0..n {
            let runs = &runs[row_start[j] as usize..row_start[j + 1] as usize];
            let other = if symmetric { &*lower } else { &*upper };
            let pivot = pivots[j] + update(runs, [start, index], [pivots, lower, other], down);
            if !symmetric {
                update(runs, [start, index], [pivots, upper, lower], across);
            }
            let inverse = pivot.recip();
            if !inverse.is_normal() {
                return None;
            }
            (pivots[j], negative) = (pivot, negative + usize::from(pivot < 0.0));
            let span = start[j] as usize..start[j + 1] as usize;
            let finish = |values: &mut [f64], changes: &mut [f64]| {
                if runs.is_empty() {
                    return values[span.clone()].iter_mut().for_each(|value| *value *= inverse);
                }
                for (value, &i) in values[span.clone()].iter_mut().zip(&index[span.clone()]) {
                    *value = (*value + std::mem::take(&mut changes[i as usize])) * inverse;
                }
            };
            finish(lower, down);
            if !symmetric {
                finish(upper, across);
            }
            let (mut from, end) = (start[j + 1] as usize, start[j + 1] as usize);
            while tail.size > 0 && from > start[j] as usize && index[from - 1] as usize >= n {
                from -= 1;
            }
            if from < end {
                let l = &lower[from..end];
                tail.update(
                    pivot,
                    &index[from..end],
                    n,
                    [l, if symmetric { l } else { &upper[from..end] }],
                );
            }
        }
        pivots.iter_mut().for_each(|pivot| *pivot = pivot.recip());
        Some(negative + tail.factor(resources.parallelism((tail.size as f64).powi(3) / 3.0))?)
    }

    /// Overwrites b with K⁻¹b.
    pub fn solve(&mut self, b: &mut [f64]) {
        let Self { order, start, index, work: x, .. } = self;
        assign(x, order.iter().map(|&i| b[i as usize]));
        let (inverses, lower) = self.values.split_at(start.len() - 1);
        let upper = if self.symmetric { lower } else { &lower[index.len()..] };
        let (n, x, index) = (inverses.len(), &mut x[..], &index[..]);
        let (mut at, lower, upper) = (0, &lower[..index.len()], &upper[..index.len()]);
        for (j, &end) in start[1..].iter().enumerate() {
            let (index, value) = (&index[..end as usize], x[j]);
            while at < index.len() {
                x[index[at] as usize] -= lower[at] * value;
                at += 1;
            }
        }
        self.tail.solve(&mut x[n..]);
        for (j, (&first, inverse)) in start[..n].iter().zip(inverses).enumerate().rev() {
            // From the far end, so that the latest unknown is needed last.
            let span = first as usize..std::mem::replace(&mut at, first as usize);
            let terms = index[span.clone()].iter().zip(&upper[span]).rev();
            x[j] = terms.fold(x[j] * inverse, |sum, (&i, u)| sum - u * x[i as usize]);
        }
        order.iter().zip(x).for_each(|(&i, x)| b[i as usize] = *x);
    }
}

/// y ← y + αx, for a sparse x.
#[inline(always)]
pub(super) fn scatter(alpha: f64, index: &[u32], x: &[f64], y: &mut [f64]) {
    if alpha != 0.0 {
        index.iter().zip(x).for_each(|(&i, x)| y[i as usize] += alpha * x);
    }
}

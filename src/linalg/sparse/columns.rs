//! Left-looking LDLᵀ and LU without pivoting, one column at a time.
//!
//! Where the columns of the factor are short, this is several times faster than dense fronts.

use faer::sparse::SymbolicSparseColMatRef;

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
    /// The same by rows: the column of each entry, and its place in `index`.
    row_start: Vec<u32>,
    by_rows: Vec<[u32; 2]>,
    /// For each entry of K, its place in `values`, or past their end in the tail.
    places: Vec<u32>,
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
        let mut row_start = vec![0u32; n + 1];
        for j in 0..n {
            index.extend_from_slice(&factor.row_idx_of_col_raw(j)[1..]);
            start.push(index.len() as u32);
        }
        index.iter().filter(|&&i| (i as usize) < n).for_each(|&i| row_start[i as usize + 1] += 1);
        (0..n).for_each(|i| row_start[i + 1] += row_start[i]);
        let (mut by_rows, mut next) = (vec![[0; 2]; row_start[n] as usize], row_start.clone());
        for j in 0..n {
            for at in (start[j]..start[j + 1]).take_while(|&at| (index[at as usize] as usize) < n) {
                let next = &mut next[index[at as usize] as usize];
                by_rows[*next as usize] = [j as u32, at];
                *next += 1;
            }
        }
        let place = |i: u32, j: u32| {
            if let [Some(i), Some(j)] = [i, j].map(|i| (i as usize).checked_sub(n)) {
                return (n + 2 * index.len() + i + j * tail.size) as u32;
            }
            let (first, column) = (start[i.min(j) as usize], i.min(j) as usize);
            let below = &index[first as usize..start[column + 1] as usize];
            let at = n as u32 + first + below.partition_point(|&l| l < i.max(j)) as u32;
            if i == j { i } else { at + if i < j { index.len() as u32 } else { 0 } }
        };
        let mut places = Vec::with_capacity(k.index.len());
        (0..k.rows()).for_each(|i| places.extend(k.row(i).map(|(j, _)| place(pivot[i], pivot[j]))));
        let (values, work) = Default::default();
        Self {
            order: order.to_vec(),
            start,
            index,
            row_start,
            by_rows,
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
        let Self { start, index, row_start, by_rows, values, tail, work, .. } = self;
        let (n, mut negative) = (start.len() - 1, 0);
        self.symmetric = symmetric;
        values.resize(n + 2 * index.len(), 0.0);
        values[..n + if symmetric { 1 } else { 2 } * index.len()].fill(0.0);
        tail.clear(symmetric);
        for (&at, &v) in self.places.iter().zip(entries) {
            match (at as usize).checked_sub(values.len()) {
                Some(at) => tail.entries[at] = v,
                None => values[at as usize] = v,
            }
        }
        reset(work, 2 * self.order.len(), 0.0);
        let (pivots, rest) = values.split_at_mut(n);
        let (lower, upper) = rest.split_at_mut(index.len());
        let (down, across) = work.split_at_mut(self.order.len());
        for j in 0..n {
            let mut pivot = pivots[j];
            for &[c, at] in &by_rows[row_start[j] as usize..row_start[j + 1] as usize] {
                let (at, d) = (at as usize, pivots[c as usize]);
                let (l, rest) = (lower[at], at + 1..start[c as usize + 1] as usize);
                let u = d * if symmetric { l } else { upper[at] };
                pivot -= l * u;
                scatter(-u, &index[rest.clone()], &lower[rest.clone()], down);
                if !symmetric {
                    scatter(-l * d, &index[rest.clone()], &upper[rest], across);
                }
            }
            let inverse = pivot.recip();
            if !inverse.is_normal() {
                return None;
            }
            (pivots[j], negative) = (pivot, negative + usize::from(pivot < 0.0));
            for at in start[j] as usize..start[j + 1] as usize {
                let i = index[at] as usize;
                lower[at] = (lower[at] + std::mem::take(&mut down[i])) * inverse;
                if !symmetric {
                    upper[at] = (upper[at] + std::mem::take(&mut across[i])) * inverse;
                }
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
        let spans = start.windows(2).map(|ends| ends[0] as usize..ends[1] as usize).enumerate();
        for (j, span) in spans.clone() {
            scatter(-x[j], &index[span.clone()], &lower[span], x);
        }
        self.tail.solve(&mut x[inverses.len()..]);
        (inverses.len()..order.len()).for_each(|j| b[order[j] as usize] = x[j]);
        for (j, span) in spans.rev() {
            let terms = index[span.clone()].iter().zip(&upper[span]);
            x[j] = terms.fold(x[j] * inverses[j], |sum, (&i, u)| sum - u * x[i as usize]);
            b[order[j] as usize] = x[j];
        }
    }
}

/// y ← y + αx, for a sparse x.
#[inline(always)]
pub(super) fn scatter(alpha: f64, index: &[u32], x: &[f64], y: &mut [f64]) {
    if alpha != 0.0 {
        index.iter().zip(x).for_each(|(&i, x)| y[i as usize] += alpha * x);
    }
}

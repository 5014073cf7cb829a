//! The entries of a sparse system, on the unknowns that are worth factoring.

use std::ops::Range;

use crate::linalg::Csr;
use crate::linalg::system::{Scales, System};
use crate::linalg::vector::{assign, larger};

/// Marks an unknown that is left out.
const ABSENT: u32 = u32::MAX;

/// Two neighbours of this size in a unit-scale matrix can still be pivots.
const LEAST_PIVOT: f64 = 1e-8;
/// ε, over the relative error that a pivot may cause.
const LOST: f64 = 1e-13;

/// What has changed since the last system.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Change {
    Diagonal,
    /// Also the scales, or which unknowns are fixed.
    Scales,
    Values,
    Pattern,
}

#[derive(Default)]
pub(super) struct Support {
    /// The matrix over x, the lifted quantities and the borders, in that order. It is neither scaled
    /// nor masked, and lacks the system's diagonal.
    pub k: Csr,
    /// For each row of K: where its diagonal is, what the system adds there, and its multipliers. Those
    /// of an idle unknown are 0.
    diagonal_at: Vec<u32>,
    diagonal: Vec<f64>,
    pub row: Vec<f64>,
    pub column: Vec<f64>,
    /// The row of K for each unknown, or `ABSENT`.
    place: Vec<u32>,
    /// The system's unknown for each row of K, or `ABSENT` for a lifted quantity.
    unknown: Vec<u32>,
    lifted: Range<usize>,
    /// What K was made from.
    stamp: u64,
    border: Vec<(usize, usize, f64)>,
    spare: Csr,
    last_scales: [Vec<f64>; 2],
}

impl Support {
    /// Follows `system`. Unless factoring is `dear`, no unknown is dropped for being fixed.
    pub fn update(&mut self, system: &System, scales: &Scales, dear: bool) -> Change {
        let moved = self.choose(system, dear);
        let mut change = Change::Diagonal;
        if moved
            || self.stamp != system.matrix.stored.stamp()
            || self.border != system.border.entries
        {
            std::mem::swap(&mut self.k, &mut self.spare);
            self.assemble(system);
            let same = self.k.start == self.spare.start && self.k.index == self.spare.index;
            change = if same { Change::Values } else { Change::Pattern };
        }
        std::mem::swap(&mut self.row, &mut self.last_scales[0]);
        std::mem::swap(&mut self.column, &mut self.last_scales[1]);
        // Elimination without pivoting is indifferent to the scales, so these need not follow the diagonal.
        let own = if system.border.count() == 0 {
            [system.row, system.column]
        } else {
            [&scales.row[..], &scales.column]
        };
        self.scale(system, own);
        let rescaled = self.row != self.last_scales[0] || self.column != self.last_scales[1];
        if rescaled && change == Change::Diagonal { Change::Scales } else { change }
    }

    /// Only free unknowns need factoring, but a new set of them needs a new analysis. So the support is
    /// kept while it holds every free unknown and is not mostly fixed, and a new one has a margin of
    /// neighbours. True if it has changed.
    fn choose(&mut self, system: &System, dear: bool) -> bool {
        let (n, rows) = (system.matrix.dim(), system.matrix.stored.sparse());
        let total = rows.rows() + system.border.count();
        let free = system.fixed.iter().filter(|&&fixed| !fixed).count();
        let alike = self.place.len() == total && self.lifted == (n..rows.rows());
        let covered =
            alike && system.fixed.iter().zip(&self.place).all(|(&f, &at)| f || at != ABSENT);
        if covered && (!dear || self.k.rows() - (total - n) <= 3 * free) {
            return false;
        }
        self.lifted = n..rows.rows();
        let all = alike && !dear || 3 * free >= 2 * n;
        let mut inside = Vec::from_iter((0..total).map(|i| all || !system.is_fixed(i)));
        let mut frontier = Vec::from_iter((0..n).filter(|&i| !all && inside[i]));
        let mut room = free / 4;
        while !frontier.is_empty() {
            let neighbours = frontier.iter().flat_map(|&i| rows.row(i).map(|(j, _)| j));
            let fresh = neighbours.filter(|&j| !std::mem::replace(&mut inside[j], true));
            frontier = fresh.take(room).collect();
            room -= frontier.len();
        }
        let mut next = 0..;
        let mut number = |inside| if inside { next.next().unwrap_or(ABSENT) } else { ABSENT };
        assign(&mut self.place, inside.into_iter().map(&mut number));
        let unknowns = (0..n as u32).chain(self.lifted.clone().map(|_| ABSENT)).chain(n as u32..);
        let kept = self.place.iter().zip(unknowns).filter(|(at, _)| **at != ABSENT);
        assign(&mut self.unknown, kept.map(|(_, i)| i));
        true
    }

    fn assemble(&mut self, system: &System) {
        let (n, rows) = (system.matrix.dim(), system.matrix.stored.sparse());
        self.stamp = system.matrix.stored.stamp();
        self.border.clone_from(&system.border.entries);
        let shift = |i: usize| if i < n { i } else { i + self.lifted.len() };
        let entries = self.border.iter().map(|&(i, j, v)| (shift(i), shift(j), v));
        let corners = (rows.rows()..self.place.len()).map(|k| (k, k, 0.0));
        let border = (system.border.count() > 0)
            .then(|| Csr::from_triplets(self.place.len(), &Vec::from_iter(entries.chain(corners))));
        let Self { k, place, diagonal_at, unknown, .. } = self;
        if place.len() == n && unknown.len() == n {
            k.clone_from(rows);
            let diagonal = |i: usize| k.position(i, i).map(|at| at as u32);
            return assign(diagonal_at, (0..n).filter_map(diagonal));
        }
        k.clear();
        diagonal_at.clear();
        for i in (0..place.len()).filter(|&i| place[i] != ABSENT) {
            let mut push = |j: usize, v: f64| {
                if i == j {
                    diagonal_at.push(k.index.len() as u32);
                }
                if place[j] != ABSENT {
                    k.push(place[j] as usize, v);
                }
            };
            if i < n {
                rows.row(i).for_each(|(j, v)| push(j, v));
            } else if i < rows.rows() {
                rows.row(i).for_each(|(j, v)| push(j, -v));
                push(i, 1.0);
            }
            border.iter().flat_map(|border| border.row(i)).for_each(|(j, v)| push(j, v));
            k.end_row();
        }
    }

    /// Takes these multipliers of the rows and the columns, and the diagonal.
    pub fn scale(&mut self, system: &System, scales: [&[f64]; 2]) {
        let size = self.k.rows();
        let Self { k, place, unknown, lifted, row, column, diagonal, diagonal_at, .. } = self;
        for (ours, theirs) in
            [(&mut *row, scales[0]), (column, scales[1]), (diagonal, system.diagonal)]
        {
            if unknown.len() == system.fixed.len() && place.len() == unknown.len() {
                assign(
                    ours,
                    theirs.iter().zip(system.fixed).map(|(&v, &fixed)| if fixed { 0.0 } else { v }),
                );
            } else {
                let free = |i: usize| theirs.get(i).filter(|_| !system.is_fixed(i));
                assign(ours, unknown.iter().map(|&i| *free(i as usize).unwrap_or(&0.0)));
            }
        }
        // A lifted quantity that does not move, or that moves nothing, is as good as fixed. Its entries
        // would have no mirror images, and so force an LU factorisation.
        let Some(first) = place[lifted.clone()].first().map(|&at| at as usize) else { return };
        let lifted = first..first + lifted.len();
        for i in lifted.clone() {
            let size = k.row(i).fold(0.0, |m, (j, v)| (v * column[j]).abs().max(m));
            column[i] = if size.is_normal() || size == 0.0 { size } else { 1.0 };
        }
        let mut used = vec![false; size];
        for i in (0..first).chain(lifted.clone().rev()) {
            if i >= first {
                column[i] = if used[i] { column[i] } else { 0.0 };
                row[i] = if column[i] == 0.0 { 0.0 } else { column[i].recip() };
            }
            if row[i] != 0.0 {
                // Lifted columns follow the diagonal of an own row, and precede that of a lifted one.
                let span =
                    if i < first { diagonal_at[i] as usize..k.span(i).end } else { k.span(i) };
                span.for_each(|at| used[k.index[at] as usize] |= k.value[at] != 0.0);
            }
        }
    }

    /// The values of diag(`left`)·(K + diagonal)·diag(`right`), with identity rows for idle unknowns.
    pub fn values(&self, left: &[f64], right: &[f64], values: &mut Vec<f64>) {
        let k = &self.k;
        values.resize(k.value.len(), 0.0);
        for (i, &left) in left.iter().enumerate() {
            for (value, (j, v)) in values[k.span(i)].iter_mut().zip(k.row(i)) {
                *value = if (left == 0.0) | (right[j] == 0.0) { 0.0 } else { left * v * right[j] };
            }
        }
        self.pivots(left, right, values);
    }

    /// Writes only those on the diagonal.
    pub fn pivots(&self, left: &[f64], right: &[f64], values: &mut [f64]) {
        for (i, (&left, &at)) in left.iter().zip(&self.diagonal_at).enumerate() {
            let (k, at) = (&self.k, at as usize);
            let pivot = left * (k.value[at] + self.diagonal[i]) * right[i];
            values[at] = if left == 0.0 { 1.0 } else { pivot };
        }
    }

    /// Raises the small diagonal entries of these `values`, whose signs should be those of `signs`.
    ///
    /// Eliminating a pivot d adds a²/d to a neighbour e, of which that leaves the relative error εa²/de.
    /// So d is raised until that is small, where e counts as no less than the two would both be.
    pub fn raise(&self, values: &mut [f64], signs: &[f64], pivots: &mut Vec<f64>) {
        assign(pivots, self.diagonal_at.iter().map(|&at| values[at as usize].abs()));
        for i in (0..pivots.len()).filter(|&i| pivots[i] < LEAST_PIVOT) {
            let neighbours =
                self.k.span(i).map(|at| (values[at], pivots[self.k.index[at] as usize]));
            let growth = neighbours.map(|(a, e)| a * a / larger(LEAST_PIVOT, e)).fold(1.0, larger);
            let least = (LOST * growth).min(LEAST_PIVOT);
            if pivots[i] < least {
                values[self.diagonal_at[i] as usize] = least.copysign(signs[i]);
            }
        }
    }

    /// Overwrites b with diag(`right`)·`solve`(diag(`left`)·b), where the support has it.
    pub fn solve(
        &self,
        [left, right]: [&[f64]; 2],
        b: &mut [f64],
        compact: &mut Vec<f64>,
        solve: impl FnOnce(&mut [f64]),
    ) {
        if self.lifted.is_empty() && self.unknown.len() == b.len() {
            b.iter_mut().zip(left).for_each(|(b, left)| *b *= left);
            solve(b);
            return b.iter_mut().zip(right).for_each(|(b, right)| *b *= right);
        }
        let entry = |(&i, left): (&u32, &f64)| b.get(i as usize).map_or(0.0, |b| left * b);
        assign(compact, self.unknown.iter().zip(left).map(entry));
        solve(compact);
        for ((&i, right), x) in self.unknown.iter().zip(right).zip(compact) {
            if let Some(b) = b.get_mut(i as usize) {
                *b = right * *x;
            }
        }
    }
}

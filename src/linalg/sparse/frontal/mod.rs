//! Multifrontal LDLᵀ and LU without pivoting (Duff and Reid), on faer's analysis and dense kernels.
//!
//! faer's own numeric factorisations spend most of their time between the small fronts, and its LU must pivot.

mod tree;

use faer::sparse::linalg::cholesky::supernodal::SymbolicSupernodalCholesky;

use super::columns::scatter;
use super::front::Block;
use crate::linalg::vector::{assign, axpy, dot, reset, vectorised};
use crate::linalg::{Csr, Resources};
use tree::{Front, Tree};

#[derive(Default)]
pub(super) struct Frontal {
    tree: Tree,
    /// The columns of L, front by front, from the diagonal down, with 1/D on the diagonal.
    lower: Vec<f64>,
    /// The rows of D⁻¹U, laid out alike. Empty if they are the same.
    upper: Vec<f64>,
    /// The front in hand, and the one before it.
    front: Vec<f64>,
    last: Vec<f64>,
    /// The trailing columns that wait for their parents, and the fronts that made them, each with the
    /// place of its columns in `lower`.
    updates: Vec<f64>,
    waiting: Vec<(usize, usize)>,
    permuted: Vec<f64>,
}

/// The entries of a front that belong to L.
fn panel(front: &Front) -> usize {
    front.width * (2 * front.size() + 1 - front.width) / 2
}

fn flops(front: &Front) -> f64 {
    let (width, below) = (front.width as f64, front.rows.len() as f64);
    width * (below * (below + width) + width * width / 3.0)
}

/// Appends the column and the row of a front of size m that is a leaf, and returns its pivot.
#[inline]
fn factor_leaf(
    entries: &[[u32; 3]],
    values: &[f64],
    m: usize,
    lower: &mut Vec<f64>,
    upper: Option<&mut Vec<f64>>,
) -> Option<f64> {
    let start = lower.len();
    let gather = |side: &mut Vec<f64>, [along, across]: [usize; 2]| {
        side.resize(start + m, 0.0);
        let own = entries.iter().filter(|entry| entry[across] == 0);
        own.for_each(|entry| side[start + entry[along] as usize] = values[entry[0] as usize]);
        let (pivot, inverse) = (side[start], side[start].recip());
        side[start] = 1.0;
        side[start..].iter_mut().for_each(|v| *v *= inverse);
        inverse.is_normal().then_some(pivot)
    };
    upper.and_then(|upper| gather(upper, [2, 1]));
    gather(lower, [1, 2])
}

impl Frontal {
    pub fn new(
        k: &Csr,
        order: &[u32],
        pivot: &[u32],
        nodes: &SymbolicSupernodalCholesky<u32>,
    ) -> Self {
        Self { tree: Tree::new(k, order, pivot, nodes), ..Self::default() }
    }

    /// The entries of L, the operations of an LDLᵀ, and the most numbers that two fronts take.
    pub fn size(&self) -> (usize, f64, usize) {
        let fronts = self.tree.fronts.iter();
        let largest = fronts.clone().map(Front::size).max().unwrap_or(0);
        (fronts.clone().map(panel).sum(), fronts.map(flops).sum(), 2 * largest * largest)
    }

    /// The entries of all the fronts that are assembled.
    pub fn traffic(&self) -> usize {
        self.tree
            .fronts
            .iter()
            .filter(|front| !front.is_leaf())
            .map(|front| front.size().pow(2))
            .sum()
    }

    /// Factors the analysed pattern with these values. Returns the number of negative pivots, or nothing at a
    /// zero one or when time is out.
    pub fn factor(
        &mut self,
        values: &[f64],
        symmetric: bool,
        resources: &Resources,
    ) -> Option<usize> {
        let entries = if self.lower.capacity() == 0 { self.size().0 } else { self.lower.len() };
        let Self { tree, lower, upper, front: a, last, updates, waiting, .. } = self;
        [&mut *lower, upper, updates].into_iter().for_each(Vec::clear);
        waiting.clear();
        // The last front that is no leaf is copied to the stack only if another comes before its parent.
        let (mut negative, mut in_last) = (0, None::<usize>);
        lower.reserve_exact(entries);
        upper.reserve_exact(if symmetric { 0 } else { entries });
        for (s, front) in tree.fronts.iter().enumerate() {
            let (m, width, first_child) =
                (front.size(), front.width, waiting.len() - front.children);
            let (own, place) = (&tree.entries[front.entries.clone()], lower.len());
            if front.is_leaf() {
                let pivot = factor_leaf(own, values, m, lower, (!symmetric).then_some(upper))?;
                negative += usize::from(pivot < 0.0);
                waiting.push((s, place));
                continue;
            }
            if let Some(k) = in_last.take_if(|k| *k < first_child) {
                let earlier = &tree.fronts[waiting[k].0];
                updates.extend_from_slice(&last[earlier.width * earlier.size()..]);
            }
            reset(a, m * m, 0.0);
            own.iter().for_each(|&[at, i, j]| a[i as usize + j as usize * m] = values[at as usize]);
            for (child, at) in waiting.drain(first_child..).rev() {
                let child = &tree.fronts[child];
                let (places, stride) = (&tree.in_parent[child.rows.clone()], child.size());
                if child.is_leaf() {
                    let (l, u) = (
                        &lower[at + 1..],
                        if symmetric { &lower[at + 1..] } else { &upper[at + 1..] },
                    );
                    let pivot = lower[at].recip();
                    for (c, &j) in places.iter().enumerate() {
                        let first = if symmetric { c } else { 0 };
                        scatter(
                            -pivot * u[c],
                            &places[first..],
                            &l[first..],
                            &mut a[j as usize * m..],
                        );
                    }
                    continue;
                }
                let source = if in_last.take().is_some() { &mut *last } else { &mut *updates };
                let start = source.len() - places.len() * stride;
                for (c, update) in source[start..].chunks_exact(stride).enumerate() {
                    let first = if symmetric { c } else { 0 };
                    scatter(
                        1.0,
                        &places[first..],
                        &update[child.width + first..],
                        &mut a[places[c] as usize * m..],
                    );
                }
                source.truncate(start);
            }
            let block = Block { rows: m, columns: m, stride: m, symmetric };
            block.eliminate(a, width, resources.parallelism(flops(front)));
            for j in 0..width {
                negative += usize::from(a[j + j * m] < 0.0);
                let inverse = a[j + j * m].recip();
                if !inverse.is_normal() {
                    return None;
                }
                a[j + j * m] = inverse;
                lower.extend_from_slice(&a[j + j * m..(j + 1) * m]);
                if !symmetric {
                    upper.extend((j..m).map(|c| a[j + c * m] * inverse));
                }
            }
            std::mem::swap(a, last);
            in_last = Some(waiting.len());
            waiting.push((s, place));
            if m > 100 && resources.expired() {
                return None;
            }
        }
        Some(negative)
    }

    /// Overwrites b with K⁻¹b.
    pub fn solve(&mut self, b: &mut [f64]) {
        assign(&mut self.permuted, self.tree.order.iter().map(|&i| b[i as usize]));
        vectorised(
            #[inline(always)]
            || self.substitute(),
        );
        self.tree.order.iter().zip(&self.permuted).for_each(|(&i, &x)| b[i as usize] = x);
    }

    #[inline(always)]
    fn substitute(&mut self) {
        let Self { tree, permuted: x, front: later, .. } = self;
        let mut rest = &self.lower[..];
        for front in &tree.fronts {
            if front.width == 1 {
                let (column, value);
                ((column, rest), value) = (rest.split_at(front.size()), x[front.first]);
                x[front.first] = value * column[0];
                scatter(-value, &tree.rows[front.rows.clone()], &column[1..], x);
                continue;
            }
            let (rows, own) =
                (&tree.rows[front.rows.clone()], &mut x[front.first..][..front.width]);
            reset(later, rows.len(), 0.0);
            for j in 0..own.len() {
                let (column, value);
                (column, rest) = rest.split_at(front.size() - j);
                let (within, below) = column[1..].split_at(own.len() - j - 1);
                (value, own[j]) = (-own[j], own[j] * column[0]);
                axpy(value, within, &mut own[j + 1..]);
                axpy(value, below, later);
            }
            rows.iter().zip(&*later).for_each(|(&i, change)| x[i as usize] += change);
        }
        rest = if self.upper.is_empty() { &self.lower } else { &self.upper };
        for front in tree.fronts.iter().rev() {
            if front.width == 1 {
                let row;
                (rest, row) = rest.split_at(rest.len() - front.size());
                let terms = tree.rows[front.rows.clone()].iter().zip(&row[1..]);
                x[front.first] -= terms.map(|(&i, u)| u * x[i as usize]).sum::<f64>();
                continue;
            }
            assign(later, tree.rows[front.rows.clone()].iter().map(|&i| x[i as usize]));
            let own = &mut x[front.first..][..front.width];
            for j in (0..own.len()).rev() {
                let row;
                (rest, row) = rest.split_at(rest.len() - (front.size() - j));
                let (within, below) = row[1..].split_at(own.len() - j - 1);
                own[j] -= dot(below, later) + dot(within, &own[j + 1..]);
            }
        }
    }
}

//! Multifrontal LDLᵀ and LU without pivoting (Duff and Reid), on faer's analysis and dense kernels.
//!
//! A matrix whose symmetric part is definite has an LU in every order, so the order is chosen for
//! sparsity alone. It puts dense rows last, where they cause no fill. faer's own numeric
//! factorisations spend most of their time between the small fronts, and its LU must pivot.

mod front;
mod tree;

use super::vector::{assign, axpy, dot, reset, vectorised};
use super::{Csr, Resources};
use front::Block;
use tree::{Front, Tree};

pub(super) struct Frontal {
    tree: Tree,
    /// The columns of L, front by front, from the diagonal down, with 1/D on the diagonal.
    lower: Vec<f64>,
    /// The rows of D⁻¹U, laid out alike. Empty if they are the same.
    upper: Vec<f64>,
    /// The front in hand, and the one before it.
    front: Vec<f64>,
    last: Vec<f64>,
    /// The trailing columns that wait for their parents, and the fronts that made them.
    updates: Vec<f64>,
    waiting: Vec<usize>,
    permuted: Vec<f64>,
    /// The entries of L, and the operations of an LDLᵀ.
    pub entries: usize,
    pub flops: f64,
    /// The most numbers that two fronts take.
    pub work: usize,
}

/// The entries of a front that belong to L.
fn panel(front: &Front) -> usize {
    front.width * (2 * front.size() + 1 - front.width) / 2
}

fn flops(front: &Front) -> f64 {
    let (width, below) = (front.width as f64, front.rows.len() as f64);
    width * (below * (below + width) + width * width / 3.0)
}

impl Frontal {
    pub fn analyse(k: &Csr) -> Option<Self> {
        let tree = Tree::analyse(k)?;
        let (entries, flops) =
            (tree.fronts.iter().map(panel).sum(), tree.fronts.iter().map(flops).sum());
        let work = 2 * tree.fronts.iter().map(Front::size).max()?.pow(2);
        let (lower, upper, front, last, updates, waiting, permuted) = Default::default();
        Some(Self {
            tree,
            lower,
            upper,
            front,
            last,
            updates,
            waiting,
            permuted,
            entries,
            flops,
            work,
        })
    }

    /// Factors the analysed pattern with these values. Returns the least pivot, or nothing at a
    /// zero one or when time is out.
    pub fn factor(
        &mut self,
        values: &[f64],
        symmetric: bool,
        resources: &Resources,
    ) -> Option<f64> {
        let Self { tree, lower, upper, front: a, last, updates, waiting, .. } = self;
        [&mut *lower, upper, updates].into_iter().for_each(Vec::clear);
        waiting.clear();
        let mut least = f64::INFINITY;
        lower.reserve_exact(self.entries);
        upper.reserve_exact(if symmetric { 0 } else { self.entries });
        for (s, front) in tree.fronts.iter().enumerate() {
            let (m, width) = (front.size(), front.width);
            reset(a, m * m, 0.0);
            for &[at, i, j] in &tree.entries[front.entries.clone()] {
                a[i as usize + j as usize * m] = values[at as usize];
            }
            // The last child is the front before this one, and was never copied to the stack.
            for (k, child) in waiting.drain(waiting.len() - front.children..).rev().enumerate() {
                let (child, source) =
                    (&tree.fronts[child], if k == 0 { &mut *last } else { &mut *updates });
                let (places, stride) = (&tree.in_parent[child.rows.clone()], child.size());
                let start = source.len() - places.len() * stride;
                for (c, update) in source[start..].chunks_exact(stride).enumerate() {
                    let first = if symmetric { c } else { 0 };
                    let column = &mut a[places[c] as usize * m..];
                    for (&i, v) in places[first..].iter().zip(&update[child.width + first..]) {
                        column[i as usize] += v;
                    }
                }
                source.truncate(start);
            }
            let block = Block { rows: m, columns: m, stride: m, symmetric };
            block.eliminate(a, width, resources.parallelism(flops(front)));
            for j in 0..width {
                least = least.min(a[j + j * m]);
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
            if tree.fronts.get(s + 1).is_some_and(|next| next.children == 0) {
                updates.extend_from_slice(&a[width * m..]);
            }
            std::mem::swap(a, last);
            waiting.push(s);
            if m > 100 && resources.expired() {
                return None;
            }
        }
        Some(least)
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

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::linalg::vector::scatter;

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 64,
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        /// On diagonally dominant matrices, from diagonal ones to those with large fronts.
        #[test]
        fn the_solution_is_the_planted_one(n in 1..300usize, degree in 0..6usize, symmetric: bool, seed: u32) {
            let draw = |k: usize| scatter(k, seed.into());
            let mut entries: Vec<_> = (0..n).map(|i| (i, i, draw(i).signum() * 40.0)).collect();
            for e in (0..n * degree).map(|e| 3 * e + n) {
                let [i, j] = [e, e + 1].map(|k| (draw(k).abs() * n as f64) as usize % n);
                entries.push((i, j, draw(e + 2)));
                entries.extend(symmetric.then(|| (j, i, draw(e + 2))));
            }
            let k = Csr::from_triplets(n, &entries);
            let mut b: Vec<f64> = (0..n).map(|i| k.row(i).map(|(j, v)| v * draw(j)).sum()).collect();
            let mut frontal = Frontal::analyse(&k).unwrap();
            prop_assert!(frontal.factor(&k.value, symmetric, &Resources::default()).is_some());
            frontal.solve(&mut b);
            prop_assert!((0..n).all(|j| (b[j] - draw(j)).abs() < 1e-13));
        }
    }
}

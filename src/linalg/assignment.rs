//! The matching of rows to columns with the largest product of entries, by shortest augmenting paths (Duff and
//! Koster, 2001).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The searches may visit each entry this often on average. A matching only guides the solver, so the rows that
/// are left by then stay unmatched.
const EFFORT: usize = 64;

/// For each column, its row. The entries are `(row, column, value)` by ascending row, and none is 0.
pub(super) fn largest_product(
    entries: &[(usize, usize, f64)],
    rows: usize,
    columns: usize,
) -> Vec<Option<usize>> {
    // Costs are logarithms in fixed point, and the least of each row is 0.
    let mut costs = vec![Vec::new(); rows];
    for row in entries.chunk_by(|a, b| a.0 == b.0) {
        let largest = row.iter().map(|entry| entry.2.abs()).fold(0.0, f64::max).ln();
        let cost = |&(_, j, a): &(usize, usize, f64)| (j, (1e6 * (largest - a.abs().ln())) as i64);
        costs[row[0].0] = row.iter().map(cost).collect();
    }
    let mut matching = Matching {
        owner: vec![None; columns],
        price: vec![0; columns],
        distance: vec![i64::MAX; columns],
        previous: vec![(None, 0); columns],
        work: EFFORT * entries.len(),
    };
    (0..rows).for_each(|i| matching.augment(&costs, i));
    matching.owner.into_iter().map(|owner| owner.map(|owner| owner.0)).collect()
}

struct Matching {
    /// The row of each column, with the cost of that entry.
    owner: Vec<Option<(usize, i64)>>,
    /// The dual variables of the columns.
    price: Vec<i64>,
    distance: Vec<i64>,
    /// The column from whose row a search reached each, and the cost of that entry.
    previous: Vec<(Option<usize>, i64)>,
    work: usize,
}

impl Matching {
    /// Dijkstra's search from the row `first` to a free column, along which the matching then changes.
    fn augment(&mut self, costs: &[Vec<(usize, i64)>], first: usize) {
        let (mut queue, mut reached) = (BinaryHeap::new(), Vec::new());
        let (mut row, mut via, mut base) = (first, None, 0);
        let end = loop {
            for &(j, cost) in &costs[row] {
                let distance = base + cost + self.price[j];
                if distance < self.distance[j] {
                    reached.extend((self.distance[j] == i64::MAX).then_some(j));
                    (self.distance[j], self.previous[j]) = (distance, (via, cost));
                    queue.push(Reverse((distance, self.owner[j].is_some(), j)));
                }
            }
            self.work = self.work.saturating_sub(costs[row].len());
            let mut nearest = std::iter::from_fn(|| queue.pop()).map(|Reverse(entry)| entry);
            let Some((distance, _, j)) = nearest.find(|entry| entry.0 == self.distance[entry.2])
            else {
                break None;
            };
            match self.owner[j] {
                None => break Some(j),
                Some(_) if self.work == 0 => break None,
                Some((i, cost)) => (row, via, base) = (i, Some(j), distance - cost - self.price[j]),
            }
        };
        let length = end.map_or(0, |j| self.distance[j]);
        for j in reached {
            self.price[j] += (length - std::mem::replace(&mut self.distance[j], i64::MAX)).max(0);
        }
        let mut column = end;
        while let Some(j) = column {
            let cost;
            (column, cost) = self.previous[j];
            let row = column.and_then(|from| self.owner[from]).map_or(first, |owner| owner.0);
            self.owner[j] = Some((row, cost));
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::largest_product;

    /// The best product over the rows from i on, by trying every column that is not in the mask.
    fn best(matrix: &[f64], i: usize, used: u32) -> f64 {
        let choices = (0..5).filter(|j| used >> j & 1 == 0);
        let products = choices.map(|j| matrix[5 * i + j] * best(matrix, i + 1, used | 1 << j));
        if i == 5 { 1.0 } else { products.fold(0.0, f64::max) }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn no_permutation_has_a_larger_product(
            matrix in prop::collection::vec(prop_oneof![Just(0.0), 0.01..10.0], 25)
        ) {
            let entries = (0..25).map(|k| (k / 5, k % 5, matrix[k])).filter(|entry| entry.2 > 0.0);
            let rows = largest_product(&Vec::from_iter(entries), 5, 5);
            let product: f64 = (0..5).map(|j| rows[j].map_or(0.0, |i| matrix[5 * i + j])).product();
            prop_assert!(product >= 0.9999 * best(&matrix, 0, 0));
        }
    }
}

//! A sparsity pattern, with its columns in groups that share no row (Curtis, Powell and Reid).

use crate::linalg::Csr;

/// An entry of a Jacobian: its row, its column and its value.
pub(crate) type Entry = (usize, usize, f64);

pub(crate) struct Pattern {
    /// The rows of each column.
    columns: Csr,
    pub groups: Vec<Vec<usize>>,
}

impl Pattern {
    pub fn new(n: usize, entries: &[Entry]) -> Self {
        let rows = Csr::from_triplets(n, entries);
        let columns =
            Csr::from_triplets(n, &Vec::from_iter(entries.iter().map(|&(i, j, a)| (j, i, a))));
        // Each column joins the first group in which it has no neighbour. A full row leaves no choice.
        if (0..n).any(|i| 2 * rows.span(i).len() > n) {
            return Self { columns, groups: (0..n).map(|j| vec![j]).collect() };
        }
        let (mut groups, mut group_of, mut barred) = (Vec::new(), vec![0; n], Vec::new());
        for j in 0..n {
            let neighbours =
                columns.row(j).flat_map(|(i, _)| rows.row(i).take_while(|entry| entry.0 < j));
            neighbours.for_each(|(k, _)| barred[group_of[k]] = j);
            group_of[j] = barred.iter().position(|&by| by != j).unwrap_or_else(|| {
                barred.push(j);
                groups.push(Vec::new());
                groups.len() - 1
            });
            groups[group_of[j]].push(j);
        }
        Self { columns, groups }
    }

    pub fn rows_of(&self, column: usize) -> impl Iterator<Item = usize> + Clone + '_ {
        self.columns.row(column).map(|entry| entry.0)
    }

    /// This pattern and those entries.
    pub fn joined(&self, entries: &[Entry]) -> Self {
        let n = self.columns.rows();
        let own = (0..n).flat_map(|j| self.rows_of(j).map(move |i| (i, j, 1.0)));
        Self::new(n, &Vec::from_iter(own.chain(entries.iter().copied())))
    }
}

//! Sparse matrices in compressed rows.

use std::ops::Range;

/// The least length of a row whose product is unrolled.
const LONG: usize = 8;

/// Rows in order, each with increasing column indices.
#[derive(Clone, Debug, Default)]
pub(crate) struct Csr {
    /// Row i is `start[i]..start[i + 1]`. Empty until the first `clear`.
    pub start: Vec<u32>,
    pub index: Vec<u32>,
    pub value: Vec<f64>,
}

impl Csr {
    /// Sums repeated entries.
    pub fn from_triplets(rows: usize, triplets: &[(usize, usize, f64)]) -> Self {
        // A counting sort by rows, after which each row is short.
        let mut ends = vec![0; rows + 1];
        triplets.iter().for_each(|entry| ends[entry.0 + 1] += 1);
        (0..rows).for_each(|i| ends[i + 1] += ends[i]);
        let mut sorted = vec![(0, 0.0); triplets.len()];
        for &(i, j, v) in triplets {
            sorted[ends[i]] = (j, v);
            ends[i] += 1;
        }
        let (mut matrix, mut start) = (Self::default(), 0);
        matrix.clear();
        matrix.reserve(sorted.len());
        for &end in &ends[..rows] {
            matrix.push_row(&mut sorted[std::mem::replace(&mut start, end)..end]);
        }
        matrix
    }

    /// Appends a row from its entries in any order, and sums those that are repeated.
    #[inline]
    pub fn push_row(&mut self, entries: &mut [(usize, f64)]) {
        if entries.is_sorted_by(|a, b| a.0 < b.0) {
            self.index.extend(entries.iter().map(|entry| entry.0 as u32));
            self.value.extend(entries.iter().map(|entry| entry.1));
            return self.end_row();
        }
        entries.sort_by_key(|entry| entry.0);
        for entry in entries.chunk_by(|a, b| a.0 == b.0) {
            self.push(entry[0].0, entry.iter().map(|term| term.1).sum());
        }
        self.end_row();
    }

    pub fn clear(&mut self) {
        self.start.clear();
        self.start.push(0);
        self.index.clear();
        self.value.clear();
    }

    /// Makes room for so many more entries.
    pub fn reserve(&mut self, entries: usize) {
        self.index.reserve(entries);
        self.value.reserve(entries);
    }

    #[inline]
    pub fn push(&mut self, column: usize, value: f64) {
        self.index.push(column as u32);
        self.value.push(value);
    }

    #[inline]
    pub fn end_row(&mut self) {
        self.start.push(self.index.len() as u32);
    }

    pub fn rows(&self) -> usize {
        self.start.len().saturating_sub(1)
    }

    #[inline]
    pub fn span(&self, i: usize) -> Range<usize> {
        self.start[i] as usize..self.start[i + 1] as usize
    }

    #[inline]
    pub fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let span = self.span(i);
        let columns = self.index[span.clone()].iter().map(|&j| j as usize);
        columns.zip(self.value[span].iter().copied())
    }

    /// Passes `take` each entry of `out` and the product of its row with x, from the `first` row on, the row's entries read through `entry`.
    #[inline]
    pub fn products(
        &self,
        x: &[f64],
        entry: impl Fn(f64) -> f64,
        (first, out): (usize, &mut [f64]),
        take: impl Fn(&mut f64, f64),
    ) {
        let (mut at, value) = (self.start[first] as usize, &self.value[..self.index.len()]);
        for (out, &end) in out.iter_mut().zip(&self.start[first + 1..]) {
            let (index, mut sum) = (&self.index[..end as usize], 0.0);
            // In a long row, four terms at a time wait for the sum only once.
            if at + LONG <= index.len() {
                let (columns, values) =
                    (index[at..].as_chunks::<4>().0, value[at..].as_chunks::<4>().0);
                for (j, v) in columns.iter().zip(values) {
                    let term = |k: usize| entry(v[k]) * x[j[k] as usize];
                    sum += (term(0) + term(1)) + (term(2) + term(3));
                }
                at += 4 * columns.len();
            }
            while at < index.len() {
                sum += entry(value[at]) * x[index[at] as usize];
                at += 1;
            }
            take(out, sum);
        }
    }

    /// Where entry (i, j) is stored.
    #[inline]
    pub fn position(&self, i: usize, j: usize) -> Option<usize> {
        let span = self.span(i);
        let offset = self.index[span.clone()].binary_search(&(j as u32)).ok()?;
        Some(span.start + offset)
    }

    /// The pattern, as faer's compressed columns of the transpose of this square matrix.
    pub(super) fn transposed_pattern(&self) -> faer::sparse::SymbolicSparseColMatRef<'_, u32> {
        let n = self.rows();
        faer::sparse::SymbolicSparseColMatRef::new_checked(n, n, &self.start, None, &self.index)
    }
}

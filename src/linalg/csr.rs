//! Sparse matrices in compressed rows.

use std::ops::Range;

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
        let mut sorted = triplets.to_vec();
        sorted.sort_by_key(|&(i, j, _)| (i, j));
        let mut entries = sorted.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).peekable();
        let mut matrix = Self::default();
        matrix.clear();
        for i in 0..rows {
            while let Some(entry) = entries.next_if(|entry| entry[0].0 == i) {
                matrix.push(entry[0].1, entry.iter().map(|term| term.2).sum());
            }
            matrix.end_row();
        }
        matrix
    }

    pub fn clear(&mut self) {
        self.start.clear();
        self.start.push(0);
        self.index.clear();
        self.value.clear();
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

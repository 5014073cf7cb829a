//! Linear combinations, of which those of consecutive operands run at the speed of a dense product.

use std::collections::TryReserveError;

use crate::linalg::vector::{axpy, wide_dot};

/// Shorter rows are not worth the vector instructions.
const WIDE: usize = 8;

/// Where the slopes and the operands of a row begin. A run stores only its first operand.
#[derive(Clone, Copy)]
struct Row {
    slopes: u32,
    operands: u32,
    len: u32,
    is_run: bool,
}

pub(crate) struct Rows {
    rows: Vec<Row>,
    operands: Vec<u32>,
    slopes: Vec<f64>,
}

impl Rows {
    pub const fn new() -> Self {
        Self { rows: Vec::new(), operands: Vec::new(), slopes: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// The entries of all rows.
    pub fn terms(&self) -> usize {
        self.slopes.len()
    }

    pub fn capacity(&self) -> usize {
        self.slopes.capacity()
    }

    pub fn clear(&mut self) {
        self.rows.clear();
        self.operands.clear();
        self.slopes.clear();
    }

    /// Makes room for the slopes of so many more terms.
    pub fn try_reserve(&mut self, terms: usize) -> Result<(), TryReserveError> {
        self.slopes.try_reserve(terms)
    }

    /// Appends the row of these operands and slopes.
    #[inline]
    pub fn push(&mut self, terms: impl ExactSizeIterator<Item = (u32, f64)> + Clone) {
        let (operands, slopes) = (terms.clone().map(|term| term.0), terms.map(|term| term.1));
        if operands.len() >= WIDE && operands.clone().is_sorted_by(|a, b| a + 1 == *b) {
            return self.push_run(operands.min().unwrap_or(0), slopes);
        }
        self.begin(slopes.len(), false);
        self.operands.extend(operands);
        self.slopes.extend(slopes);
    }

    /// The same for the operands from `first` on.
    #[inline]
    pub fn push_run(&mut self, first: u32, slopes: impl ExactSizeIterator<Item = f64>) {
        self.begin(slopes.len(), true);
        self.operands.push(first);
        self.slopes.extend(slopes);
    }

    /// Appends row i once more, without a copy of its terms.
    pub fn repeat(&mut self, i: usize) {
        self.rows.push(self.rows[i]);
    }

    /// Leaves out so many first rows.
    pub fn skip(&mut self, count: usize) {
        self.rows.drain(..count);
    }

    #[inline]
    fn begin(&mut self, len: usize, is_run: bool) {
        let (slopes, operands) = (self.slopes.len() as u32, self.operands.len() as u32);
        self.rows.push(Row { slopes, operands, len: len as u32, is_run });
    }

    #[inline(always)]
    fn slices(&self, i: usize) -> (&[u32], &[f64]) {
        let Row { slopes, operands, len, is_run } = self.rows[i];
        let stored = if is_run { 1 } else { len as usize };
        (
            &self.operands[operands as usize..][..stored],
            &self.slopes[slopes as usize..][..len as usize],
        )
    }

    /// Whether row i is a run that ends at `last` or before.
    #[inline(always)]
    pub fn is_run_up_to(&self, i: usize, last: usize) -> bool {
        let Row { operands, len, is_run, .. } = self.rows[i];
        is_run && (self.operands[operands as usize] + len) as usize <= last + 1
    }

    #[inline(always)]
    pub fn row(
        &self,
        i: usize,
    ) -> impl DoubleEndedIterator<Item = (usize, f64)> + ExactSizeIterator {
        let ((operands, slopes), is_run) = (self.slices(i), self.rows[i].is_run);
        let operand = move |t: usize| if is_run { operands[0] + t as u32 } else { operands[t] };
        slopes.iter().enumerate().map(move |(t, &slope)| (operand(t) as usize, slope))
    }

    /// The product of row i with x.
    #[inline(always)]
    pub fn times(&self, i: usize, x: &[f64]) -> f64 {
        let (operands, slopes) = self.slices(i);
        match self.rows[i].is_run {
            true => wide_dot(slopes, &x[operands[0] as usize..][..slopes.len()]),
            false => operands.iter().zip(slopes).map(|(&j, slope)| slope * x[j as usize]).sum(),
        }
    }

    /// Adds a multiple of row i to `out`.
    #[inline(always)]
    pub fn add(&self, i: usize, weight: f64, out: &mut [f64]) {
        let (operands, slopes) = self.slices(i);
        if weight != 0.0 && self.rows[i].is_run {
            axpy(weight, slopes, &mut out[operands[0] as usize..]);
        } else if weight != 0.0 {
            operands.iter().zip(slopes).for_each(|(&j, slope)| out[j as usize] += weight * slope);
        }
    }
}

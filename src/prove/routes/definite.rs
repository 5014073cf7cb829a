//! A bound from below on the eigenvalues of a sparse symmetric matrix, after Rump (BIT 46, 2006).
//!
//! If Cholesky's method runs to its end on A − sI in floating point, then LLᵀ differs from that matrix by at most
//! γ|L||Lᵀ|, where γ is (k + 3)ε for rows of k entries (Higham, theorem 10.3). The factorisation is written out here,
//! since that bound depends on its operations.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use super::Interval;
use crate::linalg::Csr;
use crate::linalg::vector::{irregular, norm};

/// The most products of a factorisation, which are some ten seconds' worth, and the most entries of its factor.
const MOST_PRODUCTS: usize = 1 << 33;
const MOST_ENTRIES: usize = 1 << 26;
/// The steps of inverse iteration that estimate the eigenvalue.
const STEPS: usize = 8;

/// A positive number below the eigenvalues of the symmetric part of every matrix within these entries, which are
/// summed where they repeat, and are of about unit size.
pub(super) fn least_eigenvalue(
    n: usize,
    mut entries: Vec<(usize, usize, Interval)>,
) -> Option<f64> {
    let place = ordering(n, &entries)?;
    for (i, j, value) in &mut entries {
        let share = if i == j { 1.0 } else { 0.5 };
        (*i, *j, *value) = (place[*i].max(place[*j]), place[*i].min(place[*j]), *value * share);
    }
    entries.sort_unstable_by_key(|entry| (entry.0, entry.1));
    let (mut lower, mut spreads) = (vec![Vec::new(); n], vec![Interval::ZERO; n]);
    for same in entries.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
        let ((i, j, _), (middle, radius)) =
            (same[0], same.iter().map(|entry| entry.2).sum::<Interval>().centred());
        [i, j].into_iter().for_each(|k| spreads[k] = spreads[k] + radius);
        lower[i].push((j, middle));
    }
    let shift = 0.25 * Factor::new(&lower, 0.0)?.estimate();
    let error = Factor::new(&lower, shift)?.error();
    let least =
        Interval::point(shift) - error - spreads.into_iter().fold(Interval::ZERO, Interval::max);
    (least.lo > 0.0).then_some(least.lo)
}

/// The place of each variable in an order that keeps the factor sparse.
fn ordering(n: usize, entries: &[(usize, usize, Interval)]) -> Option<Vec<usize>> {
    let Csr { start, index, .. } =
        Csr::from_triplets(n, &Vec::from_iter(entries.iter().map(|e| (e.0, e.1, 1.0))));
    let pattern = SymbolicSparseColMatRef::new_checked(n, n, &start, None, &index);
    let (mut order, mut place) = (vec![0u32; n], vec![0u32; n]);
    let mut memory = MemBuffer::try_new(amd::order_scratch::<u32>(n, index.len())).ok()?;
    amd::order(&mut order, &mut place, pattern, Default::default(), MemStack::new(&mut memory))
        .ok()?;
    Some(place.into_iter().map(|k| k as usize).collect())
}

struct Factor {
    diagonal: Vec<f64>,
    /// Below the diagonal.
    columns: Vec<Vec<(u32, f64)>>,
    longest_row: usize,
}

impl Factor {
    /// Row by row. The pattern of a row is what its entries reach in the elimination tree.
    fn new(lower: &[Vec<(usize, f64)>], shift: f64) -> Option<Self> {
        let n = lower.len();
        let (mut diagonal, mut columns) = (vec![0.0; n], vec![Vec::<(u32, f64)>::new(); n]);
        let (mut row, mut marks, mut pattern) = (vec![0.0; n], vec![usize::MAX; n], Vec::new());
        let (mut longest_row, mut products, mut entries) = (0, 0, 0);
        for (i, given) in lower.iter().enumerate() {
            marks[i] = i;
            for &(mut j, value) in given {
                row[j] = value;
                while std::mem::replace(&mut marks[j], i) != i {
                    pattern.push(j);
                    j = columns[j].first().map_or(i, |parent| parent.0 as usize);
                }
            }
            pattern.sort_unstable();
            (longest_row, entries) = (longest_row.max(pattern.len()), entries + pattern.len());
            // Rounding the diagonal down can only lower the eigenvalues.
            let mut pivot = (Interval::point(std::mem::take(&mut row[i])) - shift).lo;
            for j in pattern.drain(..) {
                let entry = std::mem::take(&mut row[j]) / diagonal[j];
                columns[j].iter().for_each(|&(k, above)| row[k as usize] -= above * entry);
                columns[j].push((i as u32, entry));
                (pivot, products) = (pivot - entry * entry, products + columns[j].len());
            }
            (pivot > 0.0 && products <= MOST_PRODUCTS && entries <= MOST_ENTRIES).then_some(())?;
            diagonal[i] = pivot.sqrt();
        }
        Some(Self { diagonal, columns, longest_row })
    }

    /// The least eigenvalue of LLᵀ, from above.
    fn estimate(&self) -> f64 {
        let (mut v, mut growth) =
            (Vec::from_iter((0..self.diagonal.len()).map(|j| 1.0 + irregular(j, 0))), 1.0);
        for _ in 0..STEPS {
            for (j, column) in self.columns.iter().enumerate() {
                let own = v[j] / self.diagonal[j];
                v[j] = own / growth;
                column.iter().for_each(|&(k, entry)| v[k as usize] -= entry * own);
            }
            for (j, column) in self.columns.iter().enumerate().rev() {
                v[j] = (v[j] - column.iter().map(|&(k, entry)| entry * v[k as usize]).sum::<f64>())
                    / self.diagonal[j];
            }
            growth = norm(&v);
        }
        growth.recip()
    }

    /// A bound on the norm of the backward error. The factor 2 covers the rounding of these sums, and the last term
    /// any underflow.
    fn error(&self) -> f64 {
        let mut sums = vec![0.0; self.diagonal.len()];
        for (j, column) in self.columns.iter().enumerate() {
            let total = self.diagonal[j] + column.iter().map(|entry| entry.1.abs()).sum::<f64>();
            sums[j] += self.diagonal[j] * total;
            column.iter().for_each(|&(k, entry)| sums[k as usize] += entry.abs() * total);
        }
        2.0 * (self.longest_row + 3) as f64 * f64::EPSILON * sums.into_iter().fold(1e-100, f64::max)
    }
}

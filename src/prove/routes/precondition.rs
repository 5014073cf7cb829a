//! Multiplies the rows by an approximate inverse.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

use super::{Interval, Linearised};
use crate::linalg::vector::axpy;

/// The largest slope of each row.
pub(super) fn row_sizes(model: &Linearised) -> Vec<f64> {
    let size = |row: &super::Row| {
        row.iter().map(|entry| entry.1.magnitude()).fold(f64::MIN_POSITIVE, f64::max)
    };
    model.rows.iter().map(size).collect()
}

/// The model for P·F. With R about the inverse of the block of the free variables, P multiplies their rows by R, and
/// takes from each weak row the multiple of them that removes its free columns. That keeps the solutions if R is
/// regular, as it is when R·J is an H-matrix.
pub(super) fn apply(model: &Linearised) -> Option<Linearised> {
    let (n, sizes, is_weak) = (model.f.len(), row_sizes(model), &model.is_weak);
    let mut columns = vec![Vec::new(); n];
    let mut matrix = Mat::<f64>::zeros(n, n);
    for (i, row) in model.rows.iter().enumerate() {
        for &(j, slope) in row {
            columns[j].push((i, slope));
            matrix[(i, j)] = if is_weak[j] { 0.0 } else { slope.centred().0 / sizes[i] };
        }
        if is_weak[i] {
            matrix[(i, i)] = 1.0;
        }
    }
    let inverse = matrix.partial_piv_lu().inverse();
    let entry = |i: usize, k: usize| match (is_weak[i], is_weak[k]) {
        (_, true) => f64::from(i == k),
        (true, false) => inverse[(i, k)] * sizes[i] / sizes[k],
        (false, false) => inverse[(i, k)] / sizes[k],
    };
    let p = Vec::from_iter((0..n).map(|k| Vec::from_iter((0..n).map(|i| entry(i, k)))));
    p.iter().flatten().all(|entry| entry.is_finite()).then_some(())?;

    let f = product(&p, &Vec::from_iter(model.f.iter().copied().enumerate()))?;
    let mut rows = Vec::from_iter((0..n).map(|_| Vec::with_capacity(n)));
    for (j, column) in columns.iter().enumerate() {
        rows.iter_mut().zip(product(&p, column)?).for_each(|(row, slope)| row.push((j, slope)));
    }
    Some(Linearised { rows, f, is_weak: is_weak.clone() })
}

/// P·v, as a midpoint and a radius. A sum of k products errs by at most γ = (k + 2)ε times their magnitudes, and by
/// less than the least normal number through underflow (Higham, Accuracy and Stability of Numerical Algorithms, 3.1).
fn product(columns: &[Vec<f64>], v: &[(usize, Interval)]) -> Option<Vec<Interval>> {
    let gamma = (v.len() + 2) as f64 * f64::EPSILON;
    let (mut middles, mut radii) = (vec![0.0; columns.len()], vec![0.0; columns.len()]);
    for &(k, entry) in v {
        let (middle, radius) = entry.centred();
        let radius = (Interval::point(middle.abs()) * gamma + radius).hi;
        axpy(middle, &columns[k], &mut middles);
        radii.iter_mut().zip(&columns[k]).for_each(|(sum, p)| *sum += p.abs() * radius);
    }
    let enclose = |(middle, radius): (f64, f64)| {
        let radius = (radius * (1.0 + 2.0 * gamma) + f64::MIN_POSITIVE).next_up();
        Some(Interval::around(middle, radius)).filter(|entry| entry.is_defined())
    };
    middles.into_iter().zip(radii).map(enclose).collect()
}

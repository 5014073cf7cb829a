//! Rows and columns whose slopes are of another order than the rest.

use super::report::{Finding, Symptom};
use super::site::Site;

/// How far from the median a sum of slopes may be. Beyond that, a residual in norm or a tolerance says little of some
/// rows. Accounts in millions beside prices near 1 stay within it.
const SPREAD: f64 = 1e7;

/// A large row makes its columns look large, and the reverse. So each side in turn is scaled first, and the order that
/// leaves fewer to blame counts.
pub(super) fn find(site: &Site) -> impl Iterator<Item = Finding> {
    let blamed = |order: [Symptom; 2]| {
        let mut weights = site.free();
        order.map(|symptom| {
            let mut sums = weights.clone();
            match symptom {
                Symptom::RowScale => site.jacobian.apply_abs(&weights, &mut sums),
                _ => site.jacobian.apply_abs_transposed(&weights, &mut sums),
            }
            sums.iter_mut().zip(site.free()).for_each(|(sum, free)| *sum *= free);
            weights = sums.iter().map(|&sum| if sum > 0.0 { sum.recip() } else { 0.0 }).collect();
            outliers(symptom, &sums)
        })
    };
    let orders =
        [[Symptom::RowScale, Symptom::ColumnScale], [Symptom::ColumnScale, Symptom::RowScale]];
    let count = |found: &[Option<Finding>; 2]| {
        found.iter().flatten().map(|f| f.values.len()).sum::<usize>()
    };
    orders.map(blamed).into_iter().min_by_key(count).into_iter().flatten().flatten()
}

fn outliers(symptom: Symptom, sums: &[f64]) -> Option<Finding> {
    let mut sorted = Vec::from_iter(sums.iter().copied().filter(|&sum| sum > 0.0));
    sorted.sort_by(f64::total_cmp);
    // Of two in the middle, the one nearer to 1 is the norm.
    let middle = [sorted.len().checked_sub(1)? / 2, sorted.len() / 2].map(|k| sorted[k]);
    let median = if middle[0].ln().abs() < middle[1].ln().abs() { middle[0] } else { middle[1] };
    let is_out =
        |&i: &usize| sums[i] > 0.0 && !(median / SPREAD..=median * SPREAD).contains(&sums[i]);
    let places = Vec::from_iter((0..sums.len()).filter(is_out));
    let values = places.iter().map(|&i| sums[i] / median).collect();
    let make = if symptom == Symptom::RowScale { Finding::of_rows } else { Finding::of_variables };
    Some(Finding { values, ..make(symptom, places)? })
}

//! Empty rows and columns, and the two null spaces of the rest.
//!
//! Inverse iteration on damped least squares leaves the part of a vector that lies in a null space. A few such vectors
//! in reduced echelon form are sparse, so that two mistakes give two findings.

use super::HOLDS;
use super::report::{Finding, Symptom};
use super::site::Site;
use crate::linalg::LinearSolver;
use crate::linalg::vector::{axpy, irregular, max_abs};

/// An equilibrated singular value below this is 0. That of the Laplacian on a line of 10⁵ points is 25 times as large.
const SINGULAR: f64 = 1e-11;
/// A singular Jacobian is regular by about the error of a solution, or of its slopes. This is the margin over those.
const MARGIN: f64 = 10.0;
/// Each pass leaves (damping/σ)² of the part along a singular value σ.
const PASSES: usize = 4;
/// The most vectors of a basis. A larger null space is one finding.
const BASIS: u64 = 8;
/// An entry below this share of the largest is 0, and so is a vector of which less is left.
const NEGLIGIBLE: f64 = 1e-5;

pub(super) fn find(site: &Site) -> Vec<Finding> {
    let Site { point, sizes, row, column, face, .. } = site;
    let free = || (0..row.len()).filter(|&i| !face.fixed[i]);
    let is_steep = |i: &usize| site.steep.iter().any(|steep| steep.rows.binary_search(i).is_ok());
    // Where bounds hold all else in a row or a column, that says nothing of the model.
    let set = site.problem.geometry;
    let movable = Vec::from_iter(set.lower.iter().zip(&set.upper).map(|(l, u)| f64::from(l < u)));
    let (mut of_row, mut of_column) = (movable.clone(), movable.clone());
    site.jacobian.apply_abs(&movable, &mut of_row);
    site.jacobian.apply_abs_transposed(&movable, &mut of_column);
    let rows = free().filter(|i| row[*i] == 0.0 && of_row[*i] == 0.0 && !is_steep(i));
    let (unused, loose) = free().filter(|&j| column[j] == 0.0).partition(|&j| of_column[j] == 0.0);
    let mut findings = Vec::from_iter(Finding::of_rows(Symptom::EmptyRow, rows.collect()));
    findings.extend(Finding::of_variables(Symptom::EmptyColumn, unused));

    let error = free().map(|i| point.v[i].abs() / sizes[i]).fold(0.0, f64::max);
    findings.extend(Finding::of_variables(Symptom::Undetermined, loose).filter(|_| error <= HOLDS));
    let error = if error <= HOLDS { error } else { 0.0 }.max(site.problem.oracle.0.slope_error());
    let mut linear = LinearSolver::default();
    let system =
        site.least_squares((|_| true, |_| true), SINGULAR.max(MARGIN * error), &mut linear);

    for null in basis(row, |v| system.filter_rows(&mut linear, v)) {
        findings.extend(Finding::of_rows(Symptom::Dependent, support(&null)));
    }
    let scaled = |v: Vec<f64>| {
        v.iter().zip(column).map(|(v, &c)| if c > 0.0 { v / c } else { 0.0 }).collect()
    };
    let unscaled = |v: &[f64]| Vec::from_iter(v.iter().zip(column).map(|(v, c)| v * c));
    for null in basis(column, |v| system.filter(&mut linear, &unscaled(v)).map(scaled)) {
        let (variables, direction) = (support(&null), unscaled(&null));
        let first = variables[0];
        let is_multiple_of = |of: &dyn Fn(usize) -> f64| {
            let ratio = |j: usize| direction[j] / of(j) / (direction[first] / of(first));
            variables.len() > 1
                && variables.iter().all(|&j| (ratio(j) - 1.0).abs() < NEGLIGIBLE.sqrt())
        };
        let symptom = match () {
            () if is_multiple_of(&|j| point.x[j]) => Symptom::FreeScale,
            () if is_multiple_of(&|_| 1.0) => Symptom::FreeLevel,
            () => Symptom::Undetermined,
        };
        findings.extend(Finding::of_variables(symptom, variables));
    }
    findings
}

fn support(v: &[f64]) -> Vec<usize> {
    let least = NEGLIGIBLE * max_abs(v);
    (0..v.len()).filter(|&i| v[i].abs() > least).collect()
}

/// A sparse basis of what `filter` keeps, among the entries that have a scale.
fn basis(scales: &[f64], mut filter: impl FnMut(&[f64]) -> Option<Vec<f64>>) -> Vec<Vec<f64>> {
    let mut basis: Vec<(usize, Vec<f64>)> = Vec::new();
    for seed in 0..=BASIS {
        let entry = |(i, &scale): (usize, &f64)| if scale > 0.0 { irregular(i, seed) } else { 0.0 };
        let start = Vec::from_iter(scales.iter().enumerate().map(entry));
        let pass = |v: Vec<f64>, _| filter(&v).filter(|v| max_abs(v) > NEGLIGIBLE);
        let Some(mut v) = (0..PASSES).try_fold(start, pass) else { break };
        if seed == BASIS {
            return vec![v];
        }
        let size = max_abs(&v);
        basis.iter().for_each(|(pivot, earlier)| axpy(-v[*pivot], earlier, &mut v));
        let largest = (0..v.len()).max_by(|&i, &j| v[i].abs().total_cmp(&v[j].abs()));
        let Some(pivot) = largest.filter(|&i| v[i].abs() > NEGLIGIBLE * size) else { break };
        let v = Vec::from_iter(v.iter().map(|entry| entry / v[pivot]));
        basis.iter_mut().for_each(|(_, earlier)| axpy(-earlier[pivot], &v, earlier));
        basis.push((pivot, v));
    }
    sparsify(basis.into_iter().map(|vector| vector.1).collect())
}

/// Adds multiples of the vectors to each other wherever that cancels more entries than it fills.
fn sparsify(mut basis: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let count = basis.len();
    let pairs = (0..count).flat_map(|a| (0..count).map(move |b| (a, b))).filter(|(a, b)| a != b);
    for (a, b) in pairs.clone().chain(pairs) {
        // The ratio that most entries share cancels them all.
        let mut ratios =
            Vec::from_iter(support(&basis[b]).into_iter().map(|i| basis[a][i] / basis[b][i]));
        ratios.sort_by(f64::total_cmp);
        let alike = ratios.chunk_by(|r, s| (r - s).abs() <= NEGLIGIBLE * r.abs());
        let ratio = alike.max_by_key(|run| run.len()).map_or(0.0, |run| run[0]);
        let mut shorter = basis[a].clone();
        axpy(-ratio, &basis[b], &mut shorter);
        if support(&shorter).len() < support(&basis[a]).len() {
            basis[a] = shorter;
        }
    }
    basis.sort_by_cached_key(|v| support(v).len());
    basis
}

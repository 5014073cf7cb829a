//! Finds the variable and the sign that each equation was meant to have.
//!
//! Newton's method does not care, but monotonicity and symmetry depend on both.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::assignment::largest_product;
use super::vector::irregular;

/// The rounds of colour refinement. Each sees one neighbour farther.
const ROUNDS: usize = 6;

/// For as many unpaired variables as it can, an equation and its sign. The `slopes` are `(row, variable, value)` by
/// ascending row, and none is 0. Of n variables, the row j is the function of the paired variable j, and the row n + e
/// is equation e.
pub fn match_equations(
    slopes: &[(usize, usize, f64)],
    is_paired: &[bool],
    equations: usize,
) -> Vec<Option<(usize, f64)>> {
    let n = is_paired.len();
    let mut variable = mirrored(slopes, is_paired, equations);
    let mut is_taken = vec![false; n];
    variable.iter().flatten().for_each(|&j| is_taken[j] = true);
    let open = slopes.iter().filter(|&&(i, j, _)| i >= n && variable[i].is_none() && !is_taken[j]);
    let open = Vec::from_iter(open.copied());
    for (j, row) in largest_product(&open, n + equations, n).into_iter().enumerate() {
        row.into_iter().for_each(|i| variable[i] = Some(j));
    }
    let (signs, mut pairs) = (signs(slopes, is_paired, &variable), vec![None; n]);
    for (e, j) in variable[n..].iter().enumerate() {
        j.iter().for_each(|&j| pairs[j] = Some((e, signs[j].unwrap_or(1.0))));
    }
    pairs
}

/// The variable of each row whose slopes have the magnitudes of that variable's column, as those of a gradient and of
/// a multiplier do. Colour refinement (Weisfeiler and Leman) gives such a row and column the same colour.
///
/// The first round sees only the slopes that lead to pairs, so it needs no symmetry of the rest.
fn mirrored(
    slopes: &[(usize, usize, f64)],
    is_paired: &[bool],
    equations: usize,
) -> Vec<Option<usize>> {
    let n = is_paired.len();
    let mut variable =
        Vec::from_iter((0..n + equations).map(|i| (i < n && is_paired[i]).then_some(i)));
    let mut is_taken = is_paired.to_vec();
    let (mut of_rows, mut of_columns) = (vec![0u64; n + equations], vec![0u64; n]);
    for round in 0..ROUNDS {
        if !is_taken.contains(&false) {
            break;
        }
        let (mut rows, mut columns) = (vec![0u64; n + equations], vec![0u64; n]);
        for &(i, j, a) in slopes {
            let add = |sum: &mut u64, pair: Option<usize>, colour: u64| {
                if pair.is_some() || round > 0 {
                    // Six digits of a slope count.
                    let edge = (a.abs().to_bits() + (1 << 31)) >> 32;
                    let mut hasher = DefaultHasher::new();
                    (edge, pair.ok_or(colour)).hash(&mut hasher);
                    *sum = sum.wrapping_add(hasher.finish());
                }
            };
            add(&mut rows[i], is_taken[j].then_some(j), of_columns[j]);
            add(&mut columns[j], variable[i], of_rows[i]);
        }
        let open_rows = (n..n + equations).filter(|&i| variable[i].is_none());
        let open_columns = (0..n).filter(|&j| !is_taken[j]);
        let mut all = Vec::from_iter(
            open_rows.map(|i| (rows[i], i)).chain(open_columns.map(|j| (columns[j], j))),
        );
        all.sort_unstable();
        // Equal colours, as of the neighbours of one variable on a grid, tell nothing apart.
        for alike in all.chunk_by(|a, b| a.0 == b.0) {
            if let [(1.., j), (_, i)] = *alike
                && j < n
                && i >= n
            {
                (variable[i], is_taken[j]) = (Some(j), true);
            }
        }
        (of_rows, of_columns) = (rows, columns);
    }
    variable
}

/// The sign of each variable's row. A monotone function does not fall in its own variable. Where it has no slope
/// there, its row is opposite to its column.
fn signs(
    slopes: &[(usize, usize, f64)],
    is_paired: &[bool],
    variable: &[Option<usize>],
) -> Vec<Option<f64>> {
    let n = is_paired.len();
    let own = || slopes.iter().filter_map(|&(i, j, a)| Some((variable[i]?, j, a)));
    let mut signs = Vec::from_iter(is_paired.iter().map(|&is_paired| is_paired.then_some(1.0)));
    own()
        .filter(|&(i, j, _)| i == j && !is_paired[j])
        .for_each(|(_, j, a)| signs[j] = Some(a.signum()));
    for _ in 0..ROUNDS {
        let (mut rows, mut columns) = (vec![0.0; n], vec![0.0; n]);
        for (i, j, a) in own() {
            rows[i] += signs[j].map_or(0.0, |_| a * irregular(j, 0));
            columns[j] += signs[i].map_or(0.0, |sign| sign * a * irregular(i, 0));
        }
        for j in (0..n).filter(|&j| rows[j] != 0.0 && columns[j] != 0.0) {
            signs[j].get_or_insert(-rows[j].signum() * columns[j].signum());
        }
    }
    signs
}

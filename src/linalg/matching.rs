//! Finds the variable and the sign that each equation was meant to have.
//!
//! Newton's method does not care, but monotonicity and symmetry depend on both.

use super::assignment::largest_product;
use super::vector::irregular;

/// Two sums that differ by less than this share are the same.
const SAME: f64 = 1e-10;

/// For as many unpaired variables as it can, an equation and its sign. The `slopes` are `(row, variable, value)` by
/// ascending row, and none is 0. Of n variables, the row j is the function of the paired variable j, and the row n + e
/// is equation e.
pub fn match_equations(
    slopes: &[(usize, usize, f64)],
    is_paired: &[bool],
    equations: usize,
) -> Vec<Option<(usize, f64)>> {
    let n = is_paired.len();
    let mut pairs = mirrored(slopes, is_paired, equations);
    let mut taken = vec![false; equations];
    pairs.iter().flatten().for_each(|pair| taken[pair.0] = true);
    let open = |&&(i, j, _): &&(usize, usize, f64)| {
        i >= n && !taken[i - n] && !is_paired[j] && pairs[j].is_none()
    };
    let open = Vec::from_iter(slopes.iter().filter(open).map(|&(i, j, a)| (i - n, j, a)));
    for (j, e) in largest_product(&open, taken.len(), n).into_iter().enumerate() {
        pairs[j] = pairs[j].or(e.map(|e| (e, 1.0)));
    }
    // A monotone function does not fall in its own variable.
    for &(i, j, a) in slopes {
        if let Some((_, sign)) = pairs[j].as_mut().filter(|pair| pair.0 + n == i) {
            *sign = a.signum();
        }
    }
    pairs
}

/// A multiplier or a price enters the paired functions with the slopes that its equation has in their variables.
/// So an irregular sum over its column equals one over that row, and the sign is the one that makes them opposite.
fn mirrored(
    slopes: &[(usize, usize, f64)],
    is_paired: &[bool],
    equations: usize,
) -> Vec<Option<(usize, f64)>> {
    let n = is_paired.len();
    let (mut columns, mut rows) = (vec![0.0; n], vec![0.0; equations]);
    for &(i, j, a) in slopes {
        match (i.checked_sub(n), is_paired[j]) {
            (Some(e), true) => rows[e] += a * irregular(j, 0),
            (None, false) => columns[j] += a * irregular(i, 0),
            _ => {}
        }
    }
    let [columns, rows] = [columns, rows].map(|sums| {
        let mut sums = Vec::from_iter(sums.into_iter().enumerate().filter(|sum| sum.1.is_normal()));
        sums.sort_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        // Equal sums, as of the neighbours of one variable on a grid, tell nothing apart.
        let alone = sums.chunk_by(|a, b| is_same(a.1, b.1)).filter(|equal| equal.len() == 1);
        Vec::from_iter(alone.map(|equal| equal[0]))
    });
    let mut pairs = vec![None; n];
    let mut rows = rows.into_iter().peekable();
    for (j, column) in columns {
        while rows.next_if(|row| row.1.abs() < column.abs() && !is_same(row.1, column)).is_some() {}
        let row = rows.next_if(|row| is_same(row.1, column));
        pairs[j] = row.map(|(e, row)| (e, -row.signum() * column.signum()));
    }
    pairs
}

fn is_same(a: f64, b: f64) -> bool {
    (a.abs() - b.abs()).abs() <= SAME * a.abs()
}

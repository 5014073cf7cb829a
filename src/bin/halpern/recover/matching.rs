//! Finds the variable and the sign that each equation had, before the modelling tool forgot them.
//!
//! Newton's method does not care, but monotonicity and symmetry depend on both.

use halpern::Error;

use super::super::nl::Model;
use super::{System, Unknown, assignment, nodes};

/// The share of its size by which the start moves, so that no slope is 0 by accident.
const NUDGE: f64 = 1e-3;
/// Two sums that differ by less than this share are the same.
const SAME: f64 = 1e-10;

/// An irregular number between 1 and 2 for each index.
fn irregular(index: usize) -> f64 {
    let mixed = (index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (mixed ^ mixed >> 31).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    1.0 + (mixed >> 11) as f64 / (1u64 << 53) as f64
}

/// For as many unpaired unknowns as it can, an equation and its sign.
pub fn pair(system: &System, model: &Model) -> Result<Vec<Option<(usize, f64)>>, Error> {
    let (unknowns, n) = (&system.unknowns, system.unknowns.len());
    // Output j is the function of a paired unknown j, and the equations follow.
    let functions =
        unknowns.iter().map(|u| u.pair.map_or(halpern::graph::Node::ZERO, |pair| pair.1));
    let outputs = Vec::from_iter(functions.chain(system.equations.iter().map(|e| e.node)));
    let near = Vec::from_iter(unknowns.iter().enumerate().map(nudged));
    let mut slopes = model.builder.graph(&nodes(unknowns), &[], &outputs)?.direct_slopes(&near)?;
    slopes.retain(|entry| entry.2.is_normal() && !unknowns[entry.1].bounds.is_point());

    let mut pairs = mirrored(unknowns, system.equations.len(), &slopes);
    let mut taken = vec![false; system.equations.len()];
    pairs.iter().flatten().for_each(|pair| taken[pair.0] = true);
    let open = |&&(i, j, _): &&(usize, usize, f64)| {
        i >= n && !taken[i - n] && unknowns[j].pair.is_none() && pairs[j].is_none()
    };
    let open = Vec::from_iter(slopes.iter().filter(open).map(|&(i, j, a)| (i - n, j, a)));
    for (j, e) in assignment::largest_product(&open, taken.len(), n).into_iter().enumerate() {
        pairs[j] = pairs[j].or(e.map(|e| (e, 1.0)));
    }
    // A monotone function does not fall in its own variable.
    for &(i, j, a) in &slopes {
        if let Some((_, sign)) = pairs[j].as_mut().filter(|pair| pair.0 + n == i) {
            *sign = a.signum();
        }
    }
    Ok(pairs)
}

fn nudged((j, unknown): (usize, &Unknown)) -> f64 {
    let step = NUDGE * irregular(j) * if unknown.start == 0.0 { 1.0 } else { unknown.start.abs() };
    let (bounds, start) = (unknown.bounds, unknown.start);
    let step = step.min((bounds.upper - bounds.lower) / 2.0);
    if start + step < bounds.upper { start + step } else { bounds.nearest(start - step) }
}

/// A multiplier or a price enters the paired functions with the slopes that its equation has in their variables.
/// So an irregular sum over its column equals one over that row, and the sign is the one that makes them opposite.
fn mirrored(
    unknowns: &[Unknown],
    equations: usize,
    slopes: &[(usize, usize, f64)],
) -> Vec<Option<(usize, f64)>> {
    let n = unknowns.len();
    let (mut columns, mut rows) = (vec![0.0; n], vec![0.0; equations]);
    for &(i, j, a) in slopes {
        match (i.checked_sub(n), unknowns[j].pair) {
            (Some(e), Some(_)) => rows[e] += a * irregular(j),
            (None, None) if !unknowns[i].bounds.is_point() => columns[j] += a * irregular(i),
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

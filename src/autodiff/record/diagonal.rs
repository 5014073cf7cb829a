//! The diagonal blocks of a Jacobian, over any number type.
//!
//! With its long shared rows lifted, the Jacobian is sparse plus low rank. A block then needs only the
//! entries of those rows that lie in its own columns.

use std::ops::Range;

use super::elimination::Elimination;
use super::recorder::Recorded;
use super::reverse::{deviations, is_plain, lost_constant};
use super::tape::Tape;
use crate::autodiff::Number;

/// Adds ∂gₖ/∂xⱼ to `out[j]`, for each k and each j of `owners[k]`, which ascend. `out` becomes NaN where gₖ is not
/// finite, or if g is too long to record.
pub(crate) fn own_slopes<D: Number>(
    g: &dyn Fn(&[Recorded], &mut [Recorded]),
    x: &[D],
    owners: &[Range<usize>],
    out: &mut [D],
) {
    let (mut tape, n) = (Tape::default(), x.len());
    tape.ops.lean = is_plain::<D>();
    if tape.record(&Vec::from_iter(x.iter().map(|x| x.re())), owners.len(), g).is_err() {
        return out.fill(D::from(f64::NAN));
    }
    let deviation = if tape.ops.lean { Vec::new() } else { deviations(&tape, x) };
    let mut curves = vec![u32::MAX; tape.ops.nodes.len()];
    tape.ops.curves.iter().zip(0..).for_each(|(curve, c)| curves[curve.0 as usize] = c);
    let chain = |k: usize, weight: D| {
        let (node, curve) = (&tape.ops.nodes[k], tape.ops.curves.get(curves[k] as usize));
        let Some(&(_, curve)) = curve else { return (weight * node.da, weight * node.db) };
        curve.partials(node, &deviation).map(|partial| weight * partial).into()
    };
    // Each lifted row is sorted, and knows how far the players so far have read it.
    let (mut lifted, mut pending) = (Vec::<(Vec<(u32, D)>, usize)>::new(), Vec::<(u32, D)>::new());
    let mut players = owners.iter().zip(&tape.outputs);
    Elimination::default().run(&tape, true, chain, |is_lifted, row: &[(u32, D)]| {
        if is_lifted {
            return lifted.push_mut((row.to_vec(), 0)).0.sort_by_key(|entry| entry.0);
        }
        let Some((own, value)) = players.next() else { return };
        let mut add = |(j, slope): (u32, D), pending: &mut Vec<(u32, D)>| {
            if own.contains(&(j as usize)) {
                out[j as usize] += slope;
            } else if j as usize >= n {
                match pending.binary_search_by_key(&j, |entry| entry.0) {
                    Ok(at) => pending[at].1 += slope,
                    Err(at) => pending.insert(at, (j, slope)),
                }
            }
        };
        row.iter().for_each(|&entry| add(entry, &mut pending));
        while let Some((k, weight)) = pending.pop() {
            let (row, read) = &mut lifted[k as usize - n];
            *read += row[*read..].iter().take_while(|entry| (entry.0 as usize) < own.start).count();
            let mine = row[*read..].iter().take_while(|entry| (entry.0 as usize) < own.end);
            let shared = row.iter().rev().take_while(|entry| entry.0 as usize >= n);
            mine.chain(shared).for_each(|&(j, slope)| add((j, weight * slope), &mut pending));
        }
        let last = if value.value.is_finite() { lost_constant() } else { D::from(f64::NAN) };
        out[own.clone()].iter_mut().for_each(|out| *out += last);
    });
}

//! Takes the linear part out of a graph, as an [`Affine`].

use super::op::Op;
use super::program::{Outputs, Program};
use crate::Affine;
use crate::limits::MAX_DENSE_DIM;

/// A shared sum of more operations than this stays a node. Copied into each of its n users, a sum over x would
/// give n² entries.
const LONG: u8 = 48;
/// A matrix is kept dense from one part in this many on.
const FULL: usize = 4;

/// Ax + q and the rest, for a program with an output for each of its n variables. `None` if A is 0 or not finite.
pub(super) fn split(whole: &Program, n: usize) -> Option<(Affine, Program)> {
    if whole.outputs() != n {
        return None;
    }
    let (ops, terms, opens) = (&whole.ops, &whole.terms, sums_to_open(whole));
    let (mut entries, mut offset, mut rest) = (Vec::new(), vec![0.0; n], Outputs::default());
    let mut pending = Vec::new();
    for (i, output) in whole.results.iter().enumerate() {
        pending.extend_from_slice(output);
        while let Some((k, weight)) = pending.pop() {
            if (k as usize) < n {
                entries.extend((weight != 0.0).then_some((i, k as usize, weight)));
            } else if opens[k as usize] {
                let open = |operand, c| pending.push((operand, weight * c));
                offset[i] += weight * ops[k as usize].as_linear(terms, open)?;
            } else {
                rest.terms.push((k, weight));
            }
        }
        rest.ends.push(rest.terms.len() as u32);
    }
    if entries.is_empty() || rest.terms.iter().any(|term| !term.1.is_finite()) {
        return None;
    }
    let affine = if n <= MAX_DENSE_DIM && FULL * entries.len() >= n * n {
        let mut matrix = nalgebra::DMatrix::zeros(n, n);
        entries.into_iter().for_each(|(i, j, a)| matrix[(i, j)] += a);
        Affine::new(matrix, offset.into())
    } else {
        Affine::sparse(&entries, offset.into())
    };
    let inputs = 0..whole.inputs as u32;
    Some((affine.ok()?, Program::extract(ops, terms, &whole.primitives, inputs, rest)?))
}

/// For each node, whether it is a sum that has one user or is short.
fn sums_to_open(program: &Program) -> Vec<bool> {
    let (ops, terms) = (&program.ops, &program.terms);
    let mut users = vec![0u8; ops.len()];
    let mut count = |k: u32| users[k as usize] = users[k as usize].saturating_add(1);
    ops.iter().for_each(|op| op.operands(terms, &mut count));
    program.results.terms.iter().for_each(|term| count(term.0));
    let mut lengths: Vec<u8> = Vec::with_capacity(ops.len());
    let opens = |(op, users): (&Op, u8)| {
        let mut length = 1u8;
        let add = |k: u32, _| length = length.saturating_add(lengths[k as usize]);
        let opens = op.as_linear(terms, add).is_some() && (users == 1 || length <= LONG);
        lengths.push(if opens { length } else { 1 });
        opens
    };
    ops.iter().zip(users).map(opens).collect()
}

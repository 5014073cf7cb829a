//! A matrix of intervals that holds the slopes of F between any two points of a box.

use std::collections::{BinaryHeap, HashMap};

use super::enclosure::Enclosure;
use super::interval::Interval;
use super::system::System;
use crate::autodiff::symbolic::{NONE, Op};
use crate::error::Unproved;

/// The most nodes and terms that the sweeps of one Jacobian may visit, and the most entries that they may find.
const MOST_VISITS: usize = 1 << 28;
const MOST_ENTRIES: usize = 1 << 25;

/// A row of a sparse matrix.
pub(super) type Row = Vec<(usize, Interval)>;

/// The rows and columns of these variables, for points that differ in no others. Each row takes one reverse sweep.
pub(super) fn jacobian(over: &Enclosure, variables: &[usize]) -> Result<Vec<Row>, Unproved> {
    let system = over.system;
    let mut sweeps = Sweeps {
        over,
        edges: vec![[false; 2]; system.slopes.len()],
        columns: vec![NONE; system.inputs.last().map_or(0, |&last| last as usize + 1)],
        kinks: HashMap::new(),
        pending: BinaryHeap::new(),
        row: Row::new(),
        work: [0; 2],
    };
    (0..)
        .zip(variables)
        .for_each(|(column, &j)| sweeps.columns[system.inputs[j] as usize] = column);
    let mut moves = Vec::from_iter(sweeps.columns.iter().map(|&column| column != NONE));
    moves.resize(system.slopes.len(), false);
    for (k, (node, slopes)) in system.expression.nodes.iter().zip(&system.slopes).enumerate() {
        // A slope in what cannot move is never used, so it may be infinite.
        let edges = [0, 1].map(|side| {
            slopes[side] != NONE
                && moves[node.operands[side] as usize]
                && over.value(slopes[side]) != Interval::ZERO
        });
        moves[k] |= edges[0] || edges[1];
        if edges == [true; 2] && matches!(node.op, Op::Max | Op::Min) {
            let [a, b] = node.operands.map(|operand| sweeps.gradient(operand));
            sweeps.kinks.insert(k as u32, hull(a?, b?));
        } else {
            sweeps.edges[k] = edges;
        }
    }
    let row = |&i: &usize| {
        let row = sweeps.gradient(system.rows[i])?;
        let is_finite = row.iter().all(|entry| entry.1.is_defined());
        is_finite.then_some(row).ok_or(Unproved::Undefined { operation: "a slope" })
    };
    variables.iter().map(row).collect()
}

struct Sweeps<'a> {
    over: &'a Enclosure<'a>,
    /// For each node, whether a sweep goes on to each operand.
    edges: Vec<[bool; 2]>,
    /// That of each node which is one of the variables.
    columns: Vec<u32>,
    /// The gradient of each `max` and `min` that the box does not decide. A sweep through it would add the slopes of
    /// its sides, each with a weight from 0 to 1, which is far wider than their hull.
    kinks: HashMap<u32, Row>,
    /// The terms of the adjoints of nodes that are still to be visited, the latest node first. Each is the bits of its ends.
    pending: BinaryHeap<(u32, [u64; 2])>,
    row: Row,
    /// The visits and the entries so far.
    work: [usize; 2],
}

impl Sweeps<'_> {
    fn gradient(&mut self, root: u32) -> Result<Row, Unproved> {
        let Self { over, edges, columns, kinks, pending, row, work } = self;
        let System { expression, slopes, .. } = over.system;
        let pack = |term: Interval| [term.lo, term.hi].map(f64::to_bits);
        let unpack =
            |[lo, hi]: [u64; 2]| Interval { lo: f64::from_bits(lo), hi: f64::from_bits(hi) };
        let column = |k: u32| columns.get(k as usize).filter(|&&j| j != NONE).map(|&j| j as usize);
        row.clear();
        pending.push((root, pack(Interval::ONE)));
        while let Some((k, term)) = pending.pop() {
            let (mut adjoint, here) = (unpack(term), k as usize);
            while let Some(&(_, term)) = pending.peek().filter(|next| next.0 == k) {
                adjoint = adjoint + unpack(term);
                pending.pop();
            }
            work[0] += 1;
            if work[0] + row.len() > MOST_VISITS || row.len() > MOST_ENTRIES {
                return Err(Unproved::TooLarge);
            }
            if edges[here] == [false; 2] {
                row.extend(column(k).map(|j| (j, adjoint)));
                row.extend(
                    kinks.get(&k).into_iter().flatten().map(|&(j, slope)| (j, adjoint * slope)),
                );
            }
            for side in (0..2).filter(|&side| edges[here][side]) {
                let (operand, slope) =
                    (expression.nodes[here].operands[side], over.value(slopes[here][side]));
                let term = if slope == Interval::ONE { adjoint } else { adjoint * slope };
                match column(operand) {
                    Some(j) => row.push((j, term)),
                    None => pending.push((operand, pack(term))),
                }
            }
        }
        work[0] += row.len();
        merge(row, |a, b| a + b);
        work[1] += row.len();
        (work[1] <= MOST_ENTRIES).then(|| row.clone()).ok_or(Unproved::TooLarge)
    }
}

/// Leaves one entry for each column.
fn merge(row: &mut Row, join: impl Fn(Interval, Interval) -> Interval) {
    row.sort_unstable_by_key(|entry| entry.0);
    row.dedup_by(|next, kept| {
        let is_same = next.0 == kept.0;
        kept.1 = if is_same { join(kept.1, next.1) } else { kept.1 };
        is_same
    });
}

/// Of two sorted rows, in which a missing entry is 0.
fn hull(a: Row, b: Row) -> Row {
    let lacks = |row: &Row, j: usize| row.binary_search_by_key(&j, |entry| entry.0).is_err();
    let zeros = a.iter().chain(&b).filter(|entry| lacks(&a, entry.0) || lacks(&b, entry.0));
    let zeros = zeros.map(|entry| (entry.0, Interval::ZERO));
    let mut both = a.iter().chain(&b).copied().chain(zeros).collect();
    merge(&mut both, Interval::hull);
    both
}

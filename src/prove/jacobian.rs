//! A matrix of intervals that holds the slopes of F between any two points of a box.

use std::collections::HashMap;

use super::enclosure::Enclosure;
use super::interval::Interval;
use crate::autodiff::symbolic::{NONE, Op, Reach};
use crate::error::Unproved;

/// The most nodes that the sweeps of one Jacobian may visit, and the most entries that they may find.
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
        columns: vec![NONE; system.slopes.len()],
        kinks: HashMap::new(),
        reach: Reach::default(),
        adjoints: Vec::new(),
        work: [0; 2],
    };
    (0..)
        .zip(variables)
        .for_each(|(column, &j)| sweeps.columns[system.inputs[j] as usize] = column);
    let mut moves = Vec::from_iter(sweeps.columns.iter().map(|&column| column != NONE));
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
    reach: Reach,
    adjoints: Vec<Interval>,
    /// The visits and the entries so far.
    work: [usize; 2],
}

impl Sweeps<'_> {
    fn gradient(&mut self, root: u32) -> Result<Row, Unproved> {
        let Self { over, edges, columns, kinks, reach, adjoints, work } = self;
        let (nodes, slopes) = (&over.system.expression.nodes, &over.system.slopes);
        let next = |k: u32| {
            [0, 1].map(|side| edges[k as usize][side].then_some(nodes[k as usize].operands[side]))
        };
        reach.find(root, next);
        adjoints.clear();
        adjoints.resize(reach.nodes.len(), Interval::ZERO);
        adjoints[0] = Interval::ONE;
        let mut row = Row::new();
        for (place, &k) in reach.nodes.iter().enumerate() {
            let adjoint = adjoints[place];
            if columns[k as usize] != NONE {
                row.push((columns[k as usize] as usize, adjoint));
            } else if edges[k as usize] == [false; 2] {
                row.extend(
                    kinks.get(&k).into_iter().flatten().map(|&(j, slope)| (j, adjoint * slope)),
                );
            }
            for (operand, slope) in next(k).into_iter().zip(slopes[k as usize]) {
                if let Some(place) = operand.and_then(|operand| reach.position(operand)) {
                    let slope = over.value(slope);
                    let term = if slope == Interval::ONE { adjoint } else { adjoint * slope };
                    adjoints[place] = if adjoints[place] == Interval::ZERO {
                        term
                    } else {
                        adjoints[place] + term
                    };
                }
            }
        }
        *work = [work[0] + reach.nodes.len(), work[1] + row.len()];
        (work[0] <= MOST_VISITS && work[1] <= MOST_ENTRIES)
            .then_some(())
            .ok_or(Unproved::TooLarge)?;
        Ok(merged(row, |a, b| a + b))
    }
}

/// One entry for each column.
fn merged(mut row: Row, join: impl Fn(Interval, Interval) -> Interval) -> Row {
    row.sort_unstable_by_key(|entry| entry.0);
    row.dedup_by(|next, kept| {
        let is_same = next.0 == kept.0;
        kept.1 = if is_same { join(kept.1, next.1) } else { kept.1 };
        is_same
    });
    row
}

/// Of two sorted rows, in which a missing entry is 0.
fn hull(a: Row, b: Row) -> Row {
    let lacks = |row: &Row, j: usize| row.binary_search_by_key(&j, |entry| entry.0).is_err();
    let zeros = a.iter().chain(&b).filter(|entry| lacks(&a, entry.0) || lacks(&b, entry.0));
    let zeros = zeros.map(|entry| (entry.0, Interval::ZERO));
    merged(a.iter().chain(&b).copied().chain(zeros).collect(), Interval::hull)
}

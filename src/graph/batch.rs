//! Consecutive nodes that call one primitive or read one table, and are evaluated together.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::op::{Op, Term};
use super::primitive::{self, Primitive};
use super::table::{Interpolation, Table};
use crate::Number;

#[derive(Clone)]
pub(super) struct Batch {
    /// Its first node.
    pub start: usize,
    /// The operand of each node. All precede the batch.
    arguments: Vec<u32>,
    work: Work,
}

#[derive(Clone)]
enum Work {
    Call(Arc<dyn Primitive>),
    /// The terms of the table, and the piece that each node last fell in. A solver's next point is seldom in another.
    Lookup(Interpolation, Range<usize>, Arc<[AtomicU32]>),
}

impl Batch {
    /// Those that hold every call and lookup among the `ops`.
    pub fn all(ops: &[Op], primitives: &[Arc<dyn Primitive>]) -> Vec<Self> {
        let (mut batches, mut start) = (Vec::new(), 0);
        while let Some(&first) = ops.get(start) {
            let argument = |&op: &Op| match (first, op) {
                (Op::Call(own, _), Op::Call(other, a))
                | (Op::Lookup(own, _), Op::Lookup(other, a)) => {
                    (own == other && (a as usize) < start).then_some(a)
                }
                _ => None,
            };
            let arguments = Vec::from_iter(ops[start..].iter().map_while(argument));
            let work = match first {
                Op::Call(function, _) => Some(Work::Call(primitives[function as usize].clone())),
                Op::Lookup(table, _) => ops[table as usize].as_table().map(|(kind, terms)| {
                    Work::Lookup(kind, terms, arguments.iter().map(|_| AtomicU32::new(0)).collect())
                }),
                _ => None,
            };
            let length = arguments.len().max(1);
            batches.extend(work.map(|work| Self { start, arguments, work }));
            start += length;
        }
        batches
    }

    pub fn primitive(&self) -> Option<&dyn Primitive> {
        if let Work::Call(primitive) = &self.work { Some(&**primitive) } else { None }
    }

    /// Appends the values of its nodes, of which some may be `given`.
    pub fn append<D: Number>(
        &self,
        values: &mut Vec<D>,
        terms: &[Term],
        given: impl Fn(usize) -> Option<f64>,
    ) {
        let nodes = (self.start..).map(given).zip(&self.arguments);
        match &self.work {
            Work::Call(function) => {
                let nodes = Vec::from_iter(nodes);
                let open = nodes.iter().filter(|node| node.0.is_none());
                let arguments = Vec::from_iter(open.map(|node| values[*node.1 as usize]));
                let mut found = primitive::apply(&**function, &arguments).into_iter();
                values.extend(
                    nodes.iter().filter_map(|node| node.0.map(D::from).or_else(|| found.next())),
                );
            }
            Work::Lookup(kind, entries, pieces) => {
                let mut table = Table::new(*kind, &terms[entries.clone()], pieces.len());
                for ((given, &a), last) in nodes.zip(pieces.iter()) {
                    let before = last.load(Relaxed) as usize;
                    let mut piece = before;
                    values.push(match given {
                        Some(value) => D::from(value),
                        None => table.at(values[a as usize], values, &mut piece),
                    });
                    if piece != before {
                        last.store(piece as u32, Relaxed);
                    }
                }
            }
        }
    }
}

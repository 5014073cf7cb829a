//! The values of an expression on a box.

use super::interval::Interval;
use super::system::System;
use crate::autodiff::symbolic::{EQUAL, GREATER, LESS, Node, Op};
use crate::error::Unproved;

pub(super) struct Enclosure<'a> {
    pub system: &'a System,
    values: Vec<Interval>,
}

fn apply(node: &Node, values: &[Interval]) -> Interval {
    let ([j, k], undefined) = (node.operands, Interval::UNDEFINED);
    let (a, b) = (values[j as usize], values[k as usize]);
    match node.op {
        Op::Input | Op::Constant => Interval::point(node.value),
        // These take an infinite constant.
        Op::Max => a.max(b),
        Op::Min => a.min(b),
        _ if a.lo.is_nan() || b.lo.is_nan() => undefined,
        Op::Holds(outcomes) => {
            let possible = [
                (a.lo < b.hi, LESS),
                (a.lo <= b.hi && b.lo <= a.hi, EQUAL),
                (a.hi > b.lo, GREATER),
            ];
            let is_other = |&(may, outcome): &(bool, u8)| {
                may && outcome & outcomes == 0 && (j != k || outcome == EQUAL)
            };
            if possible.iter().any(is_other) { undefined } else { Interval::ONE }
        }
        Op::Given => a,
        Op::Exceeds if a.lo >= b.hi => Interval::ONE,
        Op::Exceeds => Interval::new(0.0, f64::from(a.hi > b.lo)),
        _ if !(a.is_defined() && b.is_defined()) => undefined,
        Op::Add => a + b,
        Op::Sub => a - b,
        Op::Mul if j == k => a.square(),
        Op::Mul => a * b,
        Op::Div => a / b,
        Op::Pow => a.pow(b),
        Op::Abs => a.abs(),
        Op::Sqrt => a.sqrt(),
        Op::Exp => a.exp(),
        Op::ExpM1 => a.exp_m1(),
        Op::Ln => a.ln(),
        Op::Ln1p => a.ln_1p(),
        Op::Sin => a.sin(),
        Op::Cos => a.cos(),
        Op::Atan => a.atan(),
        Op::Erf => a.erf(),
        Op::Erfc => a.erfc(),
    }
}

impl<'a> Enclosure<'a> {
    pub fn new(system: &'a System) -> Self {
        Self { system, values: Vec::new() }
    }

    /// Moves to another box. It fails unless F is defined, and takes one branch, on all of it. F is then continuous there.
    pub fn evaluate(&mut self, ranges: &[Interval]) -> Result<(), Unproved> {
        let (Self { system, values }, mut inputs) = (&mut *self, ranges.iter().copied());
        values.clear();
        values.reserve(system.expression.nodes.len());
        for node in &system.expression.nodes {
            values.push(match node.op {
                Op::Input => inputs.next().unwrap_or(Interval::UNDEFINED),
                Op::Constant => Interval::point(node.value),
                _ => apply(node, values),
            });
        }
        let mut needed = self.system.expression.conditions.iter().chain(&self.system.rows);
        needed.find(|&&k| !self.value(k).is_defined()).map_or(Ok(()), |&k| Err(self.cause(k)))
    }

    pub fn value(&self, node: u32) -> Interval {
        self.values[node as usize]
    }

    pub fn row(&self, i: usize) -> Interval {
        self.value(self.system.rows[i])
    }

    /// The first operation behind a node that is not defined.
    fn cause(&self, mut k: u32) -> Unproved {
        let node = |k: u32| self.system.expression.nodes[k as usize];
        while let Some(a) = node(k).operands.into_iter().find(|&a| self.value(a).lo.is_nan()) {
            k = a;
        }
        let operation = match node(k).op {
            Op::Holds(_) => return Unproved::Branch,
            Op::Div => "a quotient",
            Op::Pow => "a power",
            Op::Sqrt => "a square root",
            Op::Exp | Op::ExpM1 => "an exponential",
            Op::Ln | Op::Ln1p => "a logarithm",
            Op::Constant => "a constant",
            _ => "a sum or a product",
        };
        Unproved::Undefined { operation }
    }
}

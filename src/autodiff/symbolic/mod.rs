//! F as an expression in real arithmetic, for proofs.
//!
//! F runs once on [`Symbol`]s, which write down each operation and each comparison as it was given. Nothing is folded
//! or rounded, so the [`Expression`] is F on every box on which those comparisons keep their outcome.

mod functions;
mod number;
mod slopes;

use std::any::Any;
use std::cell::RefCell;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

pub use number::Symbol;
pub(crate) use slopes::{NONE, Reach, add_gradient};

use super::Number;
use crate::error::Unproved;

/// The most nodes of an expression. A proof takes about 70 bytes for each.
const MOST_NODES: usize = 1 << 25;

/// A set of outcomes of a comparison.
pub(crate) type Outcomes = u8;
pub(crate) const LESS: Outcomes = 1;
pub(crate) const EQUAL: Outcomes = 2;
pub(crate) const GREATER: Outcomes = 4;

/// An operation on the operands a and b. All other functions are compositions of these.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Op {
    Input,
    Constant,
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    Max,
    Min,
    /// Defined only where a compares to b with one of these outcomes.
    Holds(Outcomes),
    /// a, where b is defined.
    Given,
    /// The slope of max(a, b) in a, which is [0, 1] at a kink.
    Exceeds,
    Abs,
    Sqrt,
    Exp,
    ExpM1,
    Ln,
    Ln1p,
    Sin,
    Cos,
    Atan,
    Erf,
    Erfc,
}

#[derive(Clone, Copy)]
pub(crate) struct Node {
    pub op: Op,
    /// Whether it depends on an input.
    pub varies: bool,
    /// Whether it does so other than through conditions.
    has_slope: bool,
    /// Earlier nodes. One that is not needed is the constant 0.
    pub operands: [u32; 2],
    /// In floating point, at the point of the record. It is exact for a constant, and else only chooses branches.
    pub value: f64,
}

/// The first nodes of every expression.
const COMMON: [f64; 3] = [0.0, 1.0, -1.0];

#[derive(Default)]
pub(crate) struct Expression {
    pub nodes: Vec<Node>,
    /// The nodes that must be defined for the expression to be F.
    pub conditions: Vec<u32>,
    /// What tells its symbols from those of another. It is 0 while there is no record.
    id: u32,
    fault: Option<Unproved>,
    /// Whether the function that is being written will be [`differentiated`].
    is_differentiated: bool,
}

thread_local! {
    static CURRENT: RefCell<Expression> = RefCell::default();
}

/// Counts the uses of a symbol outside its record, as on another thread, which that record would miss.
static STRAYS: AtomicU32 = AtomicU32::new(0);

/// Restores the record that was open before, also after a panic in F.
struct Outer(Expression);

impl Drop for Outer {
    fn drop(&mut self) {
        CURRENT.set(std::mem::take(&mut self.0));
    }
}

impl Expression {
    /// The expression that `write` makes, and what it returns.
    pub fn record<T>(write: impl FnOnce() -> T) -> Result<(Self, T), Unproved> {
        static RECORDS: AtomicU32 = AtomicU32::new(0);
        let constant = |value| Node {
            op: Op::Constant,
            varies: false,
            has_slope: false,
            operands: [0; 2],
            value,
        };
        let id = RECORDS.fetch_add(1, SeqCst) % (u32::MAX - 1) + 1;
        let fresh = Self { nodes: COMMON.map(constant).into(), id, ..Self::default() };
        let (_outer, strays) = (Outer(CURRENT.replace(fresh)), STRAYS.load(SeqCst));
        let (result, mut expression) = (write(), CURRENT.take());
        match expression.fault.take() {
            Some(fault) => Err(fault),
            None if STRAYS.load(SeqCst) != strays => Err(Unproved::Threads),
            None => Ok((expression, result)),
        }
    }

    fn push(&mut self, mut op: Op, operands: [u32; 2], value: f64) -> u32 {
        if self.id == 0 {
            STRAYS.fetch_add(1, SeqCst);
            return 0;
        }
        if self.nodes.len() == MOST_NODES {
            self.fault.get_or_insert(Unproved::TooLarge);
            return 0;
        }
        let [a, b] = operands.map(|k| self.nodes[k as usize]);
        let varies = op == Op::Input || a.varies || b.varies;
        let mut has_slope = op == Op::Input || a.has_slope || b.has_slope;
        if let Op::Holds(outcomes) = &mut op {
            let may_tie = std::mem::take(&mut has_slope) && operands[0] != operands[1];
            *outcomes &= if may_tie && self.is_differentiated { !EQUAL } else { !0 };
        }
        self.nodes.push(Node { op, varies, has_slope, operands, value });
        self.nodes.len() as u32 - 1
    }

    /// The node of a symbol. A constant gets one when it is first needed.
    fn node(&mut self, symbol: Symbol) -> u32 {
        if symbol.is_literal() {
            let common = COMMON.iter().position(|&c| c == symbol.value);
            return common
                .map_or_else(|| self.push(Op::Constant, [0; 2], symbol.value), |k| k as u32);
        }
        if symbol.record != self.id {
            STRAYS.fetch_add(1, SeqCst);
            return 0;
        }
        symbol.node
    }

    fn symbol(&self, node: u32) -> Symbol {
        match self.nodes[node as usize] {
            Node { op: Op::Constant, value, .. } => Symbol::from(value),
            Node { value, .. } => Symbol { value, node, record: self.id },
        }
    }
}

/// Writes a cost or constraints. A branch has the gradient of the function only where it is taken all around the point,
/// so their comparisons are not decided at a tie.
pub(crate) fn differentiated<T>(write: impl FnOnce() -> T) -> T {
    let set = |to: bool| {
        CURRENT.with_borrow_mut(|open| std::mem::replace(&mut open.is_differentiated, to))
    };
    let (before, written) = (set(true), write());
    set(before);
    written
}

/// Ends the proof that is being recorded.
pub(crate) fn refuse(cause: Unproved) {
    CURRENT.with_borrow_mut(|expression| match expression.id {
        0 => drop(STRAYS.fetch_add(1, SeqCst)),
        _ => drop(expression.fault.get_or_insert(cause)),
    });
}

/// Whether D is the number type of proofs.
#[inline(always)]
pub fn is_symbol<D: Number>() -> bool {
    std::any::TypeId::of::<D>() == std::any::TypeId::of::<Symbol>()
}

/// A number as one of type B, if that is its type.
#[inline(always)]
pub(crate) fn cast<A: 'static, B: Copy + 'static>(number: A) -> Option<B> {
    (&number as &dyn Any).downcast_ref().copied()
}

/// `function(a, b)` if these are symbols, for which generic code would branch on a value.
#[inline(always)]
pub(crate) fn exactly<D: Copy + 'static>(
    function: fn(Symbol, Symbol) -> Symbol,
    a: D,
    b: D,
) -> Option<D> {
    cast(function(cast(a)?, cast(b)?))
}

/// A function whose type is erased, such as the constraints of a set.
pub trait Symbolic: Sync {
    fn write(&self, x: &[Symbol], values: &mut [Symbol]);
}

//! The operations that a record holds.
//!
//! A node stands for the *deviation* δ of an intermediate quantity from its recorded value.
//! Adding a constant then changes nothing, and a constant factor rides along with the number, so
//! neither takes a node. Node 0 is the constant and nodes 1 to n are the inputs.

use super::rows::Rows;
use crate::autodiff::Number;
use crate::autodiff::numbers::unary::Unary;

/// To first order, δ = da·δ_a + db·δ_b.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Node {
    pub a: u32,
    pub b: u32,
    pub da: f64,
    pub db: f64,
}

impl Node {
    /// The node of a row of [`Operations::sums`].
    pub fn of_row(row: usize) -> Self {
        Self { a: 0, b: row as u32, da: 0.0, db: 0.0 }
    }

    /// The row that it stands for, if it is an operation. Any other has a first operand.
    #[inline(always)]
    pub fn row(&self) -> Option<usize> {
        (self.a == 0).then_some(self.b as usize)
    }
}

/// The exact form of a node that is not linear.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Curve {
    /// δ = da·δ_a + db·δ_b + cross·δ_a·δ_b.
    Product { cross: f64 },
    /// δ = op(at + scale·δ_a) − op(at).
    Unary { op: Unary, at: f64, scale: f64 },
}

impl Curve {
    /// δ, from the deviations of the operands.
    #[inline(always)]
    pub fn deviation<D: Number>(self, node: &Node, deviation: &[D]) -> D {
        let (a, b) = (deviation[node.a as usize], deviation[node.b as usize]);
        match self {
            Self::Product { cross } => a * node.da + b * node.db + a * b * cross,
            Self::Unary { op, at, scale } => op.apply(a * scale + at) - op.apply(at),
        }
    }

    /// The derivatives of a curved node in its two operands.
    #[inline(always)]
    pub fn partials<D: Number>(self, node: &Node, deviation: &[D]) -> [D; 2] {
        let (a, b) = (node.a as usize, node.b as usize);
        match self {
            Self::Product { cross } => {
                [deviation[b] * cross + node.da, deviation[a] * cross + node.db]
            }
            Self::Unary { op, at, scale } => {
                // The record rounds a slope by another formula. Its value is the one that a plain sweep
                // uses, and a gradient must not depend on the number type.
                let slope = op.slope(deviation[a] * scale + at) * scale;
                let rounding = node.da - slope.re();
                [if rounding.is_finite() { slope + rounding } else { slope }, D::zero()]
            }
        }
    }
}

pub(crate) struct Operations {
    pub nodes: Vec<Node>,
    /// By increasing node.
    pub curves: Vec<(u32, Curve)>,
    /// Whether an elementary function had an argument, value or slope that is not finite.
    pub steep: bool,
    /// Whether curves are left out, for a record that is to give only first derivatives.
    pub lean: bool,
    /// Whether a long sum may be one node, for a record that is only swept or fused.
    pub has_rows: bool,
    /// The terms of those sums.
    pub sums: Rows,
    /// The most nodes. Beyond that, or once memory runs out, operations are only counted.
    pub limit: usize,
    pub dropped: usize,
}

impl Default for Operations {
    fn default() -> Self {
        Self::new()
    }
}

impl Operations {
    pub const fn new() -> Self {
        Self {
            nodes: Vec::new(),
            curves: Vec::new(),
            steep: false,
            lean: false,
            has_rows: false,
            sums: Rows::new(),
            limit: 0,
            dropped: 0,
        }
    }

    /// Their number, with each term of a sum as one.
    pub fn len(&self) -> usize {
        self.nodes.len() + self.sums.terms()
    }

    /// Visits the operands of an operation with their slopes, from the last to the first.
    #[inline(always)]
    pub fn operands(&self, node: &Node, mut visit: impl FnMut(usize, f64)) {
        if let Some(row) = node.row() {
            return self.sums.row(row).rev().for_each(|(j, slope)| visit(j, slope));
        }
        visit(node.b as usize, node.db);
        visit(node.a as usize, node.da);
    }
}

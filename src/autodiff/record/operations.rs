//! The operations that a record holds.
//!
//! A node stands for the *deviation* δ of an intermediate quantity from its recorded value.
//! Adding a constant then changes nothing, and a constant factor rides along with the number, so
//! neither takes a node. Node 0 is the constant and nodes 1 to n are the inputs.

use crate::autodiff::numbers::unary::Unary;

/// To first order, δ = da·δ_a + db·δ_b.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Node {
    pub a: u32,
    pub b: u32,
    pub da: f64,
    pub db: f64,
}

/// The exact form of a node that is not linear.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Curve {
    /// δ = da·δ_a + db·δ_b + cross·δ_a·δ_b.
    Product { cross: f64 },
    /// δ = op(at + scale·δ_a) − op(at).
    Unary { op: Unary, at: f64, scale: f64 },
}

#[derive(Default)]
pub(crate) struct Operations {
    pub nodes: Vec<Node>,
    /// By increasing node.
    pub curves: Vec<(u32, Curve)>,
    /// Whether an elementary function had an argument, value or slope that is not finite.
    pub steep: bool,
    /// Whether curves are left out, for a record that is to give only first derivatives.
    pub lean: bool,
}

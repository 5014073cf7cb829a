//! The record of one evaluation.
//!
//! A node stands for the *deviation* δ of an intermediate quantity from its recorded value.
//! Adding a constant then changes nothing, and a constant factor rides along with the number, so
//! neither takes a node. Node 0 is the constant and nodes 1 to n are the inputs.

use super::recorder::{self, Link, Recorded};
use crate::autodiff::numbers::unary::Unary;
use crate::error::Error;
use crate::limits::MAX_OPERATIONS;
use crate::linalg::vector::{assign, reset};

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
pub(crate) struct Graph {
    pub nodes: Vec<Node>,
    /// By increasing node.
    pub curves: Vec<(u32, Curve)>,
    /// Whether an elementary function had an argument, value or slope that is not finite.
    pub steep: bool,
    /// Whether curves are left out, for a record that is to give only first derivatives.
    pub lean: bool,
}

#[derive(Default)]
pub(crate) struct Tape {
    pub(crate) graph: Graph,
    inputs: Vec<Recorded>,
    pub(crate) outputs: Vec<Recorded>,
}

impl Tape {
    /// Records `function`, which has `outputs` components, at x.
    pub fn record(
        &mut self,
        x: &[f64],
        outputs: usize,
        function: &dyn Fn(&[Recorded], &mut [Recorded]),
    ) -> Result<(), Error> {
        // A function that computes on several threads is found out, and recorded under a lock.
        for shared in [false, true] {
            self.graph.nodes.clear();
            self.graph.nodes.reserve(12 * x.len().min(1 << 20) + 16);
            self.graph.nodes.resize(x.len() + 1, Node::default());
            self.graph.curves.clear();
            self.graph.curves.reserve(16);
            self.graph.steep = false;
            reset(&mut self.outputs, outputs, Recorded::from(0.0));
            let intact = recorder::record(&mut self.graph, shared, |id| {
                let input = |(node, &value)| Recorded { value, trace: Link::to(node, id) };
                assign(&mut self.inputs, (1..).zip(x).map(input));
                function(&self.inputs, &mut self.outputs);
                self.outputs.iter().all(|output| output.trace.belongs_to(id))
            });
            if intact {
                if self.graph.steep && std::mem::take(&mut self.graph.lean) {
                    // Infinite slopes are settled from the curves.
                    return self.record(x, outputs, function);
                }
                if self.graph.steep {
                    self.settle_slopes();
                }
                return Ok(());
            }
            if self.graph.nodes.len() >= MAX_OPERATIONS {
                break;
            }
        }
        *self = Self::default();
        Err(Error::invalid(
            "operator",
            format!(
                "takes more than {MAX_OPERATIONS} operations, too many to differentiate; \
                 pass its linear part as an `Affine`, or use `order(1)`"
            ),
        ))
    }

    pub fn inputs(&self) -> usize {
        self.inputs.len()
    }

    pub fn is_linear(&self) -> bool {
        self.graph.curves.is_empty()
    }

    /// Every operation in order: its index, its node, and its place among the curves if it has one.
    pub(crate) fn operations(&self) -> impl Iterator<Item = (usize, &Node, Option<usize>)> {
        let mut curves = self.graph.curves.iter().enumerate().peekable();
        self.graph.nodes.iter().enumerate().skip(self.inputs() + 1).map(move |(k, node)| {
            (k, node, curves.next_if(|(_, curve)| curve.0 as usize == k).map(|(c, _)| c))
        })
    }
}

//! Collects the operations of a graph.

use std::fmt;
use std::sync::{Arc, OnceLock};

use super::op::{Op, Term};
use super::primitive::Primitive;
use super::program::{Outputs, Program};
use super::table::{Interpolation, LITERAL, Table};
use super::{Binary, Graph, Unary};
use crate::Error;
use crate::autodiff::Plain;
use crate::limits::MAX_OPERATIONS;

/// A quantity in a [`Builder`]. It converts to and from its number, so that it can be kept in a plain array.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Node(u32);

impl Node {
    /// The constant 0, which has the number 0 in every builder.
    pub const ZERO: Self = Self(0);
}

impl From<u32> for Node {
    fn from(number: u32) -> Self {
        Self(number)
    }
}

impl From<Node> for u32 {
    fn from(node: Node) -> Self {
        node.0
    }
}

/// A growing list of operations, each with its value at the values of the inputs.
///
/// Operations on constants give constants. A node that the builder does not have, or more than
/// [`MAX_OPERATIONS`] operations or terms, make [`graph`](Self::graph) fail.
#[derive(Clone)]
pub struct Builder {
    ops: Vec<Op>,
    values: Vec<Plain>,
    terms: Vec<Term>,
    primitives: Vec<Arc<dyn Primitive>>,
    fault: Option<Fault>,
    /// Whether operations on constants are done at once, and so rounded.
    folds: bool,
}

#[derive(Clone, Copy)]
enum Fault {
    Unknown(Node),
    TooLong,
}

impl Default for Builder {
    fn default() -> Self {
        Self::new()
    }
}

impl Builder {
    /// A builder that holds only [`Node::ZERO`].
    pub fn new() -> Self {
        Self {
            ops: vec![Op::Constant(0.0)],
            values: vec![Plain(0.0)],
            terms: Vec::new(),
            primitives: Vec::new(),
            fault: None,
            folds: true,
        }
    }

    /// One that keeps operations on constants, for a proof.
    #[doc(hidden)]
    pub fn exact() -> Self {
        Self { folds: false, ..Self::new() }
    }

    /// A new variable or parameter, with its present value.
    pub fn input(&mut self, value: f64) -> Node {
        self.push(Op::Input, value)
    }

    /// A constant.
    pub fn constant(&mut self, value: f64) -> Node {
        if value.to_bits() == 0 { Node::ZERO } else { self.push(Op::Constant(value), value) }
    }

    /// `function(a)`.
    pub fn unary(&mut self, function: Unary, a: Node) -> Node {
        let a = self.index(a);
        self.add(Op::Unary(function, a))
    }

    /// `function(a, b)`.
    pub fn binary(&mut self, function: Binary, a: Node, b: Node) -> Node {
        use Binary::*;
        let (a, b) = (self.index(a), self.index(b));
        self.add(match (function, self.constant_at(a), self.constant_at(b)) {
            (Add, _, Some(c)) => Op::Shift(a, c),
            (Add, Some(c), _) => Op::Shift(b, c),
            (Sub, _, Some(c)) => Op::Shift(a, -c),
            (Mul, _, Some(c)) => Op::Scale(a, c),
            (Mul, Some(c), _) => Op::Scale(b, c),
            (Div, _, Some(c)) => Op::Divide(a, c),
            (Pow, _, Some(1.0)) => return Node(a),
            (Pow, _, Some(r)) => Op::Power(a, r),
            // A tie goes to the first operand, and max(0, x) on x ≥ 0 must have the slope of x.
            (Min | Max, Some(_), _) => Op::Binary(function, b, a),
            _ => Op::Binary(function, a, b),
        })
    }

    /// `then` where `condition` is not 0, and else `otherwise`. The other may be NaN.
    pub fn select(&mut self, condition: Node, then: Node, otherwise: Node) -> Node {
        let [condition, a, b] = [condition, then, otherwise].map(|node| self.index(node));
        match self.constant_at(condition) {
            Some(constant) => Node(if constant != 0.0 { a } else { b }),
            None => self.add(Op::Select(condition, a, b)),
        }
    }

    /// The sum of nodes with constant coefficients. Terms whose coefficient is 0 are dropped.
    pub fn linear(&mut self, terms: impl IntoIterator<Item = (Node, f64)>) -> Node {
        let start = self.terms.len();
        for (node, c) in terms {
            if self.terms.len() >= MAX_OPERATIONS {
                self.fault = Some(Fault::TooLong);
                return Node::ZERO;
            }
            let k = self.index(node);
            self.terms.extend((c != 0.0 && (k != 0 || !c.is_finite())).then_some((k, c)));
        }
        match self.terms[start..] {
            [(k, c)] => {
                self.terms.pop();
                if c == 1.0 { Node(k) } else { self.add(Op::Scale(k, c)) }
            }
            _ => self.add(Op::Row(start as u32, self.terms.len() as u32)),
        }
    }

    /// The primitive at each of the nodes, where it has the value that is given.
    #[doc(hidden)]
    pub fn call(&mut self, primitive: Arc<dyn Primitive>, at: &[(Node, f64)]) -> Vec<Node> {
        let known = self.primitives.iter().rposition(|other| Arc::ptr_eq(other, &primitive));
        let function = known.unwrap_or(self.primitives.len()) as u32;
        self.primitives.extend(known.is_none().then_some(primitive));
        // The constants come first, so that the calls are consecutive and make one batch.
        let fold = |&(a, value): &(Node, f64)| self.is_constant(a).then(|| self.constant(value));
        let folded = Vec::from_iter(at.iter().map(fold));
        let call = |(&(a, value), folded): (&(Node, f64), Option<Node>)| {
            let a = self.index(a);
            folded.unwrap_or_else(|| self.push(Op::Call(function, a), value))
        };
        at.iter().zip(folded).map(call).collect()
    }

    /// A table for [`lookup`](Self::lookup), from its columns one after another.
    #[doc(hidden)]
    pub fn table(&mut self, kind: Interpolation, entries: &[Node]) -> Node {
        let start = self.terms.len();
        if start + entries.len() > MAX_OPERATIONS {
            self.fault = Some(Fault::TooLong);
            return Node::ZERO;
        }
        for &entry in entries {
            let k = self.index(entry);
            self.terms.push(self.constant_at(k).map_or((k, 1.0), |c| (LITERAL, c)));
        }
        self.push(Op::Table(kind, start as u32, self.terms.len() as u32), f64::NAN)
    }

    /// The interpolant of a table at x.
    #[doc(hidden)]
    pub fn lookup(&mut self, table: Node, x: Node) -> Node {
        let (k, x) = (self.index(table), self.index(x));
        let Some((kind, entries)) = self.ops[k as usize].as_table() else {
            self.fault.get_or_insert(Fault::Unknown(table));
            return Node::ZERO;
        };
        let mut table = Table::new(kind, &self.terms[entries], 1);
        let Plain(value) = table.at(self.values[x as usize], &self.values, &mut 0);
        self.push(Op::Lookup(k, x), value)
    }

    /// The value of a node at the present values of the inputs. NaN if there is no such node.
    pub fn value(&self, node: Node) -> f64 {
        self.values.get(node.0 as usize).map_or(f64::NAN, |value| value.0)
    }

    /// Whether a node depends on no input.
    pub fn is_constant(&self, node: Node) -> bool {
        self.constant_at(node.0).is_some()
    }

    /// The `outputs` as a function of these inputs.
    ///
    /// # Errors
    /// [`Error::InvalidInput`] if the builder is too long or was given a node that it does not have, or unless the
    /// variables and parameters are distinct inputs and the outputs need no others.
    pub fn graph(
        &self,
        variables: &[Node],
        parameters: &[Node],
        outputs: &[Node],
    ) -> Result<Graph, Error> {
        let unknown = outputs.iter().find(|node| node.0 as usize >= self.ops.len());
        match self.fault.or(unknown.copied().map(Fault::Unknown)) {
            Some(Fault::Unknown(Node(k))) => {
                let problem = "is not in this builder; use only nodes that it has returned";
                return Err(Error::invalid(format!("node {k}"), problem));
            }
            Some(Fault::TooLong) => {
                let problem = format!("is past the limit of {MAX_OPERATIONS} operations or terms");
                return Err(Error::invalid("the graph", problem));
            }
            None => {}
        }
        let terms = outputs.iter().map(|node| (node.0, 1.0)).collect();
        let results = Outputs { terms, ends: (1..=outputs.len() as u32).collect() };
        let inputs = variables.iter().chain(parameters).map(|node| node.0);
        let whole = Program::extract(&self.ops, &self.terms, &self.primitives, inputs, results);
        let whole = whole.ok_or_else(|| {
            let problem = "must be distinct inputs, and include all that the outputs depend on";
            Error::invalid("variables and parameters", problem)
        })?;
        let theta = parameters.iter().map(|&node| self.value(node)).collect();
        Ok(Graph { variables: variables.len(), theta, whole, parts: OnceLock::new() })
    }

    fn constant_at(&self, k: u32) -> Option<f64> {
        if let Op::Constant(c) = self.ops.get(k as usize)? { Some(*c) } else { None }
    }

    #[inline]
    fn index(&mut self, node: Node) -> u32 {
        if (node.0 as usize) < self.ops.len() {
            return node.0;
        }
        self.fault.get_or_insert(Fault::Unknown(node));
        0
    }

    fn add(&mut self, op: Op) -> Node {
        let (Plain(value), mut constant) = (op.apply(&self.values, &self.terms), self.folds);
        op.operands(&self.terms, |k| constant = constant && self.constant_at(k).is_some());
        if constant { self.constant(value) } else { self.push(op, value) }
    }

    #[inline]
    fn push(&mut self, op: Op, value: f64) -> Node {
        if self.ops.len() >= MAX_OPERATIONS {
            self.fault = Some(Fault::TooLong);
            return Node::ZERO;
        }
        self.ops.push(op);
        self.values.push(Plain(value));
        Node(self.ops.len() as u32 - 1)
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Builder").field("nodes", &self.ops.len()).finish_non_exhaustive()
    }
}

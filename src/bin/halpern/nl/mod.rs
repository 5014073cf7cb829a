//! Reads AMPL's `.nl` format, text or binary, into a graph.
//!
//! Every count is checked against the bytes that remain before memory is taken for it, and nothing recurses.

mod expression;
mod header;
mod names;
mod operations;
mod rounding;
mod segments;
mod source;

use std::ops::Range;

use halpern::graph::{Builder, Node};

pub use header::Preamble;
pub use names::{Names, printable};

/// The most bytes of a file.
pub const MAX_BYTES: u64 = 1 << 32;

/// What is wrong with a file, beginning with the line or byte.
pub type Fault = String;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub lower: f64,
    pub upper: f64,
}

impl Interval {
    pub const ALL: Self = Self { lower: f64::NEG_INFINITY, upper: f64::INFINITY };

    pub fn is_point(self) -> bool {
        self.lower == self.upper
    }

    pub fn nearest(self, value: f64) -> f64 {
        value.max(self.lower).min(self.upper)
    }
}

/// What a row asks of its body.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Relation {
    Within(Interval),
    /// Complementarity with the bounds of this variable.
    Complements(usize),
}

pub struct Variable {
    pub node: Node,
    pub bounds: Interval,
    pub start: f64,
    /// Whether it occurs in an expression, and not only in the linear parts of rows.
    pub is_nonlinear: bool,
}

/// Its body is the expression plus the linear terms.
pub struct Row {
    pub expression: Node,
    terms: Range<usize>,
    pub relation: Relation,
}

impl Row {
    /// The right-hand side, if the row is an equation.
    pub fn target(&self) -> Option<f64> {
        match self.relation {
            Relation::Within(limits) if limits.is_point() => Some(limits.lower),
            _ => None,
        }
    }
}

/// A model as its file has it.
pub struct Model {
    pub preamble: Preamble,
    pub builder: Builder,
    pub variables: Vec<Variable>,
    pub rows: Vec<Row>,
    /// The variable and coefficient of every linear term. None is 0.
    terms: Vec<(usize, f64)>,
    /// Whether a text file ends within a line, as one that was cut in its last number does.
    pub ends_abruptly: bool,
}

impl Model {
    pub fn read(bytes: &[u8]) -> Result<Self, Fault> {
        Self::read_into(bytes, Builder::new())
    }

    pub fn read_into(bytes: &[u8], builder: Builder) -> Result<Self, Fault> {
        let (header, source) = header::read(bytes)?;
        segments::read(header, source, builder)
    }

    pub fn terms(&self, row: usize) -> &[(usize, f64)] {
        &self.terms[self.rows[row].terms.clone()]
    }

    /// The body of a row, without its term in the variable `except`.
    pub fn body(&mut self, row: usize, except: Option<usize>) -> Node {
        let Row { expression, terms, .. } = &self.rows[row];
        let kept = self.terms[terms.clone()].iter().filter(|term| Some(term.0) != except);
        let linear = kept.map(|&(j, a)| (self.variables[j].node, a));
        self.builder.linear(std::iter::once((*expression, 1.0)).chain(linear))
    }
}

//! A function that is built at run time, as a reader of model files or a tracer needs.
//!
//! A [`Builder`] collects operations, and makes a [`Graph`] of those that some outputs need. Every order
//! and method applies to it, as to a function written in Rust.
//!
//! ```
//! use halpern::graph::{Binary, Builder, Unary};
//! use halpern::prelude::*;
//!
//! // F(x) = eˣ + 2x − 1 − θ.
//! let mut builder = Builder::new();
//! let (x, theta, one) = (builder.input(0.0), builder.input(0.0), builder.constant(1.0));
//! let growth = builder.unary(Unary::Exp, x);
//! let sum = builder.linear([(growth, 1.0), (x, 2.0), (one, -1.0)]);
//! let f = builder.binary(Binary::Sub, sum, theta);
//! let graph = builder.graph(&[x], &[theta], &[f])?;
//!
//! let theta = [1f64.exp() + 1.0];
//! let solution = solve(&graph.at(&theta), &Whole::new(1), &[0.0], &Settings::default())?;
//! assert!((solution.x[0] - 1.0).abs() < 1e-9);
//! # Ok::<(), halpern::Error>(())
//! ```

mod batch;
mod builder;
mod functions;
mod linear;
mod op;
pub(crate) mod primitive;
mod program;
mod symbolic;
pub(crate) mod table;

use std::borrow::Cow;
use std::fmt;
use std::sync::OnceLock;

pub use builder::{Builder, Node};
pub use functions::{Binary, Unary};

use crate::autodiff::{Measured, Plain, Sealed, direct_slopes};
use crate::certificate::NOISE;
use crate::{Affine, Constraints, Error, Number, Objective, Operator, Parametric};
use batch::Batch;
use primitive::Primitive;
use program::Program;

/// Outputs as functions of variables x and parameters θ, made by [`Builder::graph`].
///
/// With an output for each variable it is an [`Operator`] and a [`Parametric`] one, whose linear part the solver
/// takes as an [`Affine`]. With one output it is an [`Objective`], and with any number [`Constraints`]. Where no
/// θ is given, it is the one that the builder had. Arguments of the wrong lengths give NaN.
#[derive(Clone)]
pub struct Graph {
    variables: usize,
    theta: Vec<f64>,
    whole: Program,
    /// The linear part and the rest, once a solver has asked for them.
    parts: OnceLock<Option<(Affine, Program)>>,
}

impl Graph {
    /// The number of its nodes and of the terms of its sums, to which the cost of an evaluation is proportional.
    pub fn operations(&self) -> usize {
        self.whole.ops.len() + self.whole.terms.len()
    }

    /// The outputs at (x, θ), by the operations as they were given.
    pub fn values(&self, x: &[f64], theta: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; self.whole.outputs()];
        Parametric::eval(self, Plain::slice(x), Plain::slice(theta), Plain::slice_mut(&mut values));
        values
    }

    /// Each of the [`values`](Self::values), with an estimate of its rounding error.
    pub fn measure(&self, x: &[f64], theta: &[f64]) -> Vec<(f64, f64)> {
        let input = |(j, &value): (usize, &f64)| Measured::input(j, value, value.abs());
        let inputs = Vec::from_iter(x.iter().chain(theta).enumerate().map(input));
        let mut outputs = vec![Measured::from(0.0); self.whole.outputs()];
        Parametric::eval(self, &inputs[..x.len()], &inputs[x.len()..], &mut outputs);
        outputs.iter().map(|output| (output.value, NOISE * output.likely_size())).collect()
    }

    /// The entries `(output, variable, slope)` of the Jacobian at x. What passes through a long sum that
    /// several outputs share is left out, so their number grows no faster than the graph.
    ///
    /// # Errors
    /// [`Error::InvalidInput`] if the graph is too long to differentiate.
    pub fn direct_slopes(&self, x: &[f64]) -> Result<Vec<(usize, usize, f64)>, Error> {
        direct_slopes(&|x, f| Operator::eval(self, x, f), x, self.whole.outputs())
    }

    /// Whether each output differs from the `given` one by no more than the rounding of its last operation. It is far
    /// cheaper than [`measure`](Self::measure), which can excuse more.
    #[doc(hidden)]
    pub fn rounds_to(&self, x: &[f64], theta: &[f64], given: &[f64]) -> bool {
        let lengths = (self.variables, self.theta.len(), self.whole.outputs());
        let agrees = |((value, terms), given): ((f64, f64), &f64)| {
            terms.is_finite() && (value - given).abs() <= NOISE * terms
        };
        (x.len(), theta.len(), given.len()) == lengths
            && (self.whole.values_and_terms(x.iter().chain(theta).copied()).into_iter().zip(given))
                .all(agrees)
    }

    /// The functions that its outputs call outside the graph, in order and with repeats.
    #[doc(hidden)]
    pub fn primitives(&self) -> impl Iterator<Item = &dyn Primitive> {
        self.whole.batches.iter().filter_map(Batch::primitive)
    }

    fn parts(&self) -> Option<&(Affine, Program)> {
        self.parts.get_or_init(|| linear::split(&self.whole, self.variables)).as_ref()
    }

    fn rest(&self) -> &Program {
        self.parts().map_or(&self.whole, |parts| &parts.1)
    }

    fn own_theta<D: Number>(&self) -> impl ExactSizeIterator<Item = D> {
        self.theta.iter().map(|&theta| D::from(theta))
    }

    fn run<D: Number>(
        &self,
        program: &Program,
        x: &[D],
        theta: impl ExactSizeIterator<Item = D>,
        f: &mut [D],
    ) {
        if (x.len(), theta.len(), f.len()) != (self.variables, self.theta.len(), program.outputs())
        {
            return f.fill(D::from(f64::NAN));
        }
        program.eval(x, theta, f);
    }
}

impl Operator for Graph {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        self.run(&self.whole, x, self.own_theta(), f);
    }

    fn split<'a>(&'a self, visit: &mut dyn FnMut(&'a Affine), _: Sealed) -> bool {
        let Some((affine, rest)) = self.parts() else { return true };
        visit(affine);
        !rest.is_zero()
    }

    fn eval_rest<D: Number>(&self, x: &[D], f: &mut [D], _: Sealed) {
        self.run(self.rest(), x, self.own_theta(), f);
    }

    fn fixed_dim(&self, _: usize, _: Sealed) -> Option<usize> {
        Some(self.variables)
    }
}

impl Parametric for Graph {
    fn eval<D: Number>(&self, x: &[D], theta: &[D], f: &mut [D]) {
        self.run(&self.whole, x, theta.iter().copied(), f);
    }

    fn affine_terms(&self, n: usize, _: &[f64], _: Sealed) -> Vec<Cow<'_, Affine>> {
        let parts = self.parts().filter(|_| n == self.variables);
        parts.map(|parts| Cow::Borrowed(&parts.0)).into_iter().collect()
    }

    fn eval_rest<D: Number>(&self, x: &[D], theta: &[D], f: &mut [D], _: Sealed) {
        self.run(self.rest(), x, theta.iter().copied(), f);
    }
}

impl Objective for Graph {
    fn value<D: Number>(&self, x: &[D]) -> D {
        let mut value = [D::zero()];
        Operator::eval(self, x, &mut value);
        value[0]
    }
}

impl Constraints for Graph {
    fn eval<D: Number>(&self, x: &[D], g: &mut [D]) {
        Operator::eval(self, x, g);
    }
}

impl fmt::Debug for Graph {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        (f.debug_struct("Graph"))
            .field("variables", &self.variables)
            .field("parameters", &self.theta.len())
            .field("outputs", &self.whole.outputs())
            .finish_non_exhaustive()
    }
}

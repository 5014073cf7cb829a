//! One run of a function as a graph, with the guards under which it is that function.

use std::sync::Arc;

use halpern::graph::{Builder, Graph, Node};
use halpern::limits::MAX_TENSOR_ENTRIES;
use halpern::{Error, Number, Operator, Parametric};
use pyo3::prelude::*;

use crate::primitive::Called;
use crate::raised::Raised;

/// Two values of F agree if they are within this many rounding errors. NumPy sums in another order, and its linear
/// solves lose digits, so this is far above 1. It is still below the backward error of a solution.
const AGREEMENT: f64 = 1e5;

pub struct Branch {
    pub graph: Graph,
    /// The quantities that were decided, and their values.
    guards: Option<(Graph, Vec<f64>)>,
    /// About how many operations the function had.
    pub length: usize,
    primitives: Vec<Arc<Called>>,
}

/// Some outputs of a graph along a ray, as a function of the first variable. The others only make it square.
struct Ray<'a> {
    graph: &'a Graph,
    x: &'a [f64],
    theta: &'a [f64],
    direction: &'a [f64],
    outputs: usize,
    first: usize,
}

impl Operator for Ray<'_> {
    fn eval<D: Number>(&self, t: &[D], f: &mut [D]) {
        let moved = |(&value, &slope): (&f64, &f64)| {
            if slope == 0.0 { D::from(value) } else { t[0] * slope + value }
        };
        let inputs = Vec::from_iter(self.x.iter().chain(self.theta).zip(self.direction).map(moved));
        let (x, theta) = inputs.split_at(self.x.len());
        let mut all = vec![D::from(0.0); self.outputs];
        Parametric::eval(self.graph, x, theta, &mut all);
        f.copy_from_slice(&all[self.first..][..f.len()]);
    }
}

#[pyclass(frozen, module = "halpern._core")]
pub struct Trace(pub Arc<Branch>);

#[pymethods]
impl Trace {
    fn has_guards(&self) -> bool {
        self.0.has_guards()
    }
}

impl Trace {
    pub fn new(
        builder: &Builder,
        x: &[Node],
        theta: &[Node],
        outputs: &[Node],
        guards: &[Node],
        primitives: &[Arc<Called>],
    ) -> Result<Self, Error> {
        let decided = Vec::from_iter(guards.iter().map(|&node| builder.value(node)));
        let guards = if guards.is_empty() {
            None
        } else {
            Some((builder.graph(x, theta, guards)?, decided))
        };
        let graph = builder.graph(x, theta, outputs)?;
        let (length, primitives) = (graph.operations(), primitives.to_vec());
        Ok(Self(Arc::new(Branch { graph, guards, length, primitives })))
    }

    /// The trace for a function, which holds the exceptions of its primitives in `raised`.
    pub fn branch(&self, raised: &Arc<Raised>) -> Arc<Branch> {
        for primitive in &self.0.primitives {
            primitive.raised.get_or_init(|| raised.clone());
        }
        self.0.clone()
    }
}

impl Branch {
    pub fn has_guards(&self) -> bool {
        self.guards.is_some()
    }

    pub fn holds_at(&self, x: &[f64], theta: &[f64]) -> bool {
        self.guards.as_ref().is_none_or(|(guards, decided)| {
            let same = |(a, b): (&f64, &f64)| a == b || a.is_nan() && b.is_nan();
            guards.values(x, theta).iter().zip(decided).all(same)
        })
    }

    /// The same by comparisons of the numbers themselves, which a proof then checks on its whole box.
    pub fn holds_for<D: Number>(&self, x: &[D], theta: &[D]) -> bool {
        self.guards.as_ref().is_none_or(|(guards, decided)| {
            let mut values = vec![D::zero(); decided.len()];
            Parametric::eval(guards, x, theta, &mut values);
            values.iter().zip(decided).all(|(value, decided)| value == decided)
        })
    }

    /// The slope of each output along a direction of x and then θ, and the rounding error of its value.
    pub fn slopes(&self, x: &[f64], theta: &[f64], direction: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let errors = Vec::from_iter(self.graph.measure(x, theta).into_iter().map(|found| found.1));
        let (outputs, most) = (errors.len(), MAX_TENSOR_ENTRIES.isqrt() - 1);
        // The dual numbers of num-dual would take one pass, but they have no remainder.
        let some = |first: usize| {
            let ray = Ray { graph: &self.graph, x, theta, direction, outputs, first };
            let mut t = vec![0.0; most.min(outputs - first)];
            let slopes = halpern::derivatives(&ray, &t, 1).and_then(|derivatives| {
                t[0] = 1.0;
                Ok(derivatives.contract(&[&t])?.as_slice().to_vec())
            });
            slopes.unwrap_or_else(|_| vec![f64::NAN; t.len()])
        };
        ((0..outputs).step_by(most).flat_map(some).collect(), errors)
    }

    /// The first output that differs from the `real` one. Unless `strict`, those that are not finite do not count.
    pub fn mismatch(
        &self,
        x: &[f64],
        theta: &[f64],
        real: &[f64],
        strict: bool,
    ) -> Option<(usize, f64)> {
        if self.graph.rounds_to(x, theta, real) {
            return None;
        }
        let differs = |&(i, (value, error)): &(usize, (f64, f64))| match real.get(i) {
            Some(real) if real.is_finite() && value.is_finite() => {
                (value - real).abs()
                    > AGREEMENT * error.max(f64::EPSILON * value.abs()) + f64::MIN_POSITIVE
            }
            Some(real) => real.is_finite() || strict && value.is_finite(),
            None => true,
        };
        self.graph
            .measure(x, theta)
            .into_iter()
            .enumerate()
            .find(differs)
            .map(|(i, found)| (i, found.0))
    }
}

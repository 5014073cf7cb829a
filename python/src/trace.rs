//! One run of a function as a graph, with the guards under which it is that function.

use std::sync::Arc;

use halpern::Error;
use halpern::graph::{Builder, Graph, Node};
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

#[pyclass(frozen, module = "halpern._core")]
pub struct Trace(pub Arc<Branch>);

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

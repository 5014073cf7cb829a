//! A function whose operations stay whole arrays. NumPy computes its values and its derivatives.

use std::sync::Arc;

use halpern::internal::{Function, Linearisation, MatrixCost, Slopes, Source, note_branch};
use numpy::ToPyArray;
use pyo3::prelude::*;

use crate::function::Shared;
use crate::tape::Reals;

pub struct Whole {
    /// An instance of `WholeArrays`.
    pub arrays: Py<PyAny>,
    pub cost: MatrixCost,
    pub is_branched_gradient: bool,
}

/// Writes the array that `call` gives, or NaN after an exception.
fn write(
    shared: &Shared,
    out: &mut [f64],
    call: impl for<'py> FnOnce(Python<'py>) -> PyResult<Bound<'py, PyAny>>,
) {
    out.fill(f64::NAN);
    shared.raised.guard(|py| {
        let found = call(py)?.extract::<Reals>()?;
        out.iter_mut().zip(found.as_slice()?).for_each(|(out, found)| *out = *found);
        Ok(())
    });
}

/// Such a function at given parameters.
#[derive(Clone, Copy)]
pub struct Arrays<'a> {
    pub shared: &'a Arc<Shared>,
    pub whole: &'a Whole,
    pub theta: &'a [f64],
}

impl Arrays<'_> {
    fn call<'py>(self, py: Python<'py>, name: &str, x: &[f64]) -> PyResult<Bound<'py, PyAny>> {
        self.whole.arrays.bind(py).call_method1(name, (x.to_pyarray(py), self.theta.to_pyarray(py)))
    }

    /// The operator.
    pub fn value(self, x: &[f64], f: &mut [f64]) {
        write(self.shared, f, |py| self.call(py, "value", x));
        if self.whole.is_branched_gradient {
            note_branch();
        }
    }

    /// The only output.
    pub fn cost(self, x: &[f64]) -> f64 {
        let mut cost = [0.0];
        write(self.shared, &mut cost, |py| self.call(py, "outputs", x));
        cost[0]
    }

    pub fn in_variables(self, x: &[f64]) -> Near {
        let point = self.shared.raised.guard(|py| Ok(self.call(py, "at", x)?.unbind()));
        Near { shared: self.shared.clone(), point, methods: ["product", "transposed"] }
    }

    pub fn in_parameters(self, x: &[f64]) -> Near {
        Near { methods: ["in_parameters", "transposed_in_parameters"], ..self.in_variables(x) }
    }
}

/// The derivatives at one point.
pub struct Near {
    shared: Arc<Shared>,
    /// `None` after an exception.
    point: Option<Py<PyAny>>,
    /// The names of the product and of its transpose.
    methods: [&'static str; 2],
}

impl Near {
    fn point<'py>(&self, py: Python<'py>) -> Bound<'py, PyAny> {
        self.point.as_ref().map_or_else(|| py.None(), |point| point.clone_ref(py)).into_bound(py)
    }
}

impl Slopes for Near {
    fn apply(&self, v: &[f64], is_transposed: bool, out: &mut [f64]) {
        let method = self.methods[usize::from(is_transposed)];
        write(&self.shared, out, |py| self.point(py).call_method1(method, (v.to_pyarray(py),)));
    }
}

impl Linearisation for Near {
    fn apply(&self, v: &[f64], out: &mut [f64]) {
        Slopes::apply(self, v, false, out);
    }

    fn add_terms(&self, h: &[f64], degree: usize, out: &mut [f64]) {
        let mut terms = vec![0.0; h.len()];
        write(&self.shared, &mut terms, |py| {
            self.point(py).call_method1("terms", (h.to_pyarray(py), degree))
        });
        out.iter_mut().zip(terms).for_each(|(out, terms)| *out += terms);
    }
}

/// The whole arrays, and the same operator over a trace of scalars, which is made only if it is called.
pub struct Both<'a>(pub Arrays<'a>, pub &'a dyn Function);

impl Source for Both<'_> {
    fn linearise(&self, x: &[f64]) -> Box<dyn Linearisation + '_> {
        Box::new(self.0.in_variables(x))
    }

    fn traced(&self) -> &dyn Function {
        self.1
    }

    fn matrix_cost(&self) -> MatrixCost {
        self.0.whole.cost
    }
}

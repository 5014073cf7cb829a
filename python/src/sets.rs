//! Sets, and constraints on them.

use std::sync::Arc;

use halpern::internal::enclosure;
use halpern::{
    Ball, Bounds, Constrained, ConvexSet, Error, Polyhedron, Product, SecondOrderCone, Simplex,
    Whole,
};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::function::{Function, Smooth};
use crate::outcome::failure;
use crate::tape::{Indices, Reals};

#[pyclass(frozen, from_py_object, module = "halpern._core")]
#[derive(Clone)]
pub struct Set {
    pub set: Arc<dyn ConvexSet>,
    /// The functions of its constraints.
    pub functions: Vec<Function>,
    /// How many constraints it has.
    pub rows: usize,
}

impl Set {
    fn of(set: Result<impl ConvexSet + 'static, Error>) -> PyResult<Self> {
        Ok(Self { set: Arc::new(set.map_err(failure)?), functions: Vec::new(), rows: 0 })
    }
}

#[pymethods]
impl Set {
    #[staticmethod]
    fn whole(n: usize) -> PyResult<Self> {
        Self::of(Ok(Whole::new(n)))
    }

    #[staticmethod]
    fn bounds(lower: Reals, upper: Reals) -> PyResult<Self> {
        Self::of(Bounds::new(lower.as_slice()?, upper.as_slice()?))
    }

    /// One for each row of n entries.
    #[staticmethod]
    fn boxes(lower: Reals, upper: Reals, n: usize) -> PyResult<Vec<Self>> {
        let rows = lower.as_slice()?.chunks(n.max(1)).zip(upper.as_slice()?.chunks(n.max(1)));
        rows.map(|(lower, upper)| Self::of(Bounds::new(lower, upper))).collect()
    }

    #[staticmethod]
    fn simplex(n: usize, total: f64) -> PyResult<Self> {
        Self::of(Simplex::new(n, total))
    }

    #[staticmethod]
    fn ball(center: Reals, radius: f64) -> PyResult<Self> {
        Self::of(Ball::new(center.as_slice()?, radius))
    }

    #[staticmethod]
    fn cone(n: usize) -> PyResult<Self> {
        Self::of(SecondOrderCone::new(n))
    }

    #[staticmethod]
    fn product(factors: Vec<Self>) -> PyResult<Self> {
        let product: Product = factors.into_iter().map(|factor| factor.set).collect();
        Self::of(Ok(product))
    }

    fn with_rows(
        &self,
        entries: (Indices, Indices, Reals),
        lower: Reals,
        upper: Reals,
    ) -> PyResult<Self> {
        let places = entries.0.as_slice()?.iter().zip(entries.1.as_slice()?);
        let entries =
            Vec::from_iter(places.zip(entries.2.as_slice()?).map(|((&i, &j), &a)| (i, j, a)));
        let (lower, upper) = (lower.as_slice()?, upper.as_slice()?);
        let set = Polyhedron::new(self.set.clone(), &entries, lower, upper).map_err(failure)?;
        Ok(Self { set: Arc::new(set), rows: self.rows + lower.len(), ..self.clone() })
    }

    fn with_smooth(&self, function: Function, are_equations: bool) -> Self {
        let (count, functions) =
            (function.0.outputs, [&self.functions[..], std::slice::from_ref(&function)].concat());
        let make = if are_equations { Constrained::equal } else { Constrained::new };
        let smooth = Smooth { function, bounds: enclosure(&self.set), last: Default::default() };
        let set = Arc::new(make(self.set.clone(), smooth, count));
        Self { set, functions, rows: self.rows + count }
    }

    #[getter]
    fn dim(&self) -> usize {
        self.set.dim()
    }

    /// For an x of the right length, on a set without constraints.
    fn project<'py>(&self, x: Reals<'py>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let mut projected = x.as_slice()?.to_vec();
        if projected.len() == self.set.dim() {
            self.set.project(&mut projected);
        }
        Ok(projected.into_pyarray(x.py()))
    }
}

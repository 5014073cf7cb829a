//! The derivative of a solution in its parameters.

use std::sync::Arc;

use halpern::Error;
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::outcome::{Vector, failure};
use crate::tape::Reals;
use crate::task::Task;
use crate::watch::caught;

#[pyclass(frozen, module = "halpern._core")]
pub struct Sensitivity(pub halpern::Sensitivity, pub Arc<Task>);

impl Sensitivity {
    /// Products with whole arrays run in Python, which may raise.
    fn array<'py>(
        &self,
        py: Python<'py>,
        work: impl FnOnce() -> Result<Vec<f64>, Error> + Send,
    ) -> PyResult<Vector<'py>> {
        let result = array(py, work);
        self.1.take_raised().and(result)
    }
}

/// Computes an array without the GIL.
pub fn array<'py>(
    py: Python<'py>,
    work: impl FnOnce() -> Result<Vec<f64>, Error> + Send,
) -> PyResult<Vector<'py>> {
    Ok(py.detach(|| caught(work))?.map_err(failure)?.into_pyarray(py))
}

/// Matrices are given by columns.
#[pymethods]
impl Sensitivity {
    fn jacobian<'py>(&self, py: Python<'py>) -> PyResult<Vector<'py>> {
        self.array(py, || Ok(self.0.jacobian()?.data.into()))
    }

    fn multiplier_jacobian<'py>(&self, py: Python<'py>) -> PyResult<Vector<'py>> {
        self.array(py, || Ok(self.0.multiplier_jacobian()?.data.into()))
    }

    fn jvp<'py>(&self, direction: Reals<'py>) -> PyResult<Vector<'py>> {
        let vector = direction.as_slice()?.to_vec();
        self.array(direction.py(), || Ok(self.0.jvp(&vector)?.data.into()))
    }

    fn vjp<'py>(&self, weights: Reals<'py>) -> PyResult<Vector<'py>> {
        let vector = weights.as_slice()?.to_vec();
        self.array(weights.py(), || Ok(self.0.vjp(&vector)?.data.into()))
    }
}

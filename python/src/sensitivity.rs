//! The derivative of a solution in its parameters and its bounds.

use std::sync::Arc;

use halpern::Error;
use halpern::internal::Side;
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::outcome::{Vector, failure};
use crate::tape::Reals;
use crate::task::Task;
use crate::watch::{self, Watch};

#[pyclass(frozen, module = "halpern._core")]
pub struct Sensitivity {
    pub inner: Arc<halpern::Sensitivity>,
    pub task: Arc<Task>,
    pub threads: Option<usize>,
}

/// `None` stands for the parameters.
fn side(cause: &str) -> Option<Side> {
    match cause {
        "lower" => Some(Side::Lower),
        "upper" => Some(Side::Upper),
        _ => None,
    }
}

impl Sensitivity {
    /// Products with whole arrays run in Python, which may raise.
    fn array<'py>(
        &self,
        py: Python<'py>,
        is_long: bool,
        work: impl FnOnce(&halpern::Sensitivity, &Watch) -> Result<Vec<f64>, Error> + Send + 'static,
    ) -> PyResult<Vector<'py>> {
        let (inner, threads) = (self.inner.clone(), self.threads);
        let result = watch::run(py, is_long, move |watch| {
            watch::on_threads(threads, || work(&inner, watch))
        });
        self.task.take_raised()?;
        Ok(result?.map_err(failure)?.into_pyarray(py))
    }
}

#[pymethods]
impl Sensitivity {
    /// By columns.
    fn jacobian<'py>(
        &self,
        py: Python<'py>,
        cause: &str,
        of_multipliers: bool,
    ) -> PyResult<Vector<'py>> {
        let (side, task) = (side(cause), self.task.clone());
        self.array(py, task.is_large() || self.threads.is_some(), move |inner, watch| {
            let proceed = || !watch.should_stop() && !task.has_raised();
            Ok(inner.matrix(side, of_multipliers, &proceed)?.data.into())
        })
    }

    fn jvp<'py>(&self, cause: &str, direction: Reals<'py>) -> PyResult<Vector<'py>> {
        let (side, v) = (side(cause), direction.as_slice()?.to_vec());
        self.array(direction.py(), false, move |inner, _| {
            Ok(side
                .map_or_else(|| inner.jvp(&v), |side| inner.jvp_in_bounds(side, &v))?
                .data
                .into())
        })
    }

    fn vjp<'py>(&self, cause: &str, weights: Reals<'py>) -> PyResult<Vector<'py>> {
        let (side, w) = (side(cause), weights.as_slice()?.to_vec());
        self.array(weights.py(), false, move |inner, _| {
            Ok(side
                .map_or_else(|| inner.vjp(&w), |side| inner.vjp_in_bounds(side, &w))?
                .data
                .into())
        })
    }
}

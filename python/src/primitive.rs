//! A function of one argument that a graph calls in Python.

use std::panic::RefUnwindSafe;
use std::sync::{Arc, OnceLock};

use halpern::internal::Primitive;
use numpy::ToPyArray;
use pyo3::prelude::*;

use crate::raised::Raised;
use crate::tape::Reals;

pub struct Called {
    pub name: String,
    pub known: usize,
    /// From the points and an order to the derivatives up to it.
    pub expand: Py<PyAny>,
    /// That of the function whose trace this is in.
    pub raised: OnceLock<Arc<Raised>>,
}

// A panic can leave none of its fields half changed.
impl RefUnwindSafe for Called {}

impl Primitive for Called {
    fn name(&self) -> &str {
        &self.name
    }

    fn known(&self) -> usize {
        self.known
    }

    fn derivatives(&self, points: &[f64], order: usize) -> Vec<f64> {
        let call = |py: Python| {
            let found = self.expand.bind(py).call1((points.to_pyarray(py), order))?;
            Ok(found.extract::<Reals>()?.as_slice()?.to_vec())
        };
        self.raised.get().and_then(|raised| raised.guard(call)).unwrap_or_default()
    }
}

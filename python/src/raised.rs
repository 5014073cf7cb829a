//! Holds an exception of Python until the Rust code around it has returned.

use std::sync::{Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The first exception from Python. After it every value is NaN, and the solve is stopped.
#[derive(Default)]
pub struct Raised(Mutex<Option<PyErr>>);

impl Raised {
    pub fn is_set(&self) -> bool {
        lock(&self.0).is_some()
    }

    /// Runs Python code, unless some has failed already.
    pub fn guard<T>(&self, code: impl FnOnce(Python) -> PyResult<T>) -> Option<T> {
        if self.is_set() {
            return None;
        }
        Python::attach(|py| code(py).map_err(|error| self.set(error)).ok())
    }

    fn set(&self, error: PyErr) {
        // Dropping an exception may run Python code, so it is not done under the lock.
        let _later = {
            let mut first = lock(&self.0);
            if first.is_some() { Some(error) } else { first.replace(error) }
        };
    }

    pub fn take(&self) -> PyResult<()> {
        lock(&self.0).take().map_or(Ok(()), Err)
    }
}

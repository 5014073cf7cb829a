//! `halpern._core`, the private extension module under the Python package.
//!
//! Arrays arrive flat, contiguous and of the right type, and leave flat. Shapes, defaults and the checks of
//! arguments are the Python side's.

// Its `main` is not ours.
#[allow(dead_code)]
#[path = "../../src/bin/halpern/main.rs"]
mod command;
mod deadline;
mod derivatives;
mod diagnosis;
mod engine;
mod function;
mod opaque;
mod outcome;
mod primitive;
mod proof;
mod raised;
mod scalar;
mod sensitivity;
mod sets;
mod tape;
mod task;
mod trace;
mod watch;
mod whole;

use pyo3::prelude::*;

#[pymodule]
mod _core {
    use std::ffi::OsString;

    use halpern::internal::MatrixCost;
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::derivatives::{Tensors, check_derivatives};
    #[pymodule_export]
    use crate::{
        diagnosis::Diagnosis, engine::Engine, function::Function, outcome::Failure,
        outcome::Outcome, outcome::stack, scalar::Scalar, sensitivity::Sensitivity, sets::Set,
        tape::Tape, trace::Trace,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    const MAX_DIM: usize = halpern::limits::MAX_DIM;

    #[pymodule_init]
    fn init(_module: &Bound<PyModule>) -> PyResult<()> {
        crate::watch::note_process();
        Ok(())
    }

    /// The most operations that a trace may have in the memory that is left.
    #[pyfunction]
    fn most_operations() -> usize {
        MatrixCost::most_operations()
    }

    /// Runs the `halpern` command, and gives its exit status.
    #[pyfunction]
    fn command(py: Python, arguments: Vec<OsString>) -> u8 {
        py.detach(|| crate::command::run(arguments))
    }
}

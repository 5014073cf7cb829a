//! Solutions and errors as plain Python data.

use halpern::internal::Accuracy;
use halpern::{Counts, Error, Iteration, Reason, Solution};
use numpy::{PyArray1, ToPyArray};
use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use pyo3::types::PyDict;

pyo3::create_exception!(
    halpern._core,
    Failure,
    PyException,
    "An error of the library: its kind, its message and its fields."
);

pub type Vector<'py> = Bound<'py, PyArray1<f64>>;
type Work = (usize, usize, usize);
type Row = (String, f64, f64, Work);
type Plan = (usize, Option<f64>, f64, f64, f64, f64);
/// x, F, the multipliers, the residual, the counts, the seconds, the history and the schedule.
type Fields<'py> = (Vector<'py>, Vector<'py>, Vector<'py>, f64, Work, f64, Vec<Row>, Option<Plan>);

fn work(counts: Counts) -> Work {
    (counts.oracle_calls, counts.evaluations, counts.factorizations)
}

pub fn row(iteration: &Iteration) -> Row {
    (iteration.event.to_string(), iteration.residual, iteration.step_length, work(iteration.counts))
}

#[pyclass(frozen, module = "halpern._core")]
pub struct Outcome {
    pub result: Result<Solution, Error>,
    pub theta: Vec<f64>,
}

#[pymethods]
impl Outcome {
    /// Those of the solution or of the best point.
    fn fields<'py>(&self, py: Python<'py>) -> Option<Fields<'py>> {
        let found = self.result.as_ref().map_or_else(Error::best, Some)?;
        let [x, f, multipliers] =
            [&found.x, &found.f, &found.multipliers].map(|v| v.as_slice().to_pyarray(py));
        let plan = found
            .schedule
            .map(|s| (s.iterations, s.step, s.regularization, s.lipschitz, s.distance, s.bound));
        let history = found.history.iter().map(row).collect();
        Some((
            x,
            f,
            multipliers,
            found.residual,
            work(found.counts),
            found.elapsed.as_secs_f64(),
            history,
            plan,
        ))
    }

    /// The estimate of the error, and its words.
    fn accuracy(&self) -> (Option<f64>, Option<String>) {
        let Ok(Solution { error_estimate, x, .. }) = &self.result else { return (None, None) };
        (*error_estimate, Accuracy::new(*error_estimate, x).map(|words| words.to_string()))
    }

    fn error(&self) -> Option<PyErr> {
        self.result.as_ref().err().cloned().map(failure)
    }
}

pub fn failure(error: Error) -> PyErr {
    Python::attach(|py| {
        let fields = PyDict::new(py);
        match describe(&error, &fields) {
            Ok(kind) => Failure::new_err((kind, error.to_string(), fields.unbind())),
            Err(error) => error,
        }
    })
}

/// Writes the fields of an error, and gives its kind.
fn describe(error: &Error, fields: &Bound<PyDict>) -> PyResult<&'static str> {
    let vector = |name: &str, values: &[f64]| fields.set_item(name, values.to_pyarray(fields.py()));
    Ok(match error {
        Error::InvalidInput { name, .. } => {
            fields.set_item("name", name).map(|()| "InvalidInput")?
        }
        Error::NotFinite { component, point, .. } => {
            fields.set_item("component", component)?;
            vector("point", point.as_slice()).map(|()| "NotFinite")?
        }
        Error::NotMonotone { x, y, product, .. } => {
            fields.set_item("product", product)?;
            vector("x", x.as_slice()).and(vector("y", y.as_slice())).map(|()| "NotMonotone")?
        }
        Error::NoSolution { direction, distance, infeasible, .. } => {
            fields.set_item("distance", distance).and(fields.set_item("infeasible", infeasible))?;
            vector("direction", direction.as_slice()).map(|()| "NoSolution")?
        }
        Error::Unfinished { reason, .. } => {
            let reason = match reason {
                Reason::OracleCalls => "oracle_calls",
                Reason::Iterations => "iterations",
                Reason::Time => "time",
                Reason::Callback => "callback",
                Reason::Rounding { .. } => "rounding",
                _ => "stalled",
            };
            fields.set_item("reason", reason).map(|()| "Unfinished")?
        }
        Error::NotDifferentiable { .. } => "NotDifferentiable",
        _ => "SolveError",
    })
}

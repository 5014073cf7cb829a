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

impl Outcome {
    fn found(&self) -> Option<&Solution> {
        self.result.as_ref().map_or_else(Error::best, Some)
    }
}

#[pymethods]
impl Outcome {
    /// Those of the solution or of the best point.
    fn fields<'py>(&self, py: Python<'py>) -> Option<Fields<'py>> {
        let found = self.found()?;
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

    /// Where the solve has ended, and whether that is a solution.
    fn point<'py>(&self, py: Python<'py>) -> (Option<Vector<'py>>, bool) {
        let x = match (&self.result, self.found()) {
            (Err(Error::NotFinite { point, .. }), None) => Some(point),
            (_, found) => found.map(|found| &found.x),
        };
        (x.map(|x| x.as_slice().to_pyarray(py)), self.result.is_ok())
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

/// x, F, the multipliers, the residual and the estimate of each outcome in turn, with NaN for what it lacks. Then the
/// place and the kind of each error.
type Stack<'py> = ([Vector<'py>; 5], Vec<(usize, &'static str)>);

#[pyfunction]
pub fn stack<'py>(
    py: Python<'py>,
    outcomes: Vec<PyRef<Outcome>>,
    n: usize,
) -> PyResult<Stack<'py>> {
    let constraints = outcomes
        .iter()
        .find_map(|outcome| outcome.found())
        .map_or(0, |found| found.multipliers.len());
    let (mut columns, mut failures) = (<[Vec<f64>; 5]>::default(), Vec::new());
    for (k, outcome) in outcomes.iter().enumerate() {
        if let Some(Solution { x, f, multipliers, residual, error_estimate, .. }) = outcome.found()
        {
            let estimate = [error_estimate.unwrap_or(f64::NAN)];
            let parts =
                [x.as_slice(), f.as_slice(), multipliers.as_slice(), &[*residual], &estimate];
            columns.iter_mut().zip(parts).for_each(|(column, part)| column.extend(part));
        }
        for (column, width) in columns.iter_mut().zip([n, n, constraints, 1, 1]) {
            column.resize((k + 1) * width, f64::NAN);
        }
        if let Err(error) = &outcome.result {
            failures.push((k, describe(error, &PyDict::new(py))?));
        }
    }
    Ok((columns.map(|column| column.to_pyarray(py)), failures))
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
        Error::NotProved { cause, .. } => {
            let name = format!("{cause:?}");
            fields.set_item("cause", name.split(' ').next()).map(|()| "NotProved")?
        }
        _ => "SolveError",
    })
}

//! The mistakes of a model, as plain Python data.

use halpern::{ConvexSet, Error, Operator};
use pyo3::prelude::*;

use crate::task::{Cost, Work};

/// The diagnosis at a point.
pub struct Diagnose<'a>(pub &'a [f64]);

impl Work for Diagnose<'_> {
    type Result = halpern::Diagnosis;

    fn run(
        self,
        operator: &impl Operator,
        _: Option<Cost>,
        set: &dyn ConvexSet,
    ) -> Result<Self::Result, Error> {
        halpern::diagnose(operator, set, self.0)
    }
}

#[pyclass(frozen, module = "halpern._core")]
pub struct Diagnosis(pub halpern::Diagnosis);

/// The symptom, the rows, the variables, their values and the remedy.
type Finding = (String, Vec<usize>, Vec<usize>, Vec<f64>, &'static str);

#[pymethods]
impl Diagnosis {
    fn findings(&self) -> Vec<Finding> {
        let plain = |f: &halpern::Finding| {
            (
                format!("{:?}", f.symptom),
                f.rows.clone(),
                f.variables.clone(),
                f.values.clone(),
                f.remedy(),
            )
        };
        self.0.findings.iter().map(plain).collect()
    }

    fn dependent(&self) -> Vec<usize> {
        self.0.dependent()
    }

    fn undetermined(&self) -> Vec<usize> {
        self.0.undetermined()
    }

    /// With the names that two functions give.
    fn report(&self, row: &Bound<PyAny>, variable: &Bound<PyAny>) -> String {
        let name = |of: &Bound<PyAny>, i: usize| {
            of.call1((i,)).map_or_else(|_| i.to_string(), |name| name.to_string())
        };
        self.0.report(&|i| name(row, i), &|j| name(variable, j))
    }
}

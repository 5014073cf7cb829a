//! A user's function as the solver sees it: traces, each for its own branch, or calls into Python.

use std::sync::{Arc, Mutex};

use halpern::internal::{Enclosure, Gradients, MatrixCost, Quadratic, is_symbol};
use halpern::{Appended, Constraints, Costs, Number, Objective, Parametric, Saddle};
use numpy::{PyArray1, ToPyArray};
use pyo3::prelude::*;

use crate::deadline::Deadline;
use crate::opaque::Opaque;
use crate::raised::{Raised, lock};
use crate::tape::{Indices, Reals};
use crate::trace::{Branch, Trace};
use crate::whole::{Arrays, Whole};

/// The most traces that are kept. A solve seldom returns to an older branch.
const KEPT: usize = 8;

type Pair<'py> = (Bound<'py, PyArray1<f64>>, Bound<'py, PyArray1<f64>>);

pub enum Form {
    /// The traces, the latest first, and the callable that makes one at (x, θ).
    Traced(Mutex<Vec<Arc<Branch>>>, Py<PyAny>),
    Opaque(Opaque),
}

pub struct Shared {
    pub form: Form,
    /// What stands for the traces while products do.
    whole: Option<Whole>,
    pub raised: Arc<Raised>,
    pub deadline: Deadline,
    pub outputs: usize,
}

impl Shared {
    /// Whether further differences are of no use.
    pub fn is_late(&self) -> bool {
        self.raised.is_set() || self.deadline.has_passed()
    }
}

#[pyclass(frozen, from_py_object, module = "halpern._core")]
#[derive(Clone)]
pub struct Function(pub Arc<Shared>);

#[pymethods]
impl Function {
    #[staticmethod]
    fn traced(outputs: usize, first: &Trace, retrace: Py<PyAny>) -> Self {
        let function = Self::new(outputs, Form::Traced(Mutex::default(), retrace), None);
        if let Form::Traced(branches, _) = &function.0.form {
            lock(branches).push(first.branch(&function.0.raised));
        }
        function
    }

    #[staticmethod]
    fn whole(outputs: usize, n: usize, arrays: Bound<PyAny>, retrace: Py<PyAny>) -> PyResult<Self> {
        let cost = MatrixCost::of_arrays(n, arrays.getattr("operations")?.extract()?);
        let is_branched_gradient = arrays.getattr("is_branched_gradient")?.extract()?;
        let whole = Whole { arrays: arrays.unbind(), cost, is_branched_gradient };
        Ok(Self::new(outputs, Form::Traced(Mutex::default(), retrace), Some(whole)))
    }

    #[staticmethod]
    fn opaque(
        outputs: usize,
        call: Py<PyAny>,
        jacobian: Option<Py<PyAny>>,
        product: Option<Py<PyAny>>,
        pattern: Option<(Indices, Indices)>,
    ) -> PyResult<Self> {
        let pairs = |(rows, columns): (Indices, Indices)| -> PyResult<_> {
            Ok(rows.as_slice()?.iter().copied().zip(columns.as_slice()?.iter().copied()).collect())
        };
        let pattern = pattern.map(pairs).transpose()?;
        Ok(Self::new(outputs, Form::Opaque(Opaque { call, jacobian, product, pattern }), None))
    }

    /// The first output whose trace differs from the `real` values at (x, θ), and its traced value.
    fn mismatch(
        &self,
        x: Reals,
        theta: Reals,
        real: Reals,
        strict: bool,
    ) -> PyResult<Option<(usize, f64)>> {
        let (x, theta, real) = (x.as_slice()?, theta.as_slice()?, real.as_slice()?);
        let branch = self.branch_at(x, theta);
        let found = branch.and_then(|branch| branch.mismatch(x, theta, real, strict));
        self.0.raised.take().map(|()| found)
    }

    /// The primitive of the latest trace that has the fewest exact derivatives, and how many.
    fn least_known(&self) -> Option<(String, usize)> {
        let branch = self.latest()?;
        let least = branch.graph.primitives().min_by_key(|primitive| primitive.known())?;
        Some((least.name().to_owned(), least.known()))
    }

    /// The slopes of the trace along a direction of x and then θ, and the rounding errors of its values.
    fn slopes<'py>(&self, x: Reals<'py>, theta: Reals, direction: Reals) -> PyResult<Pair<'py>> {
        let (py, x, theta) = (x.py(), x.as_slice()?, theta.as_slice()?);
        let (branch, direction) = (self.branch_at(x, theta), direction.as_slice()?);
        self.0.raised.take()?;
        let (slopes, errors) =
            branch.map(|branch| branch.slopes(x, theta, direction)).unwrap_or_default();
        Ok((slopes.to_pyarray(py), errors.to_pyarray(py)))
    }
}

impl Function {
    fn new(outputs: usize, form: Form, whole: Option<Whole>) -> Self {
        Self(Arc::new(Shared {
            form,
            whole,
            raised: Arc::default(),
            deadline: Deadline::default(),
            outputs,
        }))
    }

    pub fn arrays<'a>(&'a self, theta: &'a [f64]) -> Option<Arrays<'a>> {
        Some(Arrays { shared: &self.0, whole: self.0.whole.as_ref()?, theta })
    }

    /// The latest trace.
    pub fn latest(&self) -> Option<Arc<Branch>> {
        let Form::Traced(branches, _) = &self.0.form else { return None };
        lock(branches).first().cloned()
    }

    /// The trace whose guards hold at a point, made anew if there is none.
    fn branch_at(&self, x: &[f64], theta: &[f64]) -> Option<Arc<Branch>> {
        let Form::Traced(branches, retrace) = &self.0.form else { return None };
        let known = lock(branches).clone();
        let found = known.into_iter().find(|branch| branch.holds_at(x, theta)).or_else(|| {
            self.0.raised.guard(|py| {
                let trace = retrace.bind(py).call1((x.to_pyarray(py), theta.to_pyarray(py)))?;
                Ok(trace.cast::<Trace>()?.get().branch(&self.0.raised))
            })
        })?;
        let mut branches = lock(branches);
        branches.retain(|branch| !Arc::ptr_eq(branch, &found));
        branches.truncate(KEPT - 1);
        branches.insert(0, found.clone());
        Some(found)
    }
}

fn plain<D: Number>(values: &[D]) -> Vec<f64> {
    values.iter().map(|value| value.re()).collect()
}

impl Parametric for Function {
    fn eval<D: Number>(&self, x: &[D], theta: &[D], f: &mut [D]) {
        if let Form::Opaque(opaque) = &self.0.form {
            return Appended::new(opaque.in_both(&self.0.raised, x.len(), theta.len()))
                .eval(x, theta, f);
        }
        let branch = match is_symbol::<D>() {
            true => self.latest().filter(|branch| branch.holds_for(x, theta)),
            false => self.branch_at(&plain(x), &plain(theta)),
        };
        match branch {
            Some(branch) => Parametric::eval(&branch.graph, x, theta, f),
            None => f.fill(D::from(f64::NAN)),
        }
    }
}

impl Costs for Function {
    fn eval<D: Number>(&self, x: &[D], costs: &mut [D]) {
        Parametric::eval(self, x, &[], costs);
    }
}

impl Objective for Function {
    fn value<D: Number>(&self, x: &[D]) -> D {
        let mut value = [D::zero()];
        Parametric::eval(self, x, &[], &mut value);
        value[0]
    }
}

impl Saddle for Function {
    fn value<D: Number>(&self, u: &[D], v: &[D]) -> D {
        Objective::value(self, &[u, v].concat())
    }
}

/// Constraints, and the bounds within which they are defined.
pub struct Smooth {
    pub function: Function,
    pub bounds: Enclosure,
    pub last: Mutex<Quadratic>,
}

impl Constraints for Smooth {
    fn eval<D: Number>(&self, x: &[D], g: &mut [D]) {
        let Shared { form: Form::Opaque(opaque), raised, outputs, .. } = &*self.function.0 else {
            return Parametric::eval(&self.function, x, &[], g);
        };
        let (at, mut model) = (plain(x), std::mem::take(&mut *lock(&self.last)));
        let is_late = &|| self.function.0.is_late();
        if !model.is_at(&at) {
            let values = &|x: &[f64]| opaque.values(raised, x, &[], *outputs);
            model = Gradients { values, bounds: &self.bounds, is_late }.quadratic(at);
        }
        model.eval(x, g);
        if !is_late() {
            *lock(&self.last) = model;
        }
    }
}

//! The derivatives of a function, and their check.

use halpern::limits::MAX_TENSOR_ENTRIES;
use halpern::{Error, Number, Operator, Parametric, Product, Whole, check_derivatives_on};
use halpern::{Gradient, SaddleGradient};
use numpy::IntoPyArray;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::function::{Form, Function};
use crate::outcome::{Vector, failure};
use crate::sets::Set;
use crate::tape::Reals;
use crate::task::{Kind, game};
use crate::watch;

/// A traced function of n variables, made square by unused variables or zero outputs.
struct Square<'a>(&'a Function, usize);

impl Operator for Square<'_> {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        Parametric::eval(self.0, &x[..self.1], &[], &mut f[..self.0.0.outputs]);
    }
}

/// Evaluates `$body` off the GIL, with the square operator of a function and its padded point.
macro_rules! with_square {
    ($function:ident, $x:ident, |$operator:ident, $point:ident| $body:expr) => {{
        let (n, mut $point, own) = ($x.len()?, $x.as_slice()?.to_vec(), $function.clone());
        $point.resize(n.max(own.0.outputs), 0.0);
        let result = watch::run($x.py(), own.latest().is_some(), move |_| match &own.0.form {
            Form::Opaque(opaque) => {
                let $operator = opaque.operator(&own.0.raised, &[], (n, own.0.outputs))?;
                $body
            }
            Form::Traced(..) => {
                let $operator = Square(&own, n);
                $body
            }
        });
        $function.0.raised.take()?;
        result?.map_err(failure)?
    }};
}

/// Computes an array without the GIL.
fn array<'py>(
    py: Python<'py>,
    work: impl FnOnce() -> Result<Vec<f64>, Error> + Send,
) -> PyResult<Vector<'py>> {
    Ok(py.detach(|| watch::caught(work))?.map_err(failure)?.into_pyarray(py))
}

#[pyclass(frozen, module = "halpern._core")]
pub struct Tensors {
    derivatives: halpern::Derivatives,
    variables: usize,
    outputs: usize,
}

#[pymethods]
impl Tensors {
    #[new]
    fn new(function: Function, x: Reals, order: usize) -> PyResult<Self> {
        let derivatives = with_square!(function, x, |operator, point| halpern::derivatives(
            &operator, &point, order
        ));
        Ok(Self { derivatives, variables: x.len()?, outputs: function.0.outputs })
    }

    /// Every entry of the derivative of one order, the last index fastest.
    fn dense<'py>(&self, py: Python<'py>, order: u32) -> PyResult<Vector<'py>> {
        let (n, each) = (self.variables, self.variables.saturating_pow(order));
        if each.saturating_mul(self.outputs) > MAX_TENSOR_ENTRIES {
            let problem =
                format!("the tensor has more than {MAX_TENSOR_ENTRIES} entries; use contract");
            return Err(PyValueError::new_err(problem));
        }
        let mut index = vec![0; order as usize];
        let entry = move |at: usize| {
            index.iter_mut().fold(at, |rest, j| {
                *j = rest % n;
                rest / n
            });
            self.derivatives.try_entry(at / each, &index)
        };
        array(py, || (0..each * self.outputs).map(entry).collect::<Result<_, Error>>())
    }

    fn contract<'py>(&self, py: Python<'py>, directions: Vec<Reals>) -> PyResult<Vector<'py>> {
        let mut padded = directions
            .iter()
            .map(|v| v.as_slice().map(<[f64]>::to_vec))
            .collect::<Result<Vec<_>, _>>()?;
        padded.iter_mut().for_each(|v| v.resize(self.derivatives.dim(), 0.0));
        let directions = Vec::from_iter(padded.iter().map(Vec::as_slice));
        array(
            py,
            || Ok(self.derivatives.contract(&directions)?.as_slice()[..self.outputs].to_vec()),
        )
    }
}

/// The order, the component, the index, the derivative, the difference, its error, whether they agree, and the subject.
type Comparison = (usize, usize, Vec<usize>, f64, f64, f64, bool, String);

/// Whether the check passed, its report, its worst comparisons, and how many could not be made.
#[pyfunction]
pub fn check_derivatives(
    function: Function,
    set: Set,
    x: Reals,
    order: usize,
    kind: &str,
    parts: Vec<usize>,
) -> PyResult<(bool, String, Vec<Comparison>, usize)> {
    let (kind, Set { set, functions, .. }) = (Kind::new(kind, parts.len())?, set);
    let check = if kind == Kind::Operator {
        let padding = Whole::new(function.0.outputs.saturating_sub(x.len()?));
        let set = Product::new().with(set).with(padding);
        with_square!(function, x, |operator, point| check_derivatives_on(
            &operator, &set, &point, order
        ))
    } else {
        let (point, own) = (x.as_slice()?.to_vec(), function.clone());
        let result = watch::run(x.py(), true, move |_| match kind {
            Kind::Payoff => {
                let operator = SaddleGradient::new(&own, parts[0], parts[1]);
                check_derivatives_on(&operator, &set, &point, order)
            }
            Kind::Game => check_derivatives_on(&game(&own, &parts)?, &set, &point, order),
            _ => check_derivatives_on(&Gradient::new(&own), &set, &point, order),
        });
        function.0.raised.take()?;
        result?.map_err(failure)?
    };
    functions.iter().try_for_each(|function| function.0.raised.take())?;
    let worst = check.worst().iter().map(|c| {
        let subject = format!("{:?}", c.subject).to_lowercase();
        (
            c.order,
            c.component,
            c.index.clone(),
            c.derivative,
            c.difference,
            c.error,
            c.agrees(),
            subject,
        )
    });
    Ok((check.passed(), check.to_string(), worst.collect(), check.unchecked()))
}

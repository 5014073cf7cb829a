//! The graph that a trace builds, addressed by arrays of node numbers.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use halpern::graph::{Binary, Builder, Node, Unary};
use halpern::internal::Interpolation;
use halpern::limits::MAX_OPERATIONS;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;

use crate::outcome::failure;
use crate::primitive::Called;
use crate::trace::Trace;

pub type Reals<'py> = PyReadonlyArray1<'py, f64>;
pub type Indices<'py> = PyReadonlyArray1<'py, usize>;
type Ids<'py> = PyReadonlyArray1<'py, u32>;
type NewIds<'py> = PyResult<Bound<'py, PyArray1<u32>>>;

/// The functions of a graph, by the names of NumPy's and SciPy's ufuncs.
pub fn unary_named(name: &str) -> Option<Unary> {
    use Unary::*;
    Some(match name {
        "absolute" | "fabs" => Abs,
        "sign" => Sign,
        "floor" => Floor,
        "ceil" => Ceil,
        "rint" => Round,
        "trunc" => Trunc,
        "sqrt" => Sqrt,
        "cbrt" => Cbrt,
        "exp" => Exp,
        "exp2" => Exp2,
        "expm1" => ExpM1,
        "log" => Ln,
        "log2" => Log2,
        "log10" => Log10,
        "log1p" => Ln1p,
        "sin" => Sin,
        "cos" => Cos,
        "tan" => Tan,
        "arcsin" => Asin,
        "arccos" => Acos,
        "arctan" => Atan,
        "sinh" => Sinh,
        "cosh" => Cosh,
        "tanh" => Tanh,
        "arcsinh" => Asinh,
        "arccosh" => Acosh,
        "arctanh" => Atanh,
        "erf" => Erf,
        "erfc" => Erfc,
        _ => return None,
    })
}

/// Those that give numbers.
pub fn arithmetic_named(name: &str) -> Option<Binary> {
    use Binary::*;
    Some(match name {
        "add" => Add,
        "subtract" => Sub,
        "multiply" => Mul,
        "divide" => Div,
        "power" | "float_power" => Pow,
        "fmod" => Rem,
        "arctan2" => Atan2,
        "minimum" => Min,
        "maximum" => Max,
        _ => return None,
    })
}

fn binary_named(name: &str) -> PyResult<Binary> {
    match name {
        "less" => Ok(Binary::Less),
        "less_equal" => Ok(Binary::LessOrEqual),
        "equal" => Ok(Binary::Equal),
        _ => arithmetic_named(name).ok_or_else(|| unknown(name)),
    }
}

fn unknown(name: &str) -> PyErr {
    PyValueError::new_err(format!("a graph has no function {name}"))
}

#[derive(Default)]
pub struct Record {
    pub builder: Builder,
    /// The nodes whose values have decided what the function did.
    guards: Vec<Node>,
    primitives: Vec<Arc<Called>>,
    /// The operations on single numbers.
    pub singles: usize,
}

impl Record {
    /// The value of a node, which the trace relies on from now.
    pub fn decide(&mut self, node: Node) -> f64 {
        self.guards.extend((!self.builder.is_constant(node)).then_some(node));
        self.builder.value(node)
    }
}

/// Python's subclass answers for whatever a `Scalar` cannot do itself.
#[pyclass(subclass, frozen, module = "halpern._core")]
pub struct Tape(Mutex<Record>);

fn nodes<'a>(ids: &'a Ids) -> PyResult<impl ExactSizeIterator<Item = Node> + Clone + 'a> {
    Ok(ids.as_slice()?.iter().map(|&id| Node::from(id)))
}

impl Tape {
    pub fn record(&self) -> MutexGuard<'_, Record> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn map<'py, T>(
        &self,
        py: Python<'py>,
        items: impl Iterator<Item = T>,
        mut build: impl FnMut(&mut Builder, T) -> Node,
    ) -> NewIds<'py> {
        let ids = {
            let builder = &mut self.record().builder;
            Vec::from_iter(items.map(|item| u32::from(build(builder, item))))
        };
        Ok(ids.into_pyarray(py))
    }
}

#[pymethods]
impl Tape {
    /// An exact one keeps its operations on constants, for a proof.
    #[new]
    #[pyo3(signature = (is_exact = false))]
    fn new(is_exact: bool) -> Self {
        let builder = if is_exact { Builder::exact() } else { Builder::new() };
        Self(Mutex::new(Record { builder, ..Record::default() }))
    }

    #[staticmethod]
    fn has_function(name: &str) -> bool {
        unary_named(name).is_some() || arithmetic_named(name).is_some()
    }

    fn inputs<'py>(&self, values: Reals<'py>) -> NewIds<'py> {
        self.map(values.py(), values.as_slice()?.iter(), |builder, &value| builder.input(value))
    }

    /// A run of equal constants shares a node.
    fn constants<'py>(&self, values: Reals<'py>) -> NewIds<'py> {
        let mut last = (0, Node::ZERO);
        self.map(values.py(), values.as_slice()?.iter(), |builder, value| {
            if value.to_bits() != last.0 {
                last = (value.to_bits(), builder.constant(*value));
            }
            last.1
        })
    }

    fn unary<'py>(&self, name: &str, a: Ids<'py>) -> NewIds<'py> {
        let function = unary_named(name).ok_or_else(|| unknown(name))?;
        self.map(a.py(), nodes(&a)?, |builder, a| builder.unary(function, a))
    }

    /// An operand of one entry is repeated.
    fn binary<'py>(&self, name: &str, a: Ids<'py>, b: Ids<'py>) -> NewIds<'py> {
        let (function, first, second) = (binary_named(name)?, nodes(&a)?, nodes(&b)?);
        let length = first.len().max(second.len());
        let pairs = first.cycle().zip(second.cycle()).take(length);
        self.map(a.py(), pairs, |builder, (a, b)| builder.binary(function, a, b))
    }

    fn select<'py>(&self, condition: Ids<'py>, a: Ids<'py>, b: Ids<'py>) -> NewIds<'py> {
        let triples = nodes(&condition)?.zip(nodes(&a)?).zip(nodes(&b)?);
        self.map(a.py(), triples, |builder, ((condition, a), b)| builder.select(condition, a, b))
    }

    /// The number by which `call` knows a primitive.
    fn declare(&self, name: String, known: usize, expand: Py<PyAny>) -> usize {
        let primitives = &mut self.record().primitives;
        primitives.push(Arc::new(Called { name, known, expand, raised: OnceLock::new() }));
        primitives.len() - 1
    }

    /// A primitive at these nodes, where it has these values.
    fn call<'py>(&self, primitive: usize, a: Ids<'py>, values: Reals) -> NewIds<'py> {
        let at = Vec::from_iter(nodes(&a)?.zip(values.as_slice()?.iter().copied()));
        let called = self.record().primitives.get(primitive).cloned();
        let called = called.ok_or_else(|| unknown(&primitive.to_string()))?;
        let found = self.record().builder.call(called, &at);
        Ok(Vec::from_iter(found.into_iter().map(u32::from)).into_pyarray(a.py()))
    }

    /// The table of the knots, the values and, if it is cubic, the slopes.
    fn table(&self, entries: Ids, is_cubic: bool) -> PyResult<u32> {
        let kind = if is_cubic { Interpolation::Cubic } else { Interpolation::Linear };
        let entries = Vec::from_iter(nodes(&entries)?);
        Ok(self.record().builder.table(kind, &entries).into())
    }

    fn lookup<'py>(&self, table: u32, a: Ids<'py>) -> NewIds<'py> {
        self.map(a.py(), nodes(&a)?, |builder, a| builder.lookup(table.into(), a))
    }

    /// The running results of a binary function along each row of this width.
    fn accumulate<'py>(&self, name: &str, a: Ids<'py>, width: usize) -> NewIds<'py> {
        let (function, mut last) = (binary_named(name)?, Node::ZERO);
        self.map(a.py(), nodes(&a)?.enumerate(), |builder, (k, a)| {
            last = if k.is_multiple_of(width) { a } else { builder.binary(function, last, a) };
            last
        })
    }

    /// The sum of each row of this width.
    fn sums<'py>(&self, a: Ids<'py>, width: usize) -> NewIds<'py> {
        self.map(a.py(), a.as_slice()?.chunks(width.max(1)), |builder, row| {
            builder.linear(row.iter().map(|&id| (id.into(), 1.0)))
        })
    }

    /// The product of each row of the matrix with each of the vectors, all of this width.
    fn products<'py>(&self, matrix: Reals<'py>, vectors: Ids<'py>, width: usize) -> NewIds<'py> {
        let (rows, vectors) = (matrix.as_slice()?.chunks(width.max(1)), vectors.as_slice()?);
        check_size(rows.len().saturating_mul(vectors.len()))?;
        let pairs =
            rows.flat_map(|row| vectors.chunks(width.max(1)).map(move |vector| (row, vector)));
        self.map(matrix.py(), pairs, |builder, (row, vector)| {
            builder.linear(vector.iter().zip(row).map(|(&id, &a)| (id.into(), a)))
        })
    }

    /// For each run of entries up to one of the `ends`, the sum of its nodes times their coefficients.
    fn combinations<'py>(&self, a: Ids<'py>, coefficients: Reals, ends: Indices) -> NewIds<'py> {
        let (mut terms, mut start) = (nodes(&a)?.zip(coefficients.as_slice()?.iter().copied()), 0);
        self.map(a.py(), ends.as_slice()?.iter(), |builder, &end| {
            builder
                .linear(terms.by_ref().take(end.saturating_sub(std::mem::replace(&mut start, end))))
        })
    }

    fn values<'py>(&self, a: Ids<'py>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (nodes, record) = (nodes(&a)?, self.record());
        Ok(Vec::from_iter(nodes.map(move |node| record.builder.value(node))).into_pyarray(a.py()))
    }

    /// The values, which the trace relies on from now.
    fn decide<'py>(&self, a: Ids<'py>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (nodes, mut record) = (nodes(&a)?, self.record());
        Ok(Vec::from_iter(nodes.map(move |node| record.decide(node))).into_pyarray(a.py()))
    }

    fn are_constant(&self, a: Ids) -> PyResult<bool> {
        let (mut nodes, record) = (nodes(&a)?, self.record());
        Ok(nodes.all(|node| record.builder.is_constant(node)))
    }

    fn finish(&self, variables: Ids, parameters: Ids, outputs: Ids) -> PyResult<Trace> {
        let [x, theta, outputs] =
            [&variables, &parameters, &outputs].map(|ids| nodes(ids).map(Vec::from_iter));
        let (x, theta, outputs) = (x?, theta?, outputs?);
        let trace = {
            let record = self.record();
            Trace::new(&record.builder, &x, &theta, &outputs, &record.guards, &record.primitives)
        };
        trace.map_err(failure)
    }
}

fn check_size(terms: usize) -> PyResult<()> {
    if terms <= MAX_OPERATIONS {
        return Ok(());
    }
    Err(PyMemoryError::new_err(format!(
        "a product has {terms} terms, past the limit of {MAX_OPERATIONS}"
    )))
}

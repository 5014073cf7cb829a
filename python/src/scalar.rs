//! One traced number. Its arithmetic stays in Rust, which makes a Python loop cheap to trace.

use halpern::graph::{Binary, Builder, Node, Unary};
use numpy::{PyArrayDescrMethods, dtype};
use pyo3::basic::CompareOp;
use pyo3::exceptions::PyAttributeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat, PyInt, PyTuple};
use pyo3::{IntoPyObjectExt, intern};

use crate::tape::{Tape, arithmetic_named, unary_named};

#[pyclass(frozen, module = "halpern._core")]
pub struct Scalar {
    #[pyo3(get)]
    tape: Py<Tape>,
    node: Node,
}

/// The tape checks its limits after so many operations. It is a prime, so as to fall on each line of a loop.
const REVIEWED: usize = 4099;

type Any<'py> = Bound<'py, PyAny>;
type Answer<'py> = PyResult<Any<'py>>;

impl Scalar {
    fn build<'py>(&self, py: Python<'py>, build: impl FnOnce(&mut Builder) -> Node) -> Answer<'py> {
        let (node, singles) = {
            let mut record = self.tape.get().record();
            record.singles += 1;
            (build(&mut record.builder), record.singles)
        };
        if singles % REVIEWED == 0 {
            self.tape.bind(py).call_method1(intern!(py, "review"), (singles,))?;
        }
        Self { tape: self.tape.clone_ref(py), node }.into_bound_py_any(py)
    }

    /// The node of a plain number, or of a scalar on this tape.
    fn operand(&self, value: &Any) -> Option<Node> {
        if let Ok(other) = value.cast::<Self>() {
            return other.get().tape.is(&self.tape).then_some(other.get().node);
        }
        let is_plain = value.is_instance_of::<PyFloat>() || value.is_instance_of::<PyInt>();
        let number = is_plain.then(|| value.extract().ok())??;
        Some(self.tape.get().record().builder.constant(number))
    }

    fn arithmetic<'py>(&self, name: &str, a: &Any<'py>, b: &Any<'py>) -> Answer<'py> {
        match arithmetic_named(name)
            .and_then(|function| Some((function, self.operand(a)?, self.operand(b)?)))
        {
            Some((function, first, second)) => {
                self.build(a.py(), |builder| builder.binary(function, first, second))
            }
            None => self.tape.bind(a.py()).call_method1(intern!(a.py(), "operate"), (name, a, b)),
        }
    }

    fn value(&self) -> f64 {
        self.tape.get().record().builder.value(self.node)
    }

    /// A whole number near this one, on which the trace then relies.
    fn whole<'py>(&self, py: Python<'py>, rounding: Unary) -> Answer<'py> {
        let value = {
            let mut record = self.tape.get().record();
            let node = record.builder.unary(rounding, self.node);
            record.decide(node)
        };
        py.get_type::<PyInt>().call1((value,))
    }

    fn holds(&self, function: Binary, a: Node, b: Node) -> bool {
        let mut record = self.tape.get().record();
        let node = record.builder.binary(function, a, b);
        record.decide(node) != 0.0
    }
}

#[pymethods]
impl Scalar {
    #[new]
    fn new(tape: Py<Tape>, id: u32) -> Self {
        Self { tape, node: id.into() }
    }

    #[getter]
    fn id(&self) -> u32 {
        self.node.into()
    }

    fn __add__<'py>(this: &Bound<'py, Self>, other: &Any<'py>) -> Answer<'py> {
        this.get().arithmetic("add", this, other)
    }

    fn __radd__<'py>(this: &Bound<'py, Self>, other: &Any<'py>) -> Answer<'py> {
        this.get().arithmetic("add", other, this)
    }

    fn __sub__<'py>(this: &Bound<'py, Self>, other: &Any<'py>) -> Answer<'py> {
        this.get().arithmetic("subtract", this, other)
    }

    fn __rsub__<'py>(this: &Bound<'py, Self>, other: &Any<'py>) -> Answer<'py> {
        this.get().arithmetic("subtract", other, this)
    }

    fn __mul__<'py>(this: &Bound<'py, Self>, other: &Any<'py>) -> Answer<'py> {
        this.get().arithmetic("multiply", this, other)
    }

    fn __rmul__<'py>(this: &Bound<'py, Self>, other: &Any<'py>) -> Answer<'py> {
        this.get().arithmetic("multiply", other, this)
    }

    fn __truediv__<'py>(this: &Bound<'py, Self>, other: &Any<'py>) -> Answer<'py> {
        this.get().arithmetic("divide", this, other)
    }

    fn __rtruediv__<'py>(this: &Bound<'py, Self>, other: &Any<'py>) -> Answer<'py> {
        this.get().arithmetic("divide", other, this)
    }

    fn __floordiv__<'py>(this: &Bound<'py, Self>, other: &Any<'py>) -> Answer<'py> {
        this.get().arithmetic("floor_divide", this, other)
    }

    fn __rfloordiv__<'py>(this: &Bound<'py, Self>, other: &Any<'py>) -> Answer<'py> {
        this.get().arithmetic("floor_divide", other, this)
    }

    fn __mod__<'py>(this: &Bound<'py, Self>, other: &Any<'py>) -> Answer<'py> {
        this.get().arithmetic("remainder", this, other)
    }

    fn __rmod__<'py>(this: &Bound<'py, Self>, other: &Any<'py>) -> Answer<'py> {
        this.get().arithmetic("remainder", other, this)
    }

    fn __pow__<'py>(this: &Bound<'py, Self>, other: &Any<'py>, _modulo: &Any) -> Answer<'py> {
        this.get().arithmetic("power", this, other)
    }

    fn __rpow__<'py>(this: &Bound<'py, Self>, other: &Any<'py>, _modulo: &Any) -> Answer<'py> {
        this.get().arithmetic("power", other, this)
    }

    fn __neg__<'py>(&self, py: Python<'py>) -> Answer<'py> {
        self.build(py, |builder| builder.linear([(self.node, -1.0)]))
    }

    fn __pos__(this: Bound<Self>) -> Bound<Self> {
        this
    }

    fn __abs__<'py>(&self, py: Python<'py>) -> Answer<'py> {
        self.build(py, |builder| builder.unary(Unary::Abs, self.node))
    }

    /// A comparison of two numbers is decided at once, since an `if` is its usual fate.
    fn __richcmp__<'py>(this: &Bound<'py, Self>, other: &Any<'py>, op: CompareOp) -> Answer<'py> {
        let (py, scalar) = (this.py(), this.get());
        let (name, function, is_swapped) = match op {
            CompareOp::Lt => ("less", Binary::Less, false),
            CompareOp::Le => ("less_equal", Binary::LessOrEqual, false),
            CompareOp::Gt => ("greater", Binary::Less, true),
            CompareOp::Ge => ("greater_equal", Binary::LessOrEqual, true),
            CompareOp::Eq => ("equal", Binary::Equal, false),
            CompareOp::Ne => ("not_equal", Binary::Equal, false),
        };
        let Some(node) = scalar.operand(other) else {
            return scalar.tape.bind(py).call_method1("operate", (name, this, other));
        };
        let (a, b) = if is_swapped { (node, scalar.node) } else { (scalar.node, node) };
        let holds = scalar.holds(function, a, b) != matches!(op, CompareOp::Ne);
        dtype::<bool>(py).typeobj().call1((holds,))
    }

    fn __bool__(&self) -> bool {
        !self.holds(Binary::Equal, self.node, Node::ZERO)
    }

    fn __float__(this: &Bound<Self>) -> PyResult<f64> {
        this.get().tape.bind(this.py()).call_method1("as_float", (this,))?.extract()
    }

    fn __int__<'py>(&self, py: Python<'py>) -> Answer<'py> {
        self.whole(py, Unary::Trunc)
    }

    fn __floor__<'py>(&self, py: Python<'py>) -> Answer<'py> {
        self.whole(py, Unary::Floor)
    }

    fn __ceil__<'py>(&self, py: Python<'py>) -> Answer<'py> {
        self.whole(py, Unary::Ceil)
    }

    #[pyo3(signature = (digits = None))]
    fn __round__<'py>(this: &Bound<'py, Self>, digits: Option<i32>) -> Answer<'py> {
        match digits {
            Some(digits) => this.call_method1("round", (digits,)),
            None => this.get().whole(this.py(), Unary::Round),
        }
    }

    fn __format__<'py>(&self, py: Python<'py>, specification: &str) -> Answer<'py> {
        PyFloat::new(py, self.value()).call_method1("__format__", (specification,))
    }

    fn __repr__(&self) -> String {
        format!("{:?}", self.value())
    }

    fn __copy__(this: Bound<Self>) -> Bound<Self> {
        this
    }

    fn __deepcopy__<'py>(this: Bound<'py, Self>, _memo: &Any) -> Bound<'py, Self> {
        this
    }

    /// The attributes of an array without dimensions, and the methods by which NumPy applies a ufunc to objects.
    fn __getattr__<'py>(this: &Bound<'py, Self>, name: &str) -> Answer<'py> {
        if name.starts_with('_') {
            return Err(PyAttributeError::new_err(name.to_owned()));
        }
        this.get().tape.bind(this.py()).call_method1("attribute", (this, name))
    }

    #[pyo3(signature = (ufunc, method, *inputs, **options))]
    fn __array_ufunc__<'py>(
        &self,
        ufunc: &Any<'py>,
        method: &str,
        inputs: &Bound<'py, PyTuple>,
        options: Option<&Bound<'py, PyDict>>,
    ) -> Answer<'py> {
        let py = ufunc.py();
        if method == "__call__" && options.is_none() {
            let name: String = ufunc.getattr(intern!(py, "__name__"))?.extract()?;
            // Python's tape counts the steps.
            let is_step = matches!(&*name, "sign" | "floor" | "ceil" | "rint" | "trunc");
            if let Some(function) = unary_named(&name).filter(|_| !is_step) {
                return self.build(py, |builder| builder.unary(function, self.node));
            }
            if inputs.len() == 2 && arithmetic_named(&name).is_some() {
                return self.arithmetic(&name, &inputs.get_item(0)?, &inputs.get_item(1)?);
            }
        }
        self.tape.bind(py).call_method("ufunc", (ufunc, method, inputs), options)
    }

    fn __array_function__<'py>(
        &self,
        function: &Any<'py>,
        _types: &Any,
        arguments: &Any<'py>,
        options: &Any<'py>,
    ) -> Answer<'py> {
        self.tape.bind(function.py()).call_method1("function", (function, arguments, options))
    }
}

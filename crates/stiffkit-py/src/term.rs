//! The symbols that a traced function computes with.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use numpy::PyUntypedArray;
use pyo3::IntoPyObjectExt;
use pyo3::basic::CompareOp;
use pyo3::exceptions::{PyBaseException, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyComplex, PyFloat};
use stiffkit::model::{Binary, Builder, Expr, Limit, Unary};

pyo3::create_exception!(
    stiffkit._native,
    Untraceable,
    PyBaseException,
    "Why a function cannot be traced. No `except Exception` in NumPy swallows it."
);

/// The branches on one way through a function, beyond which it is taken to be an endless loop.
const MOST_CONDITIONS: usize = 64;

/// What the terms of one trace share.
#[derive(Debug, Default)]
pub(crate) struct Recording {
    pub(crate) builder: Builder,
    operations: usize,
    /// The answers to the first conditions of this call. Later ones are taken to be true.
    pub(crate) decisions: Vec<bool>,
    pub(crate) conditions: Vec<Expr>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Shared(Arc<Mutex<Recording>>);

impl Shared {
    pub(crate) fn lock(&self) -> MutexGuard<'_, Recording> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn term(&self, expr: impl Into<Expr>) -> Term {
        Term { recording: self.clone(), expr: expr.into(), is_truth: false }
    }
}

/// A formula in the time, the state and the parameters.
#[pyclass(frozen, module = "stiffkit._native")]
#[derive(Debug)]
pub(crate) struct Term {
    recording: Shared,
    expr: Expr,
    /// Whether the real value would be a `bool`.
    is_truth: bool,
}

/// A term or a real number.
#[derive(Clone, Copy)]
pub(crate) struct Operand<'a> {
    recording: Option<&'a Shared>,
    pub(crate) expr: Expr,
    is_truth: bool,
}

impl<'a> Operand<'a> {
    fn new(value: &'a Bound<'_, PyAny>) -> Option<Self> {
        if let Ok(term) = value.cast_exact::<Term>() {
            return Some(term.get().operand());
        }
        let is_other = !value.is_instance_of::<PyFloat>()
            && (value.is_instance_of::<PyComplex>() || value.cast::<PyUntypedArray>().is_ok());
        let number: f64 = if is_other { None } else { value.extract().ok() }?;
        Some(Self { is_truth: value.is_instance_of::<PyBool>(), ..Self::number(number) })
    }

    pub(crate) fn required(value: &'a Bound<'_, PyAny>) -> PyResult<Self> {
        let refusal = || PyTypeError::new_err(format!("{} is no real number", value.get_type()));
        Self::new(value).ok_or_else(refusal)
    }

    fn number(number: f64) -> Self {
        Self { recording: None, expr: number.into(), is_truth: false }
    }
}

/// The term that `build` makes of the operands, or a `float` if it is no more than one.
fn record<const N: usize>(
    py: Python<'_>,
    operands: [Operand<'_>; N],
    is_truth: bool,
    build: impl FnOnce(&mut Builder, [Expr; N]) -> Expr,
) -> PyResult<Py<PyAny>> {
    let exprs = operands.map(|operand| operand.expr);
    let Some(shared) = operands.iter().find_map(|operand| operand.recording) else {
        return build(&mut Builder::new(), exprs).number().into_py_any(py);
    };
    let expr = {
        let mut recording = shared.lock();
        recording.operations += 1;
        if recording.operations > Limit::Nodes.maximum() {
            return Err(Untraceable::new_err(format!("it has more than {}", Limit::Nodes)));
        }
        build(&mut recording.builder, exprs)
    };
    match expr.number() {
        Some(number) => number.into_py_any(py),
        None => Term { is_truth, ..shared.term(expr) }.into_py_any(py),
    }
}

fn combine(py: Python<'_>, function: Binary, operands: [Operand<'_>; 2]) -> PyResult<Py<PyAny>> {
    use Binary::*;
    let of_truths = operands.iter().all(|operand| operand.is_truth);
    if of_truths && function == Add {
        return Err(Untraceable::new_err("it adds truth values, which NumPy takes for `or`"));
    }
    let is_truth = matches!(function, Lt | Le | Gt | Ge | Eq | Ne | And | Or)
        || (of_truths && matches!(function, Mul | Min | Max));
    record(py, operands, is_truth, |builder, [x, y]| match (function, x.number(), y.number()) {
        (Add | Sub, _, Some(0.0)) => x,
        (Add, Some(0.0), _) => y,
        (Pow, _, Some(0.5)) => builder.unary(Unary::Sqrt, x),
        (Pow, _, Some(n @ -8.0..0.0)) if n.fract() == 0.0 => {
            let power = builder.binary(Pow, x, -n);
            builder.binary(Div, 1.0, power)
        }
        _ => builder.binary(function, x, y),
    })
}

/// The function of one argument that NumPy or `scipy.special` has under this name.
#[pyfunction]
pub(crate) fn unary(name: &str, x: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
    let function = match name {
        "absolute" => Unary::Abs,
        "sign" => Unary::Sign,
        "floor" => Unary::Floor,
        "ceil" => Unary::Ceil,
        "sqrt" => Unary::Sqrt,
        "exp" => Unary::Exp,
        "log" => Unary::Ln,
        "log10" => Unary::Log10,
        "sin" => Unary::Sin,
        "cos" => Unary::Cos,
        "tan" => Unary::Tan,
        "arcsin" => Unary::Asin,
        "arccos" => Unary::Acos,
        "arctan" => Unary::Atan,
        "sinh" => Unary::Sinh,
        "cosh" => Unary::Cosh,
        "tanh" => Unary::Tanh,
        "arcsinh" => Unary::Asinh,
        "arccosh" => Unary::Acosh,
        "arctanh" => Unary::Atanh,
        "erf" => Unary::Erf,
        "erfc" => Unary::Erfc,
        "gammaln" => Unary::Lgamma,
        _ => return Err(unknown(name)),
    };
    record(x.py(), [Operand::required(x)?], false, |builder, [x]| builder.unary(function, x))
}

/// As [`unary`], for two arguments.
#[pyfunction]
pub(crate) fn binary(
    name: &str,
    x: &Bound<'_, PyAny>,
    y: &Bound<'_, PyAny>,
) -> PyResult<Py<PyAny>> {
    let function = match name {
        "divide" => Binary::Div,
        "power" => Binary::Pow,
        "minimum" => Binary::Min,
        "maximum" => Binary::Max,
        "arctan2" => Binary::Atan2,
        "logical_and" => Binary::And,
        "logical_or" => Binary::Or,
        _ => return Err(unknown(name)),
    };
    combine(x.py(), function, [Operand::required(x)?, Operand::required(y)?])
}

fn unknown(name: &str) -> PyErr {
    Untraceable::new_err(format!("it calls `{name}`, which has no formula here"))
}

/// `yes if condition else no`, without a branch.
#[pyfunction]
pub(crate) fn choose<'py>(
    condition: &Bound<'py, PyAny>,
    yes: &Bound<'py, PyAny>,
    no: &Bound<'py, PyAny>,
) -> PyResult<Py<PyAny>> {
    let operands = [Operand::required(condition)?, Operand::required(yes)?, Operand::required(no)?];
    let is_truth = operands[1].is_truth && operands[2].is_truth;
    record(condition.py(), operands, is_truth, |builder, [condition, yes, no]| {
        match condition.number() {
            Some(0.0) => no,
            None if yes != no => builder.choose(condition, yes, no),
            _ => yes,
        }
    })
}

type Outcome = PyResult<Py<PyAny>>;

impl Term {
    fn operand(&self) -> Operand<'_> {
        Operand { recording: Some(&self.recording), expr: self.expr, is_truth: self.is_truth }
    }

    /// An operator with this term on the left. Arrays are left to `__array_ufunc__`.
    fn before(&self, function: Binary, other: &Bound<'_, PyAny>) -> Outcome {
        let Some(operand) = Operand::new(other) else { return Ok(other.py().NotImplemented()) };
        combine(other.py(), function, [self.operand(), operand])
    }

    fn after(&self, function: Binary, other: &Bound<'_, PyAny>) -> Outcome {
        let Some(operand) = Operand::new(other) else { return Ok(other.py().NotImplemented()) };
        combine(other.py(), function, [operand, self.operand()])
    }

    fn logical(&self, function: Binary, other: &Bound<'_, PyAny>) -> Outcome {
        if self.is_truth { self.before(function, other) } else { Ok(other.py().NotImplemented()) }
    }

    fn apply(&self, py: Python<'_>, function: Unary) -> Outcome {
        let is_truth = function == Unary::Not;
        record(py, [self.operand()], is_truth, |builder, [x]| builder.unary(function, x))
    }

    /// The remainder or the whole quotient, by a positive number.
    fn divide(&self, divisor: f64, py: Python<'_>, function: Binary) -> Outcome {
        if divisor <= 0.0 {
            return Err(Untraceable::new_err("it takes a remainder by a negative number"));
        }
        combine(py, function, [self.operand(), Operand::number(divisor)])
    }
}

#[pymethods]
impl Term {
    #[classattr]
    fn ndim() -> usize {
        0
    }

    fn __add__(&self, other: &Bound<'_, PyAny>) -> Outcome {
        self.before(Binary::Add, other)
    }

    fn __radd__(&self, other: &Bound<'_, PyAny>) -> Outcome {
        self.after(Binary::Add, other)
    }

    fn __sub__(&self, other: &Bound<'_, PyAny>) -> Outcome {
        self.before(Binary::Sub, other)
    }

    fn __rsub__(&self, other: &Bound<'_, PyAny>) -> Outcome {
        self.after(Binary::Sub, other)
    }

    fn __mul__(&self, other: &Bound<'_, PyAny>) -> Outcome {
        self.before(Binary::Mul, other)
    }

    fn __rmul__(&self, other: &Bound<'_, PyAny>) -> Outcome {
        self.after(Binary::Mul, other)
    }

    fn __truediv__(&self, other: &Bound<'_, PyAny>) -> Outcome {
        self.before(Binary::Div, other)
    }

    fn __rtruediv__(&self, other: &Bound<'_, PyAny>) -> Outcome {
        self.after(Binary::Div, other)
    }

    fn __pow__(&self, other: &Bound<'_, PyAny>, _modulus: &Bound<'_, PyAny>) -> Outcome {
        self.before(Binary::Pow, other)
    }

    fn __rpow__(&self, other: &Bound<'_, PyAny>, _modulus: &Bound<'_, PyAny>) -> Outcome {
        self.after(Binary::Pow, other)
    }

    fn __mod__(&self, py: Python<'_>, divisor: f64) -> Outcome {
        self.divide(divisor, py, Binary::Mod)
    }

    fn __floordiv__(&self, py: Python<'_>, divisor: f64) -> Outcome {
        self.divide(divisor, py, Binary::Quotient)
    }

    fn __and__(&self, other: &Bound<'_, PyAny>) -> Outcome {
        self.logical(Binary::And, other)
    }

    fn __rand__(&self, other: &Bound<'_, PyAny>) -> Outcome {
        self.logical(Binary::And, other)
    }

    fn __or__(&self, other: &Bound<'_, PyAny>) -> Outcome {
        self.logical(Binary::Or, other)
    }

    fn __ror__(&self, other: &Bound<'_, PyAny>) -> Outcome {
        self.logical(Binary::Or, other)
    }

    fn __richcmp__(&self, other: &Bound<'_, PyAny>, comparison: CompareOp) -> Outcome {
        let function = match comparison {
            CompareOp::Lt => Binary::Lt,
            CompareOp::Le => Binary::Le,
            CompareOp::Eq => Binary::Eq,
            CompareOp::Ne => Binary::Ne,
            CompareOp::Gt => Binary::Gt,
            CompareOp::Ge => Binary::Ge,
        };
        self.before(function, other)
    }

    fn __neg__(&self, py: Python<'_>) -> Outcome {
        self.apply(py, Unary::Neg)
    }

    fn __pos__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __abs__(&self, py: Python<'_>) -> Outcome {
        self.apply(py, Unary::Abs)
    }

    fn __invert__(&self, py: Python<'_>) -> Outcome {
        self.apply(py, Unary::Not)
    }

    /// A branch: the condition is noted, and answered as this call has been told to.
    fn __bool__(&self) -> PyResult<bool> {
        let Recording { decisions, conditions, .. } = &mut *self.recording.lock();
        let place = conditions.iter().position(|&known| known == self.expr).unwrap_or_else(|| {
            conditions.push(self.expr);
            conditions.len() - 1
        });
        if place >= MOST_CONDITIONS {
            return Err(Untraceable::new_err("it has too many branches; `np.where` needs none"));
        }
        Ok(decisions.get(place).copied().unwrap_or(true))
    }

    fn __float__(&self) -> PyResult<f64> {
        Err(Untraceable::new_err("it needs the number behind a value that varies"))
    }

    fn __int__(&self) -> PyResult<i64> {
        Err(Untraceable::new_err("it makes an integer of a value that varies"))
    }

    fn __repr__(&self) -> PyResult<String> {
        Err(Untraceable::new_err("it makes a text of a value that varies"))
    }
}

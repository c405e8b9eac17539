//! Gradients and steady states of a model.

use numpy::{AllowTypeChange, PyArrayLike1, ToPyArray};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use std::ops::ControlFlow;
use stiffkit::model::Columns;
use stiffkit::{Error, Fate, GradientMode, Loss, Problem, Scalar};

use crate::interrupt::Interrupt;
use crate::model::Model;
use crate::settings::{Settings, value_error};
use crate::table::Plan;

/// Bad input is a `ValueError`, and a failed run a `RuntimeError`.
pub(crate) fn exception(error: Error) -> PyErr {
    match error.failure() {
        Some(_) => PyRuntimeError::new_err(error.to_string()),
        None => value_error(error),
    }
}

fn problem<'p>(plan: &'p Plan<'_>) -> Problem<'p> {
    let mut is_raised = plan.interrupt.poller();
    let observer = move |_, y: &[f64]| {
        if is_raised(y.len()) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    plan.settings.apply(plan.model.problem(plan.settings.span)).observer(observer)
}

/// Terms that Python computes from the columns, and the integral of a formula of the model.
struct Called<'c> {
    times: &'c [f64],
    term: Option<&'c Py<PyAny>>,
    columns: Columns,
    integrand: Option<Columns>,
    interrupt: &'c Interrupt,
}

impl Called<'_> {
    fn call(&self, index: usize, row: &[f64]) -> PyResult<(f64, Vec<f64>)> {
        let Some(term) = self.term else { return Ok((0.0, Vec::new())) };
        Python::attach(|py| {
            let result = term.bind(py).call1((index, row.to_pyarray(py)))?;
            let (value, slopes): (f64, PyArrayLike1<'_, f64, AllowTypeChange>) =
                result.extract()?;
            match slopes.as_array().to_vec() {
                slopes if slopes.len() == row.len() => Ok((value, slopes)),
                slopes => Err(value_error(format!(
                    "`term` gives {} derivatives for {} columns",
                    slopes.len(),
                    row.len()
                ))),
            }
        })
    }
}

impl Loss for Called<'_> {
    fn times(&self) -> &[f64] {
        self.times
    }

    fn term<S: Scalar>(&self, index: usize, y: &[S], p: &[S]) -> S {
        let row = self.columns.evaluate(self.times[index].into(), y, p).unwrap_or_default();
        let values: Vec<_> = row.iter().map(|column| column.value()).collect();
        let (value, slopes) =
            self.interrupt.attempt(|| self.call(index, &values)).unwrap_or_default();
        row.iter().zip(slopes).map(|(column, slope)| column.chain(0.0, || slope)).sum::<S>() + value
    }

    fn integrand<S: Scalar>(&self, t: S, y: &[S], p: &[S]) -> Option<S> {
        self.integrand.as_ref()?.evaluate(t, y, p).ok()?.pop()
    }
}

/// The value of the loss and its derivatives.
#[pyfunction]
pub(crate) fn gradient(
    py: Python<'_>,
    model: &Model,
    settings: Settings,
    wrt: Vec<String>,
    term: Option<Py<PyAny>>,
    integrand: Option<String>,
) -> PyResult<(f64, Vec<f64>)> {
    let wrt = model.find(&wrt)?;
    let alone = |name: String| {
        let mut model = model.0.clone();
        model.select_columns([name.as_str()]).map(|()| model.columns()).map_err(value_error)
    };
    let (plan, integrand) = (model.plan(&settings, &[])?, integrand.map(alone).transpose()?);
    let times = settings.times.as_deref().unwrap_or_default();
    let loss = Called {
        times,
        term: term.as_ref(),
        columns: plan.columns.clone(),
        integrand,
        interrupt: &plan.interrupt,
    };
    let gradient = py.detach(|| {
        problem(&plan).gradient_with(plan.solver.method(), &loss, wrt, GradientMode::Auto)
    });
    plan.interrupt.or(gradient.map(|gradient| (gradient.value, gradient.slopes)).map_err(exception))
}

/// The names and values of the columns, the verdict, the eigenvalues, and the number of conserved
/// quantities.
type Steady = (Vec<String>, Vec<f64>, bool, Vec<(f64, f64)>, usize);

/// The steady state, and what the solution does if it does not settle there.
#[pyfunction]
pub(crate) fn steady_state(
    py: Python<'_>,
    model: &Model,
    settings: Settings,
    wrt: Vec<String>,
) -> PyResult<(Steady, Option<String>)> {
    let plan = model.plan(&settings, &wrt)?;
    let steady = py.detach(|| {
        problem(&plan).sensitivities(plan.wrt.clone()).steady_state_with(plan.solver.method())
    });
    let (steady, mut columns) =
        (plan.interrupt.or(steady.map_err(exception))?, plan.columns.clone());
    let row = columns.row(steady.t, &steady.y, &steady.parameters).map_err(value_error)?.to_vec();
    let eigenvalues = steady.eigenvalues.iter().map(|value| (value.re, value.im)).collect();
    let names = columns.names().map(String::from).collect();
    Ok((
        (names, row, steady.stable, eigenvalues, steady.conserved),
        (steady.fate != Fate::Settles).then(|| steady.fate.to_string()),
    ))
}

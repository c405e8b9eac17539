//! From the terms that a function has returned to a model.

use std::f64::consts::{E, PI};
use std::ops::Range;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use stiffkit::System;
use stiffkit::model::{Columns, Expr, Symbol};

use crate::model::Model;
use crate::settings::value_error;
use crate::term::{Operand, Shared, Term, Untraceable};

/// The name of the quantity that stands for an event's function.
fn event_name(index: usize) -> String {
    format!("event {index}")
}

/// The functions of these events of a traced model.
pub(crate) fn event_columns(
    model: &stiffkit::model::Model,
    events: Range<usize>,
) -> PyResult<Columns> {
    let (mut model, names): (_, Vec<_>) = (model.clone(), events.map(event_name).collect());
    model.select_columns(names.iter().map(String::as_str)).map_err(value_error)?;
    Ok(model.columns())
}

/// The symbols of one model that is being traced.
#[pyclass(frozen, module = "stiffkit._native")]
#[derive(Debug)]
pub(crate) struct Trace {
    recording: Shared,
    unknowns: Vec<Symbol>,
    #[pyo3(get)]
    time: Py<Term>,
    #[pyo3(get)]
    state: Py<PyTuple>,
    #[pyo3(get)]
    parameters: Py<PyTuple>,
}

#[pymethods]
impl Trace {
    #[new]
    #[pyo3(signature = (y0, names = None, parameters = Vec::new()))]
    fn new(
        py: Python<'_>,
        y0: Vec<f64>,
        names: Option<Vec<String>>,
        parameters: Vec<(String, f64)>,
    ) -> PyResult<Self> {
        let recording = Shared::default();
        let declare = |(name, value): (String, f64)| recording.lock().builder.symbol(name, value);
        let names = names.unwrap_or_else(|| (0..y0.len()).map(|i| format!("y{i}")).collect());
        let unknowns: Vec<_> = names.into_iter().zip(y0).map(declare).collect();
        let parameters: Vec<_> = parameters.into_iter().map(declare).collect();
        let terms = |symbols: &[Symbol]| {
            PyTuple::new(py, symbols.iter().map(|&symbol| recording.term(symbol)))
                .map(Bound::unbind)
        };
        Ok(Self {
            time: Py::new(py, recording.term(Expr::TIME))?,
            state: terms(&unknowns)?,
            parameters: terms(&parameters)?,
            unknowns,
            recording,
        })
    }

    /// Begins a call whose first conditions get these answers.
    fn begin(&self, decisions: Vec<bool>) {
        let mut recording = self.recording.lock();
        recording.decisions = decisions;
        recording.conditions.clear();
    }

    /// The conditions that the call has met, in order.
    fn conditions(&self) -> Vec<Term> {
        self.recording.lock().conditions.iter().map(|&expr| self.recording.term(expr)).collect()
    }

    /// The model with these derivatives, and a quantity for each event. That ends the trace.
    fn finish(
        &self,
        py: Python<'_>,
        derivatives: Vec<Bound<'_, PyAny>>,
        events: Vec<Bound<'_, PyAny>>,
    ) -> PyResult<Model> {
        let mut builder = std::mem::take(&mut self.recording.lock().builder);
        let formula = |value| match Operand::required(value) {
            Ok(operand) => Ok(operand.expr),
            Err(_) => Err(Untraceable::new_err("it returns something other than real numbers")),
        };
        for (&unknown, derivative) in self.unknowns.iter().zip(&derivatives) {
            builder.derivative(unknown, formula(derivative)?);
            builder.column(unknown);
        }
        for (index, event) in events.iter().enumerate() {
            let symbol = builder.symbol(event_name(index), 0.0);
            builder.define(symbol, formula(event)?);
        }
        let model = py.detach(|| builder.build());
        model.map(Model).map_err(|error| Untraceable::new_err(error.to_string()))
    }
}

type Floats<'py> = PyReadonlyArray1<'py, f64>;

/// The first of these times at which a traced model does not give, for that state, these
/// derivatives and then these values of its events. What rounding allows is judged by how much they
/// change when the state moves a little.
#[pyfunction]
pub(crate) fn first_difference(
    model: &Model,
    points: Vec<(f64, Floats<'_>, Floats<'_>)>,
) -> PyResult<Option<f64>> {
    /// Far more than the roundings of any function, and far less than a difference in meaning.
    const NUDGE: f64 = 1e-11;
    let Some((_, y, expected)) = points.first() else { return Ok(None) };
    let count = expected.as_slice()?.len().saturating_sub(y.as_slice()?.len());
    let (mut system, mut events, p) =
        (model.0.system(), event_columns(&model.0, 0..count)?, model.0.parameters());
    for (t, y, expected) in &points {
        let (t, y, expected) = (*t, y.as_slice()?, expected.as_slice()?);
        let mut evaluate = |size: f64, stride: f64| -> PyResult<Vec<f64>> {
            // Irregular shares, so that the changes do not cancel as the terms do.
            let nudged =
                |(i, x): (usize, &f64)| x + x * size * (stride * (1 + i * i) as f64).fract();
            let (t, y): (_, Vec<_>) = (t + t * size, y.iter().enumerate().map(nudged).collect());
            let mut values = vec![0.0; y.len()];
            system.rhs(t, &y, p, &mut values).map_err(value_error)?;
            values.extend(events.row(t, &y, p).map_err(value_error)?);
            Ok(values)
        };
        let found = evaluate(0.0, 0.0)?;
        if found == expected {
            continue;
        }
        let near = [evaluate(NUDGE, E)?, evaluate(-NUDGE, PI)?];
        let agrees = found.iter().zip(expected).enumerate().all(|(i, (&found, &expected))| {
            let change = (near[0][i] - found).abs().max((near[1][i] - found).abs());
            found == expected
                || (found.is_nan() && expected.is_nan())
                || (found - expected).abs() <= change.max(NUDGE * found.abs())
        });
        if !agrees {
            return Ok(Some(t));
        }
    }
    Ok(None)
}

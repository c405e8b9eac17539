//! The two paths of `solve_ivp`: a traced right side, and one that is called as it is.

use std::cell::Cell;
use std::ops::ControlFlow;
use std::rc::Rc;

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyOverflowError;
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyList, PyTuple};
use stiffkit::{Event, Matrix, Pattern, Problem, Refused};

use crate::interrupt::Interrupt;
use crate::model::Model;
use crate::run::Run;
use crate::settings::{Settings, value_error};
use crate::trace::event_columns;

/// The sign of the crossings that count or else 0, and the one that ends the run or else 0.
type Watch = (i8, u64);

fn with_events<'a>(
    mut problem: Problem<'a>,
    events: impl IntoIterator<Item = (Event<'a>, Watch)>,
) -> Problem<'a> {
    let mut counters = Vec::new();
    for (event, (direction, last)) in events {
        let event = match direction {
            0 => event,
            1.. => event.rising(),
            _ => event.falling(),
        };
        problem = problem.event(match last {
            0 => event,
            1 => event.terminal(),
            _ => {
                let count = Rc::new(Cell::new(0));
                counters.push(Rc::clone(&count));
                event.then_decide(move |_, _, _| {
                    count.set(count.get() + 1);
                    if count.get() < last {
                        ControlFlow::Continue(())
                    } else {
                        ControlFlow::Break(())
                    }
                })
            }
        });
    }
    if counters.is_empty() {
        return problem;
    }
    problem.at_start(move |_, _, _| {
        counters.iter().for_each(|count| count.set(0));
        Ok(())
    })
}

/// Solves a traced model without the interpreter's lock.
#[pyfunction]
pub(crate) fn solve_traced(
    py: Python<'_>,
    model: &Model,
    y0: Vec<f64>,
    settings: Settings,
    events: Vec<Watch>,
) -> PyResult<Run> {
    let (model, interrupt) = (&model.0, Interrupt::default());
    let event = |(index, watch)| {
        let mut column = event_columns(model, index..index + 1)?;
        let g = move |t, y: &[f64], p: &[f64]| column.row(t, y, p).map_or(f64::NAN, |row| row[0]);
        Ok((Event::parametric(g), watch))
    };
    interrupt.or(py.detach(|| {
        let events: PyResult<Vec<_>> = events.into_iter().enumerate().map(event).collect();
        let problem = Problem::from_system(model.system_for_one_solve(), y0, settings.span);
        settings.solve(with_events(problem, events?), &settings.solver(Some(model))?, &interrupt)
    }))
}

/// `Callbacks` of `_equations.py`. Each takes `t` and a new array `y`.
#[derive(FromPyObject)]
pub(crate) struct Callbacks<'py> {
    rhs: Bound<'py, PyAny>,
    /// Turns what `rhs` returns into an array of the right size, or raises.
    coerce: Bound<'py, PyAny>,
    events: Vec<Bound<'py, PyAny>>,
    jacobian: Option<Bound<'py, PyAny>>,
    band: Option<(usize, usize)>,
    pattern: Option<(Vec<usize>, Vec<usize>)>,
}

/// Solves with Python's functions.
#[pyfunction]
pub(crate) fn solve_called(
    callbacks: Callbacks<'_>,
    y0: Vec<f64>,
    settings: Settings,
    events: Vec<Watch>,
) -> PyResult<Run> {
    let (interrupt, n) = (&Interrupt::default(), y0.len());
    let Callbacks { rhs, coerce, jacobian, band, pattern, .. } = &callbacks;
    let evaluate = |t, y: &[f64], dy: &mut [f64]| {
        let value = call(rhs, t, y)?;
        if read(&value, dy).is_none() {
            read(&coerce.call1((value,))?, dy)
                .ok_or_else(|| value_error("`fun` has a wrong size"))?;
        }
        Ok(())
    };
    // A trial step that is far too long can make `math.exp` overflow, and a shorter one cures that.
    let overflow = Cell::new(None);
    let f = |t, y: &[f64], dy: &mut [f64]| {
        let outcome = interrupt.attempt(|| match evaluate(t, y, dy) {
            Err::<_, PyErr>(error) if error.is_instance_of::<PyOverflowError>(rhs.py()) => {
                overflow.set(Some(error));
                Ok(Err(Refused))
            }
            other => other.map(Ok),
        });
        outcome.unwrap_or(Err(Refused))
    };
    let mut problem = Problem::new(f, y0, settings.span);
    if let Some(jacobian) = jacobian {
        problem = problem.jacobian(move |t, y, matrix| {
            interrupt.attempt(|| fill(matrix, &call(jacobian, t, y)?));
        });
    }
    if let Some((rows, columns)) = pattern {
        let entries = rows.iter().copied().zip(columns.iter().copied());
        problem = problem.sparsity(Pattern::new(n, entries).map_err(value_error)?);
    } else if let &Some((lower, upper)) = band {
        problem = problem.banded(lower, upper);
    }
    let functions = callbacks.events.iter().map(|g| {
        Event::new(move |t, y| interrupt.attempt(|| call(g, t, y)?.extract()).unwrap_or(f64::NAN))
    });
    let problem = with_events(problem, functions.zip(events));
    let run = interrupt.or(settings.solve(problem, &settings.solver(None)?, interrupt))?;
    overflow.take().filter(|_| run.failure.is_some()).map_or(Ok(run), Err)
}

fn call<'py>(function: &Bound<'py, PyAny>, t: f64, y: &[f64]) -> PyResult<Bound<'py, PyAny>> {
    function.call1((t, PyArray1::from_slice(function.py(), y)))
}

/// Copies the usual kinds of value, if it is one and has the right length.
fn read(value: &Bound<'_, PyAny>, dy: &mut [f64]) -> Option<()> {
    fn floats<'py>(
        items: impl ExactSizeIterator<Item = Bound<'py, PyAny>>,
        dy: &mut [f64],
    ) -> Option<()> {
        (items.len() == dy.len()).then_some(())?;
        for (dy, item) in dy.iter_mut().zip(items) {
            *dy = match item.cast::<PyFloat>() {
                Ok(float) => float.value(),
                Err(_) => item.extract::<i64>().ok()? as f64,
            };
        }
        Some(())
    }
    if let Ok(list) = value.cast_exact::<PyList>() {
        return floats(list.iter(), dy);
    } else if let Ok(tuple) = value.cast_exact::<PyTuple>() {
        return floats(tuple.iter(), dy);
    }
    let array = value.cast::<PyArray1<f64>>().ok().filter(|array| array.len() == dy.len())?;
    dy.copy_from_slice(array.try_readonly().ok()?.as_slice().ok()?);
    Some(())
}

/// From a square array, or from rows, columns and values.
fn fill(matrix: &mut Matrix, value: &Bound<'_, PyAny>) -> PyResult<()> {
    type Indices<'py> = PyReadonlyArray1<'py, isize>;
    if value.is_instance_of::<PyTuple>() {
        let (rows, columns, values): (Indices, Indices, PyReadonlyArray1<f64>) = value.extract()?;
        let places = rows.as_array().into_iter().zip(columns.as_array());
        for ((&row, &column), value) in places.zip(values.as_array()) {
            matrix[(row as usize, column as usize)] += value;
        }
    } else {
        for (place, &entry) in value.extract::<PyReadonlyArray2<f64>>()?.as_array().indexed_iter() {
            matrix[place] = entry;
        }
    }
    Ok(())
}

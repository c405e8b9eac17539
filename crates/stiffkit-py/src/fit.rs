//! A model with data, and the quantities that may change.

use std::ops::ControlFlow;
use std::sync::Arc;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use stiffkit::fit::{self, Data, Error, Free};
use stiffkit::model::decode;
use stiffkit_cli::embedded::Solver;

use crate::interrupt::Interrupt;
use crate::model::Model;
use crate::settings::{Settings, value_error};
use crate::study;

/// The contents of a file, or named columns.
#[derive(FromPyObject)]
pub(crate) enum Source {
    File(Vec<u8>),
    Columns(Vec<(String, Vec<f64>)>),
}

type Points = Vec<(f64, f64)>;
/// Whether it has converged, the sum of squares, each value with its standard error, the numbers of
/// measurements and of degrees of freedom, the sum of squares of each start, and the warnings.
type Estimate = (bool, f64, Vec<(f64, Option<f64>)>, (usize, usize), Vec<f64>, Vec<String>);
/// The name, the table, the settings, the measurements and the model.
type Curve = (String, usize, Vec<(String, f64)>, Points, Points);

#[pyclass(frozen, module = "stiffkit._native")]
pub(crate) struct Fit {
    model: stiffkit::model::Model,
    data: Vec<Data>,
    /// What to call each table in a message.
    labels: Vec<String>,
    free: Vec<Free>,
    settings: Arc<Settings>,
    solver: Solver,
    posed: fit::Fit<'static>,
}

fn exception(error: Error, labels: &[String]) -> PyErr {
    match error {
        Error::Data { table, .. } => value_error(format!("{}: {error}", labels[table])),
        Error::Settings(_) => value_error(error),
        Error::Solve(error) => study::exception(error),
        _ => PyRuntimeError::new_err(error.to_string()),
    }
}

fn pose<'a>(
    model: &stiffkit::model::Model,
    data: &[Data],
    free: &[Free],
    settings: &Arc<Settings>,
) -> Result<fit::Fit<'a>, Error> {
    let (fit, settings) = (fit::Fit::new(model, data, free)?, Arc::clone(settings));
    Ok(fit.start_time(settings.span.0).configure(move |problem| settings.apply(problem)))
}

#[pymethods]
impl Fit {
    #[new]
    fn new(
        model: &Model,
        sources: Vec<(String, Source)>,
        free: Vec<String>,
        settings: Settings,
    ) -> PyResult<Self> {
        let (labels, sources): (Vec<_>, Vec<_>) = sources.into_iter().unzip();
        let read = |(k, source)| {
            let data = match source {
                Source::File(bytes) => decode(&bytes).parse(),
                Source::Columns(columns) => Data::from_columns(columns),
            };
            data.map_err(|error| exception(error, &labels[k..]))
        };
        let data = sources.into_iter().enumerate().map(read).collect::<PyResult<Vec<_>>>()?;
        let parse =
            |text: &String| text.parse().map_err(|error| value_error(format!("`{text}`: {error}")));
        let free = free.iter().map(parse).collect::<PyResult<Vec<_>>>()?;
        let (solver, settings, model) =
            (settings.solver(Some(&model.0))?, Arc::new(settings), model.0.clone());
        let posed =
            pose(&model, &data, &free, &settings).map_err(|error| exception(error, &labels))?;
        Ok(Self { model, data, labels, free, settings, solver, posed })
    }

    /// The name, the start and the bounds of each.
    fn free(&self) -> Vec<(&str, f64, [f64; 2])> {
        self.posed.free().collect()
    }

    fn gradient(&self, py: Python<'_>, values: Vec<f64>) -> PyResult<(f64, Vec<f64>)> {
        py.detach(|| self.posed.gradient(self.solver.method(), &values))
            .map_err(|error| exception(error, &self.labels))
    }

    fn run(&self, py: Python<'_>, starts: usize, seed: u64, threads: usize) -> PyResult<Estimate> {
        let interrupt = Interrupt::default();
        let observer = |_| {
            if interrupt.is_raised() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let run = || {
            pose(&self.model, &self.data, &self.free, &self.settings)?
                .starts(starts)
                .seed(seed)
                .observer(observer)
                .run(self.solver.method())
        };
        let estimate = py.detach(|| interrupt.on_threads(threads, run))?;
        let estimate = interrupt.or(estimate.map_err(|error| exception(error, &self.labels)))?;
        let values = estimate.parameters.iter().map(|it| (it.value, it.standard_error)).collect();
        let warnings = estimate.warnings.iter().map(ToString::to_string).collect();
        Ok((
            estimate.converged,
            estimate.sum_of_squares,
            values,
            (estimate.measurements, estimate.degrees_of_freedom),
            estimate.starts,
            warnings,
        ))
    }

    fn curves(&self, py: Python<'_>, values: Vec<f64>) -> PyResult<Vec<Curve>> {
        let curves = py
            .detach(|| self.posed.curves(self.solver.method(), &values))
            .map_err(|error| exception(error, &self.labels))?;
        Ok(curves
            .into_iter()
            .map(|it| (it.name, it.table, it.settings, it.measured, it.fitted))
            .collect())
    }
}

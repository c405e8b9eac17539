//! What a solve has left.

use numpy::ndarray::Array2;
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, ToPyArray};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyType;
use stiffkit::{Cause, Failure, Solution, Status};

type Array1Of<'py> = Bound<'py, PyArray1<f64>>;
type Array2Of<'py> = Bound<'py, PyArray2<f64>>;

/// A solution, and why it ends early if it does.
#[pyclass(frozen, module = "stiffkit._native")]
#[derive(Debug)]
pub(crate) struct Run {
    pub(crate) solution: Solution,
    cause: Option<Cause>,
    #[pyo3(get)]
    pub(crate) failure: Option<String>,
}

impl Run {
    pub(crate) fn finished(solution: Solution) -> Self {
        Self { solution, cause: None, failure: None }
    }

    pub(crate) fn failed(failure: Failure) -> Self {
        let (cause, message) = (Some(failure.cause()), Some(failure.to_string()));
        Self { solution: failure.into_solution(), cause, failure: message }
    }
}

#[pymethods]
impl Run {
    /// Reads what `__reduce__` has written.
    #[new]
    fn new(json: &str) -> PyResult<Self> {
        let solution = serde_json::from_str(json);
        solution.map(Self::finished).map_err(|error| PyValueError::new_err(error.to_string()))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyType>, (String,))> {
        let json = serde_json::to_string(&self.solution);
        Ok((
            py.get_type::<Self>(),
            (json.map_err(|error| PyValueError::new_err(error.to_string()))?,),
        ))
    }

    #[getter]
    fn stopped(&self) -> bool {
        self.solution.status() == Status::Stopped
    }

    #[getter]
    pub(crate) fn met_nan(&self) -> bool {
        use Cause::*;
        matches!(self.cause, Some(NotFinite | JacobianNotFinite | EventNotFinite { .. }))
    }

    #[getter]
    fn left_pattern(&self) -> bool {
        matches!(self.cause, Some(Cause::OutsidePattern { .. }))
    }

    fn times<'py>(&self, py: Python<'py>) -> Array1Of<'py> {
        self.solution.times().to_pyarray(py)
    }

    fn states<'py>(&self, py: Python<'py>) -> Array2Of<'py> {
        self.solution.states().to_pyarray(py)
    }

    fn errors<'py>(&self, py: Python<'py>) -> Option<Array2Of<'py>> {
        self.solution.errors().map(|errors| errors.to_pyarray(py))
    }

    fn end<'py>(&self, py: Python<'py>) -> (f64, Array1Of<'py>) {
        (self.solution.final_time(), self.solution.final_state().to_pyarray(py))
    }

    /// So many rows, evenly spread, and then the end.
    fn samples<'py>(&self, py: Python<'py>, count: usize) -> Vec<(f64, Array1Of<'py>)> {
        let stride = self.solution.times().len() / (count + 1) + 1;
        let rows = self.solution.rows().step_by(stride).skip(1);
        rows.map(|(t, y)| (t, y.to_pyarray(py))).chain([self.end(py)]).collect()
    }

    /// The index, time and state of each.
    fn events<'py>(&self, py: Python<'py>) -> Vec<(usize, f64, Array1Of<'py>)> {
        let events = self.solution.events().iter();
        events.map(|event| (event.index, event.t, event.y.to_pyarray(py))).collect()
    }

    /// The component that is off by over 1%, and from when.
    fn doubt(&self) -> Option<(usize, f64)> {
        self.solution.doubt().map(|doubt| (doubt.component, doubt.from))
    }

    /// Steps, rejected steps, calls of the right side, Jacobians and factorisations.
    fn work(&self) -> (u64, u64, u64, u64, u64) {
        let stats = self.solution.stats();
        (stats.steps, stats.rejected, stats.f_calls, stats.jacobians, stats.factorizations)
    }

    /// Each method that ran, and the time at which it took over.
    fn legs(&self) -> Vec<(&str, f64)> {
        self.solution.stats().legs.iter().map(|leg| (&*leg.method, leg.start)).collect()
    }

    /// A row of dense output for each time.
    fn at<'py>(&self, py: Python<'py>, times: PyReadonlyArray1<'py, f64>) -> Array2Of<'py> {
        let times = times.as_array();
        let mut rows = Array2::zeros((times.len(), self.solution.final_state().len()));
        for (&t, mut row) in times.iter().zip(rows.rows_mut()) {
            row.assign(&self.solution.extrapolate(t));
        }
        rows.into_pyarray(py)
    }
}

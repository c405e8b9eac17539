//! The options that every kind of solve takes.

use std::ops::ControlFlow;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use stiffkit::model::Model;
use stiffkit::{Error, Event, LinearSolver, Output, Problem};
use stiffkit_cli::embedded::Solver;

use crate::interrupt::Interrupt;
use crate::run::Run;

/// `Settings` of `_settings.py`.
#[derive(Debug, FromPyObject)]
pub(crate) struct Settings {
    method: String,
    pub(crate) span: (f64, f64),
    pub(crate) times: Option<Vec<f64>>,
    dense: bool,
    rtol: Option<f64>,
    atol: Option<Vec<f64>>,
    first_step: Option<f64>,
    max_step: Option<f64>,
    fixed_step: Option<f64>,
    max_steps: Option<u64>,
    stop_times: Vec<f64>,
    discontinuities: Vec<f64>,
    non_negative: Vec<usize>,
    #[pyo3(from_py_with = linear_solver)]
    linear_solver: LinearSolver,
    accuracy: Option<f64>,
    pub(crate) error_estimate: bool,
    one_step: bool,
}

pub(crate) fn value_error(error: impl ToString) -> PyErr {
    PyValueError::new_err(error.to_string())
}

fn linear_solver(name: &Bound<'_, PyAny>) -> PyResult<LinearSolver> {
    match name.extract::<String>()?.as_str() {
        "auto" => Ok(LinearSolver::Auto),
        "direct" => Ok(LinearSolver::Direct),
        "krylov" => Ok(LinearSolver::Krylov),
        other => Err(value_error(other)),
    }
}

impl Settings {
    pub(crate) fn solver(&self, model: Option<&Model>) -> PyResult<Solver> {
        Solver::new(&self.method, model).map_err(value_error)
    }

    /// Bad input is an exception, and a failed run is not.
    pub(crate) fn solve<'a>(
        &self,
        problem: Problem<'a>,
        solver: &Solver,
        interrupt: &'a Interrupt,
    ) -> PyResult<Run> {
        let (mut is_raised, one_step) = (interrupt.poller(), self.one_step);
        let mut problem = self.apply(problem).observer(move |_, y| {
            if is_raised(y.len()) || one_step {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        if self.error_estimate || self.accuracy.is_some() {
            // An observer sees only the first of their solves. An event that is NaN ends any.
            let mut is_raised = interrupt.poller();
            let alarm = move |_, y: &[f64]| if is_raised(y.len()) { f64::NAN } else { 1.0 };
            problem = problem.event(Event::new(alarm));
        }
        match solver.integrator(problem).map_err(value_error)?.solve() {
            Ok(solution) => Ok(Run::finished(solution)),
            Err(Error::Failed(failure)) => Ok(Run::failed(*failure)),
            Err(refusal) => Err(value_error(refusal)),
        }
    }

    pub(crate) fn apply<'a>(&self, mut problem: Problem<'a>) -> Problem<'a> {
        problem = problem.stop_times(self.stop_times.iter().copied()).output(match &self.times {
            _ if self.dense => Output::Dense,
            Some(times) => Output::At(times.clone()),
            None => Output::Steps,
        });
        problem = problem
            .discontinuities(self.discontinuities.iter().copied())
            .non_negative(self.non_negative.iter().copied())
            .linear_solver(self.linear_solver);
        problem = match self.atol.as_deref() {
            None => problem,
            Some(&[atol]) => problem.atol(atol),
            Some(each) => problem.atol(each),
        };
        if let Some(step) = self.fixed_step {
            problem = problem.fixed_step(step).max_step(f64::INFINITY);
        }
        problem = self.rtol.into_iter().fold(problem, Problem::rtol);
        problem = self.first_step.into_iter().fold(problem, Problem::first_step);
        problem = self.max_step.into_iter().fold(problem, Problem::max_step);
        problem = self.max_steps.into_iter().fold(problem, Problem::max_steps);
        problem = self.accuracy.into_iter().fold(problem, Problem::accuracy);
        if self.error_estimate { problem.error_estimate() } else { problem }
    }
}

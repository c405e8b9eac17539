//! The runs of a model, as rows of its columns.

use std::cell::RefCell;
use std::ops::ControlFlow;

use pyo3::prelude::*;
use stiffkit::Wrt;
use stiffkit::model::{Columns, Model};
use stiffkit::rayon::prelude::*;
use stiffkit_cli::embedded::Solver;

use crate::interrupt::Interrupt;
use crate::run::Run;
use crate::settings::{Settings, value_error};

/// All that the runs of one call share.
pub(crate) struct Plan<'p> {
    pub(crate) model: &'p Model,
    pub(crate) settings: &'p Settings,
    pub(crate) solver: Solver,
    pub(crate) wrt: Vec<Wrt>,
    pub(crate) columns: Columns,
    pub(crate) interrupt: Interrupt,
}

/// Rows of the columns, one after the other.
#[derive(Default)]
pub(crate) struct Rows {
    pub(crate) times: Vec<f64>,
    pub(crate) values: Vec<f64>,
    /// With an error estimate: how each value changes when the state is corrected.
    pub(crate) errors: Vec<f64>,
}

impl Plan<'_> {
    /// Solves the model, or a copy of it with other values.
    pub(crate) fn solve(&self, model: &Model) -> PyResult<(Run, Rows)> {
        let (rows, mut columns) = (RefCell::new(Rows::default()), self.columns.clone());
        let size = model.state_names().count() * (1 + self.wrt.len());
        let mut write = |t, state: &[f64], p: &[f64]| {
            let (Rows { times, values, errors }, (y, corrections)) =
                (&mut *rows.borrow_mut(), state.split_at_checked(size)?);
            let start = values.len();
            values.extend(columns.row(t, y, p).ok()?);
            times.push(t);
            if self.settings.error_estimate {
                let better: Vec<_> =
                    y.iter().zip(corrections).map(|(y, error)| y + error).collect();
                let better = columns.row(t, &better, p).ok()?;
                errors.extend(better.iter().zip(&values[start..]).map(|(a, b)| (a - b).abs()));
            }
            Some(ControlFlow::Continue(()))
        };
        let problem = model.problem(self.settings.span).sensitivities(self.wrt.iter().copied());
        let problem = problem.stream(|t, y, p| write(t, y, p).unwrap_or(ControlFlow::Break(())));
        let mut run = self.settings.solve(problem, &self.solver, &self.interrupt)?;
        if run.met_nan() {
            let (t, y) = (run.solution.final_time(), run.solution.final_state());
            let name = model.first_not_finite(t, y, model.parameters());
            if let (Some(failure), Some(name)) = (&mut run.failure, name) {
                *failure += &format!("; the first equation that is not finite is that of `{name}`");
            }
        }
        Ok((run, rows.take()))
    }

    /// Solves for each row of values of these names, writes each member's rows into its part of
    /// `out`, and returns why each has failed.
    pub(crate) fn sweep(
        &self,
        names: &[String],
        members: &[Vec<f64>],
        threads: usize,
        out: &mut [f64],
    ) -> PyResult<Vec<Option<String>>> {
        let (width, times) = (self.columns.names().count(), self.settings.times.as_deref());
        let member = |(values, out): (&Vec<f64>, &mut [f64])| {
            let mut model = self.model.clone();
            for (name, &value) in names.iter().zip(values) {
                model.set(name, value).map_err(value_error)?;
            }
            if self.interrupt.is_raised() {
                return Ok(None);
            }
            let (run, rows) = self.solve(&model)?;
            // An event that ends the run adds a row at a time of its own.
            let due = rows.times.iter().zip(times.unwrap_or_default()).take_while(|(a, b)| a == b);
            let length = due.count() * width;
            out[..length].copy_from_slice(&rows.values[..length]);
            Ok(run.failure)
        };
        let part = (out.len() / members.len().max(1)).max(1);
        let all = || members.par_iter().zip(out.par_chunks_mut(part)).map(member).collect();
        self.interrupt.on_threads(threads, all)?
    }
}

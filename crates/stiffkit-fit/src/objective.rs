//! The residuals of all experiments, and their derivatives.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::rc::Rc;

use stiffkit_core::{Method, Output, Problem, Status};
use stiffkit_model::Model;

use crate::error::{Error, explained};
use crate::experiment::{Experiment, Measurement};
use crate::free::Unknown;

/// The optimiser compares sums of squares, and needs them smoother than a plot does.
pub(crate) const RTOL: f64 = 1e-8;
/// A wild trial point must fail soon.
const MOST_STEPS: u64 = 200_000;
/// The step of a central difference, as a share of the value. It balances the error of the
/// formula against that of the solves.
const DIFFERENCE: f64 = 5e-4;

pub(crate) type Configure<'c> =
    Box<dyn Fn(Problem<'static>) -> Problem<'static> + Send + Sync + 'c>;

pub(crate) struct Objective<'c> {
    pub(crate) model: Model,
    pub(crate) experiments: Vec<Experiment>,
    pub(crate) unknowns: Vec<Unknown>,
    pub(crate) start_time: f64,
    pub(crate) configure: Configure<'c>,
}

/// The derivatives of the residuals.
pub(crate) struct Jacobian {
    /// One for each unknown.
    pub(crate) columns: Vec<Vec<f64>>,
    /// Why they come from differences, if they do.
    pub(crate) obstacle: Option<String>,
}

impl Objective<'_> {
    pub(crate) fn measurements(&self) -> impl Iterator<Item = &Measurement> {
        self.experiments.iter().flat_map(|experiment| &experiment.measurements)
    }

    /// The measurements, or the values that a run computes for them if those are more.
    pub(crate) fn cells(&self) -> usize {
        let cells = |it: &Experiment| it.times.len() * it.columns[0].names().count();
        self.experiments.iter().map(cells).fold(self.measurements().count(), usize::max)
    }

    pub(crate) fn problem(
        &self,
        experiment: &Experiment,
        values: &[f64],
    ) -> Result<Problem<'static>, Error> {
        let mut model = self.model.clone();
        let settings = experiment.settings.iter().map(|(name, value)| (name, value));
        for (name, &value) in
            self.unknowns.iter().map(|unknown| &unknown.name).zip(values).chain(settings)
        {
            model.set(name, value).map_err(|error| Error::Settings(explained(&error)))?;
        }
        let problem =
            model.problem((self.start_time, experiment.times[experiment.times.len() - 1]));
        let rtol = model.settings().rtol.map_or(RTOL, |own| own.min(RTOL));
        Ok((self.configure)(problem.rtol(rtol).max_steps(MOST_STEPS)))
    }

    /// The time and the measured quantities of each row of the output, with their sensitivities
    /// if those are wanted.
    pub(crate) fn rows(
        &self,
        method: &impl Method,
        (experiment, output): (&Experiment, Output),
        values: &[f64],
        with_slopes: bool,
    ) -> Result<Vec<(f64, Vec<f64>)>, Error> {
        let (rows, mut columns) = (
            Rc::new(RefCell::new(Vec::new())),
            experiment.columns[usize::from(with_slopes)].clone(),
        );
        let (written, wrt) = (
            Rc::clone(&rows),
            self.unknowns.iter().filter(|_| with_slopes).map(|unknown| unknown.wrt),
        );
        let problem = self.problem(experiment, values)?.sensitivities(wrt).output(output).stream(
            move |t, y, p| {
                written.borrow_mut().push(columns.row(t, y, p).map(|row| (t, row.to_vec())));
                ControlFlow::Continue(())
            },
        );
        let solution = problem.solve_with(method)?;
        if solution.status() != Status::Completed
            && solution.final_time() < experiment.times[experiment.times.len() - 1]
        {
            return Err(Error::Stopped(solution.final_time()));
        }
        rows.take()
            .into_iter()
            .collect::<Result<_, _>>()
            .map_err(|error| Error::Solve(error.into()))
    }

    /// The residuals, and then their derivatives by each unknown if those are wanted.
    fn blocks(
        &self,
        method: &impl Method,
        values: &[f64],
        with_slopes: bool,
    ) -> Result<Vec<Vec<f64>>, Error> {
        let mut blocks = vec![Vec::new(); if with_slopes { 1 + values.len() } else { 1 }];
        for experiment in &self.experiments {
            let rows = self.rows(
                method,
                (experiment, Output::At(experiment.times.clone())),
                values,
                with_slopes,
            )?;
            let count = experiment.columns[0].names().count();
            for measurement in &experiment.measurements {
                let (t, row) = &rows[measurement.row];
                for (k, block) in blocks.iter_mut().enumerate() {
                    let column = k * count + measurement.column;
                    let entry = (row[column] - if k == 0 { measurement.value } else { 0.0 })
                        * measurement.weight();
                    if !(entry * entry).is_finite() {
                        let name =
                            experiment.columns[1].names().nth(column).unwrap_or_default().into();
                        return Err(Error::NotFinite { name, t: *t });
                    }
                    block.push(entry);
                }
            }
        }
        Ok(blocks)
    }

    /// The model less the data, in standard deviations.
    pub(crate) fn residuals(
        &self,
        method: &impl Method,
        values: &[f64],
    ) -> Result<Vec<f64>, Error> {
        self.blocks(method, values, false).map(|mut blocks| blocks.swap_remove(0))
    }

    /// From sensitivities, or from differences of whole solves where the model has none.
    pub(crate) fn jacobian(&self, method: &impl Method, values: &[f64]) -> Result<Jacobian, Error> {
        match self.blocks(method, values, true) {
            Ok(mut blocks) => Ok(Jacobian { columns: blocks.split_off(1), obstacle: None }),
            Err(error) => {
                let columns = (0..values.len())
                    .map(|k| self.difference(method, values, k))
                    .collect::<Result<_, _>>()?;
                let obstacle = match &error {
                    Error::Solve(error) => {
                        error.failure().map(|failure| failure.cause().to_string())
                    }
                    _ => None,
                };
                Ok(Jacobian { columns, obstacle: obstacle.or_else(|| Some(error.to_string())) })
            }
        }
    }

    /// It is one-sided at a bound, and beside a point where the solve fails.
    fn difference(
        &self,
        method: &impl Method,
        values: &[f64],
        k: usize,
    ) -> Result<Vec<f64>, Error> {
        let unknown = &self.unknowns[k];
        let side = |sign: f64| {
            let mut moved = values.to_vec();
            moved[k] = (values[k] + sign * DIFFERENCE * unknown.scale(values[k]))
                .clamp(unknown.bounds[0], unknown.bounds[1]);
            self.residuals(method, &moved).map(|residuals| (moved[k], residuals))
        };
        let ((low, below), (high, above)) = match (side(-1.0), side(1.0)) {
            (Ok(below), Ok(above)) => (below, above),
            (Ok(one), Err(_)) | (Err(_), Ok(one)) if one.0 != values[k] => (one, side(0.0)?),
            (Err(error), _) | (_, Err(error)) => return Err(error),
        };
        Ok(above.iter().zip(below).map(|(above, below)| (above - below) / (high - low)).collect())
    }
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

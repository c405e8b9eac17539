//! A fit as the user states it.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;
use stiffkit_core::{GradientMode, Method, Output, Problem};
use stiffkit_model::Model;

use crate::data::Data;
use crate::descent::descend;
use crate::error::Error;
use crate::estimate::{Curve, Estimate, Warning};
use crate::experiment::experiments;
use crate::free::{Free, Unknown};
use crate::objective::Objective;
use crate::uncertainty::assess;

/// The most starts, and the most entries in the Jacobian of the residuals, of which a search holds
/// several copies.
const MOST_STARTS: usize = 100_000;
const MOST_ENTRIES: usize = 20_000_000;
/// The evenly spaced points of a curve, besides those of the steps.
const CURVE_POINTS: u32 = 200;

/// How far a fit has got.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The number of starts that have ended.
    pub finished: usize,
    /// The number of all starts.
    pub starts: usize,
    /// The least sum of squares so far, from the start that reports.
    pub sum_of_squares: f64,
}

type Observer<'a> = Box<dyn Fn(Progress) -> ControlFlow<()> + Send + Sync + 'a>;

/// The least-squares problem of a model, its data and its free quantities.
#[must_use = "a fit does nothing until it is run"]
pub struct Fit<'a> {
    objective: Objective<'a>,
    starts: usize,
    seed: u64,
    observer: Observer<'a>,
}

impl<'a> Fit<'a> {
    /// Matches the columns of each table and the free quantities with the names of the model.
    pub fn new(model: &Model, data: &[Data], free: &[Free]) -> Result<Self, Error> {
        let mut unknowns: Vec<Unknown> = Vec::new();
        for free in free {
            let unknown = Unknown::new(free, model)?;
            if unknowns.iter().any(|known| known.wrt == unknown.wrt) {
                return Err(Error::Settings(format!("`{}` is free twice", unknown.name)));
            }
            unknowns.push(unknown);
        }
        if unknowns.is_empty() || data.is_empty() {
            return Err(Error::Settings("a fit needs data, and at least one free quantity".into()));
        }
        let each = data.iter().enumerate().map(|(table, data)| {
            experiments(model, table, data, &unknowns).map_err(|error| error.in_table(table))
        });
        let experiments = each.collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect();
        let start_time = model.settings().span().0;
        let objective = Objective {
            model: model.clone(),
            experiments,
            unknowns,
            start_time,
            configure: Box::new(|problem| problem),
        };
        Ok(Self {
            objective,
            starts: 1,
            seed: 0,
            observer: Box::new(|_| ControlFlow::Continue(())),
        })
    }

    /// Searches from so many points, on all of rayon's threads. The first is the given start. The
    /// others form a Latin hypercube between the bounds or, where there is no bound, within a
    /// factor of 100 of the given start.
    pub fn starts(self, starts: usize) -> Self {
        Self { starts, ..self }
    }

    /// Decides where those lie. The default is 0. The result does not depend on the threads.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The time at which the initial values hold. The default is the model's.
    pub fn start_time(mut self, t: f64) -> Self {
        self.objective.start_time = t;
        self
    }

    /// Changes the settings of each solve. They arrive with an `rtol` of at most 1e-8, and a budget
    /// of 200,000 steps.
    pub fn configure(
        mut self,
        change: impl Fn(Problem<'static>) -> Problem<'static> + Send + Sync + 'a,
    ) -> Self {
        self.objective.configure = Box::new(change);
        self
    }

    /// Calls `observer` from any thread after each trial point. `Break` ends the fit with
    /// [`Error::Cancelled`].
    pub fn observer(
        self,
        observer: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'a,
    ) -> Self {
        Self { observer: Box::new(observer), ..self }
    }

    /// The name, the start and the bounds of each free quantity.
    pub fn free(&self) -> impl Iterator<Item = (&str, f64, [f64; 2])> {
        self.objective
            .unknowns
            .iter()
            .map(|unknown| (unknown.name.as_str(), unknown.start, unknown.bounds))
    }

    /// Finds the values with the least sum of squares. A trial point at which the model cannot be
    /// solved only shortens the step.
    pub fn run(&self, method: impl Method + Sync) -> Result<Estimate, Error> {
        let (Self { objective, starts, observer, .. }, finished) = (self, AtomicUsize::new(0));
        self.check(objective.unknowns.len())?;
        let size =
            (objective.cells() + objective.unknowns.len()).saturating_mul(objective.unknowns.len());
        if !(1..=MOST_STARTS).contains(starts) {
            return Err(Error::Settings(format!(
                "the number of starts must be from 1 to {MOST_STARTS}"
            )));
        } else if size > MOST_ENTRIES {
            return Err(Error::Settings(format!(
                "measurements, missing ones included, times free quantities may be at most {MOST_ENTRIES}"
            )));
        }
        let report = |sum_of_squares| {
            observer(Progress { finished: finished.load(Relaxed), starts: *starts, sum_of_squares })
        };
        let from = |start| {
            let end = descend(objective, &method, start, &report);
            finished.fetch_add(1, Relaxed);
            if matches!(end, Err(Error::Cancelled)) { Err(Error::Cancelled) } else { Ok(end) }
        };
        let ends = self
            .starting_points()
            .into_par_iter()
            .with_max_len(1)
            .map(from)
            .collect::<Result<Vec<_>, _>>()?;
        let best =
            ends.iter().flatten().min_by(|a, b| a.sum_of_squares.total_cmp(&b.sum_of_squares));
        let values = &best.map_or_else(|| ends[0].clone(), |best| Ok(best.clone()))?.values;

        let (residuals, jacobian) =
            (objective.residuals(&method, values)?, objective.jacobian(&method, values)?);
        let mut estimate = assess(objective, values, &residuals, jacobian);
        estimate.starts = ends
            .iter()
            .map(|end| end.as_ref().map_or(f64::NAN, |end| end.sum_of_squares))
            .collect();
        let failed = ends.iter().filter(|end| end.is_err()).count();
        estimate.warnings.extend((failed > 0).then_some(Warning::FailedStarts(failed)));
        Ok(estimate)
    }

    /// The sum of squares at these values of the free quantities and its gradient, for an optimiser
    /// of your own. Bounds and scales play no part. See [`Problem::gradient_with`].
    pub fn gradient(&self, method: impl Method, values: &[f64]) -> Result<(f64, Vec<f64>), Error> {
        self.check(values.len())?;
        let (objective, mut sum, mut slopes) = (&self.objective, 0.0, vec![0.0; values.len()]);
        for experiment in &objective.experiments {
            let wrt = objective.unknowns.iter().map(|unknown| unknown.wrt);
            let gradient = objective.problem(experiment, values)?.gradient_with(
                &method,
                experiment,
                wrt,
                GradientMode::Auto,
            )?;
            sum += gradient.value;
            slopes.iter_mut().zip(gradient.slopes).for_each(|(sum, slope)| *sum += slope);
        }
        Ok((sum, slopes))
    }

    /// The data beside the model with these values, for each measured quantity in each experiment.
    pub fn curves(&self, method: impl Method, values: &[f64]) -> Result<Vec<Curve>, Error> {
        self.check(values.len())?;
        let (objective, mut curves) = (&self.objective, Vec::new());
        for experiment in &objective.experiments {
            let (from, to) = (objective.start_time, experiment.times[experiment.times.len() - 1]);
            let even = (0..CURVE_POINTS)
                .map(|k| from + (to - from) * f64::from(k) / f64::from(CURVE_POINTS));
            let rows = |output| objective.rows(&method, (experiment, output), values, false);
            let mut rows = [rows(Output::At(even.collect()))?, rows(Output::Steps)?].concat();
            rows.sort_by(|a, b| a.0.total_cmp(&b.0));
            for (column, name) in experiment.columns[0].names().enumerate() {
                let measured = experiment.measurements.iter().filter(|it| it.column == column);
                curves.push(Curve {
                    name: name.into(),
                    table: experiment.table,
                    settings: experiment.settings.clone(),
                    measured: measured.map(|it| (experiment.times[it.row], it.value)).collect(),
                    fitted: rows.iter().map(|(t, row)| (*t, row[column])).collect(),
                });
            }
        }
        curves.retain(|curve| !curve.measured.is_empty());
        Ok(curves)
    }

    fn check(&self, count: usize) -> Result<(), Error> {
        let Objective { experiments, unknowns, start_time, .. } = &self.objective;
        if count != unknowns.len() {
            return Err(Error::Settings(format!(
                "there are {count} values for {} free quantities",
                unknowns.len()
            )));
        }
        experiments.iter().find(|experiment| experiment.times[0] < *start_time).map_or(
            Ok(()),
            |early| {
                let message = format!(
                    "the time {:?} lies before the start of the model, which is {start_time:?}",
                    early.times[0]
                );
                Err(Error::data(None, message).in_table(early.table))
            },
        )
    }

    fn starting_points(&self) -> Vec<Vec<f64>> {
        let (mut random, drawn) = (fastrand::Rng::with_seed(self.seed), self.starts - 1);
        let mut points = vec![Vec::new(); self.starts];
        for unknown in &self.objective.unknowns {
            let mut values: Vec<_> = (0..drawn)
                .map(|k| unknown.drawn((k as f64 + random.f64()) / drawn as f64))
                .collect();
            random.shuffle(&mut values);
            points
                .iter_mut()
                .zip([unknown.start].into_iter().chain(values))
                .for_each(|(point, value)| point.push(value));
        }
        points
    }
}

impl std::fmt::Debug for Fit<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Fit")
            .field("free", &self.objective.unknowns)
            .field("starts", &self.starts)
            .finish_non_exhaustive()
    }
}

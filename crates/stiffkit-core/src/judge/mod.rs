//! The global error of a result, from two solves that differ in every way that matters.

mod accuracy;
mod growth;
mod trial;

use trial::{SCRUTINY, Trial, Trials};

use crate::driver::{Callback, Course};
use crate::options::Options;
use crate::stepper::Stepper;
use crate::tolerance::Tolerance;
use crate::{Cause, InputError, Ode, Output, Quantity, Solution, Status};

/// The second solve of an estimate aims at steps this many times shorter, within these factors
/// on the tolerances. Both together then cost under three solves.
const SHORTER: f64 = 1.7;
const REFINEMENTS: [f64; 2] = [3.0, 30.0];
/// Its longest step is this share of the first's, so that it differs even where the tolerance
/// is not what limits the steps.
const LONGEST_SHARE: f64 = 0.7;
/// If the first has so many steps for each row, the second ends a step on each, and so has none of
/// the errors of an interpolant.
const STEPS_PER_STOP: u64 = 3;
/// The rtol at which an adaptive method judges a fixed step, unless the problem's is finer.
const REFERENCE_RTOL: f64 = 1e-9;
/// Below this rtol a finer solve may fail by rounding alone, and a coarser one then takes its place.
const NEAR_ROUNDING: f64 = 1e-8;
/// A solve without some atol may take so many times the steps of the first, and so many more.
const RELATIVE_BUDGET: [u64; 2] = [100, 50_000];
/// The rtol of one that stands in for it, if it has failed.
const ROUGH_RTOL: f64 = 1e-5;

/// What is asked of a result.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Demand {
    pub(crate) estimate: bool,
    pub(crate) accuracy: Option<f64>,
}

pub(crate) struct Judge {
    demand: Demand,
    /// The stepper of the second solve of an estimate, if it is not that of the first.
    second: Option<Box<dyn Stepper>>,
}

impl Judge {
    /// There is none if nothing is asked.
    pub(crate) fn new(
        demand: Demand,
        ode: &mut Ode<'_>,
        second: Option<impl FnOnce(&Ode<'_>) -> Result<Box<dyn Stepper>, InputError>>,
    ) -> Result<Option<Box<Self>>, InputError> {
        if let Some(accuracy) = demand.accuracy {
            Quantity::Accuracy.between(accuracy, Tolerance::SMALLEST_RTOL, 1.0)?;
        }
        let fixed_step = ode.fixed_step.take();
        let second = second.map(|build| build(ode)).transpose()?;
        ode.fixed_step = fixed_step;
        let suits = |stepper: &dyn Stepper| {
            stepper.error_exponent().is_some()
                && (stepper.takes_mass_matrix() || !ode.has_mass_matrix())
                && (stepper.takes_sensitivities() || ode.sensitivities.is_none())
        };
        if second.as_deref().is_some_and(|stepper| !suits(stepper)) {
            return Err(InputError::InvalidMethod(
                "that of the error estimate is not adaptive, or cannot solve this problem".into(),
            ));
        }
        Ok((demand.estimate || demand.accuracy.is_some())
            .then(|| Box::new(Self { demand, second })))
    }

    pub(crate) fn solve(
        &mut self,
        course: &mut Course<'_>,
    ) -> Result<(Solution, Result<(), Cause>), InputError> {
        let (posed, mut stream) = (course.advance.options.clone(), course.recorder.stream.take());
        let mut options = posed.clone();
        if stream.is_some() && options.output == Output::Dense {
            options.output = Output::Steps;
        }
        let atol = course.advance.ode.tolerance.atol.clone();
        let mut trials = Trials::new(course);
        let judged = match self.demand.accuracy {
            Some(accuracy) => accuracy::meet(&mut trials, options, accuracy, &atol),
            None => self.estimate(&mut trials, options),
        };
        let trial = judged.map(|(mut trial, errors)| {
            let sizes = trial.sizes(&atol);
            let Solution { stats, .. } = &mut trial.solution;
            [stats.f_calls, stats.jacobians, stats.factorizations] = trials.work;
            if self.demand.estimate {
                trial.solution.errors = [errors, sizes, atol].concat();
            }
            stream.iter_mut().for_each(|stream| pour(&mut trial, stream));
            trial
        });
        course.recorder.stream = stream;
        course.set_options(posed);
        let trial = trial?;
        course.conclude(&trial.solution, trial.parameters_at(usize::MAX), trial.outcome);
        Ok((trial.solution, trial.outcome))
    }

    fn estimate(
        &mut self,
        trials: &mut Trials<'_, '_>,
        options: Options,
    ) -> Result<(Trial, Vec<f64>), InputError> {
        let kept = trials.kept(options.clone(), false)?;
        let refinement = SHORTER.powi(kept.exponent as i32).clamp(REFINEMENTS[0], REFINEMENTS[1]);
        let mut finer = Options { scrutiny: SCRUTINY, ..options.scaled(1.0 / refinement) };
        finer.max_steps = options.max_steps.saturating_mul(4);
        match (options.fixed_step, &self.second) {
            (Some(h), None) => finer.fixed_step = Some(0.5 * h),
            (Some(_), Some(_)) => {
                (finer.fixed_step, finer.rtol) = (None, finer.rtol.min(REFERENCE_RTOL))
            }
            (None, _) if kept.longest_step > 0.0 => {
                finer.max_step = LONGEST_SHARE * kept.longest_step
            }
            (None, _) => {}
        }
        let times = &kept.solution.times;
        if finer.fixed_step.is_none()
            && STEPS_PER_STOP * times.len() as u64 <= kept.solution.stats.steps
        {
            finer.stop_times.extend(times);
        }
        let mut exchange = |course: &mut Course<'_>| {
            self.second
                .iter_mut()
                .for_each(|second| std::mem::swap(second, &mut course.advance.stepper));
        };
        exchange(trials.course);
        let mut second = second_solve(trials, &kept, finer);
        if options.rtol < NEAR_ROUNDING
            && options.fixed_step.is_none()
            && second.as_ref().is_ok_and(|second| second.outcome.is_err())
        {
            second = trials.beside(&kept, options.scaled(REFINEMENTS[0]), false);
        }
        exchange(trials.course);
        let second = second?;
        let mut errors = kept.differences(&second);
        kept.allow_for_events(&second, &mut errors);
        Ok((kept, errors))
    }
}

/// The solve beside `kept`, without the atol of what the equations magnify unless that fails, as
/// it does if such a component is a rounding error.
fn second_solve(
    trials: &mut Trials<'_, '_>,
    kept: &Trial,
    options: Options,
) -> Result<Trial, InputError> {
    if trials.growth.magnified.contains(&true) {
        let budget = RELATIVE_BUDGET[0] * kept.solution.stats.steps + RELATIVE_BUDGET[1];
        let options = Options { max_steps: options.max_steps.min(budget), ..options.clone() };
        let relative = trials.beside(kept, options.clone(), true)?;
        if relative.outcome.is_ok() {
            return Ok(relative);
        }
        // A rough one may still fit the budget, and show that the result is far off.
        if options.rtol < ROUGH_RTOL {
            let rough = trials.beside(kept, Options { rtol: ROUGH_RTOL, ..options }, true)?;
            let atol = &trials.course.advance.ode.tolerance;
            if rough.outcome.is_ok() && kept.is_far_from(&rough, |i| atol.given(i)) {
                return Ok(rough);
            }
        }
    }
    trials.beside(kept, options, false)
}

/// Hands the rows to a stream in place of keeping them, each followed by any errors.
fn pour(trial: &mut Trial, stream: &mut Callback<'_>) {
    let solution = &trial.solution;
    let (n, mut row) = (solution.final_state.len(), Vec::new());
    let is_cancelled = solution.rows().enumerate().any(|(k, (t, y))| {
        y.clone_into(&mut row);
        row.extend(solution.errors.get(k * n..k * n + n).unwrap_or_default());
        stream(t, &row, trial.parameters_at(k)).is_break()
    });
    let solution = &mut trial.solution;
    if is_cancelled && trial.outcome.is_ok() {
        solution.status = Status::Cancelled;
    }
    solution.errors.drain(..solution.states.len().min(solution.errors.len()));
    (solution.times, solution.states) = Default::default();
}

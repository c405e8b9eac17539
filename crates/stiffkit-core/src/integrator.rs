//! A run as the user holds it.

use std::ops::ControlFlow;

use ndarray::Array1;

use crate::driver::{Course, Escort};
use crate::judge::Judge;
use crate::{Error, Failure, InputError, Quantity, Solution, Stats, Status};

/// A run in progress, from [`Problem::integrator`](crate::Problem::integrator).
#[must_use = "an integrator does nothing until it is stepped"]
pub struct Integrator<'a> {
    pub(crate) course: Course<'a>,
    pub(crate) judge: Option<Box<Judge>>,
}

impl<'a> Integrator<'a> {
    /// The time reached.
    pub fn t(&self) -> f64 {
        self.course.advance.t
    }

    /// The state at [`Integrator::t`].
    pub fn y(&self) -> &[f64] {
        &self.course.advance.y
    }

    /// The size of the initial value. Any sensitivities follow so many components in the state.
    pub fn size(&self) -> usize {
        self.course.advance.ode.posed_size()
    }

    /// The parameters, as events have left them. In a problem with both sensitivities and
    /// events that act, they go on with `∂p/∂θ` for each `θ`.
    pub fn parameters(&self) -> &[f64] {
        &self.course.advance.ode.field.parameters
    }

    /// The work done so far.
    pub fn stats(&self) -> &Stats {
        self.course.advance.ode.stats()
    }

    /// The estimate that a fixed-step method made in the last step, if it offers one: the exact
    /// value less a computed one. The method's documentation says of what.
    pub fn error_estimate(&self) -> Option<&[f64]> {
        self.course.advance.stepper.error_estimate().filter(|_| self.stats().steps > 0)
    }

    /// Whether the run has ended, and how.
    pub fn status(&self) -> Status {
        self.course.status()
    }

    /// Takes one step, or the part of it up to an event that changes the state or ends the run.
    /// Returns `false` if the run had already ended.
    pub fn step(&mut self) -> Result<bool, Error> {
        self.course.try_step(true).map_err(|cause| self.course.failure(cause))
    }

    /// The state at a time within the last step.
    pub fn at(&self, t: f64) -> Result<Array1<f64>, InputError> {
        let mut y = self.y().to_vec();
        if t != self.t() {
            let curve = self.course.advance.curve().ok_or(InputError::NotKept(t))?;
            Quantity::Time.between(t, curve.step.t, self.t())?;
            curve.value(t, &mut y);
        }
        Ok(y.into())
    }

    /// Runs to the end and hands over the solution. After [`Integrator::restart`], the
    /// integrator can be used again.
    ///
    /// An error estimate or an accuracy applies only if no step has been taken by hand.
    pub fn solve(&mut self) -> Result<Solution, Error> {
        let (n, span) = (self.y().len(), self.course.advance.options.span);
        let _span = tracing::debug_span!(
            "solve",
            method = &*self.course.method,
            n,
            from = span.0,
            to = span.1
        )
        .entered();
        let Self { course, judge } = self;
        let (solution, outcome) = match judge {
            Some(judge) if course.is_unstarted() => judge.solve(course)?,
            _ => {
                let outcome = course.finish(|_| ControlFlow::Continue(()));
                (course.take_solution(), outcome)
            }
        };
        match outcome {
            Ok(()) => Ok(solution),
            Err(cause) => Err(Box::new(Failure { cause, solution }).into()),
        }
    }

    /// The run for what takes steps in its place, unless it is solved more than once.
    #[doc(hidden)]
    pub fn escort(&mut self) -> Option<Escort<'_, 'a>> {
        self.judge.is_none().then_some(Escort(&mut self.course))
    }

    /// The solution up to the time reached.
    pub fn into_solution(mut self) -> Solution {
        self.course.take_solution()
    }

    /// Goes back to the start of the span with another initial value and other parameters,
    /// keeping all memory. The run is the same, bit for bit, as one from a new integrator.
    pub fn restart(&mut self, y0: &[f64], parameters: &[f64]) -> Result<(), InputError> {
        Quantity::InitialState.sized(y0.len(), self.size())?;
        if parameters.len() != self.parameters().len() {
            Quantity::Parameters
                .sized(parameters.len(), self.course.advance.ode.posed_parameter_count())?;
        }
        self.course.advance.options.check_start(y0, parameters)?;
        self.course.rewind(y0, parameters)
    }
}

impl std::fmt::Debug for Integrator<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Integrator")
            .field("method", &self.course.method)
            .field("t", &self.t())
            .field("status", &self.status())
            .finish_non_exhaustive()
    }
}

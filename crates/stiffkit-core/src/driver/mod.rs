//! The one driver: direction, stop times, events, output, budgets and failure, for every method.

mod advance;
mod first_step;
mod recorder;
mod run;
mod schedule;

use std::borrow::Cow;
use std::ops::ControlFlow;

use advance::Advance;
use ndarray::Array1;
use recorder::Recorder;
pub(crate) use run::Run;
use run::{Callback, Opening};

use crate::event::{Effect, Locator};
use crate::stepper::{Step, Stepper};
use crate::{Cause, Error, Failure, InputError, Ode, Quantity, Solution, Stats, Status};

/// A run ends once it keeps this many numbers, before the operating system would end the process.
const MOST_STORED_VALUES: usize = 1 << 30;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Phase {
    Unstarted,
    Running,
    Ended(Status),
    Failed(Cause),
}

/// A run in progress, from [`Problem::integrator`](crate::Problem::integrator).
#[must_use = "an integrator does nothing until it is stepped"]
pub struct Integrator<'a> {
    advance: Advance<'a>,
    locator: Locator<'a>,
    recorder: Recorder<'a>,
    opening: Option<Opening<'a>>,
    observer: Option<Callback<'a>>,
    method: Cow<'static, str>,
    phase: Phase,
}

impl<'a> Integrator<'a> {
    pub(crate) fn new(
        ode: Ode<'a>,
        run: Run<'a>,
        stepper: Box<dyn Stepper>,
        method: Cow<'static, str>,
    ) -> Result<Self, InputError> {
        if ode.sensitivities.is_some() && !stepper.takes_sensitivities() {
            return Err(InputError::SensitivitiesUnsupported(method.into()));
        }
        if ode.is_adaptive() && stepper.error_exponent().is_none() {
            return Err(InputError::NeedsFixedStep(method.into()));
        }
        if ode.has_mass_matrix() && !stepper.takes_mass_matrix() {
            return Err(InputError::MassMatrixUnsupported(method.into()));
        }
        let Run { y0, options, events, opening, observer, stream } = run;
        Ok(Self {
            locator: Locator::new(events, y0.len()),
            recorder: Recorder::new(&options, stream),
            advance: Advance::new(ode, stepper, options, y0),
            phase: Phase::Unstarted,
            opening,
            observer,
            method,
        })
    }

    /// The time reached.
    pub fn t(&self) -> f64 {
        self.advance.t
    }

    /// The state at [`Integrator::t`].
    pub fn y(&self) -> &[f64] {
        &self.advance.y
    }

    /// The size of the initial value. Any sensitivities follow so many components in the state.
    pub fn size(&self) -> usize {
        self.advance.ode.posed_size()
    }

    /// The parameters, as events have left them.
    pub fn parameters(&self) -> &[f64] {
        &self.advance.ode.field.parameters
    }

    /// The work done so far.
    pub fn stats(&self) -> &Stats {
        self.advance.ode.stats()
    }

    /// The estimate that a fixed-step method made in the last step, if it offers one: the exact
    /// value less a computed one. The method's documentation says of what.
    pub fn error_estimate(&self) -> Option<&[f64]> {
        self.advance.stepper.error_estimate().filter(|_| self.stats().steps > 0)
    }

    /// Whether the run has ended, and how.
    pub fn status(&self) -> Status {
        match self.phase {
            Phase::Unstarted | Phase::Running => Status::Unfinished,
            Phase::Ended(status) => status,
            Phase::Failed(_) => Status::Failed,
        }
    }

    /// Takes one step, or the part of it up to an event that changes the state or ends the run.
    /// Returns `false` if the run had already ended.
    pub fn step(&mut self) -> Result<bool, Error> {
        self.try_step(true).map_err(|cause| {
            let solution = self.recorder.solution.clone();
            self.failure(cause, solution)
        })
    }

    /// The state at a time within the last step.
    pub fn at(&self, t: f64) -> Result<Array1<f64>, InputError> {
        let mut y = self.y().to_vec();
        if t != self.t() {
            let curve = self.advance.curve().ok_or(InputError::NotKept(t))?;
            Quantity::Time.between(t, curve.step.t, self.t())?;
            curve.value(t, &mut y);
        }
        Ok(y.into())
    }

    /// Runs to the end and hands over the solution. After [`Integrator::restart`], the
    /// integrator can be used again.
    pub fn solve(&mut self) -> Result<Solution, Error> {
        let (n, span) = (self.y().len(), self.advance.options.span);
        let _span =
            tracing::debug_span!("solve", method = &*self.method, n, from = span.0, to = span.1)
                .entered();
        loop {
            match self.try_step(false) {
                Ok(true) => {}
                Ok(false) => return Ok(self.take_solution()),
                Err(cause) => {
                    let solution = std::mem::take(&mut self.recorder.solution);
                    return Err(self.failure(cause, solution));
                }
            }
        }
    }

    /// The solution up to the time reached.
    pub fn into_solution(mut self) -> Solution {
        self.take_solution()
    }

    /// Goes back to the start of the span with another initial value and other parameters,
    /// keeping all memory. The run is the same, bit for bit, as one from a new integrator.
    pub fn restart(&mut self, y0: &[f64], parameters: &[f64]) -> Result<(), InputError> {
        Quantity::InitialState.sized(y0.len(), self.size())?;
        Quantity::Parameters.sized(parameters.len(), self.parameters().len())?;
        self.advance.options.check_start(y0, parameters)?;
        self.recorder.rewind();
        // If the sensitivities are refused, the old run is gone and no new one may follow.
        self.phase = Phase::Failed(Cause::Refused);
        self.advance.rewind(y0, parameters)?;
        self.phase = Phase::Unstarted;
        Ok(())
    }

    fn take_solution(&mut self) -> Solution {
        let solution = std::mem::take(&mut self.recorder.solution);
        self.completed(solution)
    }

    fn completed(&self, mut solution: Solution) -> Solution {
        solution.status = self.status();
        (solution.final_time, solution.final_state) = (self.t(), self.y().to_vec());
        solution.size = self.size();
        solution.stats = self.stats().clone();
        solution.dense.non_negative.clone_from(&self.advance.options.non_negative);
        solution
    }

    fn failure(&self, cause: Cause, solution: Solution) -> Error {
        Box::new(Failure { cause, solution: self.completed(solution) }).into()
    }

    fn try_step(&mut self, interpolate: bool) -> Result<bool, Cause> {
        let outcome = match self.phase {
            Phase::Ended(_) => return Ok(false),
            Phase::Failed(cause) => return Err(cause),
            Phase::Unstarted | Phase::Running => self.proceed(interpolate),
        };
        self.phase = match outcome {
            Ok(Status::Unfinished) => return Ok(true),
            Ok(status) => Phase::Ended(status),
            Err(cause) => Phase::Failed(cause),
        };
        let Advance { t, y, ode, .. } = &self.advance;
        self.recorder.end(*t, y, &ode.field.parameters, self.status());
        tracing::debug!(t, phase = ?self.phase, stats = ?ode.stats(), "run ended");
        outcome.map(|_| ode.stats().steps > 0)
    }

    /// One step with all that belongs to it. Returns the status after it.
    #[inline]
    fn proceed(&mut self, interpolate: bool) -> Result<Status, Cause> {
        if self.phase == Phase::Unstarted {
            self.phase = Phase::Running;
            let status = self.begin()?;
            if status != Status::Unfinished {
                return Ok(status);
            }
        }
        if self.recorder.solution.stored_values() > MOST_STORED_VALUES {
            return Err(Cause::OutputTooLarge);
        }
        let always = interpolate || !self.locator.is_empty();
        self.advance.step(|step| always || self.recorder.needs_interpolant(step))?;

        let stopped = !self.locator.is_empty() && self.handle_events()?;
        let Advance { t, y, ode, .. } = &self.advance;
        let p = &ode.field.parameters;
        self.recorder.pass(self.advance.curve().as_ref(), *t, y, p);
        let observed = self.observer.as_mut().map(|observer| observer(*t, y, p));
        Ok(if stopped {
            Status::Stopped
        } else {
            self.status_here(observed == Some(ControlFlow::Break(())))
        })
    }

    fn begin(&mut self) -> Result<Status, Cause> {
        let (t, advance) = (self.advance.t, &mut self.advance);
        advance.ode.begin_leg(self.method.clone(), t);
        if let Some(opening) = &mut self.opening {
            opening(t, &mut advance.y, &mut advance.ode.field.parameters)?;
        }
        advance.start()?;
        self.recorder.pass(None, t, &advance.y, &advance.ode.field.parameters);
        self.locator.start(t, &advance.y, &advance.ode.field.parameters)?;
        Ok(self.status_here(false))
    }

    #[inline]
    fn status_here(&self, cancelled: bool) -> Status {
        if self.recorder.cancelled {
            Status::Cancelled
        } else if self.advance.t == self.advance.options.span.1 {
            Status::Completed
        } else if cancelled {
            Status::Cancelled
        } else {
            Status::Unfinished
        }
    }

    /// Fires the events of the last step, cutting it short at one that has an effect. Says
    /// whether an event has ended the run.
    fn handle_events(&mut self) -> Result<bool, Cause> {
        while let Some(curve) = self.advance.curve() {
            let found = self.locator.next(&curve, &self.advance.ode.field.parameters);
            let Some(t) = found.unwrap_or(Some(self.locator.time())) else { break };
            let (step, mut before, p) = (curve.step, self.y().to_vec(), self.parameters().to_vec());
            curve.value(t, &mut before);
            self.recorder.interpolate_to(Some(&curve), t, &before, &p);

            let (mut after, mut changed) = (before.clone(), p.clone());
            let effect =
                found.and_then(|_| self.fire(Step::new(t, step.h), &mut after, &mut changed));
            if effect == Ok(Effect::default()) {
                continue;
            }
            self.recorder.pass(self.advance.curve().as_ref(), t, &before, &p);
            self.advance.cut(t, &after, &changed);
            let Effect { stop, restart } = effect?;
            if restart {
                let h = self.advance.start()?;
                self.recorder.jump(&before, &self.advance.y);
                if !stop {
                    self.locator.resume(&self.advance.y, &self.advance.slope, h, &changed)?;
                }
            }
            return Ok(stop);
        }
        Ok(false)
    }

    /// Fires the events found at `at.t`, in a step of length `at.h`.
    fn fire(&mut self, at: Step, y: &mut [f64], p: &mut [f64]) -> Result<Effect, Cause> {
        let Advance { ode, slope, .. } = &mut self.advance;
        if self.locator.ends_bounce() {
            ode.slope(at, y, slope)?;
            self.locator.check_bounces(at.t, y, slope, at.h, p)?;
        }
        let records = &mut self.recorder.solution.events;
        self.advance.check_budget(records.len() as u64)?;
        self.locator.fire(at.t, y, p, records)
    }
}

impl std::fmt::Debug for Integrator<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Integrator")
            .field("method", &self.method)
            .field("t", &self.t())
            .field("status", &self.status())
            .finish_non_exhaustive()
    }
}

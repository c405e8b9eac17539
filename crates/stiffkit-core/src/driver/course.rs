//! One pass over the span: steps, events and rows.

use std::borrow::Cow;
use std::ops::ControlFlow;

use super::advance::Advance;
use super::recorder::Recorder;
use super::run::{Callback, Opening, Run};
use crate::event::{Effect, Locator};
use crate::follow::Follower;
use crate::options::Options;
use crate::stepper::{Step, Stepper};
use crate::trace::Passage;
use crate::{Cause, Error, Failure, InputError, Obstacle, Ode, Solution, Status};

/// A run ends once it keeps this many numbers, before the operating system would end the process.
const MOST_STORED_VALUES: usize = 1 << 30;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Phase {
    Unstarted,
    Running,
    Ended(Status),
    Failed(Cause),
}

pub(crate) struct Course<'a> {
    pub(crate) advance: Advance<'a>,
    locator: Locator<'a>,
    /// Given if derivatives are taken.
    pub(crate) follower: Option<Box<Follower>>,
    pub(crate) recorder: Recorder<'a>,
    opening: Option<Opening<'a>>,
    pub(crate) observer: Option<Callback<'a>>,
    pub(crate) method: Cow<'static, str>,
    phase: Phase,
}

impl<'a> Course<'a> {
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
        let Run { y0, options, events, past, opening, observer, stream } = run;
        Ok(Self {
            locator: Locator::new(events, y0.len()),
            follower: ode.sensitivities.as_ref().map(|blocks| Follower::new(blocks.wrt().to_vec())),
            recorder: Recorder::new(&options, stream, past.clone()),
            advance: Advance::new(ode, stepper, options, y0, past),
            phase: Phase::Unstarted,
            opening,
            observer,
            method,
        })
    }

    pub(crate) fn status(&self) -> Status {
        match self.phase {
            Phase::Unstarted | Phase::Running => Status::Unfinished,
            Phase::Ended(status) => status,
            Phase::Failed(_) => Status::Failed,
        }
    }

    /// Goes back to the start of the span. The run is the same as one from a new course.
    pub(crate) fn rewind(&mut self, y0: &[f64], parameters: &[f64]) -> Result<(), InputError> {
        self.recorder.rewind();
        // If the sensitivities are refused, the old run is gone and no new one may follow.
        self.phase = Phase::Failed(Cause::Refused);
        self.advance.rewind(y0, parameters)?;
        self.phase = Phase::Unstarted;
        Ok(())
    }

    /// Makes these the options of the runs that follow a [`Course::rewind`].
    pub(crate) fn set_options(&mut self, options: Options) {
        self.recorder.set_output(&options);
        self.advance.set_options(options);
    }

    /// Stands at the end of a run that was made before the last one.
    pub(crate) fn conclude(
        &mut self,
        solution: &Solution,
        parameters: &[f64],
        outcome: Result<(), Cause>,
    ) {
        self.advance.stand(solution.final_time, &solution.final_state, parameters);
        self.advance.ode.field.stats.clone_from(&solution.stats);
        self.phase = outcome.map_or_else(Phase::Failed, |()| Phase::Ended(solution.status));
    }

    /// Does all that precedes the first step.
    pub(crate) fn open(&mut self) -> Result<(), Cause> {
        self.phase = Phase::Running;
        self.begin().map(|status| {
            self.phase =
                if status == Status::Unfinished { Phase::Running } else { Phase::Ended(status) }
        })
    }

    /// What the last step has done to derivatives, if anything.
    pub(crate) fn take_passage(&mut self) -> Option<Passage> {
        self.follower.as_mut()?.passage.take()
    }

    /// The error of a run that has got this far.
    pub(crate) fn failure(&self, cause: Cause) -> Error {
        let solution =
            Solution { status: Status::Failed, ..self.completed(self.recorder.solution.clone()) };
        Box::new(Failure { cause, solution }).into()
    }

    /// Whether any event changes the run.
    pub(crate) fn has_effects(&self) -> bool {
        self.locator.has_effects()
    }

    /// Opens a run without events from another state, and goes on counting the work.
    pub(crate) fn reopen(&mut self, options: Options, y: &[f64], p: &[f64]) -> Result<(), Cause> {
        (self.locator, self.follower, self.opening) = (Locator::new(Vec::new(), 0), None, None);
        self.observer = None;
        self.set_options(options);
        self.advance.stand(self.advance.options.span.0, y, p);
        self.open()
    }

    /// Whether no event, observer or opening action takes part in the run.
    pub(super) fn is_unwatched(&self) -> bool {
        self.locator.is_empty() && self.observer.is_none() && self.opening.is_none()
    }

    pub(crate) fn is_unstarted(&self) -> bool {
        self.phase == Phase::Unstarted
    }

    /// Steps to the end, or until `after_step` breaks off.
    #[inline]
    pub(crate) fn finish(
        &mut self,
        mut after_step: impl FnMut(&mut Self) -> ControlFlow<()>,
    ) -> Result<(), Cause> {
        while self.try_step(false)? && after_step(self).is_continue() {}
        Ok(())
    }

    pub(crate) fn take_solution(&mut self) -> Solution {
        let solution = std::mem::take(&mut self.recorder.solution);
        self.completed(solution)
    }

    pub(crate) fn completed(&self, mut solution: Solution) -> Solution {
        solution.status = self.status();
        (solution.final_time, solution.final_state) = (self.advance.t, self.advance.y.clone());
        solution.size = self.advance.ode.posed_size();
        solution.stats = self.advance.ode.stats().clone();
        solution.dense.non_negative.clone_from(&self.advance.options.non_negative);
        solution
    }

    pub(crate) fn try_step(&mut self, interpolate: bool) -> Result<bool, Cause> {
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
        let (from, follower) = (self.advance.t, self.follower.as_deref());
        let is_watched = follower.is_some() || !self.locator.is_empty();
        let always =
            interpolate || !self.locator.is_empty() || follower.is_some_and(|it| it.has_branches);
        self.advance.step(|step| always || self.recorder.needs_interpolant(step))?;

        let stopped = is_watched && self.handle_events(from)?;
        let Advance { t, y, ode, tracking, .. } = &mut self.advance;
        if let Some(tracking) = tracking {
            tracking.shared.fill(*t, y, &mut ode.field.parameters);
        }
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
        advance.rewind_past();
        self.follower.iter_mut().for_each(|it| it.reset(&mut advance.ode, advance.options.span));
        if let Some(opening) = &mut self.opening {
            let trace = self.follower.as_mut().map(|follower| &mut follower.trace);
            opening(t, &mut advance.y, &mut advance.ode.field.parameters, trace)?;
        }
        advance.begin()?;
        if let Some(follower) = &mut self.follower {
            let clocks = self.locator.clocks(t, &advance.y, &advance.ode.field.parameters);
            follower.begin(&mut advance.ode, &advance.y, clocks)?;
            advance.pass(follower)?;
        }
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
    /// whether an event has ended the run. Where derivatives are taken, a jump of the right side
    /// cuts it short too. It began at `from`.
    fn handle_events(&mut self, from: f64) -> Result<bool, Cause> {
        let switch =
            self.follower.as_mut().map_or(Ok(None), |it| self.advance.find_switch(it, from))?;
        self.locator.begin_step();
        while let Some(curve) = self.advance.curve() {
            let followed = curve.stretched();
            let last = switch.unwrap_or(followed.step.end);
            let found = self.locator.next(&followed, last, &self.advance.ode.field.parameters);
            let Some(place) = found.unwrap_or(Some(self.locator.place(&followed))).or(switch)
            else {
                break;
            };
            let t = followed.time(place);
            let (step, mut before, p) =
                (curve.step, self.advance.y.clone(), self.advance.ode.field.parameters.clone());
            followed.value(place, &mut before);
            self.recorder.interpolate_to(Some(&curve), t, &before, &p);

            let (mut after, mut changed) = (before.clone(), p.clone());
            let effect = found.and_then(|event| {
                let at_switch = switch == Some(place);
                if let Some(follower) = &mut self.follower {
                    let clocks = event.and_then(|_| self.locator.due_clocks(t, &before, &p));
                    if at_switch || clocks.is_some() {
                        self.advance.approach(follower, from, place, clocks)?;
                    }
                }
                let fired =
                    event.map(|_| self.fire(Step::new(t, step.h), &mut after, &mut changed));
                let Effect { stop, restart } = fired.transpose()?.unwrap_or_default();
                Ok(Effect { stop, restart: restart || at_switch })
            });
            if effect == Ok(Effect::default()) {
                continue;
            }
            self.recorder.pass(self.advance.curve().as_ref(), t, &before, &p);
            self.advance.cut(t, &after, &changed);
            let Effect { stop, restart } = effect?;
            if restart {
                let h = self.advance.start()?;
                self.follower.as_mut().map_or(Ok(()), |follower| self.advance.pass(follower))?;
                self.recorder.jump(&before, &self.advance.y);
                if stop && self.follower.is_some() {
                    return Err(Obstacle::Stop.into());
                } else if !stop {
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
        self.locator.fire(at.t, y, p, records, self.follower.as_mut().map(|it| &mut it.trace))
    }
}

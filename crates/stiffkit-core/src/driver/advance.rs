//! Gets one accepted step out of a stepper.

use std::time::Instant;

use stiffkit_linalg::in_huge_pages;

use super::first_step::first_step;
use super::schedule::{Schedule, shortest_step};
use crate::curve::{Curve, raise_to_zero};
use crate::options::Options;
use crate::stepper::{Interpolant, Rejection, Step, Stepper, all_finite, root};
use crate::sums::largest;
use crate::{Cause, InputError, Ode};

/// Rejections in a row that end a run, even near `t = 0` where a step hardly underflows.
const MOST_REJECTIONS: u32 = 150;
/// Where the interpolant's error is measured: away from the nodes of the collocation methods.
const CHECKPOINT: f64 = 0.43;
/// The interpolant inherits the error at the start of its step, so it is allowed a few tolerances.
const INTERPOLATION_SLACK: f64 = 4.0;
/// A solution at rest shows no time scale, and a step could leap over whatever wakes it. So it
/// takes at most this share of the span.
const SHARE_AT_REST: f64 = 0.1;
/// How far below zero a non-negative component may land and be raised, in tolerances.
const NEGATIVE_SLACK: f64 = 0.01;

pub(super) struct Advance<'a> {
    pub(super) ode: Ode<'a>,
    pub(super) options: Options,
    pub(super) t: f64,
    pub(super) y: Vec<f64>,
    /// `y'` at the last start.
    pub(super) slope: Vec<f64>,
    pub(super) stepper: Box<dyn Stepper>,
    schedule: Schedule,
    /// The length of the next step to try.
    length: f64,
    next: Vec<f64>,
    scratch: Vec<f64>,
    interpolant: Interpolant,
    /// The last step, if `interpolant` covers it, and whether it was cut short.
    interpolated: Option<(Step, bool)>,
    /// The largest component of the state at the last start.
    initial_size: f64,
    began: Option<Instant>,
}

impl<'a> Advance<'a> {
    pub(super) fn new(
        ode: Ode<'a>,
        stepper: Box<dyn Stepper>,
        options: Options,
        y: Vec<f64>,
    ) -> Self {
        let n = y.len();
        Self {
            t: options.span.0,
            schedule: Schedule::new(&options),
            slope: vec![0.0; n],
            next: in_huge_pages(vec![0.0; n]),
            scratch: vec![0.0; 2 * n],
            interpolant: Interpolant::new(n),
            interpolated: None,
            length: 0.0,
            initial_size: 0.0,
            began: None,
            ode,
            options,
            stepper,
            y: in_huge_pages(y),
        }
    }

    pub(super) fn rewind(&mut self, y: &[f64], parameters: &[f64]) -> Result<(), InputError> {
        self.cut(self.options.span.0, y, parameters);
        (self.interpolated, self.began) = (None, None);
        self.ode.forget_run();
        self.ode.seed(self.t, &mut self.y)
    }

    /// Ends the last step early, at this state. [`Advance::start`] must precede another step.
    pub(super) fn cut(&mut self, t: f64, y: &[f64], parameters: &[f64]) {
        self.t = t;
        self.y[..y.len()].copy_from_slice(y);
        self.ode.field.parameters.copy_from_slice(parameters);
        self.interpolated = self.interpolated.map(|(step, _)| (step, true));
    }

    #[inline]
    pub(super) fn curve(&self) -> Option<Curve<'_>> {
        let (step, cut) = self.interpolated?;
        let (interpolant, non_negative) = (&self.interpolant, &self.options.non_negative);
        Some(Curve { step, interpolant, end: (!cut).then_some(&self.y), non_negative })
    }

    /// Starts the method afresh from the present state, and returns the signed first step.
    pub(super) fn start(&mut self) -> Result<f64, Cause> {
        let Self { ode, options, t, y, slope, .. } = self;
        self.began = self.began.or_else(|| options.time_limit.map(|_| Instant::now()));
        let room = self.schedule.start(*t, &mut ode.field).min(options.max_step);
        let direction = self.schedule.direction;
        // No step is known yet, so differences in time get a small part of the room.
        ode.initialise(Step::new(*t, direction * (1e-3 * room).clamp(1e-12, 1e-3)), y, slope)?;
        if let Some(&component) =
            options.non_negative.iter().find(|&&i| y[i] < -ode.tolerance.allowed(i, 0.0))
        {
            return Err(Cause::Negative { component });
        }
        raise_to_zero(&options.non_negative, y);
        self.initial_size = largest(y);
        if room == 0.0 {
            return Ok(0.0);
        }
        self.stepper.start(ode, *t, y, slope)?;
        let given = options.fixed_step.or(options.first_step.filter(|_| *t == options.span.0));
        self.length = given.unwrap_or_else(|| {
            let exponent = self.stepper.error_exponent().unwrap_or(2);
            first_step(ode, Step::new(*t, direction * room), y, slope, exponent, &mut self.scratch)
        });
        Ok(direction * self.length.min(room))
    }

    /// Fails if `spent` steps or events have used up the budget, or the time is up.
    #[inline]
    pub(super) fn check_budget(&self, spent: u64) -> Result<(), Cause> {
        if spent >= self.options.max_steps {
            return Err(Cause::StepBudget);
        }
        match self.began.zip(self.options.time_limit) {
            Some((began, limit)) if began.elapsed() >= limit => Err(Cause::TimeLimit),
            _ => Ok(()),
        }
    }

    /// Attempts steps until one is accepted, with an interpolant if `interpolate` asks for one.
    #[inline]
    pub(super) fn step(&mut self, interpolate: impl Fn(Step) -> bool) -> Result<(), Cause> {
        self.interpolated = None;
        if self.schedule.is_discontinuity(self.t) {
            if let Ode { sensitivities: Some(blocks), field, tolerance, .. } = &mut self.ode {
                blocks.watch.check_discontinuity(field, tolerance, self.t, &self.y)?;
            }
            self.start()?;
        }
        let mut rejections = 0;
        loop {
            self.check_budget(self.ode.stats().steps + self.ode.stats().rejected)?;
            let step = self.schedule.next(self.t, self.length);
            let interpolate = interpolate(step);
            match self.attempt(step, interpolate) {
                Ok(largest_ratio) => {
                    self.accept(step, largest_ratio);
                    self.interpolated = interpolate.then_some((step, false));
                    return Ok(());
                }
                Err(rejection) => {
                    rejections += 1;
                    self.reject(step, rejection, rejections)?;
                }
            }
        }
    }

    /// Returns the largest ratio of the next step that the interpolant's error allows.
    #[inline]
    fn attempt(&mut self, step: Step, interpolate: bool) -> Result<f64, Rejection> {
        self.stepper.attempt(&mut self.ode, step, &self.y, &mut self.next)?;
        if !all_finite(&self.next) {
            return Err(Cause::NotFinite.into());
        }
        if !self.options.non_negative.is_empty() {
            self.keep_non_negative(step)?;
        }
        if let Ode { sensitivities: Some(blocks), field, tolerance, .. } = &mut self.ode {
            blocks.watch.check_step(field, tolerance, step, [&self.y, &self.next])?;
        }
        if interpolate { self.interpolate(step) } else { Ok(f64::INFINITY) }
    }

    #[inline]
    fn accept(&mut self, step: Step, largest_ratio: f64) {
        tracing::trace!(t = step.t, h = step.h, "step accepted");
        let stats = &mut self.ode.field.stats;
        stats.steps += 1;
        if let Some(leg) = stats.legs.last_mut() {
            leg.steps += 1;
        }
        let ratio = self.stepper.accept(&mut self.ode, step, &self.next);
        self.length = step.h.abs() * ratio.min(largest_ratio);
        let longest_at_rest = SHARE_AT_REST * (self.options.span.1 - self.options.span.0).abs();
        if self.length > longest_at_rest && self.is_at_rest() {
            self.length = longest_at_rest;
        }
        self.t = step.end;
        std::mem::swap(&mut self.y, &mut self.next);
    }

    /// Whether the attempted step changes no component by more than its tolerance.
    #[cold]
    fn is_at_rest(&self) -> bool {
        let allowed = |i: usize| self.ode.tolerance.allowed(i, self.y[i]);
        (0..self.y.len()).all(|i| (self.next[i] - self.y[i]).abs() <= allowed(i))
    }

    #[cold]
    fn reject(&mut self, step: Step, rejection: Rejection, in_a_row: u32) -> Result<(), Cause> {
        let Rejection { cause, factor } = rejection;
        tracing::trace!(t = step.t, h = step.h, ?cause, "step rejected");
        self.ode.field.stats.rejected += 1;
        self.ode.sensitivities.iter_mut().for_each(|blocks| blocks.watch.suspect(step));
        let factor = factor.ok_or(cause)?;
        let may_shrink = self.ode.is_adaptive() && step.h.abs() > 1.5 * shortest_step(self.t);
        if in_a_row < MOST_REJECTIONS && (factor == 1.0 || may_shrink) {
            self.length = step.h.abs() * factor.min(1.0);
            return Ok(());
        }
        Err(if cause.depends_on_step() && self.is_blowing_up() { Cause::BlowUp } else { cause })
    }

    /// Whether a component has outgrown the initial state, and is about to overflow or grows on
    /// a time scale that steps can no longer resolve.
    fn is_blowing_up(&mut self) -> bool {
        let Self { ode, t, y, next: f, .. } = self;
        let instant = 1e6 * shortest_step(*t) * self.schedule.direction;
        let runs_away =
            |(y, f): (&f64, &f64)| y.abs() > 10.0 * self.initial_size && instant * f / y > 1.0;
        largest(y) > 1e290
            || (!ode.has_mass_matrix()
                && ode.rhs(*t, y, f).is_ok()
                && y.iter().zip(&*f).any(runs_away))
    }

    fn keep_non_negative(&mut self, step: Step) -> Result<(), Rejection> {
        let Self { ode, y, next, .. } = self;
        let components = &self.options.non_negative;
        let too_low = |&&i: &&usize| next[i] < -NEGATIVE_SLACK * ode.tolerance.allowed(i, 0.0);
        let offender = components.iter().find(too_low).copied();
        raise_to_zero(components, next);
        let Some(component) = offender else { return Ok(()) };
        // If the equations push the component down from zero at both ends, no step will help.
        let f = &mut self.scratch[..y.len()];
        let mut pushed_down = |t, state| ode.rhs(t, state, f).is_ok() && f[component] < 0.0;
        let driven = y[component] == 0.0 && pushed_down(step.t, y) && pushed_down(step.end, next);
        let cause = Cause::Negative { component };
        Err(if driven && !ode.has_mass_matrix() {
            cause.into()
        } else {
            Rejection::retry(cause, 0.5)
        })
    }

    /// Builds the interpolant, and controls its error where the stepper can measure that.
    fn interpolate(&mut self, step: Step) -> Result<f64, Rejection> {
        let Self { ode, stepper, interpolant, y, next, .. } = self;
        interpolant.clear();
        stepper.interpolant(ode, step, y, next, interpolant)?;
        if !all_finite(interpolant.terms()) {
            return Err(Cause::NotFinite.into());
        }
        let (true, Some(exponent), Some(damping)) =
            (ode.is_adaptive(), stepper.error_exponent(), stepper.damping())
        else {
            return Ok(f64::INFINITY);
        };
        let (value, defect) = self.scratch.split_at_mut(y.len());
        let slope = &mut self.slope;
        interpolant.value_and_slope(CHECKPOINT, value, slope);
        ode.rhs(step.at(CHECKPOINT), value, defect)?;
        ode.mass_times(value, |i| slope[i]);
        (0..y.len()).for_each(|i| defect[i] -= value[i] / step.h);
        damping.damp(defect);
        let error = ode.error_norm(defect, y, next) / INTERPOLATION_SLACK;
        let ratio = (0.9 / root(error, exponent)).max(0.2);
        match error {
            ..=1.0 => Ok(ratio),
            _ if error.is_nan() => Err(Cause::NotFinite.into()),
            _ => Err(Rejection::retry(Cause::StepUnderflow, ratio)),
        }
    }
}

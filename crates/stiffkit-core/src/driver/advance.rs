//! Gets one accepted step out of a stepper.

use std::time::Instant;

use stiffkit_linalg::in_huge_pages;

use super::first_step::first_step;
use super::guards::{Ahead, Guards};
use super::instants::Instants;
use super::schedule::{Schedule, shortest_step};
use super::symptoms::{is_at_rest, is_blowing_up, moves_in};
use super::trouble::Trouble;
use crate::curve::{Curve, raise_to_zero};
use crate::delay::{SharedPast, Tracking};
use crate::follow::Stride;
use crate::guard::{control_interpolant, keep_non_negative};
use crate::options::Options;
use crate::stepper::{Interpolant, Rejection, Step, Stepper, all_finite};
use crate::sums::largest;
use crate::{Cause, InputError, Ode};

/// Rejections in a row that end a run, even near `t = 0` where a step hardly underflows.
const MOST_REJECTIONS: u32 = 150;
/// A solution at rest shows no time scale, and a step could leap over whatever wakes it. So it
/// takes at most this share of the span.
pub(super) const SHARE_AT_REST: f64 = 0.1;
/// So does the first step of a sliding motion, of which nothing is known yet, with this share.
const FIRST_SLIDING_SHARE: f64 = 0.01;
/// After so many rejections in a row, the cause is no longer a step that was merely too long.
const STUCK: u32 = 8;
/// At a start no step is known, so differences in time get this share of the room, within these
/// bounds.
const START_SHARE: f64 = 1e-3;
const START_BOUNDS: [f64; 2] = [1e-12, 1e-3];
/// A look for an edge covers so many steps, and the next attempt goes this share of the way to it.
const LOOK_AHEAD: f64 = 4.0;
const APPROACH: f64 = 0.9;

/// Why the method starts afresh.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Start {
    First,
    /// The state or the right side may have jumped.
    Rough,
    /// A delay has reached an earlier start.
    Echo,
}

pub(crate) struct Advance<'a> {
    pub(crate) ode: Ode<'a>,
    pub(crate) options: Options,
    pub(crate) t: f64,
    pub(crate) y: Vec<f64>,
    /// `y'` at the last start.
    pub(super) slope: Vec<f64>,
    pub(crate) stepper: Box<dyn Stepper>,
    schedule: Schedule,
    instants: Instants,
    guards: Guards,
    trouble: Trouble,
    pub(super) tracking: Option<Box<Tracking<'a>>>,
    /// Whether the method has taken a step since it started.
    has_history: bool,
    /// The length of the next step to try.
    length: f64,
    next: Vec<f64>,
    scratch: Vec<f64>,
    interpolant: Interpolant,
    /// The last step, if `interpolant` covers it, and whether it was cut short.
    interpolated: Option<(Step, bool)>,
    /// The largest component of the initial state.
    initial_size: f64,
    began: Option<Instant>,
}

impl<'a> Advance<'a> {
    pub(super) fn new(
        ode: Ode<'a>,
        stepper: Box<dyn Stepper>,
        options: Options,
        y: Vec<f64>,
        past: Option<SharedPast<'a>>,
    ) -> Self {
        let n = y.len();
        Self {
            t: options.span.0,
            schedule: Schedule::new(&options),
            instants: Instants::default(),
            guards: Guards::new(&ode, options.span),
            trouble: Trouble::default(),
            tracking: past.map(|past| Box::new(Tracking::new(past))),
            has_history: false,
            slope: vec![0.0; n],
            next: in_huge_pages(vec![0.0; n]),
            scratch: vec![0.0; 4 * n],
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

    pub(super) fn set_options(&mut self, options: Options) {
        self.ode.set_steps(options.tolerance(self.ode.posed_size()), options.fixed_step);
        self.guards.span = options.span;
        (self.schedule, self.options) = (Schedule::new(&options), options);
    }

    pub(super) fn rewind(&mut self, y: &[f64], parameters: &[f64]) -> Result<(), InputError> {
        self.stand(self.options.span.0, y, parameters);
        self.ode.forget_run();
        self.ode.seed(self.t, &mut self.y)
    }

    /// Moves to a state that no step has led to.
    pub(super) fn stand(&mut self, t: f64, y: &[f64], parameters: &[f64]) {
        self.cut(t, y, parameters);
        (self.interpolated, self.began) = (None, None);
    }

    /// Ends the last step early, at this state. [`Advance::start`] must precede another step.
    pub(super) fn cut(&mut self, t: f64, y: &[f64], parameters: &[f64]) {
        self.t = t;
        self.y[..y.len()].copy_from_slice(y);
        self.ode.field.parameters[..parameters.len()].copy_from_slice(parameters);
        self.interpolated = self.interpolated.map(|(step, _)| (step, true));
    }

    #[inline]
    pub(crate) fn curve(&self) -> Option<Curve<'_>> {
        let (step, cut) = self.interpolated?;
        let (interpolant, non_negative) = (&self.interpolant, &self.options.non_negative);
        Some(Curve {
            step,
            interpolant,
            end: (!cut).then_some(&self.y),
            non_negative,
            frozen: None,
        })
    }

    pub(crate) fn has_delays(&self) -> bool {
        self.tracking.is_some()
    }

    /// Whether the time reached is a discontinuity or the end of the span.
    pub(crate) fn is_at_boundary(&self) -> bool {
        self.schedule.is_discontinuity(self.t)
    }

    /// Keeps the next step to the length that `longest` allows it.
    pub(crate) fn shorten(&mut self, longest: impl FnOnce(Step) -> f64) {
        self.length = self.length.min(longest(self.schedule.next(self.t, self.length)));
    }

    /// Changes the length that is proposed for the next step, and returns that step.
    pub(crate) fn resize(&mut self, length: impl FnOnce(f64) -> f64) -> Step {
        self.length = length(self.length);
        self.schedule.next(self.t, self.length)
    }

    /// Goes back to where the last step began, to end the run there.
    pub(super) fn take_back(&mut self, from: f64) {
        (self.t, self.interpolated) = (from, None);
        std::mem::swap(&mut self.y, &mut self.next);
    }

    /// The last step, which began at `from`, before any event has cut it short.
    pub(super) fn stride(&mut self, from: f64) -> (&mut Ode<'a>, &mut Guards, Stride<'_>) {
        let Self { ode, guards, options, interpolant, t, y, next: start, .. } = self;
        let (end, non_negative) = (Some(&y[..]), &options.non_negative);
        let curve = |(step, _)| Curve { step, interpolant, end, non_negative, frozen: None };
        let stride = Stride {
            step: self.interpolated.map_or(Step { t: from, h: *t - from, end: *t }, |last| last.0),
            ends: [start, y],
            curve: self.interpolated.map(curve).map(Curve::stretched),
            ends_on_jump: self.schedule.is_discontinuity(*t) && *t != options.span.1,
        };
        (ode, guards, stride)
    }

    /// The next step's length, the next stop and the signs to keep, unless a guard is on the alert.
    pub(super) fn outlook(&self) -> Option<(f64, f64, &[f64])> {
        let is_calm = self.trouble.is_calm() && !self.ode.field.is_sliding();
        let stop = self.schedule.stop_after(self.t);
        Some((self.length, stop, self.guards.calm_sides().filter(|_| is_calm)?))
    }

    /// Goes on from where steps that were taken elsewhere have led.
    pub(super) fn skip(&mut self, t: f64, y: &[f64], length: f64) {
        self.y.copy_from_slice(y);
        (self.t, self.length, self.interpolated) = (t, length, None);
    }

    /// Makes the present state the first that delays can read.
    pub(super) fn rewind_past(&mut self) {
        if let Some(tracking) = &mut self.tracking {
            let rtol = self.ode.is_adaptive().then_some(self.options.rtol);
            tracking.rewind(self.options.span, rtol, &self.y, &mut self.ode.field.parameters);
        }
    }

    /// Starts a run.
    pub(super) fn begin(&mut self) -> Result<(), Cause> {
        (self.instants, self.trouble) = Default::default();
        self.start_as(Start::First).map(drop)
    }

    /// Starts the method afresh from the present state, and returns the signed first step.
    pub(super) fn start(&mut self) -> Result<f64, Cause> {
        self.start_as(Start::Rough)
    }

    fn start_as(&mut self, start: Start) -> Result<f64, Cause> {
        let Self { ode, options, t, y, slope, guards, tracking, .. } = self;
        self.began = self.began.or_else(|| options.time_limit.map(|_| Instant::now()));
        let room = self.schedule.start(*t, &mut ode.field).min(options.max_step);
        let direction = self.schedule.direction;
        let here =
            Step::new(*t, direction * (START_SHARE * room).clamp(START_BOUNDS[0], START_BOUNDS[1]));
        if let Some(tracking) = tracking {
            tracking.turn(*t, y, &ode.field.parameters)?;
        }
        guards.release(ode, *t, y);
        ode.initialise(here, y, slope)?;
        if start == Start::First {
            guards.reset(ode, options, y);
        }
        if ode.is_adaptive() && guards.resume(ode, *t, y) {
            ode.initialise(here, y, slope)?;
        }
        if let Some(&component) =
            options.non_negative.iter().find(|&&i| y[i] < -ode.tolerance.allowed(i, 0.0))
        {
            return Err(Cause::Negative { component });
        }
        raise_to_zero(&options.non_negative, y);
        if let Some(tracking) = tracking {
            let state = [&y[..], slope, &ode.field.parameters];
            tracking.resume(*t, state, &ode.tolerance, start == Start::Echo)?;
        }
        self.has_history = false;
        if start == Start::First {
            self.initial_size = largest(y);
        }
        if room == 0.0 {
            return Ok(0.0);
        }
        self.stepper.start(ode, *t, y, slope)?;
        let given = options.fixed_step.or(options.first_step.filter(|_| *t == options.span.0));
        let before = if start == Start::First { 0.0 } else { self.length };
        self.length = given.unwrap_or_else(|| {
            let exponent = self.stepper.error_exponent().unwrap_or(2);
            first_step(ode, Step::new(*t, direction * room), y, slope, exponent, &mut self.scratch)
        });
        if ode.field.is_sliding() {
            // A state that is held still has no time scale but that of the steps that led there.
            let length =
                if ode.holds_still(y, slope) { self.length.max(before) } else { self.length };
            self.length = length.min(FIRST_SLIDING_SHARE * room);
        }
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
        let has_delays = self.tracking.is_some();
        self.find_step(|step| has_delays || interpolate(step))?;
        if let (Some(tracking), Some((step, _))) = (&mut self.tracking, self.interpolated) {
            tracking.accept(step, &self.interpolant, &self.y, &self.ode.field.parameters)?;
        }
        Ok(())
    }

    #[inline]
    fn find_step(&mut self, interpolate: impl Fn(Step) -> bool) -> Result<(), Cause> {
        self.interpolated = None;
        if self.schedule.is_discontinuity(self.t) {
            self.start()?;
        } else if self.guards.at_pole {
            return Err(Cause::Pole);
        } else if self.guards.restarts {
            self.start()?;
        } else if self.tracking.as_ref().is_some_and(|tracking| tracking.restarts) {
            self.start_as(Start::Echo)?;
        }
        let left = (self.options.span.1 - self.t).abs();
        if self.trouble.stepping(self.length, left)
            && self.ode.is_adaptive()
            && !self.ode.has_mass_matrix()
        {
            let step = self.schedule.next(self.t, LOOK_AHEAD * self.length);
            if self.reaches_edge(step, false) {
                return Ok(());
            }
        }
        for in_a_row in 1.. {
            self.check_budget(self.ode.stats().steps + self.ode.stats().rejected)?;
            let step = self.instants.shorten(self.schedule.next(self.t, self.length), self.length);
            let step = self.tracking.as_mut().map_or(step, |tracking| tracking.shorten(step));
            let interpolate = interpolate(step);
            match self.attempt(step, interpolate) {
                Ok(largest_ratio) => {
                    self.accept(step, largest_ratio);
                    self.interpolated = interpolate.then_some((step, false));
                    break;
                }
                Err(rejection) if self.reject(step, rejection, in_a_row)? => break,
                Err(_) => {}
            }
        }
        Ok(())
    }

    /// Returns the largest ratio of the next step that the interpolant and the guards allow.
    #[inline]
    fn attempt(&mut self, step: Step, interpolate: bool) -> Result<f64, Rejection> {
        let Self { ode, stepper, guards, y, next, interpolant, .. } = self;
        stepper.attempt(ode, step, y, next)?;
        if !all_finite(next) {
            return Err(Cause::NotFinite.into());
        }
        if !self.options.non_negative.is_empty() {
            let f = &mut self.scratch[..y.len()];
            keep_non_negative(ode, &self.options.non_negative, step, (y, next), f)?;
        }
        let guarded = ode.is_adaptive() && guards.check_end(ode, step, next)?;
        if !(interpolate || guarded) {
            return Ok(f64::INFINITY);
        }
        // Stages on both sides of a switch can also cancel in an estimate, but not in the defect.
        let has_edges =
            guarded && stepper.misses_jumps() && guards.crossing.check(ode, step, [y, next])?;
        interpolant.clear();
        stepper.interpolant(ode, step, y, next, interpolant)?;
        if !all_finite(interpolant.terms()) {
            return Err(Cause::NotFinite.into());
        }
        let mut ratio = f64::INFINITY;
        if let Some(tracking) = &mut self.tracking {
            ratio =
                tracking.check(step, interpolant, [next, &ode.field.parameters], &ode.tolerance)?;
        }
        // Slack is given only while `J` is all but constant, so that one defect gives all others.
        if interpolate && !ode.tolerance.has_slack() || has_edges {
            let work = &mut self.scratch;
            ratio = ratio.min(control_interpolant(
                ode,
                &mut **stepper,
                step,
                interpolant,
                [y, next],
                work,
            )?);
        }
        Ok(if guarded {
            let curve = (&*interpolant, stepper.error_exponent().unwrap_or(0));
            ratio.min(guards.check_curve(ode, step, curve, y, next)?)
        } else {
            ratio
        })
    }

    #[inline]
    fn accept(&mut self, step: Step, largest_ratio: f64) {
        tracing::trace!(t = step.t, h = step.h, "step accepted");
        self.ode.field.stats.count_step();
        let ratio = self.stepper.accept(&mut self.ode, step, &self.next);
        self.length = step.h.abs() * ratio.min(largest_ratio);
        let longest_at_rest = SHARE_AT_REST * (self.options.span.1 - self.options.span.0).abs();
        if self.length > longest_at_rest && is_at_rest(&self.ode, &self.y, &self.next) {
            self.length = longest_at_rest;
        }
        self.has_history = true;
        self.instants.accept(step);
        self.guards.accept(&mut self.ode, &self.next);
        self.t = step.end;
        std::mem::swap(&mut self.y, &mut self.next);
    }

    /// Prepares for another attempt, unless a straight step onto an edge takes its place. Says
    /// whether one has.
    #[cold]
    fn reject(&mut self, step: Step, rejection: Rejection, in_a_row: u32) -> Result<bool, Cause> {
        let Rejection { cause, factor } = rejection;
        tracing::trace!(t = step.t, h = step.h, ?cause, "step rejected");
        self.ode.field.stats.rejected += 1;
        self.guards.suspect(step);
        let sighted_edge = self.guards.sighted_edge.take();
        let factor = factor.ok_or(cause)?;
        self.length = step.h.abs() * factor.min(1.0);
        let is_shortest = step.h.abs() <= 1.5 * shortest_step(self.t);
        if self.ode.is_adaptive() && factor < 1.0 {
            // The tangent of a DAE costs a factorisation, and looks from one place soon repeat.
            let is_due = match self.trouble.rejected(factor, self.ode.field.jumps) {
                _ if in_a_row >= STUCK => in_a_row.is_power_of_two(),
                is_due => is_due && !self.ode.has_mass_matrix(),
            };
            let has_left_domain =
                matches!(cause, Cause::NotFinite | Cause::Refused | Cause::JacobianNotFinite);
            if (is_due || is_shortest) && self.reaches_edge(step, has_left_domain) {
                return Ok(true);
            }
            // A window shows its edge only to a line that ends within it.
            if let Some(end) = sighted_edge
                && !self.ode.has_mass_matrix()
                && self.reaches_edge(Step { t: step.t, h: end - step.t, end }, false)
            {
                return Ok(true);
            }
            if in_a_row == STUCK && self.has_history {
                // The last step may have left a history or a constraint that no step can mend.
                let length = self.length;
                self.start()?;
                self.length = self.length.min(length);
            }
            if in_a_row == 2 * STUCK {
                self.guards.relent(&mut self.ode);
            }
            // No shorter step quiets the rounding errors of an algebraic equation that cancels.
            if cause == Cause::NoConvergence
                && (is_shortest || in_a_row >= 2 * STUCK)
                && self.ode.has_mass_matrix()
                && self.ode.tolerance.allow_for_cancellation()
            {
                return Ok(false);
            }
        }
        let Self { ode, y, slope, instants, initial_size, .. } = self;
        let mut may_shrink = || {
            ode.is_adaptive() && (!is_shortest || moves_in(ode, step, y, slope) && instants.allow())
        };
        if in_a_row < MOST_REJECTIONS && (factor == 1.0 || may_shrink()) {
            return Ok(false);
        }
        let blows_up = cause.depends_on_step() && is_blowing_up(ode, step, y, *initial_size);
        Err(if blows_up { Cause::BlowUp } else { cause })
    }

    /// Looks for an edge within a step. It takes a straight step onto one that is near, and says
    /// so, or keeps the next attempt short of one that is not.
    #[cold]
    fn reaches_edge(&mut self, step: Step, has_left_domain: bool) -> bool {
        let Self { ode, guards, y, slope, next, interpolant, .. } = self;
        let mut ahead = match ode.slope(step, y, slope) {
            Ok(()) => guards.look_ahead(ode, step, [y, slope], next, interpolant),
            Err(_) => Ahead::Nothing,
        };
        if has_left_domain && matches!(ahead, Ahead::Nothing) {
            ahead = guards.look_around(ode, step, y, next);
        }
        match ahead {
            Ahead::Nothing => false,
            Ahead::Edge(fraction) => {
                self.length = self.length.min(APPROACH * fraction * step.h.abs());
                self.trouble.expect();
                false
            }
            Ahead::Reached(hop) => {
                tracing::debug!(t = hop.end, sliding = ode.field.is_sliding(), "edge reached");
                (ode.posed_size()..y.len()).for_each(|i| next[i] = y[i] + hop.h * slope[i]);
                raise_to_zero(&self.options.non_negative, next);
                interpolant.make_line(y, next);
                ode.field.stats.count_step();
                (self.t, self.interpolated) = (hop.end, Some((hop, false)));
                std::mem::swap(y, next);
                true
            }
        }
    }
}

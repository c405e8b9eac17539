//! Keeps the steps of a run in line with its delays.
//!
//! A step ends where a delay reaches a break, and the method starts afresh there. A step that is
//! longer than a delay reads a guess at itself, and is repeated until it agrees with that.

use super::breaks::Breaks;
use super::past::{Lag, Past, Reader, SharedPast};
use crate::Cause;
use crate::error::Rejection;
use crate::interpolant::Interpolant;
use crate::step::Step;
use crate::tolerance::Tolerance;

/// A delay has reached a break when it is within so many roundings of it.
const ROUNDINGS: f64 = 16.0 * f64::EPSILON;
/// A varying one also has within this share of `rtol` times its length.
const SHARE_OF_RTOL: f64 = 1e-3;
/// A step of under so many delays is cut to one, which costs less than repeating it.
const WORTH_OVERLAPPING: f64 = 3.0;
/// A step that has been repeated so often is halved.
const MOST_REPEATS: u32 = 4;
/// A step reads from at most so many earlier ones, so that it cannot pass over what they resolved.
const MOST_SEGMENTS: usize = 10;

/// Where in a step a varying delay is looked at. The spacing is irregular so that a period cannot hide.
const SAMPLES: [f64; 5] = [0.0, 0.21, 0.48, 0.77, 1.0];

/// Where one delay reads at the time reached.
#[derive(Debug, Clone, Copy, Default)]
struct Position {
    then: f64,
    /// The derivative of that in time, over the last step.
    speed: f64,
    /// How near to a break counts as on it.
    slack: f64,
    /// Where it reads at the samples of the last attempt.
    path: [f64; SAMPLES.len()],
}

pub(crate) struct Tracking<'a> {
    pub(crate) shared: SharedPast<'a>,
    breaks: Breaks,
    positions: Vec<Position>,
    /// The time below which nothing is resolved.
    resolution: f64,
    rtol: f64,
    /// A fixed step follows no breaks.
    is_adaptive: bool,
    /// Whether the last step has ended with a delay on a break.
    pub(crate) restarts: bool,
    /// The order of the break that the delays cause at the present start.
    inherited: Option<u32>,
    repeats: u32,
    scratch: Vec<f64>,
}

impl<'a> Tracking<'a> {
    pub(crate) fn new(shared: SharedPast<'a>) -> Self {
        let delays =
            shared.past.borrow().lags.iter().filter(|lag| lag.delay.is_in_equations).count();
        let (positions, resolution, rtol, is_adaptive, restarts, inherited, repeats, scratch) =
            Default::default();
        let breaks = Breaks::new(delays);
        Self {
            shared,
            breaks,
            positions,
            resolution,
            rtol,
            is_adaptive,
            restarts,
            inherited,
            repeats,
            scratch,
        }
    }

    /// Begins a run. `rtol` is `None` for fixed steps.
    pub(crate) fn rewind(&mut self, span: (f64, f64), rtol: Option<f64>, y: &[f64], p: &mut [f64]) {
        let mut past = self.shared.past.borrow_mut();
        past.rewind(span.0, y, p);
        past.fill(&self.shared.formulas, Reader::Others, span.0, y, p);
        for lag in past.lags.iter_mut().filter(|lag| !lag.delay.varies) {
            lag.delay.longest = lag.length;
        }
        self.breaks.clear();
        self.positions.clear();
        self.positions.resize(past.lags.len(), Position { speed: 1.0, ..Position::default() });
        (self.rtol, self.is_adaptive) = (rtol.unwrap_or(0.0), rtol.is_some());
        self.resolution = ROUNDINGS * f64::EPSILON.sqrt() * (span.1 - span.0);
        (self.restarts, self.inherited, self.repeats) = (false, None, 0);
    }

    /// Moves each delay to the stretch that it is about to read, before the method starts afresh.
    pub(crate) fn turn(&mut self, t: f64, y: &[f64], p: &[f64]) -> Result<(), Cause> {
        self.locate(t, y, p, None)?;
        let mut past = self.shared.past.borrow_mut();
        for (lag, at) in past.lags.iter_mut().zip(&self.positions) {
            if self.is_adaptive && lag.delay.is_in_equations {
                let from = self.breaks.latest(at.then + at.slack.copysign(at.speed));
                let passed = self.breaks.lowest_order(lag.stretch[0], from);
                self.inherited = self.inherited.into_iter().chain(passed.map(|k| k + 1)).min();
                lag.stretch = [from, self.breaks.next(from)];
            }
        }
        Ok(())
    }

    /// Notes the break at a fresh start, once the state is consistent. `is_smooth` says that
    /// nothing but the delays has caused it.
    pub(crate) fn resume(
        &mut self,
        t: f64,
        [y, slope, p]: [&[f64]; 3],
        tolerance: &Tolerance,
        is_smooth: bool,
    ) -> Result<(), Cause> {
        let mut past = self.shared.past.borrow_mut();
        let latest = past.history.find(t.next_down());
        let jumps = (0..past.history.components.len()).any(|column| {
            let i = past.history.components[column];
            let before = match latest {
                Some(segment) => past.history.at(segment, column, t)[0],
                None => past.recall(&self.shared.formulas, t)[i],
            };
            (y[i] - before).abs() > tolerance.allowed(i, y[i])
        });
        let order = self.inherited.filter(|_| is_smooth).unwrap_or(1);
        self.breaks.add(t, if jumps { 0 } else { order });
        past.history.push_tangent(t, y, slope);
        drop(past);
        self.turn(t, y, p)?;
        (self.restarts, self.inherited, self.repeats) = (false, None, 0);
        Ok(())
    }

    /// The step, or as much of it as the delays allow.
    pub(crate) fn shorten(&mut self, step: Step) -> Step {
        let past = &mut *self.shared.past.borrow_mut();
        let mut length = step.h;
        for (lag, at) in past.lags.iter_mut().zip(&self.positions) {
            lag.furthest = f64::NEG_INFINITY;
            let delay = step.t - at.then;
            if !self.is_adaptive || !lag.delay.is_in_equations || delay <= at.slack {
                continue;
            }
            let ahead = past.history.find(at.then).map_or(0, |segment| segment + 1) + MOST_SEGMENTS;
            let resolved = past.history.start(ahead).unwrap_or(f64::INFINITY);
            let edge = if at.speed > 0.0 { lag.stretch[1] } else { lag.stretch[0] };
            let reaching = |then: f64| Some((then - at.then) / at.speed).filter(|&h| h > 0.0);
            let unrepeated = reaching(step.t).filter(|&h| step.h < WORTH_OVERLAPPING * h);
            let limits = [reaching(edge), reaching(resolved), unrepeated].into_iter().flatten();
            // What is within the slack of the step's end counts as reached there.
            let is_short = |&h: &f64| (step.h - h) * at.speed.abs() > 0.5 * at.slack;
            length = limits.filter(is_short).fold(length, f64::min);
        }
        let end = step.t + length;
        if length < step.h && end > step.t {
            Step { t: step.t, h: end - step.t, end }
        } else {
            step
        }
    }

    /// Rejects an attempt that has carried a delay past a break, or that differs from what it has
    /// read of itself. Returns the largest ratio of the next step.
    pub(crate) fn check(
        &mut self,
        step: Step,
        curve: &Interpolant,
        [next, p]: [&[f64]; 2],
        tolerance: &Tolerance,
    ) -> Result<f64, Rejection> {
        if !self.is_adaptive || step.is_instant() {
            return Ok(f64::INFINITY);
        }
        self.scratch.resize(next.len(), 0.0);
        if let Some(share) = self.share_before_break(step, curve, p) {
            self.repeats = 0;
            return Err(Rejection::retry(Cause::StepUnderflow, share));
        }
        let past = &mut *self.shared.past.borrow_mut();
        if !differs_from_guess(past, step, curve, tolerance, &mut self.scratch) {
            let is_slow = std::mem::take(&mut self.repeats) + 1 >= MOST_REPEATS;
            return Ok(if is_slow { 1.0 } else { f64::INFINITY });
        }
        past.history.push(step, curve, next.len(), true);
        self.repeats = (self.repeats + 1) % (MOST_REPEATS + 1);
        Err(Rejection::retry(Cause::NoConvergence, if self.repeats == 0 { 0.5 } else { 1.0 }))
    }

    /// The share of a step to try instead, if a varying delay may have left its stretch. A constant
    /// one never does, since [`Tracking::shorten`] knows its way.
    fn share_before_break(&mut self, step: Step, curve: &Interpolant, p: &[f64]) -> Option<f64> {
        let is_followed = |lag: &Lag| lag.delay.varies && lag.delay.is_in_equations;
        self.shared.past.borrow().lags.iter().find(|lag| is_followed(lag))?;
        for (k, &share) in SAMPLES.iter().enumerate().skip(1) {
            curve.value(share, &mut self.scratch);
            self.shared.filled_for_equations(step.at(share), &self.scratch, p);
            for (lag, at) in self.shared.past.borrow().lags.iter().zip(&mut self.positions) {
                (at.path[0], at.path[k]) = (at.then, step.at(share) - lag.length);
            }
        }
        let past = self.shared.past.borrow();
        let followed = past.lags.iter().zip(&self.positions).filter(|(lag, _)| is_followed(lag));
        let slack = |at: &Position| at.slack.max(ROUNDINGS * step.end.abs());
        followed
            .filter_map(|(lag, at)| share_within(lag.stretch, at.path, slack(at)))
            .reduce(f64::min)
    }

    /// Adds a step to the past, and drops what no delay can reach any more.
    pub(crate) fn accept(
        &mut self,
        step: Step,
        curve: &Interpolant,
        y: &[f64],
        p: &[f64],
    ) -> Result<(), Cause> {
        if step.end == step.t {
            return Ok(());
        }
        self.shared.past.borrow_mut().history.push(step, curve, y.len(), false);
        self.locate(step.end, y, p, Some(step.h))?;
        let past = &mut *self.shared.past.borrow_mut();
        let mut longest = 0.0_f64;
        for (lag, at) in past.lags.iter().zip(&self.positions) {
            let ahead = at.then + at.slack.copysign(at.speed);
            self.restarts |= !(lag.stretch[0]..lag.stretch[1]).contains(&ahead);
            longest = longest.max(lag.delay.longest);
        }
        // Events and rows still look back from the start of the step.
        past.history.forget_before(step.t - longest);
        self.breaks.forget_before(step.t - longest);
        Ok(())
    }

    /// Finds where the delays read at `t`, after a step of length `h` if there was one.
    fn locate(&mut self, t: f64, y: &[f64], p: &[f64], h: Option<f64>) -> Result<(), Cause> {
        self.shared.filled(t, y, p);
        let past = self.shared.past.borrow();
        for (delay, (lag, at)) in past.lags.iter().zip(&mut self.positions).enumerate() {
            let (then, share) =
                (t - lag.length, f64::from(lag.delay.varies) * SHARE_OF_RTOL * self.rtol);
            let slack =
                (ROUNDINGS * t.abs().max(lag.length) + share * lag.length).max(self.resolution);
            if !(then.is_finite() && (-slack..=lag.delay.longest + slack).contains(&lag.length)) {
                return Err(Cause::InvalidDelay { delay });
            }
            let speed = h.filter(|_| lag.delay.varies).map_or(at.speed, |h| (then - at.then) / h);
            *at = Position { then, speed, slack, ..*at };
        }
        Ok(())
    }
}

/// If a path leaves a stretch, the share of the step that would take it onto that end, or barely
/// across one that it starts on. If it bends so much that it could have left unseen, a half.
fn share_within([from, to]: [f64; 2], path: [f64; SAMPLES.len()], slack: f64) -> Option<f64> {
    if let Some(k) = (1..path.len()).find(|&k| path[k] < from - slack || path[k] > to + slack) {
        let distance = (path[k].clamp(from, to) - path[k - 1]).abs().max(0.5 * slack);
        let part = (distance / (path[k] - path[k - 1]).abs()).min(1.0);
        return Some((SAMPLES[k - 1] + part * (SAMPLES[k] - SAMPLES[k - 1])).min(0.999));
    }
    let [first, .., last] = path;
    let off_chord = |k: usize| (path[k] - first - SAMPLES[k] * (last - first)).abs();
    let bend = (1..path.len()).map(off_chord).fold(0.0, f64::max);
    let clearance =
        path.iter().map(|then| (then - from).min(to - then)).fold(f64::INFINITY, f64::min);
    (bend > clearance.max(slack).max(0.1 * (last - first).abs())).then_some(0.5)
}

/// Whether a step is further than the tolerance from what the equations have read within it.
fn differs_from_guess(
    past: &Past,
    step: Step,
    curve: &Interpolant,
    tolerance: &Tolerance,
    y: &mut [f64],
) -> bool {
    let start = step.t;
    let overlapping = past.lags.iter().filter(|lag| lag.furthest > start && lag.stretch[1] > start);
    let Some(furthest) = overlapping.map(|lag| lag.furthest).reduce(f64::max) else { return false };
    [0.5, 1.0].into_iter().any(|share| {
        let then = start + share * (furthest.min(step.end) - start);
        curve.value(step.fraction(then), y);
        past.history.find(then).is_some_and(|guess| {
            past.history.components.iter().enumerate().any(|(column, &i)| {
                (past.history.at(guess, column, then)[0] - y[i]).abs() > tolerance.allowed(i, y[i])
            })
        })
    })
}

//! One of the solves that a judge compares.

use std::ops::ControlFlow;

use super::growth::Growth;
use crate::driver::Course;
use crate::options::Options;
use crate::{Cause, InputError, Output, Solution, Status};

/// The atol of a component whose relative error is controlled.
const NO_ATOL: f64 = 1e-290;
/// While steps grow as fast as they may, no tolerance changes them. So a solve beside another
/// begins with this share of its first step.
const FIRST_SHARE: f64 = 0.6;
/// The finer of two solves samples a closure this much more densely, so that they do not pass over
/// the same pulse.
pub(super) const SCRUTINY: f64 = 1.9;
/// Two solves share the rounding errors of the formulas and of the method's coefficients. Below this
/// rtol, where those may rule, one of them is now and then moved by this share of its state.
const NEAR_ROUNDING: f64 = 1e-11;
const SHAKE: f64 = 8.0 * f64::EPSILON;
/// How far an event may be off, over the distance between its times in two solves.
const REACH: f64 = 5.0;
/// A rough solve is itself good to well within this share of a component's range.
const VISIBLE: f64 = 3e-3;

/// Where every solve starts, and what the solves so far have shown.
pub(super) struct Trials<'t, 'a> {
    pub(super) course: &'t mut Course<'a>,
    pub(super) growth: Growth,
    y0: Vec<f64>,
    parameters: Vec<f64>,
    /// Calls of the right side, Jacobians and factorisations, in all solves.
    pub(super) work: [u64; 3],
}

pub(super) struct Trial {
    pub(super) solution: Solution,
    pub(super) outcome: Result<(), Cause>,
    /// The parameters, from each row on at which they have changed, and then at the end.
    pub(super) parameters: Vec<(usize, Vec<f64>)>,
    /// The least and the greatest value of each component.
    ranges: Vec<[f64; 2]>,
    first_step: Option<f64>,
    pub(super) longest_step: f64,
    /// The highest power of the step that an error estimate was proportional to.
    pub(super) exponent: u32,
}

impl<'t, 'a> Trials<'t, 'a> {
    pub(super) fn new(course: &'t mut Course<'a>) -> Self {
        let (advance, n) = (&course.advance, course.advance.ode.posed_size());
        let (y0, parameters) = (advance.y[..n].to_vec(), advance.ode.field.parameters.clone());
        Self { course, growth: Growth::new(n), y0, parameters, work: [0; 3] }
    }

    /// The time and the state at which the solves start, with any sensitivities as zeros.
    pub(super) fn start(&self) -> (f64, Vec<f64>) {
        let mut y = self.y0.clone();
        y.resize(self.course.advance.y.len(), 0.0);
        (self.course.advance.options.span.0, y)
    }

    /// The solve whose rows are the result. With `relative`, components that the equations magnify
    /// have no atol.
    pub(super) fn kept(&mut self, options: Options, relative: bool) -> Result<Trial, InputError> {
        self.run(options, relative, None)
    }

    /// A solve at the times of another's rows and its end, which no observer sees.
    pub(super) fn beside(
        &mut self,
        kept: &Trial,
        options: Options,
        relative: bool,
    ) -> Result<Trial, InputError> {
        let Solution { times, final_time, status, .. } = &kept.solution;
        let times: Vec<_> = times.iter().copied().chain([*final_time]).collect();
        // A run that an event has ended is followed to where that event ends this one.
        let wanted = if *status == Status::Stopped { usize::MAX } else { times.len() };
        let first_step = kept.first_step.map(|length| FIRST_SHARE * length);
        let observer = self.course.observer.take();
        let trial = self.run(
            Options { output: Output::At(times), first_step, ..options },
            relative,
            Some(wanted),
        );
        self.course.observer = observer;
        trial
    }

    fn run(
        &mut self,
        options: Options,
        relative: bool,
        wanted: Option<usize>,
    ) -> Result<Trial, InputError> {
        let Self { course, growth, .. } = self;
        let (start, end) = options.span;
        course.set_options(options);
        course.rewind(&self.y0, &self.parameters)?;
        course.recorder.parameters = wanted.is_none().then(Vec::new);
        growth.rewind();
        let unprotected: Vec<_> =
            (0..self.y0.len()).filter(|&i| relative && growth.magnified[i]).collect();
        let mut ranges: Vec<_> = course.advance.y.iter().map(|&y| [y, y]).collect();
        let (mut t, mut longest_step, mut exponent) = (start, 0.0_f64, 0);
        let mut first_step = None;
        let is_shaken = wanted.is_some() && course.advance.options.rtol < NEAR_ROUNDING;
        let mut before = is_shaken.then(|| (course.advance.y.clone(), 0));
        let outcome = course.finish(|course| {
            let advance = &mut course.advance;
            for &i in unprotected.iter().filter(|&&i| advance.y[i] != 0.0) {
                advance.ode.tolerance.atol[i] = NO_ATOL;
            }
            if let Some((y, events)) = &mut before {
                let is_smooth =
                    std::mem::replace(events, course.recorder.solution.events.len()) == *events;
                if is_smooth && advance.ode.stats().steps.is_power_of_two() {
                    shake(&mut advance.y, y);
                }
                y.copy_from_slice(&advance.y);
            }
            if let Some(wanted) = wanted {
                let is_done = course.recorder.solution.times.len() >= wanted;
                return if is_done { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
            }
            for ([low, high], &y) in ranges.iter_mut().zip(&advance.y) {
                (*low, *high) = (low.min(y), high.max(y));
            }
            let length = (advance.t - std::mem::replace(&mut t, advance.t)).abs();
            first_step = first_step.or((length > 0.0).then_some(length));
            longest_step = longest_step.max(length);
            exponent = exponent.max(advance.stepper.error_exponent().unwrap_or(0));
            if advance.ode.is_adaptive() {
                growth.observe(&mut advance.ode, t, &advance.y, end - start);
            }
            ControlFlow::Continue(())
        });
        let (solution, mut parameters) =
            (course.take_solution(), course.recorder.parameters.take().unwrap_or_default());
        parameters.push((solution.times.len(), course.advance.ode.field.parameters.clone()));
        let stats = &solution.stats;
        for (total, count) in
            self.work.iter_mut().zip([stats.f_calls, stats.jacobians, stats.factorizations])
        {
            *total += count;
        }
        Ok(Trial { solution, outcome, parameters, ranges, first_step, longest_step, exponent })
    }
}

/// Moves the components that the last step has changed. The others may be counters.
fn shake(y: &mut [f64], before: &[f64]) {
    y.iter_mut()
        .zip(before)
        .filter(|(y, before)| **y != **before)
        .for_each(|(y, _)| *y -= SHAKE * *y);
}

impl Trial {
    pub(super) fn parameters_at(&self, row: usize) -> &[f64] {
        &self.parameters
            [self.parameters.partition_point(|&(from, _)| from <= row).saturating_sub(1)]
        .1
    }

    /// The largest size of each component, negated if it changes sign by more than its atol.
    pub(super) fn sizes(&self, atol: &[f64]) -> Vec<f64> {
        let size = |(&[low, high], &atol): (&[f64; 2], &f64)| {
            high.max(-low) * if low < -atol && high > atol { -1.0 } else { 1.0 }
        };
        self.ranges.iter().zip(atol).map(size).collect()
    }

    /// The values of a trial beside this one less its own, for each row and then the final state.
    pub(super) fn differences(&self, other: &Self) -> Vec<f64> {
        let (own, other) = (&self.solution, &other.solution);
        let (n, mut others) = (own.final_state.len(), other.rows());
        let mut events = own.events.iter().map(|event| event.t).peekable();
        let direction = self.direction();
        let mut differences = Vec::with_capacity(own.states.len() + 3 * n);
        for (t, y) in own.rows().chain([(own.final_time, &own.final_state[..])]) {
            let rounding = 32.0 * f64::EPSILON * t.abs();
            while events.next_if(|event| direction * (t - event) > rounding).is_some() {}
            let at_event = events.peek().is_some_and(|event| (t - event).abs() <= rounding);
            let (has_stopped, row) = (other.status == Status::Stopped, others.next());
            let both_stop = has_stopped && own.status == Status::Stopped && t == own.final_time;
            match row
                .filter(|_| !both_stop)
                .map(|(_, y)| y)
                .or(has_stopped.then_some(&other.final_state))
            {
                None => differences.extend(y.iter().map(|_| f64::INFINITY)),
                // The other solve may stand on the other side of the event.
                Some(_) if at_event && !both_stop && !differences.is_empty() => {
                    differences.extend_from_within(differences.len() - n..);
                }
                Some(other) => differences.extend(other.iter().zip(y).map(|(other, y)| other - y)),
            }
        }
        differences
    }

    /// An event that the other solve has at another time may truly lie some way beyond that.
    /// A row within this reach may be on the wrong side of it, and so be off by the whole jump.
    pub(super) fn allow_for_events(&self, other: &Self, errors: &mut [f64]) {
        let (own, n) = (&self.solution, self.solution.final_state.len());
        let rows: Vec<_> = own.rows().chain([(own.final_time, &own.final_state[..])]).collect();
        let direction = self.direction();
        let first_after = |t: f64| rows.partition_point(|row| direction * (row.0 - t) <= 0.0);
        for (event, theirs) in own.events.iter().zip(&other.solution.events) {
            if event.index != theirs.index {
                return;
            }
            let [here, beyond] = [event.t, event.t + REACH * (theirs.t - event.t)].map(first_after);
            let Some(&(_, after)) = rows.get(here) else { return };
            let (reached, across) =
                if beyond > here { (here..beyond, &event.y[..]) } else { (beyond..here, after) };
            for row in reached.filter(|&row| rows[row].0 != event.t) {
                for (i, error) in errors[row * n..][..n].iter_mut().enumerate() {
                    let jump = across[i] - rows[row].1[i];
                    *error = if jump.abs() > error.abs() { jump } else { *error };
                }
            }
        }
    }

    /// Whether a component differs from a trial beside this one by a visible share of its range.
    pub(super) fn is_far_from(&self, other: &Self, atol: impl Fn(usize) -> f64) -> bool {
        let is_far = |(i, difference): (usize, &f64)| {
            let [low, high] = self.ranges[i];
            difference.abs() > VISIBLE * high.max(-low) + atol(i)
        };
        let posed = self.solution.size;
        let differences = self.differences(other);
        differences.chunks(self.ranges.len()).any(|row| row[..posed].iter().enumerate().any(is_far))
    }

    fn direction(&self) -> f64 {
        let Solution { final_time, stats, .. } = &self.solution;
        (final_time - stats.legs.first().map_or(0.0, |leg| leg.start)).signum()
    }
}

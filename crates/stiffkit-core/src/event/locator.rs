//! Finds every crossing of the event functions along the solution.
//!
//! Signs at the ends of a step would miss an even number of roots, and the step is chosen for `y`
//! and not for the event functions. So they are followed with a probe of their own width, which
//! shrinks until each function is, across it, either clear of zero or nearly straight.

use std::ops::ControlFlow;

use super::watch::{Side, Watch};
use super::watched::{SAMPLES, Watched};
use super::{Event, EventRecord, root};
use crate::Cause;
use crate::curve::Curve;
use crate::trace::{Linearised, Trace};

/// The narrowest probe, as a fraction of the step.
const NARROWEST: f64 = 1e-9;
/// A function still unresolved after this many probes in one step is noise; its signs must do.
const MOST_PROBES: u32 = 1_000_000;
/// This many events in a row, each too close to the last to be resolved, end the run.
const MOST_UNRESOLVED: u32 = 20;
/// So do this many actions in a row, each within a millionth of the time elapsed. Rounding errors
/// can keep a ball that has come to rest bouncing at such a rate.
const MOST_CROWDED: u32 = 10_000;
/// The narrowest look once the probes of a step are spent, and the share of a width that is left
/// after it proves too wide.
const HURRIED: f64 = 1e-2;
const NARROWING: f64 = 0.3;
/// Two events are unresolved within so many roundings of the time, and crowded within this share
/// of the time elapsed.
const UNRESOLVED: f64 = 1e3;
const CROWDED: f64 = 1e-6;

pub(crate) struct Locator<'a> {
    watched: Vec<Watched<'a>>,
    /// The time up to which the functions have been followed.
    t: f64,
    /// How much of the last step has been followed, if it is an instant.
    within: f64,
    /// The start of the run: a root there has not been crossed.
    origin: f64,
    width: f64,
    last_event: f64,
    unresolved: u32,
    crowded: u32,
    y: Vec<f64>,
}

/// What the events at one time have asked for.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Effect {
    pub(crate) stop: bool,
    pub(crate) restart: bool,
}

impl<'a> Locator<'a> {
    pub(crate) fn new(events: Vec<Event<'a>>, n: usize) -> Self {
        let y = vec![0.0; if events.is_empty() { 0 } else { n }];
        let watched = events.into_iter().map(Watched::new).collect();
        Self {
            watched,
            t: 0.0,
            within: 0.0,
            origin: 0.0,
            width: 0.0,
            last_event: 0.0,
            unresolved: 0,
            crowded: 0,
            y,
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.watched.is_empty()
    }

    /// Starts a run.
    pub(crate) fn start(&mut self, t: f64, y: &[f64], p: &[f64]) -> Result<(), Cause> {
        (self.t, self.origin, self.width) = (t, t, f64::INFINITY);
        (self.last_event, self.unresolved, self.crowded) = (f64::NAN, 0, 0);
        for (index, watched) in self.watched.iter_mut().enumerate() {
            watched.samples[0] = watched.value(index, t, y, p)?;
            watched.watch = Watch::at_start(watched.samples[0]);
            (watched.crossing, watched.rebounded, watched.peak) =
                (None, false, watched.samples[0].abs());
        }
        Ok(())
    }

    /// Goes on from a state that an action has changed, with `slope` as `y'` and a next step `h`.
    pub(crate) fn resume(
        &mut self,
        y: &[f64],
        slope: &[f64],
        h: f64,
        p: &[f64],
    ) -> Result<(), Cause> {
        for index in 0..self.watched.len() {
            let (value, heading) = self.value_and_heading(index, self.t, y, slope, h, p)?;
            let watched = &mut self.watched[index];
            watched.samples[0] = value;
            watched.watch = match watched.watch {
                Watch::Resting { level, turned_back } if value.abs() <= level => {
                    let left = watched.crossing.map(|(_, side)| side).or(turned_back);
                    watched.rebounded = left.is_some_and(|side| heading * side.sign() > 0.0);
                    Watch::Resting {
                        level,
                        turned_back: left.filter(|side| heading * side.sign() >= 0.0),
                    }
                }
                _ => Watch::at_start(value),
            };
        }
        Ok(())
    }

    /// Whether an event just found ends a bounce, and so needs [`Locator::check_bounces`].
    pub(crate) fn ends_bounce(&self) -> bool {
        self.watched.iter().any(|watched| watched.rebounded && watched.crossing.is_some())
    }

    /// Fails if a bounce ends while the equations still carry the function away from zero. Then
    /// it was smaller than the tolerance, and the action would send the function through.
    pub(crate) fn check_bounces(
        &mut self,
        t: f64,
        y: &[f64],
        slope: &[f64],
        h: f64,
        p: &[f64],
    ) -> Result<(), Cause> {
        for event in 0..self.watched.len() {
            if let Watched { rebounded: true, crossing: Some((_, side)), .. } = self.watched[event]
                && self.value_and_heading(event, t, y, slope, h, p)?.1 * side.sign() > 0.0
            {
                return Err(Cause::EventsPileUp { event });
            }
        }
        Ok(())
    }

    /// A function's value, and its change along the tangent over a small part of a step `h`.
    fn value_and_heading(
        &mut self,
        index: usize,
        t: f64,
        y: &[f64],
        slope: &[f64],
        h: f64,
        p: &[f64],
    ) -> Result<(f64, f64), Cause> {
        let watched = &mut self.watched[index];
        let value = watched.value(index, t, y, p)?;
        let mut change = |ahead: f64| {
            (0..y.len()).for_each(|i| self.y[i] = y[i] + ahead * slope[i]);
            (watched.event.function)(t + ahead, &self.y, p) - value
        };
        // The function may turn again soon, so the nearest look counts that is not mere rounding.
        for ahead in [1e-9 * h, 1e-6 * h] {
            let [once, twice] = [ahead, 2.0 * ahead].map(&mut change);
            if (twice - 2.0 * once).abs() < 0.01 * once.abs() && once.abs() > 100.0 * value.abs() {
                return Ok((value, once));
            }
        }
        // A stiff transient makes `h` so short that a slower function changes by less than rounding.
        let visible = (1e6 * h.abs()).max(2.0 * f64::EPSILON * t.abs()).copysign(h);
        let mut changes = [1e-3 * h, h, 1e3 * h, visible].into_iter().map(change);
        Ok((value, changes.find(|&change| change != 0.0).unwrap_or(0.0)))
    }

    /// Goes on to the curve of a new step.
    pub(crate) fn begin_step(&mut self) {
        self.within = 0.0;
    }

    /// The place up to which the functions are known to be finite and free of unreported events.
    pub(crate) fn place(&self, curve: &Curve<'_>) -> f64 {
        if curve.frozen.is_some() { self.within } else { self.t }
    }

    /// Follows the functions to the place of the next event on a [stretched](Curve::stretched) curve,
    /// or else to the place `last`.
    pub(crate) fn next(
        &mut self,
        curve: &Curve<'_>,
        last: f64,
        p: &[f64],
    ) -> Result<Option<f64>, Cause> {
        if self.is_empty() {
            return Ok(None);
        }
        for watched in &mut self.watched {
            // After a jump the function's value is no error of the root, to be waited out.
            if std::mem::take(&mut watched.jumped) && watched.crossing.is_some() {
                (watched.watch, watched.rebounded) = (Watch::at_start(watched.samples[0]), false);
            }
        }
        if let Some(t) = curve.frozen {
            let places = SAMPLES.map(|s| self.within + s * (last - self.within));
            self.sample(curve, p, &places)?;
            let found = self.first_crossing(curve, p, &places)?;
            (self.t, self.within) = (t, found.unwrap_or(last));
            return Ok(found);
        }
        let (step, mut probes) = (curve.step, 0);
        while self.t != last {
            probes += 1;
            let fraction = if probes < MOST_PROBES { NARROWEST } else { HURRIED };
            let narrowest = (fraction * step.h.abs())
                .max(8.0 * f64::EPSILON * self.t.abs())
                .max(f64::MIN_POSITIVE);
            let left = (last - self.t).abs();
            let width = self.width.max(narrowest).min(left);
            let end = if width == left { last } else { self.t + width.copysign(step.h) };
            let times = SAMPLES.map(|s| if s == 1.0 { end } else { self.t + s * (end - self.t) });
            let sampled = self.sample(curve, p, &times);
            if width > narrowest
                && (sampled.is_err() || !self.watched.iter().all(Watched::is_resolved))
            {
                self.width = NARROWING * width;
                continue;
            }
            sampled?;
            self.width = (2.0 * width).max(if self.width.is_finite() { self.width } else { 0.0 });
            if let Some(t) = self.first_crossing(curve, p, &times)? {
                return Ok(Some(t));
            }
        }
        Ok(None)
    }

    fn sample(&mut self, curve: &Curve<'_>, p: &[f64], times: &[f64]) -> Result<(), Cause> {
        for (k, &t) in times.iter().enumerate().skip(1) {
            curve.value(t, &mut self.y);
            for (index, watched) in self.watched.iter_mut().enumerate() {
                watched.samples[k] = watched.value(index, curve.time(t), &self.y, p)?;
            }
        }
        Ok(())
    }

    /// Moves across the sampled probe, and stops at its first event.
    fn first_crossing(
        &mut self,
        curve: &Curve<'_>,
        p: &[f64],
        times: &[f64],
    ) -> Result<Option<f64>, Cause> {
        for k in 1..times.len() {
            let tolerance = 2.0 * f64::EPSILON * times[k - 1].abs().max(times[k].abs());
            for (index, watched) in self.watched.iter_mut().enumerate() {
                watched.crossing = None;
                watched.peak = watched.peak.max(watched.samples[k].abs());
                let crossing = watched.watch.crossing(watched.samples[k]);
                let wanted =
                    |&(side, _): &(Side, f64)| watched.event.from.is_none_or(|from| from == side);
                let Some((side, level)) = crossing.filter(wanted) else { continue };
                // The near end may lie exactly on the level; it must still count as the near side.
                let near = (
                    times[k - 1],
                    side.sign() * (watched.samples[k - 1] - level).abs().max(f64::MIN_POSITIVE),
                );
                let t =
                    root::far_side(near, (times[k], watched.samples[k] - level), tolerance, |t| {
                        curve.value(t, &mut self.y);
                        watched.value(index, curve.time(t), &self.y, p).map(|g| g - level)
                    })?;
                watched.jumped = watched.jumps_at(t, tolerance, curve, p, &mut self.y);
                let at_origin = curve.frozen.is_none()
                    && (t - self.origin).abs() <= 32.0 * f64::EPSILON * self.origin.abs();
                watched.crossing = (!at_origin).then_some((t, side));
            }
            if let Some(t) = self.keep_earliest(curve.step.h.signum(), tolerance) {
                return Ok(Some(t));
            }
            self.watched
                .iter_mut()
                .for_each(|watched| watched.watch = watched.watch.moved_to(watched.samples[k]));
        }
        self.watched
            .iter_mut()
            .for_each(|watched| watched.samples[0] = watched.samples[times.len() - 1]);
        self.t = times[times.len() - 1];
        Ok(None)
    }

    /// Keeps the earliest crossing and those that rounding cannot tell from it, and returns a
    /// time by which all of these have happened.
    fn keep_earliest(&mut self, direction: f64, tolerance: f64) -> Option<f64> {
        let progress = |watched: &Watched<'_>| watched.crossing.map(|(t, _)| direction * t);
        let earliest = self.watched.iter().filter_map(progress).reduce(f64::min)?;
        for watched in &mut self.watched {
            watched.crossing.take_if(|(t, _)| direction * *t > earliest + 8.0 * tolerance);
        }
        self.watched.iter().filter_map(progress).reduce(f64::max).map(|latest| direction * latest)
    }

    /// The clocks of the events just found, if any of them acts.
    pub(crate) fn due_clocks(&mut self, t: f64, y: &[f64], p: &[f64]) -> Option<Vec<Linearised>> {
        let due = self.watched.iter_mut().filter(|watched| watched.crossing.is_some());
        let each = due.filter_map(|watched| Some(watched.event.clocks.as_mut()?(t, y, p)));
        each.reduce(|all, more| [all, more].concat())
    }

    /// The clocks of all events.
    pub(crate) fn clocks(&mut self, t: f64, y: &[f64], p: &[f64]) -> Vec<Linearised> {
        let each = self.watched.iter_mut().filter_map(|watched| watched.event.clocks.as_mut());
        each.flat_map(|clocks| clocks(t, y, p)).collect()
    }

    /// Whether any event changes the run.
    pub(crate) fn has_effects(&self) -> bool {
        self.watched.iter().any(|watched| watched.event.acts() || watched.event.terminal)
    }

    /// Records the events that [`Locator::next`] found at `t`, and runs their actions on `y`.
    pub(crate) fn fire(
        &mut self,
        t: f64,
        y: &mut [f64],
        p: &mut [f64],
        records: &mut Vec<EventRecord>,
        mut trace: Option<&mut Trace>,
    ) -> Result<Effect, Cause> {
        let gap = (t - self.last_event).abs();
        let (mut unresolved, mut acts) = (gap <= UNRESOLVED * f64::EPSILON * t.abs(), false);
        (self.t, self.last_event) = (t, t);
        let first_record = records.len();
        for (index, watched) in self.watched.iter_mut().enumerate() {
            let value = watched.value(index, t, y, p)?;
            watched.samples[0] = value;
            if watched.crossing.is_some() {
                unresolved |= matches!(watched.watch, Watch::Resting { .. });
                acts |= watched.event.action.is_some();
                watched.watch = Watch::Resting { level: 2.0 * value.abs(), turned_back: None };
                records.push(EventRecord { index, t, y: y.to_vec() });
            } else {
                watched.watch = watched.watch.moved_to(value);
            }
        }
        self.unresolved = if unresolved { self.unresolved + 1 } else { 0 };
        self.crowded = if gap < CROWDED * (t - self.origin).abs() {
            self.crowded + u32::from(acts)
        } else {
            0
        };
        let mut effect = Effect::default();
        for &EventRecord { index, y: ref before, .. } in &records[first_record..] {
            if self.unresolved > MOST_UNRESOLVED || self.crowded > MOST_CROWDED {
                return Err(Cause::EventsPileUp { event: index });
            }
            tracing::debug!(t, index, "event");
            let event = &mut self.watched[index].event;
            let flow = event
                .action
                .as_mut()
                .map(|action| action(t, y, p, trace.as_deref_mut()))
                .transpose()?;
            if !y.iter().chain(&*p).all(|value| value.is_finite()) {
                y.copy_from_slice(before);
                return Err(Cause::EventNotFinite { event: index });
            }
            effect.restart |= flow.is_some();
            effect.stop |= event.terminal || flow == Some(ControlFlow::Break(()));
        }
        Ok(effect)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::interpolant::Interpolant;
    use crate::step::Step;

    /// The events that are met along `y = t` from 0 to `last`, within one step of length 1.
    fn met(events: Vec<Event<'_>>, last: f64) -> Result<Vec<(usize, f64)>, Cause> {
        let mut line = Interpolant::new(1);
        line.push(0.0, |_| 0.0);
        line.push(0.0, |_| 1.0);
        let curve = Curve {
            step: Step::new(0.0, 1.0),
            interpolant: &line,
            end: None,
            non_negative: &[],
            frozen: None,
        };
        let (mut locator, mut records) = (Locator::new(events, 1), Vec::new());
        locator.start(0.0, &[0.0], &[])?;
        while let Some(t) = locator.next(&curve, last, &[])? {
            locator.fire(t, &mut [t], &mut [], &mut records, None)?;
        }
        Ok(records.iter().map(|record| (record.index, (1e9 * record.t).round() / 1e9)).collect())
    }

    #[test]
    fn two_roots_close_together_are_both_found() {
        let narrow = Event::new(|_, y| (y[0] - 0.4) * (y[0] - 0.400_001));
        assert_eq!(met(vec![narrow], 1.0), Ok(vec![(0, 0.4), (0, 0.400_001)]));
    }

    #[test]
    fn a_direction_picks_its_crossings_and_the_start_is_none() {
        let wave = || Event::new(|t, _| (t * std::f64::consts::PI / 0.3).sin());
        assert_eq!(
            met(vec![wave().rising(), wave().falling()], 1.0),
            Ok(vec![(1, 0.3), (0, 0.6), (1, 0.9)])
        );
    }

    #[test]
    fn events_at_one_time_fire_in_order_and_none_beyond_the_last_place() {
        let events = vec![
            Event::new(|t, _| t - 0.7),
            Event::new(|t, _| 3.0 * t - 0.9),
            Event::new(|_, y| 0.3 - y[0]),
        ];
        assert_eq!(met(events, 0.5), Ok(vec![(1, 0.3), (2, 0.3)]));
    }

    #[test]
    fn a_function_without_a_value_is_named() {
        let events = vec![Event::new(|_, _| 1.0), Event::new(|t, _| (0.5 - t).sqrt() + 1.0)];
        assert_eq!(met(events, 1.0), Err(Cause::EventNotFinite { event: 1 }));
    }
}

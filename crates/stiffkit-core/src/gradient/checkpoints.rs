//! The first pass of an adjoint: it cuts the run into segments that can be solved again.
//!
//! Only those of the last two intervals between checkpoints keep their interpolants. Intervals grow
//! as the run goes on, so that their number and their length, and with them the memory, go with the
//! square root of the steps.

use std::ops::Range;
use std::rc::Rc;

use super::loss::{Part, Parts, Slopes};
use crate::driver::Course;
use crate::solution::Dense;
use crate::tolerance::Tolerance;
use crate::trace::Passage;
use crate::{Cause, Obstacle, Status};

/// The steps between checkpoints at first. A multistep method takes some dozens to start afresh.
const FIRST_INTERVAL: usize = 150;
/// A step of no length may move the state by so many tolerances, as the one across a switch does.
const LEAST_TRANSIENT: f64 = 100.0;

/// A stretch of the run without any event that acts.
pub(super) struct Segment {
    pub(super) span: (f64, f64),
    /// At its start.
    pub(super) y: Vec<f64>,
    pub(super) p: Rc<[f64]>,
    /// The terms of the loss that lie in it.
    pub(super) terms: Range<usize>,
    /// How it begins, and how much the integrand falls there.
    pub(super) entrance: Option<Box<(Passage, f64)>>,
    pub(super) dense: Option<Dense>,
}

pub(super) struct Checkpoints {
    pub(super) segments: Vec<Segment>,
    /// The sum of the terms.
    pub(super) value: f64,
    pub(super) has_integral: bool,
    /// The most that the tolerance of one component does to the terms, or to one step of the integral.
    pub(super) error: f64,
    /// The largest size of each component.
    pub(super) sizes: Vec<f64>,
}

fn error_of(part: &Slopes<'_>, y: &[f64], tolerance: &Tolerance) -> f64 {
    (0..y.len()).map(|i| part.by_state[i].abs() * tolerance.allowed(i, y[i])).fold(0.0, f64::max)
}

impl Segment {
    fn starting(
        course: &Course<'_>,
        last: Option<&Self>,
        entrance: Option<(Passage, f64)>,
    ) -> Self {
        let (advance, first) = (&course.advance, last.map_or(0, |last| last.terms.end));
        let p = &advance.ode.field.parameters[..];
        Self {
            span: (advance.t, advance.t),
            y: advance.y.clone(),
            p: last
                .map(|last| Rc::clone(&last.p))
                .filter(|old| **old == *p)
                .unwrap_or_else(|| p.into()),
            terms: first..first,
            entrance: entrance.map(Box::new),
            dense: Some(Dense::default()),
        }
    }
}

impl Checkpoints {
    pub(super) fn record(course: &mut Course<'_>, loss: &mut Parts<'_>) -> Result<Self, Cause> {
        course.open()?;
        let entrance = course.take_passage().map(|passage| (passage, 0.0));
        let mut open = Segment::starting(course, None, entrance);
        let has_integral = loss.at(Part::Integrand, (open.span.0, &open.y, &open.p)).is_some();
        let (mut y, sizes) = (open.y.clone(), open.y.iter().map(|y| y.abs()).collect());
        let mut all = Self { segments: Vec::new(), value: 0.0, has_integral, error: 0.0, sizes };
        let (mut interval, mut kept, mut of_terms) = (FIRST_INTERVAL, 0, 0.0);
        // The segments of the last full interval, which keep their interpolants while the next fills.
        let mut previous = 0..0;
        loop {
            let has_stepped = course.try_step(true)?;
            let (advance, tolerance) = (&course.advance, &course.advance.ode.tolerance);
            let rows = &mut course.recorder.solution;
            for (&t, row) in rows.times.iter().zip(rows.states.chunks_exact(y.len())) {
                if let Some(term) = loss.at(Part::Term(open.terms.end), (t, row, &open.p)) {
                    all.value += term.value;
                    of_terms += error_of(&term, row, tolerance);
                }
                open.terms.end += 1;
            }
            rows.forget_rows();
            let Some(curve) = advance.curve().filter(|_| has_stepped) else { break };

            let (from, t) = (std::mem::replace(&mut open.span.1, advance.t), advance.t);
            if curve.step.is_instant() {
                curve.interpolant.value(0.0, &mut y);
                let start = y.clone();
                curve.interpolant.value(1.0, &mut y);
                if (0..y.len())
                    .any(|i| (y[i] - start[i]).abs() > LEAST_TRANSIENT * tolerance.allowed(i, y[i]))
                {
                    return Err(Obstacle::Instant.into());
                }
            } else {
                open.dense.iter_mut().for_each(|dense| dense.push(curve.step, curve.interpolant));
                curve.value(t, &mut y);
            }
            all.sizes.iter_mut().zip(&y).for_each(|(size, y)| *size = size.max(y.abs()));
            let h = if has_integral { loss.at(Part::Integrand, (t, &y, &open.p)) } else { None };
            all.error = all
                .error
                .max(h.as_ref().map_or(0.0, |h| (t - from).abs() * error_of(h, &y, tolerance)));
            let before = h.map_or(0.0, |h| h.value);

            kept += 1;
            let is_full = kept >= interval && t != advance.options.span.1;
            let entrance = course.take_passage().map(|passage| {
                let (y, p) = (&course.advance.y, &course.advance.ode.field.parameters);
                (passage, before - loss.integrand((t, y, p)))
            });
            if is_full || entrance.is_some() {
                let next = Segment::starting(course, Some(&open), entrance);
                all.segments.push(std::mem::replace(&mut open, next));
            }
            if is_full {
                all.segments[previous.clone()].iter_mut().for_each(|old| old.dense = None);
                previous = previous.end..all.segments.len();
                let full = all.segments[previous.clone()].iter_mut().flat_map(|it| &mut it.dense);
                full.for_each(|dense| dense.terms.shrink_to_fit());
                (interval, kept) = (interval + 1, 0);
            }
        }
        if course.status() != Status::Completed {
            return Err(Obstacle::Stop.into());
        }
        all.error = all.error.max(of_terms);
        all.segments.push(open);
        Ok(all)
    }
}

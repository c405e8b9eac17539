//! Lets ordinary steps be taken outside the driver, for many runs at once.
//!
//! Only steps on which no guard, event or output would act may be. All others stay the driver's.

use super::advance::{Advance, SHARE_AT_REST};
use super::course::Course;
use crate::system::{Lanewise, MOST_IN_LANES};
use crate::{Ode, Status};

/// How far a run may go on without the driver.
#[derive(Debug)]
pub struct Leeway<'r> {
    /// The time reached, and the time that no step may come near.
    pub t: f64,
    /// See `t`.
    pub until: f64,
    /// The length of the next step.
    pub length: f64,
    /// The longest step for a solution at rest.
    pub longest: f64,
    /// The attempts that the budget has left.
    pub attempts: u64,
    /// The sign that each component must keep, or zero.
    pub sides: &'r [f64],
}

/// Steps that were taken within a [`Leeway`].
#[derive(Debug, Clone, Copy, Default)]
pub struct Stretch {
    /// Where they have ended.
    pub t: f64,
    /// The length of the next step.
    pub length: f64,
    /// Those accepted.
    pub steps: u64,
    /// Those rejected.
    pub rejected: u64,
    /// Calls of the right side.
    pub f_calls: u64,
}

/// A run of a one-step method, as seen by what takes steps for it.
pub struct Escort<'r, 'a>(pub(crate) &'r mut Course<'a>);

impl<'a> Escort<'_, 'a> {
    /// The equation.
    pub fn ode(&self) -> &Ode<'a> {
        &self.0.advance.ode
    }

    /// Its right side for lanes, if it is small and generic.
    #[inline]
    pub fn system(&mut self) -> Option<&mut dyn Lanewise> {
        let ode = &mut self.0.advance.ode;
        let is_small = ode.size() <= MOST_IN_LANES;
        ode.field.system.lanewise().filter(|_| is_small)
    }

    /// Takes one step in the driver, and says whether the run goes on.
    pub fn step(&mut self) -> bool {
        self.0.try_step(false) == Ok(true) && self.0.status() == Status::Unfinished
    }

    /// Whether the problem and its output ask nothing of an ordinary step but its error.
    pub fn is_plain(&self) -> bool {
        let Advance { ode, options, tracking, .. } = &self.0.advance;
        (ode.is_adaptive() && !ode.has_mass_matrix() && ode.sensitivities.is_none())
            && (tracking.is_none() && options.non_negative.is_empty())
            && (options.max_step == f64::INFINITY && options.span.0 < options.span.1)
            && (self.0.is_unwatched() && self.0.recorder.next_row().is_some())
    }

    /// What may be done from here without the driver, if anything.
    pub fn leeway(&self) -> Option<Leeway<'_>> {
        let (advance, stats) = (&self.0.advance, self.ode().stats());
        let (length, stop, sides) = advance.outlook().filter(|_| self.is_plain())?;
        let (start, end) = advance.options.span;
        Some(Leeway {
            t: advance.t,
            until: stop.min(self.0.recorder.next_row()?),
            length,
            longest: SHARE_AT_REST * (end - start),
            attempts: advance.options.max_steps.saturating_sub(stats.steps + stats.rejected),
            sides,
        })
    }

    /// Goes on from the end of a stretch.
    pub fn skip(&mut self, stretch: Stretch, y: &[f64]) {
        let stats = &mut self.0.advance.ode.field.stats;
        stats.steps += stretch.steps;
        stats.legs.last_mut().into_iter().for_each(|leg| leg.steps += stretch.steps);
        stats.rejected += stretch.rejected;
        stats.f_calls += stretch.f_calls;
        stats.jacobians += stretch.steps + stretch.rejected;
        stats.factorizations += stretch.steps + stretch.rejected;
        self.0.advance.skip(stretch.t, y, stretch.length)
    }
}

impl std::fmt::Debug for Escort<'_, '_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.ode().fmt(f)
    }
}

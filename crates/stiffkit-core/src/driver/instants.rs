//! Steps that are shorter than the spacing of the times around them.
//!
//! A fast transient late in a run changes the state while the time stands still. Such steps keep
//! their exact length, and the time moves on whenever their sum has grown enough to show in it.

use crate::step::Step;

/// A transient takes some hundred such steps. One that takes more than this is a singularity.
const MOST_IN_A_ROW: u32 = 5000;
/// Steps are ordinary again once they span so many roundings of the time.
const ORDINARY: f64 = 100.0;

#[derive(Debug, Default)]
pub(super) struct Instants {
    /// The attempts since steps became this short, while they are.
    attempts: Option<u32>,
    /// The time that has passed and does not yet show.
    lag: f64,
}

impl Instants {
    /// Allows such steps, unless too many have been tried.
    pub(super) fn allow(&mut self) -> bool {
        *self.attempts.get_or_insert(0) < MOST_IN_A_ROW
    }

    /// Shortens the `shortest` ordinary step to this length, if that is allowed.
    #[inline]
    pub(super) fn shorten(&mut self, shortest: Step, length: f64) -> Step {
        let Some(attempts) = &mut self.attempts else { return shortest };
        if length >= shortest.h.abs() || *attempts >= MOST_IN_A_ROW {
            return shortest;
        }
        *attempts += 1;
        let Step { t, end, .. } = shortest;
        let h = length.copysign(shortest.h);
        Step { t, h, end: (t + (self.lag + h)).clamp(t.min(end), t.max(end)) }
    }

    #[inline]
    pub(super) fn accept(&mut self, step: Step) {
        if self.attempts.is_some() {
            self.lag += step.h - (step.end - step.t);
            if step.h.abs() > ORDINARY * f64::EPSILON * step.t.abs() {
                *self = Self::default();
            }
        }
    }
}

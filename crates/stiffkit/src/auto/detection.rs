//! What holds the steps back: stability, a longest step, or the rounding of times.

use stiffkit_core::Ode;
use stiffkit_core::stepper::{Step, root};

use super::choice::Choice;

/// An explicit step that uses more of its stability interval than this speaks for stiffness. Well
/// before the edge, the fast modes already spoil its accuracy.
const STIFF: f64 = 0.35;
/// Such a step counts twice as much as another takes away, and this much is convincing.
const CONVINCING: u32 = 6;
/// Fast modes also take tiny amounts across zero. The driver then refuses steps that are within the
/// tolerance, and all others are too short to show them. A refusal counts as much as so many
/// accepted steps take away, and this much is more than the approach to a pulse gathers.
const REFUSAL: u32 = 4;
const MOST_REFUSED: u32 = 200;
/// Among few amounts, one that runs out gathers some of those. Among many they do not cease, and
/// each counts this much.
const OVERSHOOT: u32 = 70;
/// Rejections in a row after which an explicit method gives way, whatever the reason.
const MOST_FAILURES: u32 = 8;
/// It does so at once if its second try at the first step spans this many stability intervals. The
/// run then starts smoothly on a stiff problem, and finding the edge would only stir up fast modes.
const HOPELESS: f64 = 2.0;
/// A Rosenbrock method gives way after leaving the domain so often in a row. Beside a root of zero its
/// Jacobian is vast, and the rounding errors of its solves take it there at any step.
const MOST_STRAYS: u32 = 4;
/// Steps are capped if so many in a row keep their length, though each might grow by this ratio.
const CAPPED: (u32, f64) = (3, 1.2);
/// DOP853 follows a mode to within rtol with a share of about `rtol^(1/8)`. Above this multiple of
/// that, the fastest mode is not the one followed, and it lowers the order.
const STRAINED: f64 = 1.5;
/// The weight of the latest step in the mean share.
const LATEST: f64 = 0.25;
/// The rounding of times shows in the result from this multiple of rtol on, as a share of the step.
const BLURRED: f64 = 0.2;

/// Why Radau would do better than an explicit method that is stable.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Weakness {
    /// Fast modes spoil its accuracy.
    Strain,
    /// Its weights, which are large and of either sign, magnify the rounding of its stages' times.
    Blur,
}

#[derive(Debug, Default)]
pub(super) struct Detector {
    evidence: u32,
    /// The steps for which there has been some.
    pub(super) lasted: u32,
    /// The mean share of the stability interval that steps have used, of late.
    share: f64,
    /// What the last review has found.
    pub(super) weakness: Option<Weakness>,
    /// The weight of recent refusals, and whether an explicit attempt awaits the driver's verdict.
    refused: u32,
    is_pending: bool,
    failures: u32,
    /// Whether the last try at the first step that failed was far beyond the stability interval.
    pub(super) has_leapt: bool,
    /// The last step, and how many before it were kept to its length.
    length: f64,
    held: u32,
    /// A length that steps have been kept to, unless they have passed it or met stiffness since.
    pub(super) cap: Option<f64>,
}

impl Detector {
    pub(super) fn switched(&mut self, stays_explicit: bool) {
        let refused = match stays_explicit {
            true => self.refused,
            false if self.refused >= MOST_REFUSED => MOST_REFUSED - 1,
            false => 0,
        };
        *self = Self { cap: self.cap, refused, ..Self::default() };
    }

    /// Notes an explicit attempt that is within the tolerance, and whether the one before it was
    /// refused for taking one of many amounts across zero.
    #[inline]
    pub(super) fn explicit_step_passed(&mut self, has_overshot: bool) {
        if std::mem::replace(&mut self.is_pending, true) {
            let weight = if has_overshot { OVERSHOOT } else { REFUSAL };
            self.refused = (self.refused + weight).min(2 * MOST_REFUSED);
        }
    }

    /// Says whether to give way. `stiffness` is that of the attempt, if it is at the run's first step.
    pub(super) fn explicit_step_failed(&mut self, stiffness: Option<f64>) -> bool {
        self.failures += 1;
        self.has_leapt = stiffness.is_some_and(|stiffness| stiffness > HOPELESS);
        self.failures >= MOST_FAILURES || self.failures >= 2 && self.has_leapt
    }

    pub(super) fn rosenbrock_step_strayed(&mut self) -> bool {
        self.failures += 1;
        self.failures >= MOST_STRAYS
    }

    /// Notes an accepted step, the share of its stability interval that it used, and the ratio that
    /// its error allows the next.
    #[inline]
    pub(super) fn note(&mut self, length: f64, stiffness: Option<f64>, ratio: f64) {
        let is_stiff = stiffness.is_some_and(|stiffness| stiffness > STIFF);
        self.evidence = if is_stiff {
            CONVINCING.min(self.evidence + 2)
        } else {
            self.evidence.saturating_sub(1)
        };
        self.lasted =
            if self.evidence + self.refused > 0 { self.lasted.saturating_add(1) } else { 0 };
        self.share += LATEST * (stiffness.unwrap_or(0.0).min(1.0) - self.share);
        let is_held = ((length - self.length).abs() < 1e-6 * length) & (ratio > CAPPED.1);
        (self.failures, self.length) = (0, length);
        (self.refused, self.is_pending) = (self.refused.saturating_sub(1), false);
        self.held = if is_held { self.held.saturating_add(1) } else { 0 };
        self.cap = if self.is_capped() {
            Some(length)
        } else {
            self.cap.filter(|cap| length < CAPPED.1 * cap && !self.is_stiff())
        };
    }

    /// Finds the weakness that an explicit method has at this step, or would have.
    pub(super) fn review(&mut self, ode: &mut Ode<'_>, active: Choice, step: Step, y: &[f64]) {
        let is_rounded = f64::EPSILON * step.t.abs() > BLURRED * ode.rtol() * step.h.abs();
        let is_strained = || self.share > STRAINED * root(ode.rtol(), 8) && !self.is_stiff();
        let strain = (active == Choice::Dop853 && is_strained()).then_some(Weakness::Strain);
        self.weakness =
            if is_rounded && ode.uses_time(step.t, y) { Some(Weakness::Blur) } else { strain };
    }

    #[inline]
    pub(super) fn is_stiff(&self) -> bool {
        self.evidence >= CONVINCING || self.refused >= MOST_REFUSED
    }

    /// Whether refusals have ended an explicit leg of late. A trial of one step would not show them.
    pub(super) fn remembers_refusals(&self) -> bool {
        self.refused > 0
    }

    #[inline]
    pub(super) fn is_capped(&self) -> bool {
        self.held >= CAPPED.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The steps until the verdict, if the first attempt at each is refused.
    fn steps_until_stiff(has_overshot: bool) -> usize {
        let mut detector = Detector::default();
        let mut step = || {
            detector.explicit_step_passed(false);
            detector.explicit_step_passed(has_overshot);
            detector.note(1.0, None, 1.0);
            detector.is_stiff()
        };
        (1..1000).find(|_| step()).unwrap()
    }

    #[test]
    fn a_few_overshoots_convince_where_other_refusals_take_dozens() {
        assert!(steps_until_stiff(true) < 10 && steps_until_stiff(false) > 50);
    }
}

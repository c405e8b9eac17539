//! When steps fare so badly that it pays to look for an edge of the right side.

/// A rejection counts as much as this many accepted steps take away.
const REJECTION: u32 = 4;
/// So about three rejections close together prompt a look, which takes some ten calls.
const ENOUGH: u32 = 10;
/// In a run that has met a jump, so does one rejection that shortens the step to this share.
const GROSS: f64 = 0.25;
/// Steps can also chatter about an edge and never be rejected. One in so many prompts a look, if
/// the rest of the run would take more than ten times as many.
const INTERVAL: u32 = 256;

#[derive(Debug, Default)]
pub(super) struct Trouble {
    level: u32,
    steps: u32,
    expects_edge: bool,
}

impl Trouble {
    /// Notes a rejection with this factor on the step, and says whether to look.
    pub(super) fn rejected(&mut self, factor: f64, has_met_jump: bool) -> bool {
        self.level += REJECTION;
        let due = self.level >= ENOUGH || has_met_jump && factor <= GROSS;
        self.level = if due { REJECTION } else { self.level };
        due
    }

    pub(super) fn is_calm(&self) -> bool {
        self.level < REJECTION && !self.expects_edge
    }

    /// Notes that an edge lies ahead, so that the next step begins with a look.
    pub(super) fn expect(&mut self) {
        self.expects_edge = true;
    }

    /// Notes a new step of this length with so much time left, and says whether to look.
    #[inline]
    pub(super) fn stepping(&mut self, length: f64, left: f64) -> bool {
        (self.level, self.steps) = (self.level.saturating_sub(1), self.steps.wrapping_add(1));
        std::mem::take(&mut self.expects_edge)
            || self.steps.is_multiple_of(INTERVAL) && left > f64::from(10 * INTERVAL) * length
    }
}

//! The work spent so far, and when it has paid for a trial of each other method.

use stiffkit_core::Ode;

use super::choice::Choice;
use super::prices::{Counts, Prices};

/// The steps between two reviews. Unless a change is urgent, they are at least the leg so far over
/// the second.
const REVIEW: u32 = 2;
const REVIEWS_PER_LEG: u32 = 6;
/// The weight of the latest review in the mean price of a step.
const LATEST: f64 = 0.3;
/// Steps that grow by this factor between two reviews have yet to find their length.
const GROWING: f64 = 4.0;
/// The steps that repay the start of a leg.
const SHORT_LEG: u32 = 24;
/// Those that Radau gets to damp the stiff oscillations that the other methods keep alive. It
/// gets them again if its step falls by the factor, as it does when a long one has stirred them up.
const DAMPING_LEG: u32 = 64;
const RELAPSE: f64 = 16.0;
/// Its first such leg may be longer: this share of the work that is left, up to so many steps.
const FIRST_DAMPING: [f64; 2] = [0.2, 512.0];
/// Trials must stay a small part of the work. So the wait grows by this factor after one that is
/// lost, up to the second.
const BACKOFF: [f64; 2] = [3.0, 32.0];
/// A leg counts as lost unless it outlasts the shortest by so many steps.
const WINNING_STEPS: u32 = 12;

/// The work before a trial, in quarters of the trial's price.
#[derive(Debug, Clone, Copy)]
pub(super) enum Wait {
    Hardly = 1,
    Short = 10,
    Medium = 48,
    Long = 224,
}

#[derive(Debug, Clone, Copy, Default)]
struct Turn {
    /// The work spent when the method last ran or was tried.
    since: f64,
    /// The factor on the usual wait, less one.
    delay: f64,
    /// Its work per unit of time when it last ran, or zero.
    pace: f64,
}

#[derive(Debug, Default)]
pub(super) struct Ledger {
    pub(super) prices: Prices,
    pub(super) spent: f64,
    /// The mean price of an accepted step, of late.
    pub(super) step_price: f64,
    counted: Counts,
    /// Accepted steps in this leg, and at the last review.
    steps: u32,
    reviewed: u32,
    /// The step at the last two reviews.
    lengths: [f64; 2],
    has_run_stiff: bool,
    /// Whether BDF has been unstable, or slower than an unstable explicit method.
    is_oscillatory: bool,
    /// The steps of this leg before it is judged.
    least_steps: u32,
    /// As many as it was given at its start.
    granted: u32,
    turns: [Turn; Choice::ALL.len()],
}

impl Ledger {
    pub(super) fn new(ode: &Ode<'_>) -> Self {
        Self { prices: Prices::new(ode), least_steps: SHORT_LEG, ..Self::default() }
    }

    #[inline]
    pub(super) fn count_step(&mut self) {
        self.steps = self.steps.saturating_add(1);
    }

    #[inline]
    pub(super) fn is_review_due(&self, active: Choice, is_urgent: bool) -> bool {
        let usual = REVIEW.max(self.reviewed / REVIEWS_PER_LEG);
        // Of a short stiff leg, only the last two reviews decide anything.
        let is_quiet = !(is_urgent || active.is_explicit() || self.least_steps > SHORT_LEG);
        let quiet = if is_quiet { SHORT_LEG - REVIEWS_PER_LEG } else { 0 };
        self.steps >= active.warm_up().max(quiet)
            && self.steps - self.reviewed >= if is_urgent { REVIEW } else { usual }
    }

    /// Books what the active method has done since the last review.
    pub(super) fn review(&mut self, ode: &Ode<'_>, active: Choice, length: f64) {
        self.lengths = [self.lengths[1], length];
        if self.least_steps > SHORT_LEG && RELAPSE * length < self.lengths[0] {
            self.least_steps = self.steps.saturating_add(self.granted);
        }
        self.prices.learn(ode);
        let counts = Counts::of(ode.stats());
        let work = self.prices.work(active, counts.since(self.counted));
        let price = work / f64::from(self.steps - self.reviewed);
        self.step_price = if self.reviewed == 0 {
            price
        } else {
            self.step_price + LATEST * (price - self.step_price)
        };
        (self.spent, self.counted, self.reviewed) = (self.spent + work, counts, self.steps);
    }

    pub(super) fn has_waited(&self, rival: Choice, wait: Wait) -> bool {
        let Turn { since, delay, .. } = self.turns[rival as usize];
        let setup = if since == 0.0 { self.prices.setup(rival) } else { 0.0 };
        let trial = setup + self.prices.step(rival) * f64::from(rival.warm_up() + 1);
        self.spent - since >= 0.25 * f64::from(wait as u8) * (1.0 + delay) * trial
    }

    /// Whether the active method has repaid its start and found its pace.
    pub(super) fn is_settled(&self) -> bool {
        self.steps >= self.least_steps && self.lengths[1] < GROWING * self.lengths[0]
    }

    /// How many times as long a step of `rival` must be to be as fast as the active method.
    pub(super) fn break_even(&self, rival: Choice) -> f64 {
        self.prices.step(rival) / self.step_price
    }

    /// Whether a method did better than the active one does now, or has yet to run.
    pub(super) fn was_faster(&self, rival: Choice) -> bool {
        self.turns[rival as usize].pace < self.pace()
    }

    fn pace(&self) -> f64 {
        self.step_price / self.lengths[1]
    }

    pub(super) fn has_run_stiff(&self) -> bool {
        self.has_run_stiff
    }

    pub(super) fn lost(&mut self, ode: &Ode<'_>, rival: Choice) {
        let turn = &mut self.turns[rival as usize];
        turn.since = self.spent;
        turn.delay = (BACKOFF[0] * (1.0 + turn.delay)).min(BACKOFF[1]) - 1.0;
        self.counted = Counts::of(ode.stats());
    }

    /// Ends the leg of one method, which stability may have held back, and begins that of another.
    /// `left` is the number of steps that the first would still need.
    pub(super) fn hand_over(
        &mut self,
        ode: &Ode<'_>,
        [active, next]: [Choice; 2],
        is_unstable: bool,
        left: f64,
    ) {
        self.lost(ode, active);
        if self.steps >= self.least_steps.min(DAMPING_LEG) + WINNING_STEPS + 2 * active.warm_up() {
            self.turns[active as usize].delay = 0.0;
        }
        self.turns[active as usize].pace = self.pace();
        self.has_run_stiff |= !active.is_explicit();
        self.is_oscillatory |= is_unstable && self.turns[Choice::Bdf as usize].pace >= self.pace();
        let damps = self.is_oscillatory && is_unstable && next == Choice::Radau;
        self.granted = if damps { self.damping_leg(left) } else { SHORT_LEG };
        self.least_steps = self.granted;
        (self.steps, self.reviewed) = (0, 0);
    }

    fn damping_leg(&self, left: f64) -> u32 {
        let is_first = self.turns[Choice::Radau as usize].pace == 0.0;
        let affordable = FIRST_DAMPING[0] * left / self.break_even(Choice::Radau);
        DAMPING_LEG.max(if is_first { affordable.min(FIRST_DAMPING[1]) as u32 } else { 0 })
    }
}

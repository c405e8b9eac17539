//! The stepper of `auto`, which hands the steps to one method at a time.

use std::borrow::Cow;

use stiffkit_core::stepper::{Damping, Interpolant, Rejection, Size, Step, Stepper};
use stiffkit_core::{Cause, InputError, Ode};

use super::choice::Choice;
use super::detection::{Detector, Weakness};
use super::ledger::{Ledger, Wait};
use super::radius::Radius;

/// A rival must promise to be this many times as fast at equal error.
const MARGIN: f64 = 1.8;
/// Under a longest step this much is enough, at equal tolerance.
const CAPPED_MARGIN: f64 = 1.4;
/// Where times are blurred, Radau's smaller errors are worth it at this share of the speed.
const BLURRED_MARGIN: f64 = 0.3;
/// It needs room for so many of its steps before the run or its smooth stretch ends.
const FEWEST_STEPS: f64 = 8.0;
/// An explicit rival has no chance beyond this share of its stability interval.
const STABLE_SHARE: f64 = 0.4;
/// A stiff method does not take over from an explicit one that will finish within so many steps,
/// or for the price of so many of its own and so many warm-ups.
const SHORT_RUN: f64 = 12.0;
const GETTING_STARTED: [f64; 2] = [35.0, 2.0];
/// Nor unless what is left would pay for its setup and for so many of its steps.
const LAST_STEPS: f64 = 4.0;
/// Under strain, a small system finds its layout and so its true prices, if the rest would pay for so
/// many setups.
const SETUPS_LEFT: f64 = 8.0;
/// A first step of this share of the span has met no transient. If it passes this share of its
/// stability interval, more of them would only stir up the fast modes.
const SMOOTH_START: [f64; 2] = [0.01, 0.7];

/// Steps within so many roundings of the time soon cannot shrink any further.
const FLEETING: f64 = 100.0;

type Build = fn(Choice, &Ode<'_>) -> Result<Box<dyn Stepper>, InputError>;
type Built = (Choice, Box<dyn Stepper>);

pub(super) struct Switching {
    active: Built,
    /// The methods used before. One that is never needed is never allocated.
    idle: Vec<Built>,
    build: Build,
    detector: Detector,
    radius: Radius,
    ledger: Ledger,
    /// The stiff method that suits the problem, once the Jacobian's layout is known.
    usual: Option<Choice>,
    /// Whether linear solves are iterative, which suits BDF alone.
    is_iterative: bool,
    /// Whether the active method has failed too often to go on, and whether the Rosenbrock one has.
    is_stuck: bool,
    shuns_rosenbrock: bool,
    /// Whether the state was held at rest at the last start.
    is_held: bool,
    slope: Vec<f64>,
}

impl Switching {
    pub(super) fn new<D: Size>(ode: &Ode<'_>) -> Result<Self, InputError> {
        let choice = Choice::explicit(ode);
        Ok(Self {
            active: (choice, choice.stepper::<D>(ode)?),
            idle: Vec::new(),
            build: Choice::stepper::<D>,
            detector: Detector::default(),
            radius: Radius::new(ode.size()),
            ledger: Ledger::default(),
            usual: None,
            is_iterative: false,
            is_stuck: false,
            shuns_rosenbrock: false,
            is_held: false,
            slope: vec![0.0; ode.size()],
        })
    }

    /// The stiff method to begin with. Without room for a Jacobian, small explicit steps are all
    /// that is left.
    fn stiff(&mut self, ode: &mut Ode<'_>, t: f64, y: &[f64]) -> Result<Choice, Cause> {
        let choice = match ode.linear_cost(t, y) {
            Err(Cause::TooLarge) if Choice::may_be_explicit(ode) => Choice::explicit(ode),
            linear => {
                self.ledger.prices.linear = linear?;
                // Complete factors that had to step in are too costly for trials of other methods.
                self.is_iterative =
                    ode.is_iterative(t, y)? || self.is_iterative && !self.detector.is_stiff();
                if self.is_iterative && ode.is_adaptive() {
                    Choice::Bdf
                } else {
                    Choice::stiff(ode, self.ledger.prices.linear, self.allows_rosenbrock(ode, y))
                }
            }
        };
        Ok(*self.usual.insert(choice))
    }

    fn allows_rosenbrock(&self, ode: &Ode<'_>, y: &[f64]) -> bool {
        !self.shuns_rosenbrock && Choice::suits_rosenbrock(ode, y)
    }

    fn activate(&mut self, choice: Choice, ode: &Ode<'_>) {
        if choice != self.active.0 {
            let built = match self.idle.iter().position(|(idle, _)| *idle == choice) {
                Some(index) => self.idle.swap_remove(index),
                None => {
                    (choice, (self.build)(choice, ode).expect("the default settings are valid"))
                }
            };
            self.idle.push(std::mem::replace(&mut self.active, built));
        }
    }

    fn switch(
        &mut self,
        choice: Choice,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
    ) -> Result<(), Cause> {
        ode.slope(step, y, &mut self.slope)?;
        let left = ode.time_left(step) / step.h.abs();
        self.ledger.hand_over(ode, [self.active.0, choice], self.detector.is_stiff(), left);
        self.detector.switched(choice.is_explicit());
        self.is_stuck = false;
        self.activate(choice, ode);
        ode.begin_leg(choice.name(), step.t);
        self.active.1.start(ode, step.t, y, &self.slope)
    }

    /// The method that should take this step in place of the active one. `next` is scratch.
    #[cold]
    fn successor(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &mut [f64],
    ) -> Result<Option<Choice>, Cause> {
        if self.is_stuck {
            return self.stiff(ode, step.t, y).map(Some);
        }
        let (active, is_stiff) = (self.active.0, self.detector.is_stiff());
        self.ledger.review(ode, active, step.h.abs());
        self.detector.review(ode, active, step, y);
        let left = ode.time_left(step) / step.h.abs();
        let rest = left * self.ledger.step_price;
        if is_stiff && active.is_explicit() && !self.ledger.has_run_stiff() {
            let whole = self.ledger.spent + rest;
            if whole < SHORT_RUN * self.ledger.prices.step(active) {
                return Ok(None);
            }
            let usual = self.stiff(ode, step.t, y)?;
            // What has not lasted for the price of one stiff step may be a close encounter.
            if f64::from(self.detector.lasted) < self.ledger.break_even(usual) {
                return Ok(None);
            }
            let steps = GETTING_STARTED[0] + GETTING_STARTED[1] * f64::from(usual.warm_up());
            let price = self.ledger.prices.step(usual);
            let least_rest = self.ledger.prices.setup(usual) + LAST_STEPS * price;
            if usual != active && whole > steps * price && rest > least_rest {
                return Ok(Some(usual));
            }
        }
        if !is_stiff && !self.is_blurring() && !self.ledger.is_settled() {
            return Ok(None);
        }
        if self.detector.weakness == Some(Weakness::Strain)
            && self.usual.is_none()
            && !Choice::has_many_unknowns(ode)
            && rest > SETUPS_LEFT * self.ledger.prices.setup(Choice::Radau)
        {
            self.stiff(ode, step.t, y)?;
        }
        for rival in Choice::ALL.into_iter().filter(|&rival| rival != active) {
            let longer = self.margin(rival) * self.ledger.break_even(rival);
            let needed = Step::new(step.t, longer * step.h);
            let has_chance = longer * (FEWEST_STEPS + f64::from(2 * rival.warm_up())) < left
                && (self.wait(rival, ode, needed.h.abs(), y))
                    .is_some_and(|wait| self.ledger.has_waited(rival, wait))
                && self.is_stable(rival, ode, needed.h.abs());
            if !has_chance || !self.is_possible(rival, ode, step.t, y)? {
                continue;
            }
            // One step shows neither the pace of a method with a history, nor that another will soon
            // have damped what the active one keeps oscillating. So these trials are legs.
            let is_leg = rival == Choice::Bdf
                || is_stiff && (rival == Choice::Radau || self.usual == Some(rival));
            if is_leg || self.passes(rival, ode, needed, y, next) {
                return Ok(Some(rival));
            }
            self.ledger.lost(ode, rival);
        }
        Ok(None)
    }

    fn is_blurring(&self) -> bool {
        self.active.0.is_explicit() && self.detector.weakness == Some(Weakness::Blur)
    }

    /// The stiff method that should take the first step again, after an explicit one has passed.
    #[cold]
    fn smooth_starter(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        [y, next]: [&[f64]; 2],
    ) -> Result<Option<Choice>, Cause> {
        let (active, [h, span]) = (self.active.0, [step.h.abs(), ode.time_left(step)]);
        let is_smooth =
            ode.is_adaptive() && (h > SMOOTH_START[0] * span || self.detector.has_leapt);
        let stable_steps = active.stable_up_to().filter(|_| is_smooth).and_then(|interval| {
            let least = SMOOTH_START[1] * interval / h;
            Some(span * self.radius.above(ode, step, [y, next], &mut self.slope, least)? / interval)
        });
        let Some(stable_steps) = stable_steps.filter(|&steps| steps > SHORT_RUN) else {
            return Ok(None);
        };
        let (usual, prices) = (self.stiff(ode, step.t, y)?, &self.ledger.prices);
        let steps = LAST_STEPS + GETTING_STARTED[1] * f64::from(usual.warm_up());
        let least = prices.setup(usual) + steps * prices.step(usual);
        Ok((usual != active && stable_steps * prices.step(active) > least).then_some(usual))
    }

    /// How many times as fast as the active method a rival must be at equal tolerance.
    fn margin(&self, rival: Choice) -> f64 {
        let (active, prices) = (self.active.0, &self.ledger.prices);
        if self.is_blurring() && rival == Choice::Radau {
            BLURRED_MARGIN
        } else if self.detector.is_capped() {
            CAPPED_MARGIN
        } else {
            MARGIN * prices.handicap(rival) / prices.handicap(active)
        }
    }

    /// How long a rival must wait for its trial, unless it has no chance with a step of this length.
    fn wait(&self, rival: Choice, ode: &Ode<'_>, length: f64, y: &[f64]) -> Option<Wait> {
        let (active, is_capped) = (self.active.0, self.detector.is_capped());
        let (is_unstable, weakness) = (self.detector.is_stiff(), self.detector.weakness);
        let is_heir = is_unstable && (self.usual == Some(rival) || active == Choice::Bdf);
        match rival {
            Choice::Bdf if is_heir => Some(Wait::Hardly),
            Choice::Bdf if active.is_explicit() || !is_capped && self.usual != Some(rival) => None,
            Choice::Bdf if self.ledger.was_faster(rival) => Some(Wait::Short),
            Choice::Bdf => Some(Wait::Long),
            _ if self.detector.cap.is_some_and(|cap| length > cap) => None,
            Choice::Tsit5 | Choice::Dop853 if !Choice::may_be_explicit(ode) => None,
            Choice::Tsit5 | Choice::Dop853 if weakness == Some(Weakness::Blur) => None,
            // Iterative solves get cheaper by themselves as stiffness fades.
            Choice::Tsit5 | Choice::Dop853
                if !active.is_explicit()
                    && (self.is_iterative || self.detector.remembers_refusals()) =>
            {
                None
            }
            // What is unstable for one of these is about as much so for the others.
            Choice::Tsit5 | Choice::Dop853 if is_unstable => None,
            Choice::Tsit5 | Choice::Dop853 if is_capped => Some(Wait::Short),
            Choice::Tsit5 | Choice::Dop853 => {
                (active.is_explicit() || rival == Choice::explicit(ode)).then_some(Wait::Long)
            }
            Choice::Rodas5P if !self.allows_rosenbrock(ode, y) => None,
            Choice::Radau if self.is_blurring() => Some(Wait::Hardly),
            Choice::Radau if weakness == Some(Weakness::Strain) => Some(Wait::Short),
            _ if is_heir => Some(Wait::Short),
            _ => Some(if active.is_explicit() { Wait::Medium } else { Wait::Long }),
        }
    }

    /// Whether the linear problem allows a rival. The first call for a stiff one finds its layout.
    fn is_possible(
        &mut self,
        rival: Choice,
        ode: &mut Ode<'_>,
        t: f64,
        y: &[f64],
    ) -> Result<bool, Cause> {
        Ok(rival.is_explicit()
            || !self.stiff(ode, t, y)?.is_explicit()
                && (rival == Choice::Bdf || !self.is_iterative))
    }

    /// Whether the Jacobian of a stiff method leaves an explicit rival room for this step.
    fn is_stable(&mut self, rival: Choice, ode: &Ode<'_>, length: f64) -> bool {
        let jacobian = ode.jacobian().filter(|_| !self.active.0.is_explicit());
        (rival.stable_up_to().zip(jacobian)).is_none_or(|(interval, jacobian)| {
            self.radius.is_below(jacobian, STABLE_SHARE * interval / length)
        })
    }

    #[cold]
    fn note_failure(&mut self, ode: &Ode<'_>, cause: Cause, next: &[f64]) {
        let (choice, stepper) = &self.active;
        if choice.is_explicit() {
            let stiffness = (ode.stats().steps == 0).then(|| stepper.stiffness(next)).flatten();
            self.is_stuck = self.detector.explicit_step_failed(stiffness);
        } else if *choice == Choice::Rodas5P && matches!(cause, Cause::NotFinite | Cause::Refused) {
            self.is_stuck = self.detector.rosenbrock_step_strayed();
            self.shuns_rosenbrock |= self.is_stuck;
        }
    }

    /// Whether `rival` can take this step. The active method does not notice.
    fn passes(
        &mut self,
        rival: Choice,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &mut [f64],
    ) -> bool {
        let active = self.active.0;
        self.activate(rival, ode);
        let (stepper, slope) = (&mut self.active.1, &mut self.slope);
        let passes = ode.slope(step, y, slope).is_ok()
            && stepper.start(ode, step.t, y, slope).is_ok()
            && stepper.attempt(ode, step, y, next).is_ok();
        self.activate(active, ode);
        passes
    }
}

/// Whether a step is so short that an explicit method might never reach longer ones.
fn is_fleeting(t: f64, h: f64) -> bool {
    h.abs() < FLEETING * f64::EPSILON * t.abs()
}

impl Stepper for Switching {
    fn start(&mut self, ode: &mut Ode<'_>, t: f64, y: &[f64], slope: &[f64]) -> Result<(), Cause> {
        // What has been learnt outlasts an event, but not the run.
        if ode.stats().steps == 0 {
            (self.ledger, self.detector, self.usual, self.is_stuck) =
                (Ledger::new(ode), Detector::default(), None, false);
            (self.is_iterative, self.shuns_rosenbrock, self.is_held) = (false, false, false);
            self.radius.reset();
            let first = if Choice::may_be_explicit(ode) {
                Choice::explicit(ode)
            } else {
                self.stiff(ode, t, y)?
            };
            self.activate(first, ode);
        } else if self.active.0.is_explicit() {
            // A state that is held makes no errors, so the fewest stages serve it best.
            let was_held = std::mem::replace(&mut self.is_held, ode.holds_still(y, slope));
            if self.is_held || was_held {
                self.activate(
                    if self.is_held { Choice::Tsit5 } else { Choice::explicit(ode) },
                    ode,
                );
            }
        }
        ode.begin_leg(self.active.0.name(), t);
        self.active.1.start(ode, t, y, slope)
    }

    fn attempt(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Rejection> {
        let is_fleeting =
            is_fleeting(step.t, step.h) && self.usual.is_none_or(|usual| !usual.is_explicit());
        self.is_stuck |= is_fleeting && self.active.0.is_explicit();
        let is_due =
            !is_fleeting && self.ledger.is_review_due(self.active.0, self.detector.is_stiff());
        if (is_due && ode.is_adaptive() || self.is_stuck)
            && let Some(successor) = self.successor(ode, step, y, next)?
        {
            self.switch(successor, ode, step, y)?;
        }
        let mut outcome = self.active.1.attempt(ode, step, y, next);
        if ode.stats().steps == 0
            && outcome.is_ok()
            && let Some(starter) = self.smooth_starter(ode, step, [y, next])?
        {
            self.switch(starter, ode, step, y)?;
            outcome = self.active.1.attempt(ode, step, y, next);
        }
        match outcome {
            Ok(()) if self.active.0.is_explicit() => {
                self.detector
                    .explicit_step_passed(ode.take_overshoot() && Choice::has_many_unknowns(ode));
            }
            Ok(()) => {}
            Err(rejection) => self.note_failure(ode, rejection.cause(), next),
        }
        outcome
    }

    fn accept(&mut self, ode: &mut Ode<'_>, step: Step, next: &[f64]) -> f64 {
        let stiffness = self.active.1.stiffness(next);
        let ratio = self.active.1.accept(ode, step, next);
        self.detector.note(step.h.abs(), stiffness, ratio);
        self.ledger.count_step();
        ratio
    }

    fn interpolant(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &[f64],
        out: &mut Interpolant,
    ) -> Result<(), Cause> {
        self.active.1.interpolant(ode, step, y, next, out)
    }

    fn takes_sensitivities(&self) -> bool {
        true
    }

    fn error_exponent(&self) -> Option<u32> {
        self.active.1.error_exponent()
    }

    fn takes_mass_matrix(&self) -> bool {
        true
    }

    fn collocation(&self, ode: &Ode<'_>) -> Option<(Cow<'static, str>, Box<dyn Stepper>)> {
        let is_cheap = !self.is_iterative && !Choice::is_costly(self.ledger.prices.linear);
        let was_stiff = self.ledger.has_run_stiff() || !self.active.0.is_explicit();
        let radau = (was_stiff && is_cheap).then_some(Choice::Radau)?;
        Some((radau.name(), (self.build)(radau, ode).ok()?))
    }

    fn damping(&mut self) -> Option<&mut dyn Damping> {
        self.active.1.damping()
    }
}

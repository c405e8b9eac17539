//! Cheap steps through the transient that follows each term of the loss.
//!
//! The error of a step backwards reaches the gradient as the integral of its defect times the
//! sensitivities. The defect of a collocation method with `s` stages is orthogonal to polynomials of
//! degree below `s - 1`. So where the sensitivities are smooth over a time `H`, a step `h` may have
//! `(H / h)ˢ⁻¹` times the error, and a short one may pass over the fast modes altogether.
//!
//! The sensitivities are unknown, and a smooth solution does not make them smooth. But they are so
//! if `J` and `∂f/∂p` are, and every fast mode of `J` dies out. All three are checked.

use std::cell::RefCell;

use super::along::Along;
use super::modes::Modes;
use super::pace::step_length;
use super::samples::{NODES, Samples};
use crate::driver::{Advance, Course};
use crate::step::Step;
use crate::stepper::root;
use crate::{Ode, Status};

/// A window is opened if it leaves room for so many steps like the last.
const FEWEST_STEPS: f64 = 30.0;
/// The error of `∂f/∂p` as a polynomial over the window, relative to its size, that counts as smooth.
const ROUGHNESS: f64 = 1e-3;
/// Slack needs room for so many steps like the last.
const LEAST_ROOM: f64 = 2.0;
/// The most relative error with slack. A step that passes over the fast modes stays within it.
const MOST_ERROR: f64 = 3.0;

#[derive(Default)]
pub(super) struct Transient {
    /// The second step without slack after a jump, which suits the next jump better than a guess.
    after_jump: Option<f64>,
    /// The steps since that jump, and the lengths of the last two.
    steps: u32,
    lengths: [f64; 2],
    /// The step forwards in which a window was last tried.
    tried: Option<Step>,
    /// Whether `∂f/∂p` is smooth over the window, and whether fast modes die out, once that is known.
    is_smooth: Option<bool>,
    is_damped: Option<bool>,
    samples: Samples,
    modes: Modes,
}

impl Transient {
    /// Notes that a term or an event has changed the adjoint.
    pub(super) fn jump(&mut self) {
        (self.steps, self.tried, self.is_damped) = (0, None, None);
    }

    /// The step to start afresh with. The last one before a checkpoint may have been cut short.
    pub(super) fn first_step(&self) -> Option<f64> {
        if self.steps == 0 { self.after_jump } else { Some(self.lengths[0].max(self.lengths[1])) }
    }

    /// Sets the tolerance for the next step backwards, and bounds its length.
    pub(super) fn prepare(
        &mut self,
        backward: &mut Course<'_>,
        along: &RefCell<Along<'_, '_>>,
        wanted: &[usize],
    ) {
        let last = backward.advance.curve().map(|curve| curve.step.h.abs());
        if let Some(h) = last {
            (self.steps, self.lengths) = (self.steps.saturating_add(1), [self.lengths[1], h]);
        }
        if backward.status() != Status::Unfinished {
            return;
        } else if self.steps == 2 && last.is_some() && !backward.advance.ode.tolerance.has_slack() {
            self.after_jump = last;
        }
        let advance = &mut backward.advance;
        if last.is_some() {
            advance.shorten(|step| step_length(&along.borrow().dense.steps, step.t, step.end));
        }
        let (t, h) =
            (along.borrow().just_before(advance.t), last.or(self.first_step()).unwrap_or(0.0));
        // At a boundary the driver chooses the step anew, which may then be of any length.
        let is_foreseen = !advance.is_at_boundary();
        let (ode, adjoint) = (&mut advance.ode, &advance.y[..]);
        let had = 1.0 / std::mem::replace(&mut ode.tolerance.strictness, 1.0);
        let window = self.window(&mut along.borrow_mut(), ode, (t, adjoint), h);
        // Nothing is known of how smooth the loss's integrand is, nor of what lies beyond the window.
        let Some(span) = window.filter(|_| is_foreseen && !along.borrow().has_integral) else {
            return;
        };
        let room = Step::new(t, span.end - t);
        let is_smooth = room.h.abs() > LEAST_ROOM * h
            && self.is_smooth(&mut along.borrow_mut(), ode, span, wanted);
        let dies_out = || self.modes.die_out(ode, room, adjoint) == Ok(true);
        if is_smooth && *self.is_damped.get_or_insert_with(dies_out) {
            self.give_slack(advance, room.h.abs(), had);
        }
    }

    /// Sets the length of the next step and its slack, given that of the last.
    fn give_slack(&self, advance: &mut Advance<'_>, room: f64, had: f64) {
        let Some(exponent) = advance.stepper.error_exponent() else { return };
        let (degree, most) = (exponent - 2, MOST_ERROR / advance.ode.rtol());
        let slack = |h: f64| (0..degree).fold(1.0, |gain, _| gain * room / h).min(most).max(1.0);
        let step = advance.resize(|proposed| match self.steps {
            // There is no need to grow step by step to the longest that has all the slack.
            0 => proposed.max(room / root(most, degree)),
            // The proposal does not know that a longer step has less.
            _ => proposed * root(slack(proposed) / had, exponent + degree).min(1.0),
        });
        advance.ode.tolerance.strictness = 1.0 / slack(step.h.abs());
    }

    /// The window around `t`, which is opened if that pays for steps of length `h`.
    fn window(
        &mut self,
        along: &mut Along<'_, '_>,
        ode: &Ode<'_>,
        (t, adjoint): (f64, &[f64]),
        h: f64,
    ) -> Option<Step> {
        if along.window.around(t).is_none() {
            let step = along.step_around(t)?;
            if (step.end - t).abs() > FEWEST_STEPS * h && self.tried.replace(step) != Some(step) {
                along.open_window(step, t, |i| ode.tolerance.allowed(i, adjoint[i]));
                (self.is_smooth, self.is_damped) = (None, None);
            }
        }
        along.window.around(t)
    }

    fn is_smooth(
        &mut self,
        along: &mut Along<'_, '_>,
        ode: &Ode<'_>,
        span: Step,
        wanted: &[usize],
    ) -> bool {
        if self.is_smooth.is_none() {
            let probe = self.modes.probe(ode);
            let (samples, mut is_defined) = (&mut self.samples, true);
            for (values, node) in samples.0.iter_mut().zip(NODES) {
                values.resize(wanted.len() + 1, 0.0);
                is_defined &= along.integrands(span.at(node), probe, wanted, values).is_ok();
            }
            samples.divide_differences();
            let is_smooth = |k| samples.size(k, 6..8) <= ROUGHNESS * samples.size(k, 0..3);
            self.is_smooth = Some(is_defined && (0..wanted.len()).all(is_smooth));
        }
        self.is_smooth == Some(true)
    }
}

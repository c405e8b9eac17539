//! The stepper that estimates another's local error, and chooses the steps by it.

use stiffkit_core::stepper::{Controller, Damping, Interpolant, Rejection, Step, Stepper};
use stiffkit_core::{Cause, Ode};

/// What a step is compared with. `P` is the second method of a pair.
#[derive(Clone)]
pub(super) enum Estimate<P> {
    StepDoubling,
    HalfSteps,
    Pair(P),
    ForwardBackward,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Settings {
    pub(super) order: u32,
    pub(super) extrapolated: bool,
    /// The length of time over which the errors of all steps share the tolerance.
    pub(super) shared_over: Option<f64>,
    pub(super) largest_growth: f64,
    pub(super) strictness: f64,
}

pub(super) struct Estimator {
    method: Box<dyn Stepper>,
    estimate: Estimate<Box<dyn Stepper>>,
    settings: Settings,
    middle: Vec<f64>,
    /// The state compared with, and then the exact step minus the computed one.
    other: Vec<f64>,
    error: f64,
    controller: Controller,
}

impl Estimator {
    pub(super) fn new(
        n: usize,
        method: Box<dyn Stepper>,
        estimate: Estimate<Box<dyn Stepper>>,
        settings: Settings,
    ) -> Self {
        let controller = Controller::new(0.9, settings.largest_growth);
        let (middle, other) = (vec![0.0; n], vec![0.0; n]);
        Self { method, estimate, settings, middle, other, error: 0.0, controller }
    }

    /// Takes the step, and leaves the estimate in `other`.
    fn compare(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Rejection> {
        let Self { method, middle, other, .. } = self;
        method.attempt(ode, step, y, next)?;
        // The estimate is `factor * (other - origin)`.
        let gain = 2f64.powi(self.settings.order as i32);
        let (factor, origin) = match &mut self.estimate {
            Estimate::Pair(higher) => {
                higher.attempt(ode, step, y, other)?;
                (1.0, &*next)
            }
            Estimate::ForwardBackward => {
                method.attempt(ode, Step::new(step.end, -step.h), next, other)?;
                (-0.5, y)
            }
            halving => {
                let first = Step::new(step.t, 0.5 * step.h);
                let mut second = Step::new(first.end, first.h);
                second.end = step.end;
                method.attempt(ode, first, y, middle)?;
                method.attempt(ode, second, middle, other)?;
                if matches!(halving, Estimate::StepDoubling) {
                    (gain / (gain - 1.0), &*next)
                } else {
                    next.swap_with_slice(other);
                    (1.0 / (1.0 - gain), &*next)
                }
            }
        };
        (0..y.len()).for_each(|i| other[i] = factor * (other[i] - origin[i]));
        Ok(())
    }

    fn exponent(&self) -> u32 {
        self.settings.order + u32::from(self.settings.shared_over.is_none())
    }
}

impl Stepper for Estimator {
    fn start(&mut self, ode: &mut Ode<'_>, t: f64, y: &[f64], slope: &[f64]) -> Result<(), Cause> {
        self.controller.reset();
        if let Estimate::Pair(higher) = &mut self.estimate {
            higher.start(ode, t, y, slope)?;
        }
        self.method.start(ode, t, y, slope)
    }

    fn attempt(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Rejection> {
        // Iterations then reach rounding level, and so do not disturb the estimate.
        let compared = ode.without_control(step.h, |ode| self.compare(ode, step, y, next));
        compared.inspect_err(|_| self.controller.note_rejection())?;
        let share = self.settings.shared_over.map_or(1.0, |length| step.h.abs() / length);
        self.error = self.settings.strictness * ode.error_norm(&self.other, y, next) / share;
        if self.settings.extrapolated {
            next.iter_mut().zip(&self.other).for_each(|(next, error)| *next += error);
        }
        let exponent = self.exponent();
        self.controller.check(ode, self.error, exponent)
    }

    fn accept(&mut self, _: &mut Ode<'_>, step: Step, _: &[f64]) -> f64 {
        self.controller.accept(step.h, self.error, self.exponent())
    }

    fn interpolant(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &[f64],
        out: &mut Interpolant,
    ) -> Result<(), Cause> {
        self.method.interpolant(ode, step, y, next, out)
    }

    fn misses_jumps(&self) -> bool {
        true
    }

    fn error_exponent(&self) -> Option<u32> {
        Some(self.settings.order + 1)
    }

    fn error_estimate(&self) -> Option<&[f64]> {
        Some(&self.other)
    }

    fn damping(&mut self) -> Option<&mut dyn Damping> {
        self.method.damping()
    }
}

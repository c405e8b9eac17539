//! What a multistep method supplies.

use stiffkit_core::stepper::{Rejection, Step};
use stiffkit_core::{Cause, Ode};

use super::past::Past;

/// A formula that gives the next point from evenly spaced past ones.
pub(crate) trait Recurrence {
    /// The size and kind of the formula.
    fn shape(&self) -> Shape;

    /// Called before the first step on a new history, which has `k` points. Forgets the old one.
    fn begin(&mut self, _ode: &mut Ode<'_>, _step: Step, _past: &Past) -> Result<(), Cause> {
        Ok(())
    }

    /// Called when `past` has been moved to another spacing, by an adaptive run.
    fn respace(&mut self, ode: &mut Ode<'_>, step: Step, past: &Past) -> Result<(), Cause> {
        self.begin(ode, step, past)
    }

    /// Whether an adaptive step may stop iterating before rounding level. That needs a slope which
    /// does not magnify what is left in a stiff component.
    fn bears_iteration_errors(&self) -> bool {
        false
    }

    /// Whether the second half of the state is velocities that come from differences of the first.
    fn takes_differences(&self) -> bool {
        false
    }

    /// Writes the state at the end of the step, and the slope that later steps are to use there.
    fn attempt(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        past: &Past,
        next: &mut [f64],
        slope: &mut [f64],
    ) -> Result<(), Rejection>;

    /// Makes the last attempt part of any history that the formula keeps besides [`Past`].
    fn accept(&mut self) {}

    /// See [`Stepper::error_estimate`](stiffkit_core::stepper::Stepper::error_estimate).
    fn error_estimate(&self) -> Option<&[f64]> {
        None
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Shape {
    /// `k`, the number of past points that a step needs. At least 1.
    pub(crate) steps: usize,
    pub(crate) order: usize,
    /// Whether the formula uses a Jacobian. If not, neither does its starter.
    pub(crate) stiff: bool,
    /// The size of the error constant over `σ(1)`, or 0 for one below a tenth.
    pub(crate) error_constant: f64,
    /// The equal steps that must pass before an adaptive step grows again.
    pub(crate) settling: usize,
}

impl Shape {
    /// For a formula that hardly damps what a change of the step excites. Changing more often
    /// would pump that up.
    pub(crate) const SLOW_SETTLING: usize = 30;

    /// The past points that the formula and an estimate of its error need.
    pub(super) fn reach(&self) -> usize {
        self.steps.max(self.order + 1)
    }

    /// The past points to keep. With a variable step they must still suffice at twice the spacing.
    pub(crate) fn depth(&self, ode: &Ode<'_>) -> usize {
        if ode.is_adaptive() { 2 * self.reach() + 1 } else { self.steps.max(self.order) }
    }
}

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
}

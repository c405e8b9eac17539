//! Gradients and steady states without a choice of method.

use stiffkit_core::stepper::Size;
use stiffkit_core::{Error, Gradient, GradientMode, Loss, Problem, SteadyState, Wrt};

use crate::Auto;

/// What can be asked of a problem besides its solution, with the method [`Auto`].
pub trait Study {
    /// See [`Problem::gradient_with`]. The number of derivatives decides between forward
    /// sensitivities and an adjoint.
    fn gradient(
        self,
        loss: &impl Loss,
        wrt: impl IntoIterator<Item = impl Into<Wrt>>,
    ) -> Result<Gradient, Error>;

    /// See [`Problem::steady_state_with`].
    fn steady_state(self) -> Result<SteadyState, Error>;
}

impl<D: Size> Study for Problem<'_, D> {
    fn gradient(
        self,
        loss: &impl Loss,
        wrt: impl IntoIterator<Item = impl Into<Wrt>>,
    ) -> Result<Gradient, Error> {
        self.gradient_with(Auto, loss, wrt, GradientMode::Auto)
    }

    fn steady_state(self) -> Result<SteadyState, Error> {
        self.steady_state_with(Auto)
    }
}

//! The traits that a method implements.

use std::borrow::Cow;

use crate::error::Rejection;
use crate::interpolant::Interpolant;
use crate::size::Size;
use crate::step::Step;
use crate::{Cause, InputError, Ode};

/// A description of an integration method, from which the driver gets a [`Stepper`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an integration method",
    note = "pass a value such as `Radau`; parse a name into a `NamedMethod` first"
)]
pub trait Method {
    /// The name shown in statistics and errors.
    fn name(&self) -> Cow<'static, str>;

    /// Allocates a stepper for this equation, or refuses it. `D` says whether [`Ode::size`] is
    /// known at compile time; a stepper is free to ignore that.
    fn stepper<D: Size>(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError>;
}

impl<M: Method> Method for &M {
    fn name(&self) -> Cow<'static, str> {
        M::name(self)
    }

    fn stepper<D: Size>(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        M::stepper::<D>(self, ode)
    }
}

/// The working state of a method during one run. Only [`Stepper::attempt`] is required.
pub trait Stepper {
    /// Computes `next`, the state at the end of the step, from `y`, the state at its start.
    /// Unless [`Ode::is_adaptive`], a step must not be rejected for its error.
    fn attempt(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Rejection>;

    /// Forgets all history, which may be that of another run. Called at the start and after each
    /// discontinuity or change of state. `slope` is `y'` there.
    fn start(
        &mut self,
        _ode: &mut Ode<'_>,
        _t: f64,
        _y: &[f64],
        _slope: &[f64],
    ) -> Result<(), Cause> {
        Ok(())
    }

    /// Makes the last attempt part of the history, and returns the ratio of the next step to
    /// this one. `next` differs from what `attempt` wrote only where the driver has raised a
    /// slightly negative component to zero.
    fn accept(&mut self, _ode: &mut Ode<'_>, _step: Step, _next: &[f64]) -> f64 {
        1.0
    }

    /// Adds to the empty `out` the solution over the last attempt. The default is the cubic
    /// Hermite interpolant, at two calls of the right side.
    fn interpolant(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &[f64],
        out: &mut Interpolant,
    ) -> Result<(), Cause> {
        out.hermite(step.h, y, next, |start, end| {
            ode.rhs(step.t, y, start)?;
            ode.rhs(step.end, next, end)
        })
    }

    /// The power of `h` that the error estimate of the first step is proportional to. `None`, the
    /// default, means that the method has no estimate and needs a fixed step.
    fn error_exponent(&self) -> Option<u32> {
        None
    }

    /// See [`Integrator::error_estimate`](crate::Integrator::error_estimate).
    fn error_estimate(&self) -> Option<&[f64]> {
        None
    }

    /// Whether the error estimate can miss a jump of the right side within a step. The driver then
    /// looks for the switches of a system that knows its formulas.
    #[doc(hidden)]
    fn misses_jumps(&self) -> bool {
        false
    }

    /// Whether the method solves `M y' = f`.
    fn takes_mass_matrix(&self) -> bool {
        false
    }

    /// Whether the method solves a state that is extended by sensitivities. It does if it uses the
    /// Jacobian through [`Ode::factor`] alone.
    fn takes_sensitivities(&self) -> bool {
        false
    }

    /// For a method that is not A-stable, an estimate of the last attempt over the longest stable
    /// step. It stays near 1 while stability limits the step.
    fn stiffness(&self, _next: &[f64]) -> Option<f64> {
        None
    }

    /// A collocation method that suits the adjoint of the run so far, with its name. Integrals of
    /// its interpolants are far more accurate than its error estimate says. Without their last term,
    /// they pass through the stages alone.
    #[doc(hidden)]
    fn collocation(&self, _ode: &Ode<'_>) -> Option<(Cow<'static, str>, Box<dyn Stepper>)> {
        None
    }

    /// What turns a defect in the last attempt into an error, if the error of the interpolant
    /// needs control of its own.
    ///
    /// A stiffly accurate method can end a long step precisely although its interpolant is far
    /// off in between. With this, the driver measures that error and shortens such steps.
    fn damping(&mut self) -> Option<&mut dyn Damping> {
        None
    }
}

/// Turns the defect of an approximate solution into its error.
pub trait Damping {
    /// Replaces `defect`, which is `f - M y'`, by about `c (M - c J)⁻¹` times it, where `c` is of
    /// the order of the step.
    fn damp(&mut self, defect: &mut [f64]);
}

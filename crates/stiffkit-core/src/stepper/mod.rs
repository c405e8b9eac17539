//! What a method implements, and the parts that methods share.
//!
//! The driver chooses each [`Step`] and calls [`Stepper::attempt`] until one succeeds. It may then
//! ask for the [`Stepper::interpolant`], and may still discard the step. Only
//! [`Stepper::accept`] makes it part of the history.

mod control;
mod coupled;
mod implicit;
mod interpolant;
mod newton;
mod reuse;
mod solver;
mod sums;

use std::borrow::Cow;

pub use control::{Controller, root};
pub use coupled::Coupled;
pub use implicit::Implicit;
pub use interpolant::Interpolant;
pub(crate) use interpolant::evaluate as evaluate_polynomial;
pub use newton::{Newton, Verdict};
pub use reuse::Reuse;
pub use solver::{Iteration, Solver};
pub use stiffkit_linalg::{Complex64, Lu, all_finite};
pub(crate) use sums::largest;
pub use sums::{rms, weighted_size, weighted_sum};

pub use crate::ode::Derivatives;
pub use crate::size::{Size, Vector};
use crate::{Cause, InputError, Ode, Refused};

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

/// One step, from `t` to `end`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Step {
    /// The time at the start.
    pub t: f64,
    /// The signed length. On a fixed grid it is exactly the same for every full step.
    pub h: f64,
    /// The time at the end, which is `t + h` up to rounding.
    pub end: f64,
}

impl Step {
    /// The step of signed length `h` from `t`.
    #[inline]
    pub fn new(t: f64, h: f64) -> Self {
        Self { t, h, end: t + h }
    }

    /// The time at a fraction of the step.
    #[inline(always)]
    pub fn at(&self, fraction: f64) -> f64 {
        self.t + fraction * self.h
    }

    /// The fraction of the step at which a time lies.
    #[inline]
    pub(crate) fn fraction(&self, t: f64) -> f64 {
        (t - self.t) / (self.end - self.t)
    }
}

/// A failed attempt: why, and how much to shorten the step. `?` makes one from a [`Cause`] or
/// from [`Refused`], and ends the run where a shorter step cannot help.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Rejection {
    pub(crate) cause: Cause,
    pub(crate) factor: Option<f64>,
}

impl Rejection {
    /// Try again with the step times `factor`. If that never succeeds, the run fails with
    /// `cause`. A fixed step is tried again only if `factor` is 1.
    #[inline]
    pub fn retry(cause: Cause, factor: f64) -> Self {
        Self { cause, factor: Some(factor) }
    }

    /// Why the attempt failed.
    pub fn cause(&self) -> Cause {
        self.cause
    }
}

impl From<Cause> for Rejection {
    #[inline]
    fn from(cause: Cause) -> Self {
        Self { cause, factor: cause.depends_on_step().then_some(0.25) }
    }
}

impl From<Refused> for Rejection {
    #[inline]
    fn from(_: Refused) -> Self {
        Cause::Refused.into()
    }
}

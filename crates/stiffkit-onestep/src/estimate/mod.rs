//! Error estimates that serve any method (Chopp, *Numerical Methods for Ordinary Differential
//! Equations*, section 4).

mod global;
mod local;

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

pub use global::GlobalError;
use local::{Estimate, Estimator, Settings};
use stiffkit_core::stepper::{Size, Stepper};
use stiffkit_core::{Dynamic, InputError, Method, Ode, Quantity};

/// A method whose step and interpolant depend only on their arguments, so that its stepper may be
/// tried from any state, in any order, without [`Stepper::accept`].
pub trait OneStep: Method + Send + Sync + 'static {
    /// The order of convergence.
    fn order(&self) -> u32;
}

/// A [`OneStep`] method of any type.
trait Member: Send + Sync {
    fn label(&self) -> Cow<'static, str>;
    fn build(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError>;
}

impl<M: OneStep> Member for M {
    fn label(&self) -> Cow<'static, str> {
        self.name()
    }

    fn build(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        self.stepper::<Dynamic>(ode)
    }
}

/// A [`OneStep`] method with an estimate of its local error, which makes it adaptive.
/// [`Integrator::error_estimate`](stiffkit_core::Integrator::error_estimate) gives that of the last
/// step, before any extrapolation.
///
/// ```
/// use stiffkit_onestep::core::Problem;
/// use stiffkit_onestep::{Controlled, RungeKutta};
///
/// let square = |_t, y: &[f64; 1], dy: &mut [f64; 1]| dy[0] = y[0] * y[0];
/// let method = Controlled::half_steps(RungeKutta::rk4()).extrapolated();
/// let solution = Problem::new(square, [1.0], (0.0, 0.5)).solve_with(method)?;
/// assert!((solution.final_state()[0] - 2.0).abs() < 1e-5);
/// # Ok::<(), stiffkit_onestep::core::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Controlled {
    method: Arc<dyn Member>,
    estimate: Estimate<Arc<dyn Member>>,
    settings: Settings,
}

impl Controlled {
    /// Advances by whole steps, and compares each with two half steps.
    pub fn step_doubling(method: impl OneStep) -> Self {
        Self::new(method, Estimate::StepDoubling)
    }

    /// As [`Controlled::step_doubling`], but advances by the half steps, which are more accurate.
    pub fn half_steps(method: impl OneStep) -> Self {
        Self::new(method, Estimate::HalfSteps)
    }

    /// Advances by `method`, and compares each step with that of a method of higher order.
    pub fn pair(method: impl OneStep, higher: impl OneStep) -> Result<Self, InputError> {
        if higher.order() <= method.order() {
            return Err(InputError::PairOrders(method.order(), higher.order()));
        }
        Ok(Self::new(method, Estimate::Pair(Arc::new(higher))))
    }

    /// Follows each step by one back to its start, which needs an odd order. A stiff problem is
    /// unstable in that direction, so this does not suit one.
    pub fn forward_backward(method: impl OneStep) -> Result<Self, InputError> {
        match method.order() {
            order if order % 2 == 0 => Err(InputError::EvenOrder(order)),
            _ => Ok(Self::new(method, Estimate::ForwardBackward)),
        }
    }

    /// Adds the estimate to each step. This local extrapolation gains an order, also with a fixed
    /// step, but changes the stability region.
    pub fn extrapolated(mut self) -> Self {
        self.settings.extrapolated = true;
        self
    }

    /// Allows a step `h` only the share `h / length` of the tolerance, so that the local errors
    /// over that length of time add up to it. Errors also grow, so this bounds no global error.
    pub fn per_unit_step(mut self, length: f64) -> Self {
        self.settings.shared_over = Some(length);
        self
    }

    /// The most by which a step may exceed the one before, as a factor of 1 or more. The default
    /// is 5.
    pub fn largest_growth(mut self, factor: f64) -> Self {
        self.settings.largest_growth = factor;
        self
    }

    /// Allows each step an error this many times below the tolerance.
    pub fn stricter(mut self, factor: f64) -> Self {
        self.settings.strictness = factor;
        self
    }

    fn new(method: impl OneStep, estimate: Estimate<Arc<dyn Member>>) -> Self {
        let order = method.order();
        let settings = Settings {
            order,
            extrapolated: false,
            shared_over: None,
            largest_growth: 5.0,
            strictness: 1.0,
        };
        Self { method: Arc::new(method), estimate, settings }
    }

    fn build(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        let Settings { order, shared_over, largest_growth, strictness, .. } = self.settings;
        Quantity::MethodParameter.positive(strictness)?;
        Quantity::Order.between(order.into(), 1.0, 64.0)?;
        Quantity::Growth.between(largest_growth, 1.0, f64::INFINITY)?;
        shared_over.map_or(Ok(()), |length| Quantity::SpanLength.positive(length))?;
        let estimate = match &self.estimate {
            Estimate::StepDoubling => Estimate::StepDoubling,
            Estimate::HalfSteps => Estimate::HalfSteps,
            Estimate::Pair(higher) => Estimate::Pair(higher.build(ode)?),
            Estimate::ForwardBackward => Estimate::ForwardBackward,
        };
        Ok(Box::new(Estimator::new(ode.size(), self.method.build(ode)?, estimate, self.settings)))
    }
}

impl Method for Controlled {
    fn name(&self) -> Cow<'static, str> {
        let estimate = match &self.estimate {
            Estimate::StepDoubling => "step doubling".into(),
            Estimate::HalfSteps => "half steps".into(),
            Estimate::Pair(higher) => higher.label(),
            Estimate::ForwardBackward => "backward steps".into(),
        };
        format!("{} with {estimate}", self.method.label()).into()
    }

    fn stepper<D: Size>(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        self.build(ode)
    }
}

impl fmt::Debug for Controlled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Controlled").field(&self.name()).field(&self.settings).finish()
    }
}

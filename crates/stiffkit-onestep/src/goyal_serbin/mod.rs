//! The Rosenbrock-type schemes of Goyal and Serbin, *A class of Rosenbrock-type schemes for
//! second-order nonlinear systems of ordinary differential equations*. Equation and table numbers
//! are theirs.

mod general;
mod two_stage;

use std::borrow::Cow;
use std::sync::Arc;

use stiffkit_coeffs::goyal_serbin::{Coefficients, Scheme, TwoStage};
use stiffkit_core::stepper::{Size, Stepper};
use stiffkit_core::{InputError, Method, Ode, Quantity};

use crate::OneStep;

/// The two-stage scheme (47)-(52) of order 4 for `U'' = G(U, t)`, which
/// [`Problem::second_order`](stiffkit_core::Problem::second_order) states. A step factors one
/// matrix of the size of `U` and needs no iteration. It takes fixed or adaptive steps. On a
/// problem of first order it runs as [`GoyalSerbinGeneral`], with a fixed step.
///
/// The scheme is stable at any step for undamped oscillations, but not A-stable.
///
/// **Its stages lie outside the step**, by up to 1.3 steps, and so before the start, beyond the
/// end and across any declared discontinuity. `G` must be defined there.
///
/// ```
/// use stiffkit_onestep::GoyalSerbin;
/// use stiffkit_onestep::core::Problem;
///
/// let spring = |_t, u: &[f64; 1], g: &mut [f64; 1]| g[0] = -u[0];
/// let problem = Problem::new(spring, [0.0], (0.0, 1.0)).second_order([1.0]);
/// let solution = problem.solve_with(GoyalSerbin::default())?;
/// assert!((solution.final_state()[1] - 1.0_f64.cos()).abs() < 1e-5);
/// # Ok::<(), stiffkit_onestep::core::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct GoyalSerbin {
    parameters: TwoStage,
    order: u32,
}

impl GoyalSerbin {
    /// Table 3, the default, which needs the fewest evaluations of `G`. It samples from
    /// `t - 0.78 h` to `t + 1.12 h`.
    pub const TABLE_3: Self = Self { parameters: TwoStage::TABLE_3, order: 4 };
    /// The first set of Table 4. It samples from `t - 1.27 h`.
    pub const TABLE_4_FIRST: Self = Self { parameters: TwoStage::TABLE_4_FIRST, order: 4 };
    /// The second set of Table 4. It samples up to `t + 1.65 h`.
    pub const TABLE_4_SECOND: Self = Self { parameters: TwoStage::TABLE_4_SECOND, order: 4 };

    /// The scheme with other parameters, such as a set of Table 4 with another `γ²`.
    ///
    /// A `γ²` between `(3 - √7)/12` and `(3 + √7)/12` is refused: with it, oscillations grow at
    /// any step. Below that range the step is limited by (46).
    pub fn new(parameters: TwoStage) -> Result<Self, InputError> {
        let critical = TwoStage::TABLE_3.gamma_squared;
        Quantity::GammaSquared.non_negative(parameters.gamma_squared)?;
        if parameters.gamma_squared >= 0.5 - critical {
            Quantity::GammaSquared.between(parameters.gamma_squared, critical, f64::INFINITY)?;
        }
        let scheme = parameters.scheme().map_err(|_| InputError::InconsistentMethod)?;
        Ok(Self { parameters, order: consistent_order(&scheme)? })
    }
}

fn consistent_order(scheme: &Scheme) -> Result<u32, InputError> {
    Some(scheme.order().order as u32).filter(|&p| p > 0).ok_or(InputError::InconsistentMethod)
}

impl Default for GoyalSerbin {
    fn default() -> Self {
        Self::TABLE_3
    }
}

impl Method for GoyalSerbin {
    fn name(&self) -> Cow<'static, str> {
        "goyal-serbin".into()
    }

    fn stepper<D: Size>(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        Ok(if ode.is_second_order() {
            two_stage::stepper(self.parameters, self.order, ode.size() / 2)
        } else {
            general::stepper(Arc::new(self.parameters.coefficients()), ode.size())
        })
    }
}

impl OneStep for GoyalSerbin {
    fn order(&self) -> u32 {
        self.order
    }
}

/// The general form (3)-(5) of [`GoyalSerbin`], with any number of stages, for any first-order
/// system. A step factors `I - γhJ` and `I + γhJ`. It needs a fixed step, or an estimate from
/// [`Controlled`](crate::Controlled), and its stages too may lie outside the step.
///
/// It is made for oscillations: a decaying mode with `hλ` near `-1/γ` is amplified without bound.
#[derive(Debug, Clone, PartialEq)]
pub struct GoyalSerbinGeneral {
    coefficients: Arc<Coefficients<f64>>,
    order: u32,
}

impl GoyalSerbinGeneral {
    /// The method of a consistent scheme with `γ² >= 0`.
    pub fn new(scheme: &Scheme) -> Result<Self, InputError> {
        let coefficients = Arc::new(scheme.to_f64());
        Quantity::GammaSquared.non_negative(coefficients.gamma_squared)?;
        Ok(Self { coefficients, order: consistent_order(scheme)? })
    }
}

impl Method for GoyalSerbinGeneral {
    fn name(&self) -> Cow<'static, str> {
        "goyal-serbin-general".into()
    }

    fn stepper<D: Size>(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        Ok(general::stepper(self.coefficients.clone(), ode.size()))
    }
}

impl OneStep for GoyalSerbinGeneral {
    fn order(&self) -> u32 {
        self.order
    }
}

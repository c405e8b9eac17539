//! Running a method that was typed in.

use std::borrow::Cow;

use stiffkit_coeffs::Definition;
use stiffkit_core::stepper::{Size, Stepper};
use stiffkit_core::{InputError, Method, Ode};
use stiffkit_multistep::Linear;
use stiffkit_onestep::{OneStep, RungeKutta};

use crate::Classical;
use crate::kind::Kind;

/// A multistep formula, a pair of them, or a Runge-Kutta tableau, ready to run with a fixed step or
/// to a tolerance. For more settings, build a [`Linear`] or a [`RungeKutta`] directly.
///
/// ```
/// use stiffkit::prelude::*;
/// use stiffkit::{TypedMethod, stability::analyze};
///
/// let definition = "y[n+2] = ?*y[n+1] + ?*y[n] + ?*h*f[n+2]".parse()?;
/// assert_eq!(analyze(&definition).order, 2);
///
/// let decay = Problem::new(|_t, y, dy| dy[0] = -y[0], [1.0], (0.0, 1.0)).fixed_step(0.01);
/// let solution = decay.solve_with(TypedMethod::new(&definition)?)?;
/// assert!((solution.final_state()[0] - (-1.0_f64).exp()).abs() < 2e-5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct TypedMethod(pub(crate) Kind);

impl TypedMethod {
    /// Refuses a method that is inconsistent, or of a kind that has a stepper of its own.
    pub fn new(definition: &Definition) -> Result<Self, InputError> {
        Ok(Self(match definition {
            Definition::Formula(formula) => Linear::new(formula)?.into(),
            Definition::Hybrid(pair) => Linear::hybrid(pair)?.into(),
            Definition::PredictorCorrector(pair) => Linear::predictor_corrector(pair)?.into(),
            Definition::RungeKutta(tableau) => RungeKutta::new(tableau)?.into(),
            _ => return Err(InputError::NotAFormulaOrTableau),
        }))
    }

    /// The method for an estimate from [`Controlled`](stiffkit_onestep::Controlled), if it is a
    /// tableau, a Taylor method or one of Goyal and Serbin's.
    pub fn one_step(&self) -> Option<impl OneStep + use<>> {
        self.0.one_step()
    }

    /// Whether the method is made for `U'' = G(U, t)`.
    pub fn is_for_second_order(&self) -> bool {
        match &self.0 {
            Kind::Linear(method) => method.is_for_second_order(),
            kind => matches!(kind, Kind::GoyalSerbin(_)),
        }
    }
}

impl TryFrom<Classical> for TypedMethod {
    type Error = InputError;

    fn try_from(method: Classical) -> Result<Self, InputError> {
        method.kind().map(Self)
    }
}

impl Method for TypedMethod {
    fn name(&self) -> Cow<'static, str> {
        self.0.name()
    }

    fn stepper<D: Size>(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        self.0.stepper(ode)
    }
}

//! Running a method that was typed in.

use std::borrow::Cow;

use stiffkit_coeffs::Definition;
use stiffkit_core::stepper::{Size, Stepper};
use stiffkit_core::{Dynamic, InputError, Method, Ode};
use stiffkit_multistep::Linear;
use stiffkit_onestep::RungeKutta;

/// A multistep formula, a pair of them, or a Runge-Kutta tableau, ready to run. For more
/// settings, build a [`Linear`] or a [`RungeKutta`] directly.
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
pub struct TypedMethod(Kind);

#[derive(Debug, Clone)]
enum Kind {
    Multistep(Linear),
    RungeKutta(RungeKutta),
}

impl TypedMethod {
    /// Refuses a method that is inconsistent, or of a kind that has a stepper of its own.
    pub fn new(definition: &Definition) -> Result<Self, InputError> {
        Ok(Self(match definition {
            Definition::Formula(formula) => Kind::Multistep(Linear::new(formula)?),
            Definition::Hybrid(pair) => Kind::Multistep(Linear::hybrid(pair)?),
            Definition::PredictorCorrector(pair) => {
                Kind::Multistep(Linear::predictor_corrector(pair)?)
            }
            Definition::RungeKutta(tableau) => Kind::RungeKutta(RungeKutta::new(tableau)?),
            _ => return Err(InputError::NotAFormulaOrTableau),
        }))
    }
}

impl Method for TypedMethod {
    fn name(&self) -> Cow<'static, str> {
        match &self.0 {
            Kind::Multistep(method) => method.name(),
            Kind::RungeKutta(method) => method.name(),
        }
    }

    fn stepper<D: Size>(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        match &self.0 {
            Kind::Multistep(method) => method.stepper::<Dynamic>(ode),
            Kind::RungeKutta(method) => method.stepper::<Dynamic>(ode),
        }
    }
}

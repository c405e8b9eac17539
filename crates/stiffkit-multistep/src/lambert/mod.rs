//! J. D. Lambert, *Linear multistep methods with mildly varying coefficients* (1970). Equation
//! numbers are the paper's.

mod product;
mod step;

use std::borrow::Cow;
use std::sync::LazyLock;

pub use step::Stabiliser;
use step::Weights;
use stiffkit_coeffs::Number;
use stiffkit_coeffs::lambert::VaryingFormula;
use stiffkit_core::stepper::{Size, Stepper};
use stiffkit_core::{InputError, Method, Ode, Quantity};

use crate::fixed::Start;
use crate::fixed::exact::{Terms, invalid, number};

/// Lambert's formulas, whose coefficients vary with `h q`, where `q = -∂f/∂y`. That
/// removes the weak instability of Simpson's and Boole's rules and keeps their orders, 4 and 6.
///
/// An alternating error no longer grows, but is never damped: these are not general stiff solvers.
/// For a system, `q` is a matrix, which the paper does not treat.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Lambert {
    name: &'static str,
    weights: Weights,
    start: Start,
}

impl Lambert {
    /// The stabilised Simpson's rule (3.17), of order 4.
    pub fn fourth_order() -> Result<Self, InputError> {
        static METHOD: LazyLock<Result<Lambert, InputError>> = LazyLock::new(|| {
            Lambert::of("lambert2", VaryingFormula::two_step(&Number::ratio(1, 6)))
        });
        METHOD.clone()
    }

    /// The stabilised Boole's rule (3.23), of order 6.
    pub fn sixth_order() -> Result<Self, InputError> {
        static METHOD: LazyLock<Result<Lambert, InputError>> =
            LazyLock::new(|| Lambert::four_step(0.0, 0.0));
        METHOD.clone()
    }

    /// The family (3.14) of order 4, with the parameter `K`. Only `K = 1/6` is bounded for all
    /// decaying solutions.
    pub fn two_step(k: f64) -> Result<Self, InputError> {
        Self::of("lambert2", VaryingFormula::two_step(&number(k)?))
    }

    /// The family of order 6 with `ρ = (ζ² - 1)(ζ² - 2cζ + 1)`, for `-1 < c < 1`. `kappa` times the
    /// constant coefficients is added to the varying ones. (3.23) has `c = kappa = 0`.
    pub fn four_step(c: f64, kappa: f64) -> Result<Self, InputError> {
        Self::of("lambert4", VaryingFormula::four_step(&number(c)?, &number(kappa)?))
    }

    /// Brunner's formula (3.15) with the stability parameter `L`.
    pub fn brunner(l: f64) -> Result<Self, InputError> {
        let method = Self::of("brunner", VaryingFormula::two_step(&Number::ratio(1, 3)))?;
        Ok(method.stabiliser(Stabiliser::Constant(3.0 * l)))
    }

    /// Simpson's rule, which is weakly unstable, for comparison.
    pub fn simpson() -> Result<Self, InputError> {
        Ok(Self { name: "simpson", ..Self::fourth_order()?.stabiliser(Stabiliser::Constant(0.0)) })
    }

    /// Boole's rule, which is weakly unstable, for comparison.
    pub fn boole() -> Result<Self, InputError> {
        Ok(Self { name: "boole", ..Self::sixth_order()?.stabiliser(Stabiliser::Constant(0.0)) })
    }

    /// Chooses where `q` comes from.
    pub fn stabiliser(self, source: Stabiliser) -> Self {
        Self { weights: Weights { source, ..self.weights }, ..self }
    }

    /// The 1 or 3 states that follow the initial value. By default they are computed.
    pub fn starting_values(self, values: impl IntoIterator<Item: AsRef<[f64]>>) -> Self {
        Self { start: Start::given(values), ..self }
    }

    fn of(
        name: &'static str,
        formula: Result<VaryingFormula, stiffkit_coeffs::Error>,
    ) -> Result<Self, InputError> {
        let formula = formula.map_err(invalid)?;
        let weights = formula.to_f64();
        // Each part as a sum that vanishes on the solution: the slopes less the values.
        let terms = |values: &[f64], slopes| {
            Terms::new(&values.iter().map(|value| -value).collect::<Vec<_>>(), slopes)
        };
        Ok(Self {
            name,
            weights: Weights {
                constant: terms(&weights.alpha, &weights.beta)?,
                varying: terms(&weights.a, &weights.b)?,
                order: formula.order(),
                source: Stabiliser::Oldest,
            },
            start: Start::default(),
        })
    }
}

impl Method for Lambert {
    fn name(&self) -> Cow<'static, str> {
        self.name.into()
    }

    fn stepper<D: Size>(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        if let Stabiliser::Constant(q) = self.weights.source {
            Quantity::MethodParameter.finite(q)?;
        }
        self.start.stepper(ode, self.name(), step::recurrence(self.weights.clone(), ode.size()))
    }
}

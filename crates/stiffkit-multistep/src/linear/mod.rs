//! Any formula of `stiffkit-coeffs`.

mod equations;
mod recurrence;

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use equations::Equations;
use stiffkit_coeffs::{self as coeffs, Formula, PredictorCorrector};
use stiffkit_core::stepper::{Iteration, Size, Stepper};
use stiffkit_core::{InputError, Method, Ode, Quantity};

use crate::fixed::Start;

/// A multistep method with constant coefficients: a linear or second-derivative formula, a hybrid
/// pair, a predictor-corrector pair, or a formula for `U'' = G(U, t)`.
///
/// Its order and zero-stability are decided exactly when it is made, so keep the value for many
/// solves.
///
/// ```
/// use stiffkit_multistep::Linear;
/// use stiffkit_multistep::core::Problem;
///
/// let bdf2 = Linear::new(&"y[n+2] = 4/3*y[n+1] - 1/3*y[n] + 2/3*h*f[n+2]".parse()?)?;
/// let decay = |_t, y: &[f64; 1], dy: &mut [f64; 1]| dy[0] = -y[0];
/// let solution = Problem::new(decay, [1.0], (0.0, 1.0)).fixed_step(0.01).solve_with(&bdf2)?;
/// assert!((solution.final_state()[0] - (-1.0_f64).exp()).abs() < 2e-5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Linear {
    name: Cow<'static, str>,
    equations: Arc<Equations>,
    iteration: Iteration,
    start: Start,
    allow_unstable: bool,
}

/// The members of a family by order, each derived once.
type Family = [OnceLock<Result<Linear, InputError>>; Linear::HIGHEST_ORDER];

impl Linear {
    /// The highest order of the named families.
    pub const HIGHEST_ORDER: usize = 12;

    /// The method of one formula, which may use `y`, `f` and `g = y''` at step points.
    ///
    /// A formula without `f`, such as Numerov's, is for a problem of
    /// [second order](stiffkit_core::Problem::second_order).
    pub fn new(formula: &Formula) -> Result<Self, InputError> {
        Equations::of_formula(formula).map(|equations| Self::of("multistep", equations))
    }

    /// The method of two formulas, of which one gives the value at an off-step point.
    pub fn hybrid(pair: &coeffs::HybridPair) -> Result<Self, InputError> {
        Equations::of_hybrid(pair).map(|equations| Self::of("hybrid pair", equations))
    }

    /// A predictor, followed by as many corrections as the pair states.
    pub fn predictor_corrector(pair: &PredictorCorrector) -> Result<Self, InputError> {
        Equations::of_pair(pair).map(|equations| Self::of("predictor-corrector", equations))
    }

    /// The explicit Adams method of this order. Order 1 is Euler's method.
    pub fn adams_bashforth(order: usize) -> Result<Self, InputError> {
        static FAMILY: Family = [const { OnceLock::new() }; Linear::HIGHEST_ORDER];
        Self::member(&FAMILY, "ab", order, Formula::adams_bashforth)
    }

    /// The implicit Adams method of this order: backward Euler at 1, the trapezoidal rule at 2.
    pub fn adams_moulton(order: usize) -> Result<Self, InputError> {
        static FAMILY: Family = [const { OnceLock::new() }; Linear::HIGHEST_ORDER];
        Self::member(&FAMILY, "am", order, |order| Formula::adams_moulton(order - 1))
    }

    /// The backward differentiation formula of this order. Beyond 6 it is not zero-stable.
    pub fn bdf(order: usize) -> Result<Self, InputError> {
        static FAMILY: Family = [const { OnceLock::new() }; Linear::HIGHEST_ORDER];
        Self::member(&FAMILY, "bdf", order, Formula::bdf)
    }

    /// Numerov's method of order 4 for `U'' = G(U, t)`. It is stable while `h² ρ < 6`, where `ρ`
    /// is the spectral radius of `G_U`.
    pub fn numerov() -> Result<Self, InputError> {
        static NUMEROV: OnceLock<Result<Linear, InputError>> = OnceLock::new();
        NUMEROV.get_or_init(|| Self::derived("numerov".into(), Formula::numerov())).clone()
    }

    /// Sets the name shown in statistics and errors.
    pub fn named(self, name: impl Into<Cow<'static, str>>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Sets how an implicit formula is solved.
    pub fn iteration(self, iteration: Iteration) -> Self {
        Self { iteration, ..self }
    }

    /// Gives the states one, two, ... steps after the initial one, one fewer than
    /// [`Linear::steps`]. By default a one-step method of high order computes them.
    pub fn starting_values(self, values: impl IntoIterator<Item: AsRef<[f64]>>) -> Self {
        Self { start: Start::given(values), ..self }
    }

    /// Runs the method even if it is not zero-stable, and so does not converge.
    pub fn allow_zero_unstable(self) -> Self {
        Self { allow_unstable: true, ..self }
    }

    /// The order of convergence.
    pub fn order(&self) -> usize {
        self.equations.order
    }

    /// Whether the formula is one for `U'' = G(U, t)`.
    pub fn is_for_second_order(&self) -> bool {
        self.equations.velocity.is_some()
    }

    /// The number of past points that a step uses.
    pub fn steps(&self) -> usize {
        self.equations.steps
    }

    fn of(name: &'static str, equations: Equations) -> Self {
        let (iteration, start, allow_unstable) = Default::default();
        Self { name: name.into(), equations: Arc::new(equations), iteration, start, allow_unstable }
    }

    fn derived(name: String, formula: Result<Formula, coeffs::Error>) -> Result<Self, InputError> {
        Ok(Self::new(&formula.map_err(|_| InputError::InconsistentMethod)?)?.named(name))
    }

    fn member(
        family: &Family,
        prefix: &str,
        order: usize,
        derive: fn(usize) -> Result<Formula, coeffs::Error>,
    ) -> Result<Self, InputError> {
        Quantity::Order.between(order as f64, 1.0, Self::HIGHEST_ORDER as f64)?;
        let derived = || Self::derived(format!("{prefix}{order}"), derive(order));
        family[order - 1].get_or_init(derived).clone()
    }

    fn build(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        if !self.equations.zero_stable && !self.allow_unstable {
            return Err(InputError::NotZeroStable(self.name().into()));
        }
        if self.equations.velocity.is_some() && !ode.is_second_order() {
            return Err(InputError::NeedsSecondOrder(self.name().into()));
        }
        let recurrence = recurrence::new(self.equations.clone(), self.iteration, ode.size());
        self.start.stepper(ode, self.name(), recurrence)
    }
}

impl Method for Linear {
    fn name(&self) -> Cow<'static, str> {
        self.name.clone()
    }

    fn stepper<D: Size>(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        self.build(ode)
    }
}

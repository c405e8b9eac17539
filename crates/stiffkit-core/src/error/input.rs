//! Input that is refused, and the checks that refuse it.

use std::fmt;

use crate::Wrt;

/// Input that was refused.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum InputError {
    /// A number is NaN or infinite.
    #[error("{0} is not finite")]
    NotFinite(Quantity),
    /// A number lies outside its range.
    #[error("{quantity} is {value:?}, but must be between {lowest:?} and {highest:?}")]
    OutOfRange {
        /// Which number.
        quantity: Quantity,
        /// Its value.
        value: f64,
        /// The lower end of the range.
        lowest: f64,
        /// The upper end of the range.
        highest: f64,
    },
    /// A number that must be positive is not.
    #[error("{0} must be positive")]
    NotPositive(Quantity),
    /// A number that must not be negative is.
    #[error("{0} must not be negative")]
    Negative(Quantity),
    /// Two sizes disagree.
    #[error("{quantity} has size {found}, but {expected} is needed")]
    SizeMismatch {
        /// What has the wrong size.
        quantity: Quantity,
        /// The size needed.
        expected: usize,
        /// The size given.
        found: usize,
    },
    /// The initial value is empty.
    #[error("the initial value has no components")]
    NoUnknowns,
    /// A component has no tolerance at the start.
    #[error("component {0} needs a positive atol, since it starts at zero or rtol is zero")]
    NeedsAtol(usize),
    /// The output times are not in the order of integration.
    #[error("the output times must be sorted in the direction of integration")]
    UnsortedOutput,
    /// The method has no error estimate.
    #[error("the method `{0}` has no error estimate and needs a fixed step")]
    NeedsFixedStep(String),
    /// The method is for `U'' = G(U, t)`, and the problem is of first order.
    #[error("the method `{0}` solves only second-order systems U'' = G(U, t)")]
    NeedsSecondOrder(String),
    /// The method does not have order 1.
    #[error("the method is not consistent, so it does not converge; check its coefficients")]
    InconsistentMethod,
    /// The method fails the root condition.
    #[error(
        "the method `{0}` is not zero-stable, so it does not converge; it runs only if that is allowed"
    )]
    NotZeroStable(String),
    /// A formula uses a value between or beyond the step points that nothing computes.
    #[error("the formula uses a value that no step computes; add an auxiliary formula for it")]
    UndefinedNode,
    /// A formula uses a derivative that the right side and its Jacobian do not give.
    #[error("the formula uses the derivative of order {0}, but a solver has only y' and y''")]
    DerivativeTooHigh(usize),
    /// A forward-backward estimate was asked of a method of even order.
    #[error("a forward-backward estimate needs an odd order: at order {0} the errors cancel")]
    EvenOrder(u32),
    /// The second method of a pair does not have the higher order.
    #[error("a pair needs a second method of higher order, but the orders are {0} and {1}")]
    PairOrders(u32, u32),
    /// The definition is of a kind that no general stepper runs.
    #[error("only formulas and Runge-Kutta tableaux can be run from their definition")]
    NotAFormulaOrTableau,
    /// The method cannot handle the mass matrix.
    #[error("the method `{0}` does not take a mass matrix; use an adaptive implicit method")]
    MassMatrixUnsupported(String),
    /// The linear solver does not go with the rest of the problem.
    #[error("the linear solver cannot {0}")]
    KrylovUnsupported(&'static str),
    /// The method cannot handle sensitivities.
    #[error("the method `{0}` does not compute sensitivities; use a named adaptive method")]
    SensitivitiesUnsupported(String),
    /// Sensitivities were asked of a right side that takes only `f64`.
    #[error("sensitivities need a generic right side or a model, and not a closure")]
    NeedsGenericRhs,
    /// Derivatives were asked of a problem with an event that ends the run, or that acts and is
    /// not [generic](crate::Event::generic).
    #[error(
        "derivatives cannot follow event {0}: it ends the run, or acts through a closure in place of `Event::generic`"
    )]
    SensitivityAcrossEvent(usize),
    /// A sensitivity was asked for a parameter or a component that does not exist.
    #[error("a sensitivity is asked for {0}, which does not exist")]
    NoSuchSensitivity(Wrt),
    /// The system has no such sensitivity, for the reason given.
    #[error("there is no sensitivity to {0}: {1}")]
    NotDifferentiable(Wrt, &'static str),
    /// A component has no atol, although sensitivities start at zero.
    #[error("component {0} needs a positive atol, since its sensitivities may be zero")]
    SensitivityNeedsAtol(usize),
    /// The method could not be derived from its parameters, for the reason given.
    #[error("the method cannot be built: {0}")]
    InvalidMethod(String),
    /// The method's weights are so large that rounding errors would swamp its result.
    #[error("the method's weights are too large to compute with; move its parameters apart")]
    IllConditionedMethod,
    /// The parameters of an averaging method do not make each of its formulas A-stable.
    #[error("the method's parameters lie outside its domain of A-stability")]
    OutsideStabilityDomain,
    /// The solution was not kept between its rows.
    #[error("t = {0:?} is not one of the times kept; solve with `Output::Dense`")]
    NotKept(f64),
    /// The problem has a delay, and something that does not go with one.
    #[error("a problem with delays cannot {0}")]
    DelayUnsupported(&'static str),
    /// The problem has no gradient, or none in the mode asked for.
    #[error("there is no gradient: {0}")]
    GradientUnsupported(&'static str),
    /// The problem has something that does not go with a steady state.
    #[error("no steady state can be sought: {0}")]
    SteadyStateUnsupported(&'static str),
}

/// The part of the input that an [`InputError`] is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each is described by its `Display` text")]
pub enum Quantity {
    State,
    InitialState,
    InitialValue(usize),
    InitialVelocity,
    Growth,
    GammaSquared,
    Parameters,
    Parameter(usize),
    StartTime,
    EndTime,
    SpanLength,
    Rtol,
    Atol,
    FixedStep,
    FirstStep,
    MaxStep,
    Order,
    PastPoints,
    MethodParameter,
    Iterations,
    StartingValues,
    StartingValue(usize),
    Time,
    OutputTime,
    OutputInterval,
    StopTime,
    MassMatrix,
    Pattern,
    NonNegativeIndex,
    SensitivityCount,
    Accuracy,
    DelayedComponent,
    DelayedParameter,
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::InitialValue(i) => return Wrt::InitialValue(*i).fmt(f),
            Self::Parameter(i) => return Wrt::Parameter(*i).fmt(f),
            Self::StartingValue(i) => return write!(f, "starting value {i}"),
            Self::StartingValues => "the list of starting values after the initial one",
            Self::State => "the state",
            Self::InitialState => "the initial value",
            Self::InitialVelocity => "the initial velocity",
            Self::Growth => "the largest growth of the step",
            Self::GammaSquared => "γ²",
            Self::Parameters => "the list of parameters",
            Self::StartTime => "the start time",
            Self::EndTime => "the end time",
            Self::SpanLength => "the length of the span",
            Self::Rtol => "rtol",
            Self::Accuracy => "the accuracy",
            Self::DelayedComponent => "the component that a delay reads",
            Self::DelayedParameter => "the parameter that a delay writes",
            Self::Atol => "atol",
            Self::FixedStep => "the fixed step",
            Self::FirstStep => "the first step",
            Self::MaxStep => "the largest step",
            Self::Order => "the order",
            Self::MethodParameter => "a parameter of the method",
            Self::Iterations => "the number of iterations",
            Self::PastPoints => "the number of past points",
            Self::Time => "the time",
            Self::OutputTime => "an output time",
            Self::OutputInterval => "the output interval",
            Self::StopTime => "a stop time",
            Self::SensitivityCount => "the number of sensitivities",
            Self::MassMatrix => "the mass matrix",
            Self::Pattern => "the Jacobian's pattern",
            Self::NonNegativeIndex => "the index of a non-negative component",
        })
    }
}

impl Quantity {
    /// Refuses NaN and the infinities.
    pub fn finite(self, value: f64) -> Result<(), InputError> {
        if value.is_finite() { Ok(()) } else { Err(InputError::NotFinite(self)) }
    }

    /// Refuses what is not finite and positive.
    pub fn positive(self, value: f64) -> Result<(), InputError> {
        self.finite(value)?;
        if value > 0.0 { Ok(()) } else { Err(InputError::NotPositive(self)) }
    }

    /// Refuses what is not finite, or is negative.
    pub fn non_negative(self, value: f64) -> Result<(), InputError> {
        self.finite(value)?;
        if value >= 0.0 { Ok(()) } else { Err(InputError::Negative(self)) }
    }

    /// Refuses what is not between `a` and `b`, which may come in either order.
    pub fn between(self, value: f64, a: f64, b: f64) -> Result<(), InputError> {
        self.finite(value)?;
        let (lowest, highest) = (a.min(b), a.max(b));
        if (lowest..=highest).contains(&value) {
            return Ok(());
        }
        Err(InputError::OutOfRange { quantity: self, value, lowest, highest })
    }

    /// Refuses a size other than the one expected.
    pub fn sized(self, found: usize, expected: usize) -> Result<(), InputError> {
        if found == expected {
            Ok(())
        } else {
            Err(InputError::SizeMismatch { quantity: self, expected, found })
        }
    }
}

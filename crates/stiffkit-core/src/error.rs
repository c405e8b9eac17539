//! What can go wrong: bad input before a run, or a failure during one.

use std::fmt;

use crate::{Refused, Solution, Wrt};

/// The error of a solve. `Debug` prints the same message as `Display`, so that it reads well
/// when returned from `main`.
#[derive(Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The problem or the method was refused before any step.
    #[error(transparent)]
    Input(#[from] InputError),
    /// The integration could not go on.
    #[error(transparent)]
    Failed(#[from] Box<Failure>),
}

impl Error {
    /// The time, cause and partial solution, unless the input was refused.
    pub fn failure(&self) -> Option<&Failure> {
        match self {
            Self::Input(_) => None,
            Self::Failed(failure) => Some(failure),
        }
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// An integration that stopped short.
#[derive(Debug, Clone, thiserror::Error)]
#[error("integration failed at t = {:?}: {cause}; {}", solution.final_time(), cause.advice())]
pub struct Failure {
    pub(crate) cause: Cause,
    pub(crate) solution: Solution,
}

impl Failure {
    /// The last time reached.
    pub fn time(&self) -> f64 {
        self.solution.final_time()
    }

    /// Why the run could not go on.
    pub fn cause(&self) -> Cause {
        self.cause
    }

    /// The solution up to [`Failure::time`].
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// The solution up to [`Failure::time`], by value.
    pub fn into_solution(self) -> Solution {
        self.solution
    }
}

/// Why a step was rejected or a run failed. Indices count from zero.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// No step that still advances the time meets the tolerance.
    #[error("the step size underflowed before the tolerance was met")]
    StepUnderflow,
    /// The solution grows without bound.
    #[error("the solution blows up")]
    BlowUp,
    /// The right side, or a step built on it, is NaN or infinite.
    #[error("the right side or the next state is not finite")]
    NotFinite,
    /// The right side returned [`Refused`].
    #[error("the right side refused the state")]
    Refused,
    /// The Jacobian is NaN or infinite.
    #[error("the Jacobian is not finite")]
    JacobianNotFinite,
    /// The Jacobian has an entry that the declared structure leaves out.
    #[error(
        "the Jacobian has an entry in row {row} that the declared size, band or pattern leaves out"
    )]
    OutsidePattern {
        /// The entry's row.
        row: usize,
    },
    /// The iteration matrix cannot be factored.
    #[error("the iteration matrix is singular")]
    SingularMatrix,
    /// The Jacobian or its factors do not fit in memory.
    #[error("the Jacobian is too large to store")]
    TooLarge,
    /// The implicit equation of a step was not solved.
    #[error("the iteration for the implicit step did not converge")]
    NoConvergence,
    /// The budget of steps is spent.
    #[error("the step budget is spent")]
    StepBudget,
    /// The rows and interpolants kept have passed 8 GiB.
    #[error("the solution is too large to keep")]
    OutputTooLarge,
    /// The wall-clock limit has passed.
    #[error("the time limit has passed")]
    TimeLimit,
    /// The equations drive a non-negative component below zero.
    #[error("the equations drive the non-negative component {component} below zero")]
    Negative {
        /// The component.
        component: usize,
    },
    /// An event function is NaN or infinite, or its action left such a value.
    #[error("event {event} gave a value that is not finite")]
    EventNotFinite {
        /// The event, in the order added.
        event: usize,
    },
    /// Events follow each other too closely to be told apart.
    #[error("event {event} piles up: it recurs faster than can be resolved")]
    EventsPileUp {
        /// The event, in the order added.
        event: usize,
    },
    /// The algebraic equations do not determine the algebraic unknowns.
    #[error("the algebraic equations are singular here, as they are when the index is above 1")]
    HighIndex,
    /// No state that satisfies the algebraic equations was found.
    #[error("no consistent initial value was found")]
    Inconsistent,
    /// An averaging method's correction is no longer small beside the solution that it corrects.
    #[error("the averaging correction has outgrown the solution")]
    CorrectionTooLarge,
    /// The right side jumps at a time that depends on what a sensitivity is taken for.
    #[error("the right side jumps at a time that is not fixed, which sensitivities cannot follow")]
    MovingJump,
}

impl Cause {
    /// What to try next.
    pub fn advice(&self) -> &'static str {
        match self {
            Self::StepUnderflow => {
                "look for a singularity or an undeclared jump here, or loosen the tolerances"
            }
            Self::BlowUp => "check the equations, or end the span before this time",
            Self::NotFinite => {
                "look for a division by zero, an overflow, or a root or logarithm of a negative number; with a fixed step, shorten it"
            }
            Self::Refused => "check that the solution stays in the domain of the right side",
            Self::JacobianNotFinite => "check the Jacobian and the right side near this state",
            Self::OutsidePattern { .. } => "widen the structure, or correct the Jacobian",
            Self::SingularMatrix => {
                "check the mass matrix and the Jacobian; with a fixed step, change it"
            }
            Self::TooLarge => "declare a band or a pattern, or give a generic right side",
            Self::NoConvergence => {
                "check the Jacobian and declare any jumps; with a fixed step, shorten it"
            }
            Self::StepBudget => {
                "raise the largest number of steps, loosen the tolerances, or use a stiff method"
            }
            Self::OutputTooLarge => "keep only some output times or the end, or stream the rows",
            Self::TimeLimit => "raise the limit, or loosen the tolerances",
            Self::Negative { .. } => "check the equations, or drop the constraint",
            Self::EventNotFinite { .. } => "define the event on both sides of its root",
            Self::EventsPileUp { .. } => "let the action end the run or bring the system to rest",
            Self::HighIndex => "reduce the index, or start from another guess",
            Self::CorrectionTooLarge => "shorten the step, or use an adaptive method",
            Self::MovingJump => "smooth the jump, or take differences of whole solves",
            Self::Inconsistent => "start the algebraic unknowns from a better guess",
        }
    }

    /// Whether a shorter step may help.
    pub(crate) fn depends_on_step(self) -> bool {
        matches!(
            self,
            Self::StepUnderflow
                | Self::NotFinite
                | Self::Refused
                | Self::JacobianNotFinite
                | Self::SingularMatrix
                | Self::NoConvergence
        )
    }
}

impl From<Refused> for Cause {
    #[inline]
    fn from(_: Refused) -> Self {
        Self::Refused
    }
}

impl From<stiffkit_linalg::Error> for Cause {
    fn from(error: stiffkit_linalg::Error) -> Self {
        match error {
            stiffkit_linalg::Error::TooLarge => Self::TooLarge,
            stiffkit_linalg::Error::NotFinite => Self::NotFinite,
            _ => Self::SingularMatrix,
        }
    }
}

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
    /// The method cannot handle the mass matrix.
    #[error("the method `{0}` does not take a mass matrix; use an adaptive implicit method")]
    MassMatrixUnsupported(String),
    /// The method cannot handle sensitivities.
    #[error("the method `{0}` does not compute sensitivities; use a named adaptive method")]
    SensitivitiesUnsupported(String),
    /// Sensitivities were asked of a right side that takes only `f64`.
    #[error("sensitivities need a generic right side or a model, and not a closure")]
    NeedsGenericRhs,
    /// Sensitivities were asked of a problem with an event that has an effect.
    #[error(
        "event {0} acts or ends the run at a time that is not fixed, which sensitivities cannot follow"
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
}

/// The part of the input that an [`InputError`] is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each is described by its `Display` text")]
pub enum Quantity {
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
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::InitialValue(i) => return write!(f, "component {i} of the initial value"),
            Self::Parameter(i) => return write!(f, "parameter {i}"),
            Self::StartingValue(i) => return write!(f, "starting value {i}"),
            Self::StartingValues => "the list of starting values after the initial one",
            Self::InitialState => "the initial value",
            Self::InitialVelocity => "the initial velocity",
            Self::Growth => "the largest growth of the step",
            Self::GammaSquared => "γ²",
            Self::Parameters => "the list of parameters",
            Self::StartTime => "the start time",
            Self::EndTime => "the end time",
            Self::SpanLength => "the length of the span",
            Self::Rtol => "rtol",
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

//! Why a run could not go on, and what to try.

use super::{Fate, Obstacle};

/// What a right side returns for a state outside its domain. The solver then shortens the step.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("the right side refused the state")]
pub struct Refused;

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
    /// The right side jumps at a time that depends on what a derivative is taken for, and no
    /// comparison of scalars shows how.
    #[error("the right side jumps at a time that is not fixed, which sensitivities cannot follow")]
    MovingJump,
    /// Sensitivities or a gradient cannot be carried beyond this time.
    #[error("there is no derivative from here on: {0}")]
    NoDerivative(Obstacle),
    /// The search for a [steady state](crate::Problem::steady_state_with) has found none.
    #[error("no steady state was found: {0}")]
    NoSteadyState(Fate),
    /// The solution runs into a place where the right side is infinite, and ends there.
    #[error("the solution runs into a pole of the right side")]
    Pole,
    /// No tolerance gives the [accuracy](crate::Problem::accuracy) beyond this time.
    #[error("the accuracy is met only up to here")]
    Inaccurate,
    /// An event would assign NaN or an infinity.
    #[error("an event assigns a value that is not finite")]
    AssignmentNotFinite,
    /// An event would be executed before it is set off.
    #[error("the delay of an event is negative or NaN")]
    NegativeEventDelay,
    /// Events go on setting each other off while the time stands still.
    #[error("events set each other off without end")]
    EndlessEvents,
    /// A delay is negative, not finite, or longer than it was promised to be.
    #[error("delay {delay} is negative, not finite, or longer than its stated limit")]
    InvalidDelay {
        /// The delay, in the order added.
        delay: usize,
    },
    /// GMRES did not reduce the residual of a linear system far enough.
    #[error("the iterative linear solver did not converge")]
    KrylovFailed,
    /// GMRES was asked for with no Jacobian stored, and the method or a mass matrix needs one.
    #[error("this method or mass matrix needs a stored Jacobian, and GMRES is set to go without")]
    NeedsMatrix,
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
            Self::MovingJump => {
                "compare the scalars themselves and not their `value()`, or smooth the jump"
            }
            Self::NoDerivative(_) => {
                "change the values or the span a little, or take differences of whole solves"
            }
            Self::NoSteadyState(_) => "solve over a long span to see it, or change the values",
            Self::Pole => "look for a divisor that reaches zero, or end the span before this time",
            Self::Inaccurate => {
                "the problem magnifies even rounding errors; ask for less, raise atol, or end the span here"
            }
            Self::AssignmentNotFinite | Self::NegativeEventDelay | Self::EndlessEvents => {
                "check the events that act at this time"
            }
            Self::InvalidDelay { .. } => "check its length, or raise the limit",
            Self::KrylovFailed => {
                "use the direct linear solver or a better preconditioner; with a fixed step, shorten it"
            }
            Self::NeedsMatrix => {
                "use `bdf` or `auto`, or declare a pattern and give no preconditioner"
            }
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
                | Self::KrylovFailed
                | Self::Pole
        )
    }
}

impl From<Obstacle> for Cause {
    fn from(obstacle: Obstacle) -> Self {
        Self::NoDerivative(obstacle)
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
            stiffkit_linalg::Error::Unconverged => Self::KrylovFailed,
            _ => Self::SingularMatrix,
        }
    }
}

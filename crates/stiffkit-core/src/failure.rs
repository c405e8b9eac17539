//! The error of a solve: bad input before a run, or a failure during one.

use std::fmt;

use crate::{Cause, InputError, Solution};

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

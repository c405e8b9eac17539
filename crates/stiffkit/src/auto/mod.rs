//! The default method: it runs whichever method does the least work per unit of time.

mod choice;
mod detection;
mod ledger;
mod prices;
mod radius;
mod switching;

use std::borrow::Cow;

use stiffkit_core::stepper::{Size, Stepper};
use stiffkit_core::{Error, InputError, Method, Ode, Problem, Solution};
use switching::Switching;

/// Solving without a choice of method.
pub trait Solve {
    /// Solves the problem with [`Auto`].
    fn solve(self) -> Result<Solution, Error>;
}

impl<D: Size> Solve for Problem<'_, D> {
    fn solve(self) -> Result<Solution, Error> {
        self.solve_with(Auto)
    }
}

/// The default method. It starts explicit, and turns to a stiff method when stability limits the
/// step. Now and then it lets another method try the step that would repay its work, and changes
/// over if that succeeds. [`Stats::legs`](stiffkit_core::Stats::legs) says what ran.
///
/// Work is counted and never timed, so runs repeat. With a mass matrix it keeps to stiff methods,
/// and with a fixed step to Radau.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Auto;

impl Method for Auto {
    fn name(&self) -> Cow<'static, str> {
        "auto".into()
    }

    fn stepper<D: Size>(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        Ok(Box::new(Switching::new::<D>(ode)?))
    }
}

//! Systems, Jacobians, step control and the driver behind every stiffkit method.
//!
//! A [`Problem`] states what to solve, a [`Method`] says how, and the [`Integrator`] drives the
//! one with the other to a [`Solution`]. This crate has no method of its own, but one is quickly
//! written, and gets output times, events and error reports from the driver:
//!
//! ```
//! use stiffkit_core::stepper::{Rejection, Size, Step, Stepper};
//! use stiffkit_core::{InputError, Method, Ode, Problem};
//!
//! struct Euler;
//!
//! impl Stepper for Euler {
//!     fn attempt(&mut self, ode: &mut Ode, step: Step, y: &[f64], next: &mut [f64]) -> Result<(), Rejection> {
//!         ode.rhs(step.t, y, next)?;
//!         next.iter_mut().zip(y).for_each(|(next, y)| *next = y + step.h * *next);
//!         Ok(())
//!     }
//! }
//!
//! impl Method for Euler {
//!     fn name(&self) -> std::borrow::Cow<'static, str> {
//!         "euler".into()
//!     }
//!     fn stepper<D: Size>(&self, _: &Ode) -> Result<Box<dyn Stepper>, InputError> {
//!         Ok(Box::new(Euler))
//!     }
//! }
//!
//! let decay = |_t, y: &[f64; 1], dy: &mut [f64; 1]| dy[0] = -y[0];
//! let solution = Problem::new(decay, [1.0], (0.0, 1.0)).fixed_step(0.5).solve_with(Euler)?;
//! assert_eq!(solution.final_state(), [0.25]);
//! # Ok::<(), stiffkit_core::Error>(())
//! ```

mod curve;
mod delay;
mod doubt;
mod driver;
mod elimination;
mod error;
mod event;
mod failure;
mod follow;
mod gradient;
mod guard;
mod integrator;
mod interpolant;
mod judge;
mod ode;
mod options;
mod problem;
mod size;
mod solution;
mod stats;
mod steady;
mod step;
pub mod stepper;
#[cfg(feature = "serde")]
mod stored;
mod sums;
mod system;
mod tolerance;
mod trace;
mod wrt;

pub use delay::Delay;
pub use doubt::Doubt;
pub use error::{Cause, Fate, InputError, Obstacle, Quantity, Refused};
pub use event::{Event, EventRecord, GenericEvent};
pub use failure::{Error, Failure};
pub use gradient::{Gradient, GradientMode, Loss};
pub use integrator::Integrator;
pub use ndarray;
pub use ode::{AsSecondOrder, MassMatrix, Ode, Preconditioner};
pub use options::{Atol, Output};
pub use problem::Problem;
pub use size::{Dynamic, Fixed, State};
pub use solution::{Solution, Status};
pub use stats::{Leg, Stats};
pub use steady::SteadyState;
pub use stepper::Method;
pub use stiffkit_linalg::{LinearSolver, Matrix, Pattern, Storage};
pub use system::{Differentiable, Dual, HigherOrder, Outcome, Rhs, Scalar, System};
#[doc(hidden)]
pub use system::{Piece, Recorded, Recording, Relief, Reverse};
#[doc(hidden)]
pub use trace::{Linearised, Place, Trace};
/// What steps for several runs at once need. It serves the crates of this workspace.
#[doc(hidden)]
pub mod lanes {
    pub use crate::driver::{Escort, Leeway, Stretch};
    pub use crate::system::{LANES, Lanes, Lanewise, MOST_IN_LANES};
}
pub use wrt::Wrt;

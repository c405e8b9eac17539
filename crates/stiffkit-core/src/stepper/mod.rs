//! What a method implements, and the parts that methods share.
//!
//! The driver chooses each [`Step`] and calls [`Stepper::attempt`] until one succeeds. It may then
//! ask for the [`Stepper::interpolant`], and may still discard the step. Only
//! [`Stepper::accept`] makes it part of the history.

mod contract;
mod control;
mod corrector;
mod coupled;
mod implicit;
mod newton;
mod residuals;
mod reuse;
mod solver;

pub use contract::{Damping, Method, Stepper};
pub use control::{Controller, root};
pub use corrector::{Corrector, Equations, Iteration, Progress};
pub use coupled::Coupled;
pub use implicit::Implicit;
pub use newton::{Newton, Verdict};
pub use residuals::{Residuals, is_suspect};
pub use reuse::{Renewal, Reuse};
pub use solver::Solver;
pub use stiffkit_linalg::{Complex64, Lu, all_finite};

pub use crate::error::Rejection;
pub use crate::interpolant::Interpolant;
pub use crate::ode::{Derivatives, irregular};
pub use crate::size::{Size, Vector};
pub use crate::step::Step;
pub use crate::sums::{rms, weighted_size, weighted_sum};

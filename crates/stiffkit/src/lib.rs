//! Fast, trustworthy solvers for stiff differential equations, and exact analysis of methods.
//!
//! ```
//! use stiffkit::prelude::*;
//!
//! let robertson = |_t, y: &[f64; 3], dy: &mut [f64; 3]| {
//!     dy[0] = -0.04 * y[0] + 1e4 * y[1] * y[2];
//!     dy[2] = 3e7 * y[1] * y[1];
//!     dy[1] = -dy[0] - dy[2];
//! };
//! let solution = Problem::new(robertson, [1.0, 0.0, 0.0], (0.0, 1e11)).rtol(1e-8).atol(1e-14).solve()?;
//! assert!((solution.at(40.0)?[0] - 0.715827).abs() < 1e-6);
//! # Ok::<(), stiffkit::Error>(())
//! ```
//!
//! [`Problem`] has all the settings. [`Solve::solve`] chooses the method; [`Problem::solve_with`]
//! takes one from [`onestep`] or [`multistep`], a [`NamedMethod`], a [`TypedMethod`], or
//! [your own](stepper).

mod auto;
mod classical;
mod definition;
mod ensemble;
mod family;
mod formats;
mod kind;
mod registry;
mod study;
mod typed;

pub use auto::{Auto, Solve};
pub use classical::Classical;
pub use ensemble::{Ensemble, Member, Worker};

pub use family::{Family, FamilyError, FamilyMember};
pub use formats::read_model;
pub use rayon;
pub use registry::{NamedMethod, UnknownMethod};
pub use stiffkit_coeffs as coeffs;
pub use stiffkit_core::*;
#[cfg(feature = "fit")]
pub use stiffkit_fit as fit;
pub use stiffkit_linalg as linalg;
pub use stiffkit_model as model;
pub use stiffkit_multistep as multistep;
pub use stiffkit_onestep as onestep;
pub use stiffkit_problems as problems;
#[cfg(feature = "sbml")]
pub use stiffkit_sbml as sbml;
pub use stiffkit_stability as stability;
pub use study::Study;
pub use typed::TypedMethod;

/// What most programs need: problems, events, and the adaptive methods.
pub mod prelude {
    pub use stiffkit_core::{
        Delay, Event, GenericEvent, Loss, MassMatrix, Matrix, Output, Pattern, Problem, Refused,
        Rhs, Scalar, Solution, Status, Wrt,
    };
    pub use stiffkit_multistep::{Bdf, Hybrid};
    pub use stiffkit_onestep::{Dop853, Radau, Rodas4P, Rodas5P, Tsit5};

    pub use crate::{Auto, Ensemble, Member, NamedMethod, Solve, Study};
}

//! Standard test problems, each with a reference solution and its source.
//!
//! A problem is a generic right side, so it has an exact Jacobian and a sparsity pattern.
//!
//! ```
//! use stiffkit_problems::{Robertson, TestProblem, zoo};
//!
//! let problem = Robertson.problem(); // ready for `solve_with` and any stiffkit method
//! assert_eq!(Robertson.span(), (0.0, 1e11));
//! assert_eq!(Robertson.error(&Robertson.reference().unwrap(), 1e-6), Some(0.0));
//! assert!(zoo().iter().any(|problem| problem.name() == "hires"));
//! # let _ = problem;
//! ```

mod brusselator;
mod chopp;
mod circuits;
mod contract;
mod kinetics;
mod lambert;
mod lattices;
mod liniger_odeh;
mod members;
mod oscillators;
mod prothero_robinson;
mod references;
mod sun;

pub use brusselator::{Brusselator1d, Brusselator2d};
pub use chopp::{Advection, Quadratic};
pub use circuits::{RingModulator, TransistorAmplifier};
pub use contract::TestProblem;
pub use kinetics::{AkzoNobel, E5, Hires, Oregonator, ParametricHires, Pollution, Robertson};
pub use lambert::InverseDecay;
pub use lattices::{FermiPastaUlam, Toda};
pub use liniger_odeh::{Bjurel, LinigerWilloughby};
pub use members::{ZooProblem, zoo};
pub use oscillators::{Pleiades, VanDerPol};
pub use prothero_robinson::ProtheroRobinson;
pub use stiffkit_core as core;
pub use sun::{EnrightB, EnrightE2};

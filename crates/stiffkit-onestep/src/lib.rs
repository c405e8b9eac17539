//! One-step methods: Runge-Kutta, Radau, Rosenbrock and Taylor.
//!
//! Each is a [`Method`](stiffkit_core::Method) for the driver of `stiffkit-core`, which is
//! re-exported as [`core`].
//!
//! ```
//! use stiffkit_onestep::Radau;
//! use stiffkit_onestep::core::Problem;
//!
//! let stiff = |t: f64, y: &[f64; 1], dy: &mut [f64; 1]| dy[0] = -1e6 * (y[0] - t.sin()) + t.cos();
//! let solution = Problem::new(stiff, [0.0], (0.0, 2.0)).solve_with(Radau)?;
//! assert!((solution.at(1.0)?[0] - 1.0_f64.sin()).abs() < 1e-5);
//! # Ok::<(), stiffkit_onestep::core::Error>(())
//! ```

mod estimate;
mod explicit_pair;
mod goyal_serbin;
#[doc(hidden)]
pub mod lanes;
mod radau;
mod rodas;
mod runge_kutta;
mod slopes;
mod taylor;

pub use estimate::{Controlled, GlobalError, OneStep};
pub use explicit_pair::{Dop853, Tsit5};
pub use goyal_serbin::{GoyalSerbin, GoyalSerbinGeneral};
pub use radau::{Radau, RadauOrder};
pub use rodas::{Rodas4P, Rodas5P};
pub use runge_kutta::RungeKutta;
pub use stiffkit_core as core;
pub use stiffkit_core::stepper::Iteration;
pub use taylor::Taylor;

//! Multistep methods: linear, hybrid, second-derivative, averaged and varying-coefficient.
//!
//! Each is a [`Method`](stiffkit_core::Method) for the driver of `stiffkit-core`, which is
//! re-exported as [`core`].
//!
//! ```
//! use stiffkit_multistep::Hybrid;
//! use stiffkit_multistep::core::Problem;
//!
//! let stiff = |t: f64, y: &[f64; 1], dy: &mut [f64; 1]| dy[0] = -1e6 * (y[0] - t.sin()) + t.cos();
//! let solution = Problem::new(stiff, [0.0], (0.0, 2.0)).solve_with(Hybrid)?;
//! assert!((solution.at(1.0)?[0] - 1.0_f64.sin()).abs() < 1e-5);
//! # Ok::<(), stiffkit_multistep::core::Error>(())
//! ```

mod bdf;
mod fixed;
mod hybrid;
mod lambert;
mod linear;
mod liniger_odeh;
mod stall;
mod sun;

pub use bdf::Bdf;
pub use hybrid::Hybrid;
pub use lambert::{Lambert, Stabiliser};
pub use linear::Linear;
pub use liniger_odeh::{Average, AveragedSolution, LinigerOdeh};
pub use stiffkit_core as core;
pub use sun::{Guess, H2m, SecondDerivative};

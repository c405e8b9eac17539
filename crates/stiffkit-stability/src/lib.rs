//! The linear stability of an integration method, with exact verdicts.
//!
//! On `y' = λy` every method reduces to a polynomial `Φ(ζ, z)`, with `z = hλ`. The method is stable
//! at `z` if the roots `ζ` lie in the unit disc, and those on its edge are simple.
//!
//! ```
//! use stiffkit_stability::{Stability, analyze, coeffs::Tableau};
//!
//! let bdf3 = "y[n+3] = ?*y[n+2] + ?*y[n+1] + ?*y[n] + ?*h*f[n+3]".parse()?;
//! let analysis = analyze(&bdf3);
//! assert_eq!((analysis.order, analysis.a_stable), (3, Some(false)));
//! assert!((analysis.a_alpha_degrees.unwrap() - 86.032).abs() < 1e-3);
//!
//! let rk4 = Stability::of(&Tableau::rk4()?.into())?;
//! assert_eq!(rk4.imaginary_interval()?, 8f64.sqrt());
//! let outline = rk4.boundary_locus(200);
//! assert_eq!(outline.dim(), (200, 4));
//! # Ok::<(), stiffkit_stability::Error>(())
//! ```
//!
//! [`analyze`] gives every result at once, and [`Stability`] gives them one by one.

mod analysis;
mod design;
mod exact;
mod grids;
mod liniger;
mod numeric;
mod recurrence;
mod rounding;
mod stability;
#[cfg(feature = "serde")]
mod stored;

pub use analysis::{Analysis, analyze};
pub use design::{Aim, Design, Designed, Requirement};
pub use grids::a_stable_domain;
pub use liniger::LinigerCriterion;
pub use ndarray;
pub use num_complex::Complex64;
pub use recurrence::ParasiticRoot;
pub use stability::Stability;
pub use stiffkit_coeffs::{self as coeffs, Definition, Error};

//! Integration methods as exact data: derive them, print them, and find their order.
//!
//! Type a formula as on paper. Each `?` is filled in for the highest order:
//!
//! ```
//! use stiffkit_coeffs::{Formula, Tableau, Quadrature};
//!
//! let enright: Formula = "y[n+1] = y[n] + h*(?*f[n] + ?*f[n+1]) + h^2*?*g[n+1]".parse()?;
//! assert_eq!(
//!     enright.to_string(),
//!     "y[n+1] = y[n] + 2/3*h*f[n+1] + 1/3*h*f[n] - 1/6*h^2*g[n+1]"
//! );
//! assert_eq!(enright.order(), 3);
//! assert_eq!(enright.error_constant().to_string(), "1/72");
//!
//! let radau = Tableau::from_quadrature(Quadrature::RadauIIA, 3)?;
//! assert_eq!(radau.c()[0].to_string(), "2/5 - sqrt(6)/10");
//! assert_eq!(radau.order().order, 5);
//! # Ok::<(), stiffkit_coeffs::Error>(())
//! ```
//!
//! [`Definition`] holds any kind of method. Each kind has a `to_f64` for steppers, and [`tables`] has
//! published coefficients as constants.

mod definition;
mod error;
mod field;
mod limits;
mod linear;
mod multistep;
mod number;
mod onestep;
mod parse;
mod polynomial;
pub mod tables;

pub use definition::{Accuracy, Definition, Warning};
pub use error::{Error, ErrorKind, Position};
pub use field::{Field, Ring};
pub use limits::Limit;
pub use multistep::formula::{Formula, Term, Weights};
pub use multistep::hybrid::{HybridPair, HybridWeights};
pub use multistep::predictor_corrector::PredictorCorrector;
pub use multistep::{lambert, liniger_odeh, sun};
pub use number::Number;
use number::to_f64;
pub use onestep::conditions::TreeOrder;
pub use onestep::goyal_serbin;
pub use onestep::quadrature::Quadrature;
pub use onestep::rosenbrock::Rosenbrock;
pub use onestep::tableau::{Tableau, TableauWeights};
pub use onestep::trees::{Tree, Trees};
pub use polynomial::{Bivariate, Polynomial};

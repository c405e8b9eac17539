//! Fits the parameters and initial values of a model to measurements, by least squares.
//!
//! ```
//! use stiffkit_fit::{Data, Fit, Free};
//! use stiffkit_model::Model;
//! use stiffkit_onestep::Radau;
//!
//! let model: Model = "par k=1\nx' = -k*x\ninit x=8".parse()?;
//! let data: Data = "t,x\n1,4.1\n2,1.9\n3,1.0".parse()?;
//! let estimate = Fit::new(&model, &[data], &[Free::new("k").log()])?.run(Radau)?;
//! let k = &estimate.parameters[0];
//! assert!((k.value - 0.693).abs() < k.standard_error.unwrap());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod data;
mod descent;
mod error;
mod estimate;
mod experiment;
mod fit;
mod free;
mod objective;
mod squares;
mod uncertainty;

pub use data::Data;
pub use error::Error;
pub use estimate::{Curve, Estimate, Parameter, Warning};
pub use fit::{Fit, Progress};
pub use free::Free;

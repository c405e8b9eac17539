//! The gradient of a loss, by forward sensitivities or by an adjoint.

mod adjoint;
mod along;
mod checkpoints;
mod entry;
mod forward;
mod loss;
mod modes;
mod pace;
mod projection;
mod quadrature;
mod result;
mod samples;
mod transient;
mod transposer;
mod window;

pub use loss::Loss;
pub use result::{Gradient, GradientMode};

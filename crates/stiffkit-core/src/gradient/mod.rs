//! The gradient of a loss, by forward sensitivities or by an adjoint.

mod adjoint;
mod along;
mod checkpoints;
mod entry;
mod forward;
mod loss;
mod quadrature;
mod result;

pub use loss::Loss;
pub use result::{Gradient, Mode};

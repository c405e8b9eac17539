//! The right side of a differential equation.

mod adapters;
mod contract;
mod dual;
mod higher_order;
mod operators;
mod scalar;
mod tracer;

pub(crate) use adapters::{Closure, Generic};
pub use contract::{Differentiable, Outcome, Rhs, System};
pub use dual::Dual;
pub(crate) use dual::gather;
pub use higher_order::HigherOrder;
pub use scalar::Scalar;

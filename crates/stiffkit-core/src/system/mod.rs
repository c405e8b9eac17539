//! The right side of a differential equation.

mod adapters;
mod arithmetic;
mod contract;
mod dual;
mod higher_order;
mod lanes;
mod operators;
mod recent;
mod recording;
mod relief;
mod reverse;
mod scalar;
mod tracer;

pub(crate) use adapters::{Closure, Generic};
pub use contract::{Differentiable, Outcome, Rhs, System};
pub use dual::Dual;
pub(crate) use dual::gather;
pub use higher_order::HigherOrder;
pub use lanes::{LANES, Lanes, Lanewise, MOST_IN_LANES};
pub(crate) use recent::Recent;
pub use recording::{Recorded, Recording};
pub use relief::{Piece, Relief};
pub use reverse::Reverse;
pub use scalar::Scalar;

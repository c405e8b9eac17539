//! Why input is refused, a step is rejected or a run cannot go on.

mod cause;
mod input;
mod rejection;

pub use cause::{Cause, Refused};
pub use input::{InputError, Quantity};
pub use rejection::Rejection;

//! Why input is refused, a step is rejected or a run cannot go on.

mod cause;
mod fate;
mod input;
mod obstacle;
mod rejection;

pub use cause::{Cause, Refused};
pub use fate::Fate;
pub use input::{InputError, Quantity};
pub use obstacle::Obstacle;
pub use rejection::Rejection;

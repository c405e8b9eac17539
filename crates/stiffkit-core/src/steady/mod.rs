//! Steady states: Newton's method where it leads straight to a stable one, and integration until
//! it does.

mod balance;
mod motion;
mod result;
mod search;

pub use result::SteadyState;

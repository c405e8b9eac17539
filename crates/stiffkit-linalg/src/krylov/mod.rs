//! Iterative solves, for matrices whose complete factors would cost too much.

mod gmres;
mod incomplete;
mod slices;

pub use gmres::{Gmres, Goal, Operator};
pub(crate) use incomplete::IncompleteLu;

//! Carries derivatives across events, and across jumps of the right side.
//!
//! The driver shows it each step and each event. It turns those into passages, which it applies
//! to any sensitivities and keeps for an adjoint.

mod clock;
mod follower;
mod hidden;
mod switch;

pub(crate) use follower::{Follower, Stride};

//! Delay equations. Earlier states are read from the interpolants of earlier steps and handed over
//! as parameters, so that no stepper knows of them.

mod breaks;
mod definition;
mod history;
mod past;
mod system;
mod tracking;

pub use definition::Delay;
pub(crate) use definition::Delays;
pub(crate) use past::SharedPast;
pub(crate) use system::Delayed;
pub(crate) use tracking::Tracking;

//! Events: the times at which a function of the state crosses zero.

mod definition;
mod locator;
mod root;
mod watch;
mod watched;

pub use definition::{Event, EventRecord};
pub(crate) use locator::{Effect, Locator};

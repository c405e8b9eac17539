//! Events: the times at which a function of the state crosses zero.

mod definition;
mod generic;
mod locator;
mod root;
mod watch;
mod watched;

pub use definition::{Event, EventRecord};
pub use generic::GenericEvent;
pub(crate) use locator::{Effect, Locator};

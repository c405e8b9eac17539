//! The one driver: direction, stop times, events, output, budgets and failure, for every method.

mod advance;
mod course;
mod first_step;
mod following;
mod guards;
mod instants;
mod leeway;
mod recorder;
mod run;
mod schedule;
mod symptoms;
mod trouble;

pub(crate) use advance::Advance;
pub(crate) use course::Course;
pub use leeway::{Escort, Leeway, Stretch};
pub(crate) use run::{Callback, Run};

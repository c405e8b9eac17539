//! From the arguments to what will be run. Input is read and checked here, and nothing is written.

mod grid;
mod input;
mod method;
mod model;
mod rows;
mod runner;
mod setup;
mod threads;

pub(crate) use grid::Grid;
pub(crate) use input::{read, read_named};
pub(crate) use method::{Choice, located, source, without_comments};
pub(crate) use rows::{first_time, rows};
pub(crate) use runner::Runner;
pub(crate) use setup::Setup;
pub(crate) use threads::start_threads;

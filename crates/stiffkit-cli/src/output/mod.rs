//! Tables and plots, and their way to a file. Nothing here solves anything.

mod attendant;
mod curves;
mod destination;
mod document;
mod outlet;
mod progress;
mod signals;
mod table;

pub(crate) use attendant::{Attended, Gatherer};
pub(crate) use curves::Plot;
pub(crate) use destination::{Destination, print};
pub(crate) use document::{Check, Document};
pub(crate) use outlet::Outlet;
pub(crate) use progress::Progress;
pub(crate) use signals::survive_size_limit;
pub(crate) use table::{Cell, FAILED, Layout, Table, status_word};

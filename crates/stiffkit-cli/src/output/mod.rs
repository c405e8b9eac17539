//! Tables and plots, and their way to a file. Nothing here solves anything.

mod curves;
mod destination;
mod document;
mod outlet;
mod progress;
mod table;

pub(crate) use curves::Plot;
pub(crate) use destination::{Destination, print};
pub(crate) use document::{Check, Document};
pub(crate) use outlet::Outlet;
pub(crate) use progress::Progress;
pub(crate) use table::{Cell, FAILED, Layout, Table, status_word};

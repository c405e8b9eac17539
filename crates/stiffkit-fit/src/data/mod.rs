//! Measurements as a table, and its text as spreadsheets save it.

mod cells;
mod numbers;
mod table;

pub(crate) use cells::without_unit;
pub use table::Data;

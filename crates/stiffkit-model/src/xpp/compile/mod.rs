//! Statements to a description.

mod calls;
mod describe;
mod lower;
mod rules;
mod symbols;
mod tables;

pub(crate) use describe::{condition, describe};
pub(crate) use symbols::Symbols;

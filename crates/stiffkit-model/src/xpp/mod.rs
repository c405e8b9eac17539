//! The `.ode` format of XPPAUT: text to statements, and statements to a description.

mod compile;
mod syntax;

pub(crate) use compile::{Symbols, condition, describe};

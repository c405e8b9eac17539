//! Text to statements. Arrays are not expanded here, so the result is no larger than the text.

mod cursor;
mod expression;
mod file;
mod lines;
mod lists;
mod old;
mod options;
mod sources;
mod statement;
mod tables;
mod tree;

pub(crate) use file::{parse_expression, parse_file};
pub(crate) use sources::{Open, Sources};
pub(crate) use tree::{Block, Expr, Formula, Global, Kind, Name, Set, Statement, Table};

//! Text to statements. Arrays are not expanded here, so the result is no larger than the text.

mod cursor;
mod expression;
mod lines;
mod statement;
mod tree;

pub(crate) use statement::{parse_expression, parse_file};
pub(crate) use tree::{Block, Expr, Formula, Global, Kind, Name, Statement};

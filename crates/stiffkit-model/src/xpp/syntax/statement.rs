//! Definitions and events.

use std::sync::Arc;

use super::cursor::Cursor;
use super::tree::{Expr, Formula, Global, Kind, Name, Statement};
use crate::description::Direction;
use crate::error::{Error, ErrorKind, Result, Span};
use crate::tape::Op;

pub(super) const NOT_A_NUMBER: &str =
    "this formula is evaluated, though XPPAUT reads only a number here";

/// Moves to the next item of a list, if there is one before any `%` comment.
pub(super) fn next_item(cursor: &mut Cursor<'_>) -> bool {
    cursor.take_while(|c| matches!(c, ' ' | ',' | ';'));
    cursor.next_is(|c| c != '%')
}

pub(super) fn right_side(cursor: &mut Cursor<'_>) -> Result<Arc<Formula>> {
    cursor.expect("=")?;
    let formula = cursor.formula()?;
    cursor.expect_end().map(|()| Arc::new(formula))
}

/// `x'=`, `dx/dt=`, `x(0)=`, `f(x,y)=` or `q=`.
pub(super) fn definition(cursor: &mut Cursor<'_>) -> Result<Statement> {
    let start = cursor.start();
    let mut name = cursor.name()?;
    if cursor.eat("(") {
        return bracketed_definition(cursor, name, start);
    }
    let stem = name.text.trim_end_matches('\'');
    let mut order = name.text.len() - stem.len() + usize::from(cursor.eat("'"));
    name.text = stem.into();
    if order == 0 && name.text.len() > 1 && name.text.starts_with(['d', 'D']) && cursor.eat("/") {
        cursor.expect("dt")?;
        (order, name.text) = (1, name.text[1..].into());
        name.indices.iter_mut().for_each(|(position, _)| *position -= 1);
    }
    let formula = right_side(cursor)?;
    Ok(match order {
        0 => Statement::Define(Kind::Fixed, name, formula),
        _ => Statement::Equation(name, order, formula),
    })
}

fn bracketed_definition(cursor: &mut Cursor<'_>, name: Name, start: usize) -> Result<Statement> {
    if cursor.eat("0") {
        cursor.expect(")")?;
        let formula = right_side(cursor)?;
        if name.indices.is_empty() && !name.text.ends_with('\'') && !is_number(&formula.expr) {
            cursor.warnings.add(formula.span, NOT_A_NUMBER);
        }
        // With a range, XPPAUT sets the initial values alone.
        let has_range = cursor.indices.is_some();
        return Ok(if has_range { Statement::Initial } else { Statement::History }(name, formula));
    }
    let mut arguments = Vec::new();
    while arguments.is_empty() || cursor.eat(",") {
        let argument = cursor.name()?;
        let key = argument.spelled(None)?.to_lowercase();
        if arguments.contains(&key) || arguments.len() == 64 {
            return Err(Error::invalid("a function takes up to 64 arguments with different names")
                .at(argument.span));
        }
        arguments.push(key);
    }
    if arguments == ["t"] && cursor.eat("+") {
        let word = format!("{}(t+1)", name.text);
        return Err(Error::unsupported("discrete maps", &word).at(cursor.span_from(start)));
    }
    cursor.expect(")")?;
    Ok(Statement::Function(name, arguments.into(), right_side(cursor)?))
}

/// `1 x-1 {x=0; y=y+1}`
pub(super) fn global(cursor: &mut Cursor<'_>) -> Result<Global> {
    let signs = [
        ("-1", Direction::Falling),
        ("+1", Direction::Rising),
        ("1", Direction::Rising),
        ("0", Direction::Either),
    ];
    let sign = signs.into_iter().find(|(sign, _)| cursor.eat(sign));
    let Some((_, direction)) = sign.filter(|_| cursor.next_is(|c| " {(".contains(c))) else {
        return Err(cursor.expected("the direction 1, -1 or 0, and then a space"));
    };
    let braced = cursor.eat("{");
    let condition = cursor.formula()?;
    if braced {
        cursor.expect("}")?;
    }
    cursor.expect("{")?;
    let mut assignments = Vec::new();
    while next_item(cursor) && !cursor.next_is(|c| c == '}') {
        let name = cursor.name()?;
        cursor.expect("=")?;
        assignments.push((name, cursor.formula()?));
    }
    cursor.expect("}")?;
    cursor.expect_end().map(|()| Global { direction, condition, assignments })
}

pub(super) fn is_number(expr: &Expr) -> bool {
    match expr {
        Expr::Prefix(Op::Neg, operand) => is_number(operand),
        _ => matches!(expr, Expr::Number(_) | Expr::Index(_)),
    }
}

pub(super) fn decimal_comma(span: Span) -> Error {
    let error = Error::new(ErrorKind::Syntax, "expected a name, found a number").at(span);
    error.with_help("write `name=value`, with a decimal point rather than a comma")
}

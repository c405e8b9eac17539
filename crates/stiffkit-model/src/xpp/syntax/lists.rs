//! Lists such as `par a=1, b=2 c`.

use super::cursor::Cursor;
use super::options::TAIL;
use super::statement::{NOT_A_NUMBER, decimal_comma, is_number, next_item};
use super::tree::{Expr, Formula, Indices, Kind, Name};
use crate::error::{ErrorKind, Result, Span};
use crate::settings::leading_number;

pub(super) struct Item {
    pub(super) name: Name,
    /// 0 if there is none.
    pub(super) value: Formula,
    pub(super) indices: Option<Indices>,
    pub(super) span: Span,
}

/// Definitions of one kind, or else initial values.
pub(super) fn list(cursor: &mut Cursor<'_>, kind: Option<Kind>) -> Result<Vec<Item>> {
    let (mut items, mut latest) = (Vec::new(), None);
    while next_item(cursor) {
        let start = cursor.start();
        if cursor.next_is(|c| c.is_ascii_digit()) && !cursor.at_name() {
            cursor.word();
            return Err(decimal_comma(cursor.span_from(start)));
        }
        let name = cursor.name()?;
        let is_misplaced = cursor.eat("(0)") && kind.is_some();
        let value = match kind {
            _ if !cursor.eat("=") => Formula { expr: Expr::Number(0.0), span: name.span },
            Some(Kind::Algebraic) => cursor.formula()?,
            _ => value(cursor)?,
        };
        if !at_separator(cursor) {
            return Err(cursor.expected("`,` or a space"));
        }
        latest = cursor.indices.take().or(latest);
        let (indices, span) =
            (latest.clone().filter(|_| !name.indices.is_empty()), cursor.span_from(start));
        if is_misplaced {
            let message = "this sets no initial value, here or in XPPAUT; write it after `init`";
            cursor.warnings.add(span, message);
        } else {
            items.push(Item { name, value, indices, span });
        }
    }
    Ok(items)
}

fn at_separator(cursor: &Cursor<'_>) -> bool {
    cursor.rest().is_empty() || cursor.next_is(|c| " ,;%".contains(c))
}

/// A formula, or else the number that XPPAUT makes of the text.
fn value(cursor: &mut Cursor<'_>) -> Result<Formula> {
    let (start, text) = (cursor.start(), cursor.rest());
    let token = cursor.take_while(|c| !" ,;%".contains(c));
    let (end, span) = (cursor.position, cursor.span_from(start));
    let number = |value| Ok(Formula { expr: Expr::Number(value), span });
    if token.is_empty() {
        cursor.warnings.add(span, "the value is missing, and is 0 as in XPPAUT");
        return number(0.0);
    } else if let Ok(value) = token.parse::<f64>()
        && value.is_infinite()
        && token.ends_with(char::is_alphabetic)
    {
        // The solver takes finite parameters only.
        return number(f64::MAX.copysign(value));
    }
    let leading = leading_number(text);
    let runs_on = |tail: &str| tail.starts_with(|c: char| c.is_alphabetic() || c == '.');
    cursor.position = start;
    let formula = match leading {
        Some((_, tail)) if runs_on(tail) => None,
        _ => Some(cursor.formula()),
    };
    match (formula, leading) {
        (Some(Ok(formula)), _) if at_separator(cursor) || leading.is_none() => {
            if !is_number(&formula.expr) {
                cursor.warnings.add(formula.span, NOT_A_NUMBER);
            }
            Ok(formula)
        }
        (Some(Err(error)), _) if leading.is_none() || error.kind() != ErrorKind::Syntax => {
            Err(error)
        }
        _ => {
            cursor.position = end;
            cursor.warnings.add(span, TAIL);
            number(leading.map_or(0.0, |leading| leading.0))
        }
    }
}

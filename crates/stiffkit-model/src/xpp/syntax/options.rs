//! Lists of `key=value` that are not formulas: `@` options and named sets.

use super::cursor::Cursor;
use super::statement::{decimal_comma, next_item};
use super::tree::Set;
use crate::error::Result;
use crate::settings::{Reading, Settings};

pub(super) const TAIL: &str = "only the leading number is read, as in XPPAUT";

fn pair<'a>(cursor: &mut Cursor<'a>) -> (String, &'a str) {
    let key = cursor.take_while(|c| !" ,;=}".contains(c)).to_lowercase();
    if !cursor.eat("=") {
        return (key, "");
    }
    cursor.start();
    (key, cursor.take_while(|c| !" ,;}".contains(c)))
}

/// What follows `@`.
pub(super) fn options(cursor: &mut Cursor<'_>, settings: &mut Settings) -> Result<()> {
    let mut reading = Reading::Aside;
    while next_item(cursor) {
        let start = cursor.start();
        let (key, value) = pair(cursor);
        let span = cursor.span_from(start);
        if reading != Reading::Aside && key.starts_with(|c: char| c.is_ascii_digit()) {
            return Err(decimal_comma(span));
        }
        reading = settings.set(&key, value).map_err(|error| error.at(span))?;
        if reading == Reading::WithTail {
            cursor.warnings.add(span, TAIL);
        }
        cursor.eat("}");
    }
    Ok(())
}

/// `name {a=1, total=5}`. It is checked when it is used.
pub(super) fn set(cursor: &mut Cursor<'_>) -> Set {
    cursor.start();
    let name = cursor.take_while(|c| !" {".contains(c)).into();
    cursor.eat("{");
    let mut values = Vec::new();
    while next_item(cursor) && !cursor.eat("}") {
        let (key, value) = pair(cursor);
        values.push((key, value.into()));
    }
    Set { name, values }
}

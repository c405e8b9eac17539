//! `table NAME % COUNT FIRST LAST FORMULA` and `table NAME FILE`.

use std::sync::Arc;

use super::cursor::Cursor;
use super::sources::Sources;
use super::tree::{Expr, Formula, Statement, Table};
use crate::error::{Error, Result};
use crate::limits::Limit;
use crate::settings::leading_number;

pub(super) fn table(cursor: &mut Cursor<'_>, sources: &mut Sources<'_>) -> Result<Statement> {
    let has_formula = cursor.eat("%");
    let name = cursor.name()?;
    let start = cursor.start();
    if cursor.eat("@") {
        return Err(Error::unsupported("tables of two arguments", "@").at(cursor.span_from(start)));
    }
    let (table, formula) = if has_formula || cursor.eat("%") {
        let table = grid([(); 3].map(|()| cursor.token()));
        let table = table.map_err(|error| error.at(cursor.span_from(start)))?;
        let formula = cursor.formula()?;
        cursor.expect_end().map(|()| (table, formula))?
    } else {
        let file = cursor.token();
        let span = cursor.span_from(start);
        let table = sources.read(file).and_then(|text| from_file(&text));
        (table.map_err(|error| error.at(span))?, Formula { expr: Expr::Number(0.0), span })
    };
    Ok(Statement::Table(name, Arc::new(table), Arc::new(formula)))
}

fn grid(fields: [&str; 3]) -> Result<Table> {
    match fields.map(|field| leading_number(field).map(|number| number.0)) {
        [Some(count @ 2.0..), Some(first), Some(last)] if first < last => {
            let count = count as usize;
            Limit::Expansion.check(count)?;
            Ok(Table { count, first, last, is_stepped: false, values: None })
        }
        _ => Err(Error::invalid(
            "a table starts with its number of points, 2 or more, its first argument and a larger last one",
        )),
    }
}

/// The count, the first and last argument, and the values, each at the start of a line. An `i`
/// before the count asks for steps instead of straight lines.
fn from_file(text: &str) -> Result<Table> {
    let mut lines = text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty());
    let [count, first, last] = [(); 3].map(|()| lines.next().unwrap_or_default());
    let table = grid([count.trim_start_matches(['i', 'I', 's', 'S']), first, last])?;
    let value = |(index, line): (usize, &str)| {
        // Anything may follow after a space, but `1,5` is not 1.
        let word = line.split([' ', '\t']).next().unwrap_or_default().trim_end_matches([',', ';']);
        let number = word.parse().ok().filter(|value: &f64| value.is_finite());
        number.ok_or_else(|| {
            Error::invalid(format!("value {} of the table is not a number", index + 1))
        })
    };
    let values: Arc<[f64]> =
        lines.take(table.count).enumerate().map(value).collect::<Result<_>>()?;
    if values.len() < table.count {
        let (found, count) = (values.len(), table.count);
        return Err(Error::invalid(format!("the table has {found} values, but announces {count}")));
    }
    Ok(Table { is_stepped: count.starts_with(['i', 'I']), values: Some(values), ..table })
}

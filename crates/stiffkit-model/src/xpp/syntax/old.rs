//! XPPAUT's old format, which starts with the number of equations. It lists its names first, and
//! then gives their formulas in order: variables, fixed quantities, further columns.

use std::collections::VecDeque;
use std::sync::Arc;

use super::cursor::Cursor;
use super::lists::list;
use super::tree::{Kind, Name, Statement};
use crate::error::{Error, ErrorKind, Result};

/// XPPAUT's own limit.
const MOST_ARGUMENTS: f64 = 9.0;

/// The names that wait for a formula.
#[derive(Default)]
pub(super) struct Old {
    variables: VecDeque<Name>,
    fixed: VecDeque<Name>,
    columns: VecDeque<Name>,
    unnamed: usize,
}

impl Old {
    /// The statements of a line, after its keyword. `None` if it reads as in the present format.
    pub(super) fn line(
        &mut self,
        word: &str,
        cursor: &mut Cursor<'_>,
    ) -> Result<Option<Vec<Statement>>> {
        let mut statements = Vec::new();
        match word.chars().next().map(|letter| letter.to_ascii_lowercase()) {
            Some('v') => {
                for item in list(cursor, None)? {
                    self.variables.push_back(item.name.clone());
                    statements.push(Statement::Initial(item.name, Arc::new(item.value)));
                }
            }
            Some('f') => self.fixed.extend(list(cursor, None)?.into_iter().map(|item| item.name)),
            Some('a') => self.columns.extend(list(cursor, None)?.into_iter().map(|item| item.name)),
            Some('o' | 'r') => statements.push(self.formula(cursor)?),
            Some('u') => {
                let name = cursor.name()?;
                cursor.start();
                let count = cursor.number()?.min(MOST_ARGUMENTS) as usize;
                let arguments = (1..=count).map(|k| format!("arg{k}")).collect();
                statements.push(Statement::Function(name, arguments, Arc::new(cursor.formula()?)));
            }
            Some('i' | 'k') => {
                let error = Error::unsupported("integral equations in XPPAUT's old format", word);
                return Err(error.at(cursor.span_from(0)));
            }
            _ => return Ok(None),
        }
        cursor.expect_end().map(|()| Some(statements))
    }

    fn formula(&mut self, cursor: &mut Cursor<'_>) -> Result<Statement> {
        let formula = Arc::new(cursor.formula()?);
        Ok(if let Some(name) = self.variables.pop_front() {
            Statement::Equation(name, 1, formula)
        } else if let Some(name) = self.fixed.pop_front() {
            Statement::Define(Kind::Fixed, name, formula)
        } else {
            self.unnamed += 1;
            let (text, span) = (format!("aux{}", self.unnamed).into(), formula.span);
            let name = self.columns.pop_front().unwrap_or(Name { text, indices: Vec::new(), span });
            Statement::Define(Kind::Aux, name, formula)
        })
    }

    pub(super) fn finish(&self) -> Result<()> {
        self.variables.front().or(self.fixed.front()).map_or(Ok(()), |name| {
            let message = format!("in XPPAUT's old format, `{}` needs an `ode` line", name.text);
            Err(Error::new(ErrorKind::Syntax, message).at(name.span))
        })
    }
}

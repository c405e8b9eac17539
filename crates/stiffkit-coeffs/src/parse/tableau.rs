//! Reads a Runge-Kutta tableau from TOML text.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::expression::{Parser, Tally};
use super::plain;
use crate::error::require_length;
use crate::{Error, Limit, Number, Tableau};

type Value<'a> = Spanned<DeValue<'a>>;

/// The keys that a file may have. The last two are for its reader alone.
const KEYS: [&str; 7] = ["a", "b", "c", "b_embedded", "tolerance", "name", "description"];

impl Tableau {
    /// Reads a tableau from TOML with the keys `a` and `b`, and optionally `c`, `b_embedded`,
    /// `tolerance`, `name` and `description`.
    ///
    /// Entries are numbers, or strings such as `"1/4 - sqrt(3)/6"`. Rows of `a` may leave out
    /// trailing zeros. A decimal of eight or more significant digits marks the table as rounded.
    pub fn from_toml(text: &str) -> Result<Self, Error> {
        let plain = plain(text)?;
        let mut reader = Reader { text, plain: &plain, tally: Tally::default() };
        let table = DeTable::parse(&plain).map_err(|error| {
            let hint = "fractions and square roots go in quotes, as in \"1/2\"";
            let error_start = error.span().map_or(0, |span| span.start);
            let line = plain.get(error_start..).and_then(|rest| rest.lines().next()).unwrap_or("");
            let token = line.split([',', ']', '#', '"']).next().unwrap_or("");
            let message = if token.contains(['/', '(']) { hint } else { error.message() };
            reader.locate(Error::syntax(message), error_start)
        })?;
        reader.tableau(table.get_ref())
    }
}

struct Reader<'a> {
    text: &'a str,
    plain: &'a str,
    tally: Tally,
}

impl Reader<'_> {
    fn tableau(&mut self, table: &DeTable) -> Result<Tableau, Error> {
        if let Some(key) = table.keys().find(|key| !KEYS.contains(&key.get_ref().as_ref())) {
            let message = format!(
                "unknown key `{}`: the keys are {}",
                key.get_ref().escape_debug(),
                KEYS.join(", ")
            );
            return Err(self.locate(Error::syntax(message), key.span().start));
        }
        let required = |key| {
            table.get(key).ok_or_else(|| Error::syntax(format!("the tableau has no `{key}`")))
        };
        let rows = self.array(required("a")?)?;
        let stages = rows.len();
        let a = rows
            .iter()
            .map(|row| self.vector("a row of a", row, 0, stages))
            .collect::<Result<_, _>>()?;
        let mut tableau = Tableau::new(a, self.vector("b", required("b")?, stages, stages)?)?;
        if let Some(c) = table.get("c") {
            tableau = tableau.with_c(self.vector("c", c, stages, stages)?)?;
        }
        if let Some(weights) = table.get("b_embedded") {
            tableau =
                tableau.with_embedded(self.vector("b_embedded", weights, stages, stages)?)?;
        }
        match (table.get("tolerance"), self.tally.rounded_digits()) {
            (Some(value), _) => {
                let tolerance = self.entry(value)?.to_f64();
                tableau
                    .with_tolerance(tolerance)
                    .map_err(|error| self.locate(error, value.span().start))
            }
            (None, Some(digits)) => Ok(tableau.rounded_to(digits)),
            (None, None) => Ok(tableau),
        }
    }

    fn array<'v, 't>(&self, value: &'v Value<'t>) -> Result<&'v [Value<'t>], Error> {
        let array = value
            .get_ref()
            .as_array()
            .ok_or_else(|| Error::syntax("expected a list in `[` and `]`"));
        array
            .and_then(|array| Limit::Stages.check(array.len()).map(|()| &array[..]))
            .map_err(|error| self.locate(error, value.span().start))
    }

    /// A list of `least..=most` numbers.
    fn vector(
        &mut self,
        what: &'static str,
        value: &Value,
        least: usize,
        most: usize,
    ) -> Result<Vec<Number>, Error> {
        let entries = self.array(value)?;
        require_length(what, entries.len(), entries.len().clamp(least, most))
            .map_err(|error| self.locate(error, value.span().start))?;
        entries.iter().map(|entry| self.entry(entry)).collect()
    }

    fn entry(&mut self, value: &Value) -> Result<Number, Error> {
        let start = value.span().start;
        // Numbers are read from their text, so that no digit is lost to `f64`.
        let (text, quotes) = match value.get_ref() {
            DeValue::String(text) => (text.as_ref(), 1),
            DeValue::Integer(integer) if integer.radix() == 10 => (integer.as_str(), 0),
            DeValue::Float(float) if !float.as_str().contains('n') => (float.as_str(), 0),
            _ => {
                let message = "expected a finite decimal number, or a string such as \"1/2\"";
                return Err(self.locate(Error::syntax(message), start));
            }
        };
        let number = Parser::new(text, &mut self.tally).whole_number();
        let number = number
            .map_err(|(error, index)| error.at(self.text, self.index(start) + quotes + index))?;
        if number.to_f64().is_finite() {
            Ok(number)
        } else {
            Err(self.locate(Error::syntax("this entry is too large for floating point"), start))
        }
    }

    /// The index of the character at a byte offset of the plain text.
    fn index(&self, offset: usize) -> usize {
        self.plain.char_indices().take_while(|&(start, _)| start < offset).count()
    }

    fn locate(&self, error: Error, offset: usize) -> Error {
        error.at(self.text, self.index(offset))
    }
}

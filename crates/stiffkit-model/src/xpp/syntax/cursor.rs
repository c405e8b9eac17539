//! A position in a line, and the words, numbers and names that can be read there.

use std::sync::Arc;

use super::lines::Line;
use super::tree::{Expr, Formula, Indices, Name};
use crate::error::{Error, ErrorKind, Result, Span, Warnings};
use crate::limits::Limit;

pub(super) struct Cursor<'a> {
    line: &'a Line,
    pub(super) position: usize,
    /// The range met in this statement, as in `x[1..9]`.
    pub(super) indices: Option<Indices>,
    depth: usize,
    /// The operands read so far, in the whole text.
    pub(super) operands: &'a mut usize,
    pub(super) warnings: &'a mut Warnings,
}

fn is_word(c: char) -> bool {
    c.is_alphabetic() || c.is_ascii_digit() || c == '_'
}

fn is_exponent(text: &str) -> bool {
    matches!(
        text.as_bytes(),
        [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..]
    )
}

impl<'a> Cursor<'a> {
    pub(super) fn new(line: &'a Line, operands: &'a mut usize, warnings: &'a mut Warnings) -> Self {
        Self { line, position: 0, indices: None, depth: 0, operands, warnings }
    }

    /// What is left of the line, without leading spaces.
    pub(super) fn rest(&self) -> &'a str {
        self.line.text[self.position..].trim_start_matches(' ')
    }

    /// Moves past spaces, and returns the position.
    pub(super) fn start(&mut self) -> usize {
        self.position = self.line.text.len() - self.rest().len();
        self.position
    }

    pub(super) fn span_from(&self, start: usize) -> Span {
        self.line.span(start, self.position.max(start))
    }

    pub(super) fn eat(&mut self, symbol: &str) -> bool {
        let found = self.rest().get(..symbol.len()).is_some_and(|s| s.eq_ignore_ascii_case(symbol));
        if found {
            self.position = self.start() + symbol.len();
        }
        found
    }

    pub(super) fn expect(&mut self, symbol: &str) -> Result<()> {
        if self.eat(symbol) { Ok(()) } else { Err(self.expected(&format!("`{symbol}`"))) }
    }

    pub(super) fn expect_end(&mut self) -> Result<()> {
        self.eat(";");
        match self.rest() {
            "" => Ok(()),
            rest if rest.starts_with(|c| is_word(c) || c == '(') => Err(self
                .expected("an operator or the end of the line")
                .with_help("a product needs its `*`, and a comment its `#`")),
            _ => Err(self.expected("an operator or the end of the line")),
        }
    }

    pub(super) fn expected(&mut self, what: &str) -> Error {
        let (start, rest) = (self.start(), self.rest());
        let word = rest.chars().take_while(|&c| is_word(c)).take(40).count();
        let found: String = rest.chars().take(word.max(1)).collect();
        let message = match found.as_str() {
            "" => format!("expected {what}, but the line ends"),
            "'" | "\"" | "\\" => format!("expected {what}, found `{found}`"),
            _ => format!("expected {what}, found `{}`", found.escape_debug()),
        };
        Error::new(ErrorKind::Syntax, message).at(self.line.span(start, start + found.len()))
    }

    /// Reads characters from exactly here on.
    pub(super) fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let rest = &self.line.text[self.position..];
        let taken = &rest[..rest.find(|c| !wanted(c)).unwrap_or(rest.len())];
        self.position += taken.len();
        taken
    }

    pub(super) fn word(&mut self) -> &'a str {
        self.start();
        self.take_while(is_word)
    }

    pub(super) fn next_is(&self, wanted: impl Fn(char) -> bool) -> bool {
        self.line.text[self.position..].starts_with(wanted)
    }

    pub(super) fn at_name(&self) -> bool {
        let is_letter = |c: char| c.is_alphabetic() || c == '_';
        // A name may start with digits, unless an exponent makes a number of them.
        let after_digits = self.rest().trim_start_matches(|c: char| c.is_ascii_digit());
        let is_number = after_digits.len() < self.rest().len() && is_exponent(after_digits);
        after_digits.starts_with(is_letter) && !is_number
    }

    /// All up to the next space.
    pub(super) fn token(&mut self) -> &'a str {
        self.start();
        self.take_while(|c| c != ' ')
    }

    /// Warns of the line from `start` on, which is not read.
    pub(super) fn pass_over(&mut self, start: usize, message: &'static str) {
        self.position = self.line.text.len();
        self.warnings.add(self.span_from(start), message);
    }

    pub(super) fn number(&mut self) -> Result<f64> {
        let start = self.start();
        self.take_while(|c| c.is_ascii_digit() || c == '.');
        if is_exponent(&self.line.text[self.position..]) {
            self.position += 2;
            self.take_while(|c| c.is_ascii_digit());
        }
        let error = |message| Error::new(ErrorKind::Syntax, message).at(self.span_from(start));
        match self.line.text[start..self.position].parse::<f64>() {
            Ok(value) if value.is_finite() => Ok(value),
            Ok(_) => Err(error("this number is too large")),
            Err(_) => Err(error("this is not a number")),
        }
    }

    /// A name with any indices and primes.
    pub(super) fn name(&mut self) -> Result<Name> {
        if !self.at_name() {
            return Err(self.expected("a name"));
        }
        self.name_of(|c| is_word(c) || c == '.')
    }

    /// The name of an `aux` column, which may hold any sign, as `K.E.` does.
    pub(super) fn label(&mut self) -> Result<Name> {
        // A spreadsheet would run a column name that starts with a sign.
        if !self.rest().starts_with(is_word) {
            return Err(self.expected("a name"));
        }
        self.name_of(|c| !matches!(c, ' ' | '=' | '[') && !c.is_control())
    }

    fn name_of(&mut self, allowed: fn(char) -> bool) -> Result<Name> {
        let start = self.start();
        let (mut text, mut indices) = (self.take_while(allowed).to_owned(), Vec::new());
        while self.next_is(|c| c == '[') && self.position - start <= Limit::NameLength.maximum() {
            indices.push((text.len(), Arc::new(self.index()?)));
            text.push_str(self.take_while(allowed));
        }
        text.push_str(self.take_while(|c| c == '\''));
        self.check_length(start)?;
        Ok(Name { text: text.into(), indices, span: self.span_from(start) })
    }

    /// `[j+1]`, or a range `[1..9]`, which stands for `[j]`.
    pub(super) fn index(&mut self) -> Result<Formula> {
        let start = self.start();
        self.expect("[")?;
        let inside =
            self.rest().chars().take_while(|&c| c != ']').take(Limit::NameLength.maximum());
        let expr = if inside.collect::<String>().contains("..") {
            self.range(start)?;
            Expr::Name(Name { text: "j".into(), indices: Vec::new(), span: self.span_from(start) })
        } else {
            self.nested(Self::sum)?
        };
        self.expect("]")?;
        self.check_length(start)?;
        Ok(Formula { expr, span: self.span_from(start) })
    }

    fn range(&mut self, start: usize) -> Result<()> {
        let first = self.bound()?;
        self.expect("..")?;
        self.take_while(|c| c == '.');
        let indices = first..=self.bound()?;
        let problem = match self.indices.replace(indices.clone()) {
            _ if indices.is_empty() => "this range is empty",
            Some(earlier) if earlier != indices => "a statement can have only one range",
            _ => return Ok(()),
        };
        Err(Error::invalid(problem).at(self.span_from(start)))
    }

    fn bound(&mut self) -> Result<i32> {
        let sign = if self.eat("-") { -1 } else { 1 };
        let start = self.start();
        match self.take_while(|c| c.is_ascii_digit()) {
            "" => Err(self.expected("a whole number")),
            digits => digits.parse().map(|bound: i32| sign * bound).or_else(|_| {
                Limit::Equations
                    .check(usize::MAX)
                    .map(|()| 0)
                    .map_err(|e| e.at(self.span_from(start)))
            }),
        }
    }

    fn check_length(&self, start: usize) -> Result<()> {
        let length = self.line.text[start..self.position].chars().count();
        Limit::NameLength.check(length).map_err(|error| error.at(self.span_from(start)))
    }

    /// Reads something one level deeper.
    pub(super) fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.depth += 1;
        Limit::Nesting
            .check(self.depth)
            .map_err(|error| error.at(self.span_from(self.position)))?;
        let result = read(self);
        self.depth -= 1;
        result
    }
}

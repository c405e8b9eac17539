//! What can be wrong with a method, and where in its text.

use std::fmt;

use crate::Limit;

/// The cause of an [`Error`].
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The text does not follow the syntax.
    #[error("{0}")]
    Syntax(String),
    /// The input is too large.
    #[error("the input exceeds the limit of {0}")]
    Limit(Limit),
    /// No values of the unknowns make the formula consistent.
    #[error("the `?` system is inconsistent: no values give the formula order 1")]
    Inconsistent,
    /// Many values of the unknowns give the highest order.
    #[error("the `?` system is underdetermined: give a value to {free} more of the coefficients")]
    Underdetermined {
        /// How many unknowns are left free.
        free: usize,
    },
    /// The value that the formula defines has the coefficient zero.
    #[error("zero leading coefficient: the formula does not determine its newest y")]
    ZeroLeadingCoefficient,
    /// The off-step point of a hybrid method is one of its step points.
    #[error("nu = {0} lies on a node: the off-step point must differ from every step point")]
    NuOnNode(String),
    /// The conditions on the averaging weights have no unique solution.
    #[error("the averaging points are degenerate: they determine no unique weights")]
    DegeneratePoints,
    /// A formula uses a value that no step computes.
    #[error("no formula gives the value at {0}: add an auxiliary formula for it after a `;`")]
    OffStep(String),
    /// Two formulas form neither a hybrid method nor a predictor-corrector pair.
    #[error("the two formulas do not form a pair: {0}")]
    NotAPair(&'static str),
    /// A list has the wrong length.
    #[error("{what} has {found} entries where {expected} are needed")]
    Length {
        /// The list.
        what: &'static str,
        /// The length needed.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// A parameter is outside its range.
    #[error("{0}")]
    Parameter(&'static str),
    /// Newton's method found no solution of the order conditions.
    #[error("the order conditions have no isolated solution near the starting guess")]
    NoConvergence,
}

/// A place in a text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Position {
    /// Line, from 1.
    pub line: usize,
    /// Column in characters, from 1.
    pub column: usize,
    /// Offset in bytes, from 0.
    pub offset: usize,
}

/// A method that cannot be read, built or derived.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    position: Option<Position>,
}

impl Error {
    /// The cause. It prints without the position.
    pub fn kind(&self) -> &ErrorKind {
        &self.kind
    }

    /// Where the fault lies, if the method came from text.
    pub fn position(&self) -> Option<Position> {
        self.position
    }

    pub(crate) fn syntax(message: impl Into<String>) -> Self {
        ErrorKind::Syntax(message.into()).into()
    }

    /// Places the error at the character of `text` with this index.
    pub(crate) fn at(self, text: &str, index: usize) -> Self {
        let offset = text.char_indices().nth(index).map_or(text.len(), |(offset, _)| offset);
        let before = text[..offset].trim_start_matches('\u{feff}');
        let line = before.matches('\n').count() + 1;
        let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
        Self { position: Some(Position { line, column, offset }), ..self }
    }
}

impl From<ErrorKind> for Error {
    fn from(kind: ErrorKind) -> Self {
        Self { kind, position: None }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.position {
            Some(Position { line: 1, column, .. }) => write!(f, "column {column}: ")?,
            Some(Position { line, column, .. }) => write!(f, "line {line}, column {column}: ")?,
            None => {}
        }
        self.kind.fmt(f)
    }
}

impl std::error::Error for Error {}

impl Limit {
    /// Fails if `value` is beyond the limit.
    pub fn check(self, value: usize) -> Result<(), Error> {
        if value <= self.maximum() { Ok(()) } else { Err(ErrorKind::Limit(self).into()) }
    }
}

pub(crate) fn require(holds: bool, rule: &'static str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(ErrorKind::Parameter(rule).into()) }
}

pub(crate) fn require_length(
    what: &'static str,
    found: usize,
    expected: usize,
) -> Result<(), Error> {
    if found == expected { Ok(()) } else { Err(ErrorKind::Length { what, expected, found }.into()) }
}

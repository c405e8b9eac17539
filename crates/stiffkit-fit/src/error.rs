//! Why a fit cannot begin, or has no result.

use std::fmt;

/// The error of a fit. `Debug` prints the same message as `Display`.
#[derive(Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A table cannot be read, or does not suit the model.
    #[error("{}{message}", line.map(|line| format!("line {line}: ")).unwrap_or_default())]
    #[non_exhaustive]
    Data {
        /// Which of the fit's tables, counting from zero.
        table: usize,
        /// The line of its text, counting from one.
        line: Option<usize>,
        /// What is wrong, and how to mend it.
        message: String,
    },
    /// The free quantities or the settings do not suit the model or the data.
    #[error("{0}")]
    Settings(String),
    /// The model cannot be solved, at any start.
    #[error(transparent)]
    Solve(#[from] stiffkit_core::Error),
    /// A measured quantity has no value in the model, at any start.
    #[error("`{name}` is not finite at t = {t:?}")]
    #[non_exhaustive]
    NotFinite {
        /// The quantity.
        name: String,
        /// The time of the measurement.
        t: f64,
    },
    /// An event ends the run before the last measurement, at any start.
    #[error("an event ends the run at t = {0:?}, before the last measurement")]
    Stopped(f64),
    /// The observer has asked to stop.
    #[error("the fit was cancelled")]
    Cancelled,
}

impl Error {
    pub(crate) fn data(line: impl Into<Option<usize>>, message: impl Into<String>) -> Self {
        Self::Data { table: 0, line: line.into(), message: message.into() }
    }

    pub(crate) fn in_table(self, table: usize) -> Self {
        match self {
            Self::Data { line, message, .. } => Self::Data { table, line, message },
            other => other,
        }
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A model's error with its help, in one line.
pub(crate) fn explained(error: &stiffkit_model::Error) -> String {
    format!(
        "{}{}",
        error.message(),
        error.help().map(|help| format!("; {help}")).unwrap_or_default()
    )
}

/// A piece of the input as a message quotes it.
pub(crate) fn quoted(text: &str) -> String {
    const LONGEST: usize = 40;
    let shown: String =
        text.chars().take(LONGEST).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("`{shown}{}`", if text.chars().nth(LONGEST).is_some() { "…" } else { "" })
}

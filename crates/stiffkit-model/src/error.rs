//! Errors and warnings, with their place in the text.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::ops::Range;

use crate::limits::Limit;

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// A range of bytes in the text.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Span {
    pub(crate) start: u32,
    pub(crate) end: u32,
}

impl Span {
    fn bytes(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// A place in a model's text.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The line, from 1.
    pub line: usize,
    /// The bytes of the offending text.
    pub bytes: Range<usize>,
}

impl Location {
    /// These bytes of the text. It takes time in proportion to their distance from its start.
    #[doc(hidden)]
    pub fn new(text: &str, bytes: Range<usize>) -> Self {
        let before = text.get(..bytes.start).unwrap_or(text);
        let breaks = before.matches(['\n', '\r']).count() - before.matches("\r\n").count();
        Self { line: breaks + 1, bytes }
    }
}

/// The class of an [`Error`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The text does not follow the grammar.
    Syntax,
    /// A name is not defined.
    UnknownName,
    /// A name is defined twice, or is reserved.
    Duplicate,
    /// A definition depends on itself.
    Recursive,
    /// The model needs something that is not solved, such as noise.
    Unsupported,
    /// A value, or the model as a whole, makes no sense.
    Invalid,
    /// The model is too large.
    Limit(Limit),
}

/// Why a model, or a change to it, was refused.
#[derive(Clone, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Clone, PartialEq, Eq)]
struct Details {
    kind: ErrorKind,
    message: String,
    help: Option<String>,
    subject: Option<String>,
    span: Option<Span>,
    location: Option<Location>,
}

impl Error {
    /// The class of the error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The cause, without its place or the help.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What to try, such as the nearest name.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The offending part of the model's text.
    pub fn location(&self) -> Option<&Location> {
        self.0.location.as_ref()
    }

    /// The symbol or event of a [`Builder`](crate::Builder) that is at fault.
    #[doc(hidden)]
    pub fn subject(&self) -> Option<&str> {
        self.0.subject.as_deref()
    }

    /// An error, for a reader of another format.
    #[cold]
    #[doc(hidden)]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let message = message.into();
        let (help, subject, span, location) = Default::default();
        Self(Box::new(Details { kind, message, help, subject, span, location }))
    }

    /// Adds what to try.
    #[doc(hidden)]
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Adds the offending part of the text.
    #[doc(hidden)]
    pub fn with_location(mut self, location: Location) -> Self {
        self.0.location = Some(location);
        self
    }

    /// Names the subject, unless there is a narrower one already.
    pub(crate) fn about(mut self, subject: &str) -> Self {
        self.0.subject.get_or_insert_with(|| subject.into());
        self
    }

    pub(crate) fn not_settable(name: &str) -> Self {
        Self::invalid(format!("`{name}` cannot be set: it is neither a parameter nor a variable"))
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Invalid, message)
    }

    /// Refuses a `feature`, named in the plural, that the text asks for with `word`.
    pub(crate) fn unsupported(feature: &str, word: &str) -> Self {
        Self::new(ErrorKind::Unsupported, format!("{feature} (`{word}`) are not supported"))
    }

    pub(crate) fn unknown<'a>(
        what: &str,
        name: &str,
        known: impl Iterator<Item = &'a str>,
    ) -> Self {
        let mut error = Self::new(ErrorKind::UnknownName, format!("unknown {what} `{name}`"));
        error.0.help = nearest_name(name, known).map(|near| format!("did you mean `{near}`?"));
        error
    }

    /// Places the error, unless it has a narrower place already.
    pub(crate) fn at(mut self, span: Span) -> Self {
        self.0.span.get_or_insert(span);
        self
    }

    pub(crate) fn span(&self) -> Option<Span> {
        self.0.span
    }

    pub(crate) fn located(mut self, text: &str) -> Self {
        self.0.location = self.0.span.map(|span| Location::new(text, span.bytes()));
        self
    }
}

impl Limit {
    /// Refuses a size above the maximum.
    pub fn check(self, size: usize) -> Result<()> {
        if size <= self.maximum() {
            return Ok(());
        }
        Err(Error::new(ErrorKind::Limit(self), format!("the input exceeds the limit of {self}")))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.location().map_or(Ok(()), |location| write!(f, "line {}: ", location.line))?;
        f.write_str(self.message())?;
        self.help().map_or(Ok(()), |help| write!(f, "; {help}"))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

/// The known name that a misspelt one most likely stands for, whatever their letter case.
pub fn nearest_name<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = name.to_lowercase();
    let allowed = (1 + name.len() / 4).min(3);
    let similar = known.into_iter().filter(|known| known.len().abs_diff(name.len()) <= allowed);
    let distances = similar.take(50_000).map(|known| {
        let lower = known.to_lowercase();
        let other_start = lower.chars().next() != name.chars().next();
        (strsim::osa_distance(&name, &lower), other_start, known)
    });
    let (distance, _, nearest) = distances.min()?;
    (distance <= allowed && distance < name.len().max(nearest.len())).then_some(nearest)
}

/// Text that is read, but perhaps not as its author meant.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// How the text is read.
    pub message: &'static str,
    /// Where it is.
    pub location: Location,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}: {}", self.location.line, self.message)
    }
}

#[derive(Debug, Default)]
pub(crate) struct Warnings(BTreeSet<(Span, &'static str)>);

impl Warnings {
    const MOST_OF_A_KIND: usize = 10;
    const MORE: &'static str =
        "an earlier warning applies here too, and is not repeated from here on";

    pub(crate) fn add(&mut self, span: Span, message: &'static str) {
        self.0.insert((span, message));
    }

    /// Moves each warning.
    pub(crate) fn map(self, place: impl Fn(Span) -> Span) -> Self {
        Self(self.0.into_iter().map(|(span, message)| (place(span), message)).collect())
    }

    /// One of a kind for each line, on its first few lines, and then a note if there are more.
    pub(crate) fn located(self, text: &str) -> Vec<Warning> {
        // For each kind, how many are shown and where the line of the last one ends.
        let (mut kinds, mut shown) = (BTreeMap::new(), Vec::new());
        for (span, message) in self.0 {
            let (count, line_end) = kinds.entry(message).or_insert((0, 0));
            let start = span.start as usize;
            if start >= *line_end && *count <= Self::MOST_OF_A_KIND {
                let message = if *count < Self::MOST_OF_A_KIND { message } else { Self::MORE };
                shown.push(Warning { message, location: Location::new(text, span.bytes()) });
                let length = text.get(start..).and_then(|rest| rest.find(['\n', '\r']));
                (*count, *line_end) = (*count + 1, length.map_or(usize::MAX, |n| start + n + 1));
            }
        }
        shown
    }
}

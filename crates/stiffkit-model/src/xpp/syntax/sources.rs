//! The files that a text names.
//!
//! Included texts get the offsets that follow those of the main one, so that a [`Span`] says which
//! text it is in. The user is shown the line that includes it.

use std::io;

use crate::error::{Error, ErrorKind, Location, Result, Span};
use crate::limits::Limit;

/// Gives the text of a file that a model names.
pub(crate) type Open<'a> = &'a mut dyn FnMut(&str) -> io::Result<String>;

pub(crate) struct Sources<'a> {
    open: Option<Open<'a>>,
    included: Vec<Included>,
    /// The bytes of all texts so far.
    length: usize,
    readings: usize,
}

struct Included {
    name: String,
    text: String,
    offset: usize,
    /// The `#include` in the main text that led here.
    origin: Span,
}

impl<'a> Sources<'a> {
    pub(crate) fn new(text: &str, open: Option<Open<'a>>) -> Self {
        Self { open, included: Vec::new(), length: text.len() + 1, readings: 0 }
    }

    pub(super) fn read(&mut self, name: &str) -> Result<String> {
        let name = name.trim_matches('"');
        let shown = name.escape_debug();
        let Some(open) = &mut self.open else {
            let message =
                format!("included files and tables in files (`{shown}`) cannot be opened here");
            let error = Error::new(ErrorKind::Unsupported, message);
            return Err(error.with_help("`Model::parse_with_files` can"));
        };
        self.readings += 1;
        Limit::Files.check(self.readings)?;
        let text = open(name)
            .map_err(|error| Error::invalid(format!("cannot read `{shown}`: {error}")))?;
        self.length += text.len() + 1;
        Limit::TextLength.check(self.length).map(|()| text)
    }

    /// The text that the `#include` at `span` names, and the offset of its start.
    pub(super) fn include(&mut self, name: &str, span: Span) -> Result<(String, usize)> {
        let (offset, text) = (self.length, self.read(name)?);
        let origin = self.in_main_text(span);
        self.included.push(Included { name: name.into(), text: text.clone(), offset, origin });
        Ok((text, offset))
    }

    fn holding(&self, span: Span) -> Option<&Included> {
        let before = self.included.partition_point(|file| file.offset <= span.start as usize);
        self.included[..before].last()
    }

    pub(crate) fn in_main_text(&self, span: Span) -> Span {
        self.holding(span).map_or(span, |file| file.origin)
    }

    /// Moves an error in an included text to the line that includes it.
    pub(crate) fn relocated(&self, error: Error) -> Error {
        let Some((span, file)) = error.span().and_then(|span| Some((span, self.holding(span)?)))
        else {
            return error;
        };
        let start = span.start as usize - file.offset;
        let line = Location::new(&file.text, start..start).line;
        let message =
            format!("{}, in line {line} of `{}`", error.message(), file.name.escape_debug());
        let moved = Error::new(error.kind(), message).at(file.origin);
        error.help().into_iter().fold(moved, Error::with_help)
    }
}

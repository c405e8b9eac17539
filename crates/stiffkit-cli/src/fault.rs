//! Messages on standard error, and the exit status.

use std::io::{self, IsTerminal, Write};
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

/// Why the command ends early.
pub(crate) enum Fault {
    BadInput(Message),
    Failed(Message),
    /// The reader of standard output has had enough.
    ClosedPipe,
}

impl Fault {
    pub(crate) fn report(self) -> u8 {
        let (message, status) = match self {
            Self::ClosedPipe => return 0,
            Self::Failed(message) => (message, 1),
            Self::BadInput(message) => (message, 2),
        };
        message.print(Level::ERROR);
        status
    }
}

impl From<Message> for Fault {
    fn from(message: Message) -> Self {
        Self::BadInput(message)
    }
}

pub(crate) struct Message {
    text: String,
    help: Option<String>,
    excerpt: Option<Box<Excerpt>>,
}

/// A line of a text, with a part of it marked.
struct Excerpt {
    origin: String,
    number: usize,
    line: String,
    marked: Range<usize>,
}

/// A text that the user gave, and what to call it.
pub(crate) struct Source {
    pub(crate) origin: String,
    pub(crate) text: String,
}

impl Message {
    pub(crate) fn new(text: impl ToString) -> Self {
        Self { text: text.to_string(), help: None, excerpt: None }
    }

    pub(crate) fn help<S: Into<String>>(self, help: impl IntoIterator<Item = S>) -> Self {
        Self { help: help.into_iter().next().map(Into::into), ..self }
    }

    /// Points at some bytes of a source, or else at the source as a whole.
    pub(crate) fn at(self, source: &Source, bytes: Option<Range<usize>>) -> Self {
        match bytes.and_then(|bytes| Excerpt::new(source, bytes)) {
            Some(excerpt) => Self { excerpt: Some(Box::new(excerpt)), ..self },
            None => self.about(&source.origin),
        }
    }

    pub(crate) fn about(self, subject: &str) -> Self {
        Self { text: format!("{subject}: {}", self.text), ..self }
    }

    pub(crate) fn warn(&self) {
        self.print(Level::WARNING);
    }

    pub(crate) fn note(&self) {
        self.print(Level::NOTE);
    }

    fn print(&self, level: Level<'_>) {
        let mut group = Group::with_title(level.primary_title(&self.text));
        if let Some(Excerpt { origin, number, line, marked }) = self.excerpt.as_deref() {
            let snippet = Snippet::source(line).line_start(*number).path(origin);
            group = group.element(snippet.annotation(AnnotationKind::Primary.span(marked.clone())));
        }
        let group = group.elements(self.help.iter().map(|help| Level::HELP.message(help)));
        let coloured = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
        let renderer = if coloured { Renderer::styled() } else { Renderer::plain() };
        let _ = writeln!(io::stderr(), "{}", renderer.render(&[group]));
    }
}

/// On one line, without the excerpt.
impl std::fmt::Display for Message {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.text)?;
        self.help.iter().try_for_each(|help| write!(f, "; {help}"))
    }
}

impl From<&stiffkit::model::Error> for Message {
    fn from(error: &stiffkit::model::Error) -> Self {
        Self::new(error.message()).help(error.help())
    }
}

impl Excerpt {
    /// The characters kept on each side, of a line that may be megabytes long.
    const REACH: usize = 2000;

    fn new(source: &Source, bytes: Range<usize>) -> Option<Self> {
        let (before, after) = source.text.split_at_checked(bytes.start)?;
        let on_line = |characters: &mut dyn Iterator<Item = char>| -> usize {
            characters.take(Self::REACH).take_while(|&c| c != '\n').map(char::len_utf8).sum()
        };
        let (left, right) = (on_line(&mut before.chars().rev()), on_line(&mut after.chars()));
        Some(Self {
            origin: source.origin.clone(),
            number: before.matches('\n').count() + 1,
            line: source.text[bytes.start - left..bytes.start + right].into(),
            marked: left..left + bytes.len().min(right),
        })
    }
}

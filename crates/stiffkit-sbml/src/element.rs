//! XML elements with their attributes, and errors that point at them.

use std::collections::HashSet;
use std::ops::Range;

use roxmltree::Node;
use stiffkit_model::{Error, ErrorKind, Limit, Location, nearest_name};

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// What any element may hold, with no bearing on the equations.
const REMARKS: [&str; 3] = ["notes", "annotation", "annotations"];

/// The text from its first sign on. XML allows nothing before its declaration, but pasting adds it.
fn without_padding(text: &str) -> &str {
    text.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}')
}

/// The tree takes some 150 bytes for a tag of five, and an element that declares a namespace gets a
/// copy of all those around it.
fn check_size(text: &str) -> Result<()> {
    Limit::XmlLength.check(text.len())?;
    Limit::XmlMarkup.check(text.bytes().filter(|byte| matches!(byte, b'<' | b'=')).count())?;
    let mut prefixes = HashSet::new();
    text.split("xmlns:").skip(1).try_for_each(|declaration| {
        prefixes.insert(declaration.split('=').next());
        Limit::XmlPrefixes.check(prefixes.len())
    })
}

pub(crate) fn parse(text: &str) -> Result<roxmltree::Document<'_>> {
    check_size(text)?;
    let xml = without_padding(text);
    roxmltree::Document::parse(xml).map_err(|error| {
        use roxmltree::Error::*;
        let position = error.pos();
        let (offset, message) = match error {
            DtdDetected => (
                xml.find("<!DOCTYPE").unwrap_or(0),
                "a document type is not read, since its entities could expand or open files".into(),
            ),
            UnexpectedEndOfStream | UnclosedRootNode => {
                (xml.trim_end().len(), "the XML ends before its elements are closed".into())
            }
            _ => {
                let lines =
                    xml.split_inclusive('\n').take((position.row as usize).saturating_sub(1));
                let start: usize = lines.map(str::len).sum();
                let before = xml[start..].chars().take((position.col as usize).saturating_sub(1));
                let cause = error.to_string().replace(&format!(" at {position}"), "");
                (
                    start + before.map(char::len_utf8).sum::<usize>(),
                    format!("malformed XML: {cause}"),
                )
            }
        };
        let at = text.len() - xml.len() + offset;
        Error::new(ErrorKind::Syntax, message).with_location(Location::new(text, at..at))
    })
}

/// A text from the document, made short and printable for a message.
pub(crate) fn quoted(text: &str) -> String {
    let shown = text.chars().take(2 * Limit::NameLength.maximum()).flat_map(char::escape_debug);
    format!("`{}`", shown.collect::<String>())
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Element<'a> {
    node: Node<'a, 'a>,
    /// With any padding, which the parser has not seen.
    text: &'a str,
}

impl<'a> Element<'a> {
    pub(crate) fn root(tree: &'a roxmltree::Document<'a>, text: &'a str) -> Self {
        Self { node: tree.root_element(), text }
    }

    /// The tag, without any prefix.
    pub(crate) fn tag(self) -> &'a str {
        self.node.tag_name().name()
    }

    pub(crate) fn node(self) -> Node<'a, 'a> {
        self.node
    }

    fn with(self, node: Node<'a, 'a>) -> Self {
        Self { node, ..self }
    }

    /// The elements inside, of any namespace.
    pub(crate) fn elements(self) -> impl DoubleEndedIterator<Item = Self> + Clone {
        self.node.children().filter(Node::is_element).map(move |node| self.with(node))
    }

    /// The elements at any depth inside.
    pub(crate) fn descendants(self) -> impl Iterator<Item = Self> {
        self.node.descendants().filter(Node::is_element).map(move |node| self.with(node))
    }

    /// The elements inside that are not remarks, nor those of a package.
    pub(crate) fn children(self) -> impl Iterator<Item = Self> + Clone {
        let namespace = self.node.tag_name().namespace();
        self.elements().filter(move |child| {
            let own = child.node.tag_name().namespace();
            (own == namespace || own.is_none_or(str::is_empty) || child.tag() == "math")
                && !REMARKS.contains(&child.tag())
        })
    }

    pub(crate) fn child(self, tag: &str) -> Option<Self> {
        self.children().find(|child| child.tag() == tag)
    }

    /// Refuses children of other tags. A misspelt one would otherwise drop out of the model.
    pub(crate) fn allow(self, tags: &[&str]) -> Result<()> {
        match self.children().find(|child| !tags.contains(&child.tag())) {
            Some(stray) => Err(stray.unknown("element", stray.tag(), tags.iter().copied())),
            None => Ok(()),
        }
    }

    /// The members of the lists with this tag, which must have one of those tags.
    pub(crate) fn list(self, tag: &str, members: &[&str]) -> Result<Vec<Self>> {
        let mut all = Vec::new();
        for list in self.children().filter(|child| child.tag() == tag) {
            list.allow(members)?;
            all.extend(list.children());
        }
        Ok(all)
    }

    /// An attribute without a prefix, or with that of the element.
    pub(crate) fn attribute(self, name: &str) -> Option<&'a str> {
        let namespace = self.node.tag_name().namespace();
        let mut named = self.node.attributes().filter(|attribute| attribute.name() == name);
        let found = named.find(|a| a.namespace().is_none() || a.namespace() == namespace)?;
        Some(found.value().trim())
    }

    /// The first of these attributes that is there. Level 1 has other names for some.
    pub(crate) fn required(self, names: &[&str]) -> Result<&'a str> {
        let found = names.iter().find_map(|name| self.attribute(name));
        found.ok_or_else(|| self.invalid(format!("the attribute `{}` is missing", names[0])))
    }

    /// The id, which level 1 calls a name.
    pub(crate) fn id(self) -> Result<&'a str> {
        let id = self.required(&["id", "name"])?;
        // Columns are named by ids, so a spreadsheet or a browser finds nothing to run in them.
        let is_word = id.chars().all(|c| c.is_alphanumeric() || c == '_');
        if !is_word || id.is_empty() {
            return Err(self.invalid("an id may hold only letters, digits and `_`"));
        }
        Ok(id)
    }

    pub(crate) fn number(self, name: &str) -> Result<Option<f64>> {
        let parse = |value: &str| {
            value
                .parse()
                .map_err(|_| self.invalid(format!("`{name}` is {}, not a number", quoted(value))))
        };
        self.attribute(name).map(parse).transpose()
    }

    pub(crate) fn flag(self, name: &str, default: bool) -> Result<bool> {
        match self.attribute(name) {
            None => Ok(default),
            Some("true" | "1") => Ok(true),
            Some("false" | "0") => Ok(false),
            Some(other) => {
                Err(self.invalid(format!("`{name}` is {}, not `true` or `false`", quoted(other))))
            }
        }
    }

    /// The first text inside that is more than white space.
    pub(crate) fn content(self) -> &'a str {
        self.texts().next().unwrap_or_default()
    }

    pub(crate) fn texts(self) -> impl Iterator<Item = &'a str> {
        let texts = self.node.children().filter(Node::is_text).filter_map(|node| node.text());
        texts.map(str::trim).filter(|text| !text.is_empty())
    }

    /// The opening tag.
    pub(crate) fn location(self) -> Location {
        let padding = self.text.len() - self.node.document().input_text().len();
        let Range { start, end } = self.node.range();
        let (start, end) = (padding + start, padding + end);
        let length = self.text[start..end].find('>').map_or(0, |last| last + 1);
        Location::new(self.text, start..start + length)
    }

    /// An error here, which names the nearest element around that has an id.
    pub(crate) fn error(self, kind: ErrorKind, message: impl AsRef<str>) -> Error {
        let around = self.node.ancestors().map(|node| self.with(node));
        let owner = around.filter(|element| element.tag() != "model").find_map(|element| {
            let keys = ["id", "variable", "symbol", "name"];
            let id = keys.into_iter().find_map(|key| element.attribute(key))?;
            Some(format!(", in the {} {}", element.tag(), quoted(id)))
        });
        let message = format!("{}{}", message.as_ref(), owner.unwrap_or_default());
        Error::new(kind, message).with_location(self.location())
    }

    pub(crate) fn invalid(self, message: impl AsRef<str>) -> Error {
        self.error(ErrorKind::Invalid, message)
    }

    pub(crate) fn unknown<'k>(
        self,
        what: &str,
        name: &str,
        known: impl IntoIterator<Item = &'k str>,
    ) -> Error {
        let error = self.error(ErrorKind::UnknownName, format!("unknown {what} {}", quoted(name)));
        let is_short = name.len() <= 4 * Limit::NameLength.maximum();
        match is_short.then(|| nearest_name(name, known)).flatten() {
            Some(near) => error.with_help(format!("did you mean `{near}`?")),
            None => error,
        }
    }

    /// Refuses a size above the limit, here.
    pub(crate) fn check(self, limit: Limit, size: usize) -> Result<()> {
        limit.check(size).map_err(|error| self.error(error.kind(), error.message()))
    }
}

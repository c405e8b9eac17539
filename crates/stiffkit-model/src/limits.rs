//! The sizes beyond which a model is refused, so that time and memory stay bounded.

use std::fmt;

/// A limit on the size of a model.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// Bytes of text.
    TextLength,
    /// Characters in a name or an index.
    NameLength,
    /// Brackets, calls and definitions inside each other.
    Nesting,
    /// Equations and other definitions, with arrays expanded.
    Equations,
    /// Distinct values and operations, with arrays, sums and functions expanded.
    Nodes,
    /// Values and operations visited in that expansion, repeats included.
    Expansion,
    /// Bytes of XML.
    XmlLength,
    /// Elements of XML inside each other, in a formula.
    XmlDepth,
    /// Tags and attributes of XML, counted as its signs `<` and `=`.
    XmlMarkup,
    /// Different prefixes of XML namespaces.
    XmlPrefixes,
    /// Readings of tables and included files.
    Files,
}

impl Limit {
    /// The largest size allowed.
    pub const fn maximum(self) -> usize {
        match self {
            Self::TextLength => 16 << 20,
            Self::XmlLength => 128 << 20,
            Self::XmlDepth | Self::Files => 10_000,
            Self::XmlMarkup => 5_000_000,
            Self::XmlPrefixes => 100,
            Self::NameLength => 64,
            Self::Nesting => 256,
            Self::Equations | Self::Nodes => 1_000_000,
            Self::Expansion => 10_000_000,
        }
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let what = match self {
            Self::TextLength | Self::XmlLength => return write!(f, "{} MiB", self.maximum() >> 20),
            Self::NameLength => "characters in a name",
            Self::Nesting | Self::XmlDepth => "levels of nesting",
            Self::XmlMarkup => "tags and attributes",
            Self::XmlPrefixes => "namespace prefixes",
            Self::Files => "readings of other files",
            Self::Equations => "equations and definitions",
            Self::Nodes => "expression nodes",
            Self::Expansion => "expression nodes, repeats included",
        };
        write!(f, "{} {what}", self.maximum())
    }
}

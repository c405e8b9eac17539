//! Logical lines: comments dropped, continued lines joined and pasted symbols made plain.

use crate::error::{Span, Warnings};

#[derive(Debug, Default)]
pub(super) struct Line {
    pub(super) text: String,
    /// Pairs of offsets in `text` and in the source, from which on the two run alike.
    anchors: Vec<(u32, u32)>,
}

impl Line {
    /// Where a part of this line stands in the source.
    pub(super) fn span(&self, start: usize, end: usize) -> Span {
        let source = |offset: u32| {
            let passed = self.anchors.partition_point(|anchor| anchor.0 <= offset);
            self.anchors[..passed].last().map_or(0, |(here, there)| there + offset - here)
        };
        Span { start: source(start as u32), end: source(end as u32) }
    }

    pub(super) fn append(&mut self, piece: &str, offset: usize) {
        self.anchors.push((self.text.len() as u32, offset as u32));
        for (at, c) in piece.char_indices() {
            let plain = plain(c);
            self.text.push(plain);
            if plain.len_utf8() != c.len_utf8() {
                self.anchors.push((self.text.len() as u32, (offset + at + c.len_utf8()) as u32));
            }
        }
    }
}

fn plain(c: char) -> char {
    match c {
        '\u{2212}' | '\u{2010}'..='\u{2014}' => '-',
        '\u{d7}' | '\u{b7}' | '\u{22c5}' | '\u{2217}' => '*',
        '\u{2032}' | '\u{2018}' | '\u{2019}' => '\'',
        '\u{201c}' | '\u{201d}' => '"',
        '\u{feff}' | '\u{200b}' | '\u{1a}' => ' ',
        _ if c.is_whitespace() => ' ',
        _ => c,
    }
}

pub(super) struct Lines<'a> {
    source: &'a str,
    offset: usize,
    /// What spans count from.
    base: usize,
}

impl<'a> Lines<'a> {
    pub(super) fn new(source: &'a str, base: usize) -> Self {
        Self { source, offset: 0, base }
    }

    pub(super) fn next(&mut self, warnings: &mut Warnings) -> Option<Line> {
        let mut line = Line::default();
        while let Some((offset, physical)) = self.physical() {
            let comment = physical.find('#').filter(|_| !is_directive(physical));
            let code = physical[..comment.unwrap_or(physical.len())].trim_end();
            let continued = code.ends_with('\\').then(|| code.trim_end_matches('\\'));
            line.append(continued.unwrap_or(code), offset);
            if code.is_empty() && physical.trim_end().ends_with('\\') {
                let span = Span { start: offset as u32, end: (offset + physical.len()) as u32 };
                warnings.add(span, "this comment ends in `\\`, so it takes in the next line");
                while self.physical().is_some_and(|(_, next)| next.trim_end().ends_with('\\')) {}
            }
            if continued.is_none() {
                break;
            }
        }
        (!line.anchors.is_empty()).then_some(line)
    }

    fn physical(&mut self) -> Option<(usize, &'a str)> {
        let (start, rest) = (self.offset, self.source.get(self.offset..)?);
        let length = rest.find(['\n', '\r']).unwrap_or(rest.len());
        self.offset += length + if rest[length..].starts_with("\r\n") { 2 } else { 1 };
        Some((self.base + start, &rest[..length]))
    }
}

/// `#include FILE`, and the `#done` that ends such a file, look like comments but are not.
fn is_directive(line: &str) -> bool {
    (line.starts_with("#include ") && line.split_whitespace().count() == 2)
        || line.trim_end() == "#done"
}

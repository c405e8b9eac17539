//! Lines to statements.

use std::sync::Arc;

use super::cursor::Cursor;
use super::lines::{Line, Lines};
use super::lists::{Item, list};
use super::old::Old;
use super::options::{options, set};
use super::sources::Sources;
use super::statement::{definition, global, next_item, right_side};
use super::tables::table;
use super::tree::{Block, File, Formula, Indices, Kind, Statement};
use crate::error::{Error, ErrorKind, Result, Span, Warnings};
use crate::limits::Limit;

/// Files that include each other more deeply than this include themselves.
const DEEPEST_INCLUDE: usize = 16;
const STRAY: &str =
    "this line is no statement, and is passed over as in XPPAUT; a comment starts with `#`";

pub(crate) fn parse_file(
    text: &str,
    sources: &mut Sources<'_>,
    warnings: &mut Warnings,
) -> Result<File> {
    let (file, open, old, count, depth, done) = Default::default();
    let mut reader = Reader { sources, file, open, old, count, depth, done };
    reader.text(text, 0, &mut 0, warnings)?;
    if let Some(block) = reader.open {
        return Err(Error::new(ErrorKind::Syntax, "this block has no closing `%`").at(block.span));
    }
    reader.old.map_or(Ok(()), |old| old.finish()).map(|()| reader.file)
}

pub(crate) fn parse_expression(source: &str, warnings: &mut Warnings) -> Result<Formula> {
    let (mut line, mut operands) = (Line::default(), 0);
    line.append(source, 0);
    let mut cursor = Cursor::new(&line, &mut operands, warnings);
    let formula = cursor.formula()?;
    cursor.expect_end().map(|()| formula)
}

struct Reader<'r, 's> {
    sources: &'r mut Sources<'s>,
    file: File,
    /// The `%` block being read.
    open: Option<Block>,
    /// If the text is in the old format.
    old: Option<Old>,
    /// The statements so far, with arrays expanded.
    count: usize,
    /// Of the text being read, among the included ones.
    depth: usize,
    done: bool,
}

impl Reader<'_, '_> {
    fn text(
        &mut self,
        text: &str,
        offset: usize,
        operands: &mut usize,
        warnings: &mut Warnings,
    ) -> Result<()> {
        let mut lines = Lines::new(text, offset);
        while !std::mem::take(&mut self.done) {
            let Some(line) = lines.next(warnings) else { break };
            self.line(&mut Cursor::new(&line, operands, warnings))?;
        }
        Ok(())
    }

    fn line(&mut self, cursor: &mut Cursor<'_>) -> Result<()> {
        let (start, text) = (cursor.start(), cursor.rest());
        if text.is_empty() || cursor.eat("\"") {
            return Ok(());
        } else if cursor.eat("%") {
            return self.percent(cursor);
        } else if cursor.eat("@") {
            return options(cursor, &mut self.file.settings);
        } else if cursor.eat("#include") {
            return self.include(cursor, start);
        } else if cursor.eat("#done") {
            self.done = self.depth > 0;
            return Ok(());
        } else if self.count == 0 && text.bytes().all(|byte| byte.is_ascii_digit()) {
            self.old = Some(Old::default());
            return Ok(());
        }
        let is_table =
            || ["table ", "tab "].iter().any(|word| text.to_lowercase().starts_with(word));
        match self.statement(cursor) {
            // Prose that has lost its comment mark.
            Err(error)
                if matches!(error.kind(), ErrorKind::Syntax)
                    && !(text.contains('=') || is_table() || self.old.is_some()) =>
            {
                cursor.pass_over(start, STRAY);
                Ok(())
            }
            outcome => outcome,
        }
    }

    fn statement(&mut self, cursor: &mut Cursor<'_>) -> Result<()> {
        let start = cursor.start();
        if let Some(old) = &mut self.old {
            if let Some(statements) = old.line(cursor.token(), cursor)? {
                let span = cursor.span_from(start);
                return statements.into_iter().try_for_each(|next| self.push(next, None, span));
            }
            cursor.position = start;
        }
        let statement = if cursor.eat("!") {
            let name = cursor.name()?;
            Statement::Define(Kind::Derived, name, right_side(cursor)?)
        } else if !cursor.at_name() && cursor.eat("0") {
            Statement::Constraint(right_side(cursor)?)
        } else if at_keyword(cursor) {
            return self.directive(cursor);
        } else if starts_as_prose(cursor.rest()) {
            cursor.pass_over(start, STRAY);
            return Ok(());
        } else {
            definition(cursor)?
        };
        self.push(statement, cursor.indices.take(), cursor.span_from(start))
    }

    fn include(&mut self, cursor: &mut Cursor<'_>, start: usize) -> Result<()> {
        let name = cursor.token();
        let span = cursor.span_from(start);
        if self.depth == DEEPEST_INCLUDE {
            let message =
                format!("a file includes itself, or files are over {DEEPEST_INCLUDE} deep");
            return Err(Error::new(ErrorKind::Recursive, message).at(span));
        }
        self.count += 1;
        Limit::Equations.check(self.count).map_err(|error| error.at(span))?;
        let (text, offset) = self.sources.include(name, span).map_err(|error| error.at(span))?;
        self.depth += 1;
        self.text(&text, offset, cursor.operands, cursor.warnings)?;
        self.depth -= 1;
        Ok(())
    }

    fn push(&mut self, statement: Statement, indices: Option<Indices>, span: Span) -> Result<()> {
        let repeats =
            indices.as_ref().or(self.open.as_ref().and_then(|open| open.indices.as_ref()));
        let order = if let Statement::Equation(_, order, _) = statement { order } else { 1 };
        let added = repeats.map_or(1, |range| range.size_hint().0).saturating_mul(order);
        self.count = self.count.saturating_add(added);
        Limit::Equations.check(self.count).map_err(|error| error.at(span))?;
        match &mut self.open {
            Some(_) if indices.is_some() => {
                return Err(Error::invalid("a range cannot stand inside a `%` block").at(span));
            }
            Some(block) => block.statements.push(statement),
            None => self.file.blocks.push(Block { indices, statements: vec![statement], span }),
        }
        Ok(())
    }

    /// `%[1..9]` opens a block. Any other `%` line closes one, or else is a comment.
    fn percent(&mut self, cursor: &mut Cursor<'_>) -> Result<()> {
        self.file.blocks.extend(self.open.take().filter(|block| !block.statements.is_empty()));
        let range = cursor.rest().split(']').next().unwrap_or_default();
        if range.starts_with('[') && range.contains("..") {
            let span = cursor.index()?.span;
            cursor.expect_end()?;
            self.open =
                Some(Block { indices: cursor.indices.take(), statements: Vec::new(), span });
        }
        Ok(())
    }

    /// A line that starts with a keyword, of which XPPAUT reads only the first letters.
    fn directive(&mut self, cursor: &mut Cursor<'_>) -> Result<()> {
        let start = cursor.start();
        let word = cursor.word();
        let (span, rest) = (cursor.span_from(start), cursor.rest());
        let refuse = |feature| Err(Error::unsupported(feature, word).at(span));
        let lower = word.to_ascii_lowercase();
        let abbreviates = |keyword: &str| {
            lower.len() > 1 && (keyword.starts_with(&lower) || lower.starts_with(keyword))
        };
        let statement = match lower.as_bytes() {
            _ if word.len() > Limit::NameLength.maximum() => {
                return unknown_keyword(cursor, start, "");
            }
            [b'p', ..] => return self.list(cursor, Some(Kind::Parameter)),
            [b'n', ..] => return self.list(cursor, Some(Kind::Number)),
            [b'w', ..] => return self.list(cursor, Some(Kind::Noise)),
            [b's', b'o', ..] => return self.list(cursor, Some(Kind::Algebraic)),
            [b'i', ..] => return self.list(cursor, None),
            b"a" | [b'a', b'u', ..] => {
                let name = cursor.label()?;
                Statement::Define(Kind::Aux, name, right_side(cursor)?)
            }
            b"g" | [b'g', b'l', ..] => Statement::Global(Arc::new(global(cursor)?)),
            [b's', b'p', ..] => {
                let name = cursor.name()?;
                Statement::Define(Kind::Network, name, right_side(cursor)?)
            }
            _ if abbreviates("tab") => table(cursor, self.sources)?,
            b"b" | [b'b', b'd' | b'n' | b'o' | b'c', ..] => return Ok(()),
            b"se" | b"set" => {
                self.file.sets.push(set(cursor));
                return Ok(());
            }
            b"on" | b"only" => {
                while next_item(cursor) {
                    self.file.settings.only.push(cursor.take_while(|c| !" ,;".contains(c)).into());
                }
                return Ok(());
            }
            b"d" | b"do" | b"don" | [b'd', b'o', b'n', b'e', ..]
                if lower == "done" || !rest.contains('=') =>
            {
                self.done = true;
                return Ok(());
            }
            [b'o', b'p', ..] => {
                cursor.pass_over(start, "a file of options is not read; give them after `@`");
                return Ok(());
            }
            _ if abbreviates("markov") => return refuse("Markov chains"),
            _ if abbreviates("volterra") => return refuse("Volterra integral equations"),
            [b'e', b'x', ..] if rest.starts_with('{') => {
                return refuse("calls of compiled libraries");
            }
            _ => return unknown_keyword(cursor, start, word),
        };
        self.push(statement, cursor.indices.take(), cursor.span_from(start))
    }

    fn list(&mut self, cursor: &mut Cursor<'_>, kind: Option<Kind>) -> Result<()> {
        for Item { name, value, indices, span } in list(cursor, kind)? {
            let statement = match kind {
                Some(kind) => Statement::Define(kind, name, Arc::new(value)),
                None => Statement::Initial(name, Arc::new(value)),
            };
            self.push(statement, indices, span)?;
        }
        Ok(())
    }
}

/// Whether the line starts with a word that is not being defined.
fn at_keyword(cursor: &mut Cursor<'_>) -> bool {
    let start = cursor.start();
    let is_word = cursor.at_name() && !cursor.word().is_empty();
    let (spaced, rest) = (cursor.next_is(|c| c == ' '), cursor.rest());
    cursor.position = start;
    let defines =
        rest.starts_with(['=', '\'', '/']) || (rest.starts_with('(') && rest.contains('='));
    is_word && (rest.is_empty() || (spaced && !defines))
}

/// Whether a space comes before any sign of a definition, as in `Fig. 2 has g=3`.
fn starts_as_prose(line: &str) -> bool {
    let signs = ['=', '\'', '/', '(', '['];
    line.split_once(' ').is_some_and(|(first, rest)| {
        !first.contains(signs) && !rest.trim_start().starts_with(signs)
    })
}

/// A misspelt keyword before an assignment is an error. Any other word starts prose.
fn unknown_keyword(cursor: &mut Cursor<'_>, start: usize, word: &str) -> Result<()> {
    let keywords = ["par", "number", "init", "aux", "global", "solve"];
    let error = Error::unknown("keyword", word, keywords.into_iter());
    if error.help().is_some() && cursor.rest().contains('=') {
        return Err(error.at(cursor.span_from(start)));
    }
    cursor.pass_over(start, STRAY);
    Ok(())
}

//! Lines to statements.

use std::sync::Arc;

use super::cursor::Cursor;
use super::lines::{Line, Lines};
use super::tree::{Block, Expr, File, Formula, Global, Indices, Kind, Name, Statement};
use crate::description::Direction;
use crate::error::{Error, ErrorKind, Result, Span, Warnings};
use crate::limits::Limit;
use crate::tape::Op;

const NOT_A_NUMBER: &str = "this formula is evaluated, though XPPAUT reads only a number here";

pub(crate) fn parse_file(source: &str, warnings: &mut Warnings) -> Result<File> {
    let (mut reader, mut lines, mut operands) = (Reader::default(), Lines::new(source), 0);
    while !reader.done {
        let Some(line) = lines.next(warnings) else { break };
        reader.line(&mut Cursor::new(&line, &mut operands, warnings))?;
    }
    match reader.open {
        Some(block) => {
            Err(Error::new(ErrorKind::Syntax, "this block has no closing `%`").at(block.span))
        }
        None => Ok(reader.file),
    }
}

pub(crate) fn parse_expression(source: &str, warnings: &mut Warnings) -> Result<Formula> {
    let (mut line, mut operands) = (Line::default(), 0);
    line.append(source, 0);
    let mut cursor = Cursor::new(&line, &mut operands, warnings);
    let formula = cursor.formula()?;
    cursor.expect_end().map(|()| formula)
}

#[derive(Default)]
struct Reader {
    file: File,
    /// The `%` block being read.
    open: Option<Block>,
    /// The statements so far, with arrays expanded.
    count: usize,
    done: bool,
}

impl Reader {
    fn line(&mut self, cursor: &mut Cursor<'_>) -> Result<()> {
        let start = cursor.start();
        if cursor.rest().is_empty() || cursor.eat("\"") {
            return Ok(());
        } else if cursor.eat("%") {
            return self.percent(cursor);
        } else if cursor.eat("@") {
            return self.options(cursor);
        } else if cursor.eat("#include") {
            return Err(
                Error::unsupported("included files", "#include").at(cursor.span_from(start))
            );
        }
        let statement = if cursor.eat("!") {
            let name = cursor.name()?;
            Statement::Define(Kind::Derived, name, right_side(cursor)?)
        } else if cursor.eat("0") {
            Statement::Constraint(right_side(cursor)?)
        } else if at_keyword(cursor) {
            return self.directive(cursor);
        } else {
            definition(cursor)?
        };
        self.push(statement, cursor.indices.take(), cursor.span_from(start))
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

    fn options(&mut self, cursor: &mut Cursor<'_>) -> Result<()> {
        let mut used = false;
        while next_item(cursor) {
            let start = cursor.start();
            let key = cursor.take_while(|c| !matches!(c, ' ' | ',' | ';' | '=')).to_lowercase();
            let value = if cursor.eat("=") {
                cursor.start();
                cursor.take_while(|c| !matches!(c, ' ' | ',' | ';'))
            } else {
                ""
            };
            let span = cursor.span_from(start);
            if used && key.starts_with(|c: char| c.is_ascii_digit()) {
                return Err(decimal_comma(span));
            }
            used = self.file.settings.set(&key, value).map_err(|error| error.at(span))?;
            if key == "fold" {
                cursor.warnings.add(span, "`fold` is passed over: the variable is not wrapped");
            }
        }
        Ok(())
    }

    /// A line that starts with a keyword, of which XPPAUT reads only the first letters.
    fn directive(&mut self, cursor: &mut Cursor<'_>) -> Result<()> {
        let start = cursor.start();
        let word = cursor.word();
        let span = cursor.span_from(start);
        let refuse = |feature| Err(Error::unsupported(feature, word).at(span));
        let statement = match word.to_ascii_lowercase().as_bytes() {
            _ if word.len() > Limit::NameLength.maximum() => return Err(unknown_keyword("", span)),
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
            b"b" | [b'b', b'd' | b'n' | b'o' | b'c', ..] | b"se" | b"set" | b"on" | b"only" => {
                return Ok(());
            }
            b"d" | b"do" | b"don" | [b'd', b'o', b'n', b'e', ..]
                if word.eq_ignore_ascii_case("done") || !cursor.rest().contains('=') =>
            {
                self.done = true;
                return Ok(());
            }
            b"m" | [b'm', b'a', ..] => return refuse("Markov chains"),
            b"t" | [b't', b'a', ..] => return refuse("tables"),
            b"v" | [b'v', b'o', ..] => return refuse("Volterra integral equations"),
            [b's', b'p', ..] => return refuse("network sums"),
            [b'e', b'x', ..] => return refuse("calls of compiled libraries"),
            [b'o', b'p', ..] => return refuse("option files"),
            _ => return Err(unknown_keyword(word, span)),
        };
        self.push(statement, cursor.indices.take(), cursor.span_from(start))
    }

    /// `a=1, b=2 c`: definitions of one kind, or else initial values. A missing value is 0.
    fn list(&mut self, cursor: &mut Cursor<'_>, kind: Option<Kind>) -> Result<()> {
        let mut latest = None;
        while next_item(cursor) {
            let start = cursor.start();
            if cursor.next_is(|c| c.is_ascii_digit()) {
                cursor.word();
                return Err(decimal_comma(cursor.span_from(start)));
            }
            let name = cursor.name()?;
            if kind.is_none() {
                cursor.eat("(0)");
            }
            let formula = if cursor.eat("=") {
                cursor.formula()?
            } else {
                Formula { expr: Expr::Number(0.0), span: name.span }
            };
            if !(cursor.rest().is_empty() || cursor.next_is(|c| " ,;%".contains(c))) {
                return Err(cursor.expected("`,` or a space"));
            }
            if kind != Some(Kind::Algebraic) && !is_number(&formula.expr) {
                cursor.warnings.add(formula.span, NOT_A_NUMBER);
            }
            latest = cursor.indices.take().or(latest);
            let indices = latest.clone().filter(|_| !name.indices.is_empty());
            let statement = match kind {
                Some(kind) => Statement::Define(kind, name, Arc::new(formula)),
                None => Statement::Initial(name, Arc::new(formula)),
            };
            self.push(statement, indices, cursor.span_from(start))?;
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

/// Moves to the next item of a list, if there is one before any `%` comment.
fn next_item(cursor: &mut Cursor<'_>) -> bool {
    cursor.take_while(|c| matches!(c, ' ' | ',' | ';'));
    cursor.next_is(|c| c != '%')
}

fn right_side(cursor: &mut Cursor<'_>) -> Result<Arc<Formula>> {
    cursor.expect("=")?;
    let formula = cursor.formula()?;
    cursor.expect_end().map(|()| Arc::new(formula))
}

/// `x'=`, `dx/dt=`, `x(0)=`, `f(x,y)=` or `q=`.
fn definition(cursor: &mut Cursor<'_>) -> Result<Statement> {
    let start = cursor.start();
    let mut name = cursor.name()?;
    if cursor.eat("(") {
        return bracketed_definition(cursor, name, start);
    }
    let stem = name.text.trim_end_matches('\'');
    let mut order = name.text.len() - stem.len() + usize::from(cursor.eat("'"));
    name.text = stem.into();
    if order == 0 && name.text.len() > 1 && name.text.starts_with(['d', 'D']) && cursor.eat("/") {
        cursor.expect("dt")?;
        (order, name.text) = (1, name.text[1..].into());
        name.indices.iter_mut().for_each(|(position, _)| *position -= 1);
    }
    let formula = right_side(cursor)?;
    Ok(match order {
        0 => Statement::Define(Kind::Fixed, name, formula),
        _ => Statement::Equation(name, order, formula),
    })
}

fn bracketed_definition(cursor: &mut Cursor<'_>, name: Name, start: usize) -> Result<Statement> {
    if cursor.eat("0") {
        cursor.expect(")")?;
        let formula = right_side(cursor)?;
        if name.indices.is_empty() && !name.text.ends_with('\'') && !is_number(&formula.expr) {
            cursor.warnings.add(formula.span, NOT_A_NUMBER);
        }
        return Ok(Statement::Initial(name, formula));
    }
    let mut arguments = Vec::new();
    while arguments.is_empty() || cursor.eat(",") {
        let argument = cursor.name()?;
        let key = argument.spelled(None)?.to_lowercase();
        if arguments.contains(&key) || arguments.len() == 64 {
            return Err(Error::invalid("a function takes up to 64 arguments with different names")
                .at(argument.span));
        }
        arguments.push(key);
    }
    if arguments == ["t"] && cursor.eat("+") {
        let word = format!("{}(t+1)", name.text);
        return Err(Error::unsupported("discrete maps", &word).at(cursor.span_from(start)));
    }
    cursor.expect(")")?;
    Ok(Statement::Function(name, arguments.into(), right_side(cursor)?))
}

/// `1 x-1 {x=0; y=y+1}`
fn global(cursor: &mut Cursor<'_>) -> Result<Global> {
    let signs = [
        ("-1", Direction::Falling),
        ("+1", Direction::Rising),
        ("1", Direction::Rising),
        ("0", Direction::Either),
    ];
    let sign = signs.into_iter().find(|(sign, _)| cursor.eat(sign));
    let Some((_, direction)) = sign.filter(|_| cursor.next_is(|c| " {(".contains(c))) else {
        return Err(cursor.expected("the direction 1, -1 or 0, and then a space"));
    };
    let braced = cursor.eat("{");
    let condition = cursor.formula()?;
    if braced {
        cursor.expect("}")?;
    }
    cursor.expect("{")?;
    let mut assignments = Vec::new();
    while next_item(cursor) && !cursor.next_is(|c| c == '}') {
        let name = cursor.name()?;
        cursor.expect("=")?;
        assignments.push((name, cursor.formula()?));
    }
    cursor.expect("}")?;
    cursor.expect_end().map(|()| Global { direction, condition, assignments })
}

fn is_number(expr: &Expr) -> bool {
    match expr {
        Expr::Prefix(Op::Neg, operand) => is_number(operand),
        _ => matches!(expr, Expr::Number(_) | Expr::Index(_)),
    }
}

fn unknown_keyword(word: &str, span: Span) -> Error {
    let keywords = ["par", "number", "init", "aux", "global", "solve", "done"];
    let error = Error::unknown("keyword", word, keywords.into_iter()).at(span);
    if error.help().is_some() { error } else { error.with_help("a comment starts with `#`") }
}

fn decimal_comma(span: Span) -> Error {
    let error = Error::new(ErrorKind::Syntax, "expected a name, found a number").at(span);
    error.with_help("write `name=value`, with a decimal point rather than a comma")
}

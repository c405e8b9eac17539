//! The formulas of level 1, which are text.
//!
//! From loose to tight: `+ -`, then `* /`, then `^`, then a leading `-`, each from the left. That
//! is the order of level 1's specification, in which `-a^2` is `(-a)^2`.

use stiffkit_model::{Binary, ErrorKind, Expr, Limit, Unary};

use crate::element::{Element, Result, quoted};
use crate::operators;
use crate::scope::{Locals, Scope};

const RANKS: [&[(char, Binary)]; 3] = [
    &[('+', Binary::Add), ('-', Binary::Sub)],
    &[('*', Binary::Mul), ('/', Binary::Div)],
    &[('^', Binary::Pow)],
];

pub(crate) fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

pub(crate) fn read(
    scope: &mut Scope<'_>,
    formula: &str,
    locals: &Locals<'_>,
    place: Element<'_>,
) -> Result<Expr> {
    let mut parser = Parser { rest: formula, scope, locals, place };
    let value = parser.chain(0, 0)?;
    if parser.rest.trim().is_empty() { Ok(value) } else { Err(parser.expected("an operator")) }
}

struct Parser<'p, 's> {
    rest: &'p str,
    scope: &'p mut Scope<'s>,
    locals: &'p Locals<'p>,
    place: Element<'p>,
}

impl<'p> Parser<'p, '_> {
    fn eat(&mut self, sign: char) -> bool {
        self.rest.trim_start().strip_prefix(sign).map(|rest| self.rest = rest).is_some()
    }

    fn take_while(&mut self, mut wanted: impl FnMut(char) -> bool) -> &'p str {
        let length = self.rest.find(|c| !wanted(c)).unwrap_or(self.rest.len());
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        taken
    }

    fn expected(&self, what: &str) -> stiffkit_model::Error {
        let message = format!("the formula needs {what} before {}", quoted(self.rest.trim()));
        self.place.error(ErrorKind::Syntax, message)
    }

    fn chain(&mut self, rank: usize, depth: usize) -> Result<Expr> {
        let Some(operators) = RANKS.get(rank) else { return self.operand(depth + 1) };
        let mut left = self.chain(rank + 1, depth)?;
        while let Some(&(_, function)) = operators.iter().find(|(sign, _)| self.eat(*sign)) {
            let right = self.chain(rank + 1, depth)?;
            left = self.scope.builder.binary(function, left, right);
        }
        Ok(left)
    }

    fn operand(&mut self, depth: usize) -> Result<Expr> {
        self.place.check(Limit::Nesting, depth)?;
        self.scope.spend(self.place)?;
        if self.eat('-') {
            let operand = self.operand(depth + 1)?;
            return Ok(self.scope.builder.unary(Unary::Neg, operand));
        } else if self.eat('(') {
            let inner = self.chain(0, depth)?;
            return if self.eat(')') { Ok(inner) } else { Err(self.expected("`)`")) };
        }
        self.rest = self.rest.trim_start();
        if self.rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            let mut previous = ' ';
            let digits = self.take_while(|c| {
                let in_exponent = matches!(std::mem::replace(&mut previous, c), 'e' | 'E');
                matches!(c, '0'..='9' | '.' | 'e' | 'E') || (in_exponent && matches!(c, '+' | '-'))
            });
            return digits.parse::<f64>().map(Expr::from).map_err(|_| self.expected("a number"));
        }
        match self.take_while(is_word) {
            "" => Err(self.expected("a number, a name or `(`")),
            name if self.eat('(') => self.call(name, depth),
            name => (self.scope.value(name, self.locals, self.place))
                .or_else(|error| operators::constant(name).map(Expr::from).ok_or(error)),
        }
    }

    fn call(&mut self, name: &str, depth: usize) -> Result<Expr> {
        let mut arguments = vec![self.chain(0, depth)?];
        while self.eat(',') {
            arguments.push(self.chain(0, depth)?);
        }
        if !self.eat(')') {
            return Err(self.expected("`)`"));
        }
        let operator = match name {
            "acos" => "arccos",
            "asin" => "arcsin",
            "atan" => "arctan",
            "ceil" => "ceiling",
            "log" if arguments.len() == 1 => "ln",
            "log10" => "log",
            "pow" => "power",
            "sqrt" => "root",
            "sqr" => {
                arguments.push(2.0.into());
                "power"
            }
            other => other,
        };
        operators::apply(&mut self.scope.builder, operator, &arguments).ok_or_else(|| {
            let message =
                format!("the function {} is not supported with these arguments", quoted(name));
            self.place.error(ErrorKind::Unsupported, message)
        })
    }
}

//! Formulas, grouped as XPPAUT groups them.
//!
//! From loose to tight: `+ - |`, then `* / &`, then a leading `-` or `not`, then powers and
//! comparisons. Operators of one rank group from the left.

use super::cursor::Cursor;
use super::tree::{Expr, Formula};
use crate::error::{Error, Result};
use crate::limits::Limit;
use crate::tape::Op;

const SUM: &[(&str, Op)] = &[("+", Op::Add), ("-", Op::Sub), ("||", Op::Or), ("|", Op::Or)];
const PRODUCT: &[(&str, Op)] = &[("*", Op::Mul), ("/", Op::Div), ("&&", Op::And), ("&", Op::And)];
const TIGHT: &[(&str, Op)] = &[
    ("^", Op::Pow),
    ("**", Op::Pow),
    ("<=", Op::Le),
    (">=", Op::Ge),
    ("==", Op::Eq),
    ("!=", Op::Ne),
    ("<", Op::Lt),
    (">", Op::Gt),
];

const POWERS: &str = "powers group from the left, as in XPPAUT: `a^b^c` is `(a^b)^c`; add brackets";
const COMPARISON: &str =
    "a comparison binds as tightly as `^`, as in XPPAUT: `a+b<c` is `a+(b<c)`; add brackets";
const LOGIC: &str = "`&` binds like `*` and `|` like `+`, as in XPPAUT; add brackets";

impl Cursor<'_> {
    pub(super) fn formula(&mut self) -> Result<Formula> {
        let start = self.start();
        Ok(Formula { expr: self.sum()?, span: self.span_from(start) })
    }

    pub(super) fn sum(&mut self) -> Result<Expr> {
        self.chain(SUM, Self::product, Self::product)
    }

    fn product(&mut self) -> Result<Expr> {
        self.chain(PRODUCT, Self::signed, Self::signed)
    }

    fn signed(&mut self) -> Result<Expr> {
        let start = self.start();
        let Some(op) = self.prefix() else {
            return self.chain(TIGHT, Self::operand, Self::signed_operand);
        };
        let operand = self.nested(Self::signed)?;
        if op == Op::Neg && is_comparison(&operand) {
            self.warnings.add(self.span_from(start), COMPARISON);
        }
        Ok(Expr::Prefix(op, Box::new(operand)))
    }

    /// What follows `^` or a comparison, as in `x^-2` and `v<-50`.
    fn signed_operand(&mut self) -> Result<Expr> {
        match self.prefix() {
            Some(op) => Ok(Expr::Prefix(op, Box::new(self.nested(Self::signed_operand)?))),
            None => self.operand(),
        }
    }

    fn prefix(&mut self) -> Option<Op> {
        self.eat("+");
        let start = self.start();
        if self.word().eq_ignore_ascii_case("not") {
            return Some(Op::Not);
        }
        self.position = start;
        self.eat("-").then_some(Op::Neg)
    }

    fn chain(
        &mut self,
        operators: &[(&str, Op)],
        first: fn(&mut Self) -> Result<Expr>,
        next: fn(&mut Self) -> Result<Expr>,
    ) -> Result<Expr> {
        let start = self.start();
        let (first, mut rest) = (first(self)?, Vec::new());
        while let Some(op) = self.operator(operators) {
            rest.push((op, next(self)?));
        }
        if rest.is_empty() {
            return Ok(first);
        }
        if let Some(surprise) = surprise(&first, &rest) {
            self.warnings.add(self.span_from(start), surprise);
        }
        Ok(Expr::Chain(Box::new(first), rest.into()))
    }

    fn operator(&mut self, operators: &[(&str, Op)]) -> Option<Op> {
        let rest = self.rest();
        let &(symbol, op) = operators.iter().find(|(symbol, _)| rest.starts_with(symbol))?;
        self.eat(symbol).then_some(op)
    }

    fn operand(&mut self) -> Result<Expr> {
        let start = self.start();
        *self.operands += 1;
        Limit::Nodes.check(*self.operands).map_err(|error| error.at(self.span_from(start)))?;
        match self.rest().chars().next() {
            _ if self.at_name() => self.name_or_call(),
            Some('0'..='9' | '.') => self.number().map(Expr::Number),
            Some('(') => Ok(Expr::Brackets(Box::new(self.bracketed()?))),
            Some('[') => Ok(Expr::Index(Box::new(self.index()?))),
            _ => Err(self.expected("a number, a name or `(`")),
        }
    }

    fn bracketed(&mut self) -> Result<Expr> {
        self.expect("(")?;
        let inner = self.nested(Self::sum)?;
        self.expect(")").map(|()| inner)
    }

    fn name_or_call(&mut self) -> Result<Expr> {
        let start = self.position;
        if self.word().eq_ignore_ascii_case("int") && self.rest().starts_with(['{', '[']) {
            return Err(Error::unsupported("integral equations", "int").at(self.span_from(start)));
        }
        self.position = start;
        let name = self.name()?;
        if !self.eat("(") {
            return Ok(Expr::Name(name));
        }
        let mut arguments = vec![self.nested(Self::sum)?];
        while self.eat(",") {
            arguments.push(self.nested(Self::sum)?);
        }
        self.expect(")")?;
        let parts: &[&str] = match arguments.len() {
            1 if name.text.eq_ignore_ascii_case("if") => &["then", "else"],
            2 if name.text.eq_ignore_ascii_case("sum") && self.at_name() => &["of"],
            _ => &[],
        };
        for word in parts {
            self.expect(word)?;
            arguments.push(self.bracketed()?);
        }
        Ok(Expr::Call(name, arguments.into()))
    }
}

fn is_comparison(expr: &Expr) -> bool {
    matches!(expr, Expr::Chain(_, rest) if rest.iter().any(|(op, _)| op.is_comparison()))
}

/// How a chain's grouping differs from that of mathematics and of other languages.
fn surprise(first: &Expr, rest: &[(Op, Expr)]) -> Option<&'static str> {
    let is_logic = |op: Op| matches!(op, Op::And | Op::Or);
    let has_and = |expr: &Expr| matches!(expr, Expr::Chain(_, rest) if rest.iter().any(|(op, _)| *op == Op::And));
    let mut left = (None, first);
    rest.iter().find_map(|(op, right)| {
        let (before, left) = std::mem::replace(&mut left, (Some(*op), right));
        match (before, *op) {
            (Some(Op::Pow), Op::Pow) => Some(POWERS),
            (Some(before), Op::Pow) if before.is_comparison() => Some(COMPARISON),
            (_, op) if is_logic(op) => None,
            (Some(before), _) if is_logic(before) => Some(LOGIC),
            _ if is_comparison(left) || is_comparison(right) => Some(COMPARISON),
            _ if has_and(left) || has_and(right) => Some(LOGIC),
            _ => None,
        }
    })
}

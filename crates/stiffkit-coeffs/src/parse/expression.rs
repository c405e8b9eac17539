//! Evaluates an expression to a sum of monomials in `h`, one value such as `f[n]`, and one `?`.

use std::collections::BTreeMap;

use super::lexer::{Fault, Lexer, Token};
use crate::{Error, Limit, Number};

/// Decimals with fewer significant digits than this are taken as exact.
const ROUNDED_DIGITS: usize = 8;

/// What a method's expressions have used so far.
#[derive(Default)]
pub(super) struct Tally {
    digits: usize,
    roots: Vec<Number>,
    operations: usize,
}

impl Tally {
    /// The digits of the longest decimal, if that is long enough to count as rounded.
    pub(super) fn rounded_digits(&self) -> Option<usize> {
        (self.digits >= ROUNDED_DIGITS).then_some(self.digits)
    }

    fn count(&mut self, result: &Number) -> Result<(), Error> {
        Limit::NumberBits.check(result.bits())?;
        self.operations += 1 + result.bits() / 16;
        Limit::Operations.check(self.operations)
    }

    fn square_root(&mut self, radicand: &Number) -> Result<Number, Error> {
        let rule = "sqrt needs a fraction that is not negative, with numerator times denominator at most 10^12";
        let value = radicand.sqrt().ok_or_else(|| Error::syntax(rule))?;
        // The product of two known roots is nothing new.
        let is_known = |root: &Number| {
            self.roots.contains(root)
                || self.roots.iter().cloned().product::<Number>().root().as_ref() == Some(root)
        };
        if let Some(root) = value.root().filter(|root| !is_known(root)) {
            self.roots.push(root);
        }
        Limit::SquareRoots.check(self.roots.len())?;
        Ok(value)
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Monomial {
    /// The derivative and the node.
    pub(super) value: Option<(usize, Number)>,
    /// The `?`, named by its place in the text.
    pub(super) unknown: Option<usize>,
    pub(super) h_power: i64,
}

/// The coefficient of each monomial, and the place in the text to blame for it.
pub(super) type Sum = BTreeMap<Monomial, (Number, usize)>;

fn single(monomial: Monomial, coefficient: Number, index: usize) -> Sum {
    Sum::from([(monomial, (coefficient, index))])
}

fn constant(value: Number, index: usize) -> Sum {
    single(Monomial::default(), value, index)
}

pub(super) fn syntax(message: impl Into<String>, index: usize) -> Fault {
    (Error::syntax(message), index)
}

pub(super) struct Parser<'a> {
    pub(super) lexer: Lexer,
    tally: &'a mut Tally,
    depth: usize,
    /// Names that stand for numbers.
    pub(super) parameters: &'a [(&'a str, Number)],
}

impl<'a> Parser<'a> {
    pub(super) fn new(text: &str, tally: &'a mut Tally) -> Self {
        Self { lexer: Lexer::new(text), tally, depth: 0, parameters: &[] }
    }

    /// Reads a text that holds one constant and nothing else.
    pub(super) fn whole_number(&mut self) -> Result<Number, Fault> {
        let number = self.number()?;
        match self.lexer.peek() {
            (None, _) => Ok(number),
            _ => Err(self.lexer.expected("an operator such as `*`")),
        }
    }

    pub(super) fn expect(&mut self, sign: char) -> Result<(), Fault> {
        if self.lexer.eat(sign) {
            Ok(())
        } else {
            Err(self.lexer.expected(&format!("an operator or `{sign}`")))
        }
    }

    fn number(&mut self) -> Result<Number, Fault> {
        let mut sum = self.sum()?;
        let number = sum.remove(&Monomial::default()).unwrap_or_default().0;
        sum.into_values()
            .next()
            .map_or(Ok(number), |(_, index)| Err(syntax("only a number can stand here", index)))
    }

    pub(super) fn sum(&mut self) -> Result<Sum, Fault> {
        let mut sum = self.product()?;
        // The sign is left for the next factor to read.
        while matches!(self.lexer.peek(), (Some('+' | '-'), _)) {
            let terms = self.product()?;
            self.add(&mut sum, terms)?;
        }
        Ok(sum)
    }

    pub(super) fn add(&mut self, sum: &mut Sum, terms: Sum) -> Result<(), Fault> {
        for (monomial, (coefficient, index)) in terms {
            let (total, _) = sum.entry(monomial).or_insert((Number::ZERO, index));
            *total = &*total + coefficient;
            self.tally
                .count(total)
                .and(Limit::Terms.check(sum.len()))
                .map_err(|error| (error, index))?;
        }
        Ok(())
    }

    fn product(&mut self) -> Result<Sum, Fault> {
        let mut product = self.factor()?;
        while let (Some(sign @ ('*' | '/')), index) = self.lexer.peek() {
            self.lexer.eat(sign);
            let mut factor = self.factor()?;
            if sign == '/' {
                factor = reciprocal(factor, index)?;
            }
            product = self.multiply(&product, &factor, index)?;
        }
        Ok(product)
    }

    fn multiply(&mut self, left: &Sum, right: &Sum, index: usize) -> Result<Sum, Fault> {
        let mut product = Sum::new();
        for (a, (x, a_index)) in left {
            for (b, (y, b_index)) in right {
                if a.value.is_some() && b.value.is_some()
                    || a.unknown.is_some() && b.unknown.is_some()
                {
                    return Err(syntax(
                        "a formula must be linear in y, f and g, and in each `?`",
                        index,
                    ));
                }
                let h_power = a.h_power + b.h_power;
                Limit::Derivative
                    .check(h_power.unsigned_abs() as usize)
                    .map_err(|error| (error, index))?;
                let value = a.value.clone().or_else(|| b.value.clone());
                let blamed = if b.value.is_some() { b_index } else { a_index };
                let monomial = Monomial { value, unknown: a.unknown.or(b.unknown), h_power };
                self.add(&mut product, single(monomial, x * y, *blamed))?;
            }
        }
        Ok(product)
    }

    /// Any signs, then an atom, then perhaps a power.
    fn factor(&mut self) -> Result<Sum, Fault> {
        let mut is_negative = false;
        while let (Some(sign @ ('+' | '-')), _) = self.lexer.peek() {
            self.lexer.eat(sign);
            is_negative ^= sign == '-';
        }
        let mut factor = self.atom()?;
        if self.lexer.eat('^') {
            factor = self.power(&factor)?;
        }
        Ok(if is_negative { negated(factor) } else { factor })
    }

    fn power(&mut self, base: &Sum) -> Result<Sum, Fault> {
        let is_negative = self.lexer.eat('-');
        let (_, index) = self.lexer.peek();
        let exponent = match self.lexer.next()? {
            Token::Number(exponent, 0) => exponent.to_i64().map_or(usize::MAX, |e| e as usize),
            _ => return Err(syntax("an exponent must be a whole number", index)),
        };
        Limit::Derivative.check(exponent).map_err(|error| (error, index))?;
        let power = (0..exponent)
            .try_fold(constant(Number::ONE, index), |p, _| self.multiply(base, &p, index))?;
        if is_negative { reciprocal(power, index) } else { Ok(power) }
    }

    fn atom(&mut self) -> Result<Sum, Fault> {
        let (next, index) = self.lexer.peek();
        if !next.is_some_and(|c| c.is_alphabetic() || c.is_ascii_digit() || "(?.".contains(c)) {
            return Err(self.lexer.expected("a number or a term"));
        }
        let variable = |monomial| Ok(single(monomial, Number::ONE, index));
        match self.lexer.next()? {
            Token::Number(value, digits) => {
                self.tally.digits = self.tally.digits.max(digits);
                Ok(constant(value, index))
            }
            Token::Sign('?') => variable(Monomial { unknown: Some(index), ..Monomial::default() }),
            Token::Name(name) if name == "h" => {
                variable(Monomial { h_power: 1, ..Monomial::default() })
            }
            Token::Name(name) if name == "sqrt" => {
                self.open('(', "`(` after sqrt")?;
                let radicand = self.nested(')', index, Self::number)?;
                Ok(constant(
                    self.tally.square_root(&radicand).map_err(|error| (error, index))?,
                    index,
                ))
            }
            Token::Name(name) => {
                if let Some((_, value)) = self.parameters.iter().find(|known| known.0 == name) {
                    return Ok(constant(value.clone(), index));
                }
                variable(Monomial { value: Some(self.value(&name, index)?), ..Monomial::default() })
            }
            _ => self.nested(')', index, Self::sum),
        }
    }

    /// The derivative and the node of a value such as `f[n+1]`, whose name has been read.
    fn value(&mut self, name: &str, index: usize) -> Result<(usize, Number), Fault> {
        let Some(mut derivative) = ["y", "f", "g"].iter().position(|&known| known == name) else {
            let name: String = name.chars().take(20).collect();
            let free: String =
                self.parameters.iter().map(|known| format!("{}, ", known.0)).collect();
            return Err(syntax(
                format!("unknown name `{name}`: the names are {free}y, f, g, h and sqrt"),
                index,
            ));
        };
        while self.lexer.eat('\'') {
            derivative += 1;
        }
        Limit::Derivative.check(derivative).map_err(|error| (error, index))?;
        self.open('[', "a node such as `[n+1]`")?;
        self.open('n', "`n`")?;
        let node = self.nested(']', index, |parser| match parser.lexer.peek() {
            (Some('+' | '-'), _) => parser.number(),
            _ => Ok(Number::ZERO),
        })?;
        Limit::Steps.check(node.abs().to_f64().ceil() as usize).map_err(|error| (error, index))?;
        Ok((derivative, node))
    }

    fn open(&mut self, sign: char, what: &str) -> Result<(), Fault> {
        if self.lexer.eat(sign) { Ok(()) } else { Err(self.lexer.expected(what)) }
    }

    /// Reads the inside of a bracket that is already open, and its end.
    fn nested<T>(
        &mut self,
        close: char,
        index: usize,
        read: fn(&mut Self) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        self.depth += 1;
        Limit::Nesting.check(self.depth).map_err(|error| (error, index))?;
        let inside = read(self)?;
        self.depth -= 1;
        self.expect(close)?;
        Ok(inside)
    }
}

pub(super) fn negated(sum: Sum) -> Sum {
    sum.into_iter()
        .map(|(monomial, (coefficient, index))| (monomial, (-coefficient, index)))
        .collect()
}

fn reciprocal(mut divisor: Sum, index: usize) -> Result<Sum, Fault> {
    match divisor.pop_first() {
        Some((Monomial { value: None, unknown: None, h_power }, (number, _)))
            if divisor.is_empty() =>
        {
            let inverse = number.recip().ok_or_else(|| syntax("division by zero", index))?;
            Ok(single(Monomial { h_power: -h_power, ..Monomial::default() }, inverse, index))
        }
        _ => Err(syntax("a divisor must be a number or a power of h", index)),
    }
}

//! Splits an expression into numbers, names and signs.

use crate::{Error, Limit, Number};

/// An error with the index of the character that it points at.
pub(super) type Fault = (Error, usize);

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Token {
    /// A value, with its significant digits if it was written as a decimal fraction, or else 0.
    Number(Number, usize),
    Name(String),
    Sign(char),
    End,
}

pub(super) struct Lexer {
    characters: Vec<char>,
    index: usize,
}

impl Lexer {
    pub(super) fn new(text: &str) -> Self {
        Self { characters: text.chars().collect(), index: 0 }
    }

    /// The next character that is not white space, and its index.
    pub(super) fn peek(&mut self) -> (Option<char>, usize) {
        self.take_while(char::is_whitespace);
        (self.current(), self.index)
    }

    /// Consumes the next token if it is this sign.
    pub(super) fn eat(&mut self, sign: char) -> bool {
        self.peek();
        self.eat_adjacent(&[sign]).is_some()
    }

    pub(super) fn next(&mut self) -> Result<Token, Fault> {
        match self.peek() {
            (None, _) => Ok(Token::End),
            (Some('0'..='9' | '.'), start) => self.number().map_err(|error| (error, start)),
            (Some(c), _) if c.is_alphabetic() => {
                Ok(Token::Name(self.take_while(|c| c.is_alphanumeric() || c == '_')))
            }
            (Some(c), _) => {
                self.index += 1;
                Ok(Token::Sign(c))
            }
        }
    }

    /// An error at the next token.
    pub(super) fn expected(&mut self, what: &str) -> Fault {
        let (next, index) = self.peek();
        let found = next.map_or("the end".into(), |c| format!("`{}`", c.escape_debug()));
        (Error::syntax(format!("expected {what}, found {found}")), index)
    }

    fn current(&self) -> Option<char> {
        self.characters.get(self.index).copied()
    }

    fn eat_adjacent(&mut self, choices: &[char]) -> Option<char> {
        self.current().filter(|c| choices.contains(c)).inspect(|_| self.index += 1)
    }

    fn take_while(&mut self, keep: impl Fn(char) -> bool) -> String {
        let start = self.index;
        while self.current().is_some_and(&keep) {
            self.index += 1;
        }
        self.characters[start..self.index].iter().collect()
    }

    fn digits(&mut self) -> String {
        self.take_while(|c| c.is_ascii_digit())
    }

    fn number(&mut self) -> Result<Token, Error> {
        let whole = self.digits();
        let fraction = self.eat_adjacent(&['.']).map(|_| self.digits()).unwrap_or_default();
        let digits = whole + &fraction;
        Limit::NumberLength.check(digits.len())?;
        let exponent = self.exponent()? - fraction.len() as isize;
        let value = Number::decimal(&digits, exponent)
            .ok_or_else(|| Error::syntax("a number needs a digit"))?;
        let significant = if value.to_i64().is_some() || exponent >= 0 {
            0
        } else {
            digits.trim_matches('0').len()
        };
        Ok(Token::Number(value, significant))
    }

    fn exponent(&mut self) -> Result<isize, Error> {
        if self.eat_adjacent(&['e', 'E']).is_none() {
            return Ok(0);
        }
        let is_negative = self.eat_adjacent(&['+', '-']) == Some('-');
        let digits = self.digits();
        if digits.is_empty() {
            return Err(Error::syntax("the exponent of this number needs a digit"));
        }
        let size = digits.parse().unwrap_or(usize::MAX);
        Limit::NumberLength.check(size)?;
        Ok(if is_negative { -(size as isize) } else { size as isize })
    }
}

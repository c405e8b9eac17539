//! Reads one formula, or two joined by `;`.

use std::collections::BTreeMap;
use std::str::FromStr;

use super::expression::{Monomial, Parser, Sum, Tally, negated, syntax};
use super::lexer::Fault;
use super::plain;
use crate::error::require;
use crate::multistep::derive::solve;
use crate::multistep::names::{step_factor, value_name};
use crate::onestep::tableau::decimal_tolerance;
use crate::{Definition, Error, Formula, HybridPair, Number, PredictorCorrector, Term};

/// An equation as typed.
struct Equation {
    /// Left side minus right side.
    sum: Sum,
    /// The node of the left side, if that is a single `y`.
    subject: Option<Number>,
    start: usize,
}

impl Equation {
    fn read(parser: &mut Parser) -> Result<Self, Fault> {
        let (_, start) = parser.lexer.peek();
        let mut sum = parser.sum()?;
        let subject = match sum.keys().next() {
            Some(Monomial { value: Some((0, node)), .. }) if sum.len() == 1 => Some(node.clone()),
            _ => None,
        };
        parser.expect('=')?;
        let right = parser.sum()?;
        parser.add(&mut sum, negated(right))?;
        Ok(Self { sum, subject, start })
    }

    /// The node that the equation defines, and the power of `h` that its `y` carries.
    fn target(&self, is_paired: bool) -> Result<(Number, i64), Fault> {
        // An auxiliary formula may define a value older than others that it uses.
        let subject = self.subject.as_ref().filter(|node| is_paired || node.to_i64().is_none());
        let values = self.sum.keys().filter_map(|monomial| match &monomial.value {
            Some((0, node)) if subject.is_none_or(|subject| subject == node) => {
                Some((node.clone(), monomial.h_power))
            }
            _ => None,
        });
        values.max().ok_or_else(|| syntax("the formula has no y term", self.start))
    }

    fn solve(self, is_paired: bool, tolerance: Option<f64>) -> Result<Formula, Fault> {
        let (target, common_power) = self.target(is_paired)?;
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for (Monomial { value, unknown, h_power }, (weight, index)) in self.sum {
            match value {
                None if weight.is_zero() => {}
                None => return Err(syntax("this term has no y, f or g", index)),
                Some((derivative, node)) if h_power - common_power != derivative as i64 => {
                    let name = value_name(derivative, &node);
                    let message = format!(
                        "wrong power of h: this term must read {}{name}",
                        step_factor(derivative)
                    );
                    return Err(syntax(message, index));
                }
                Some((derivative, node)) => {
                    groups.entry(unknown).or_default().push(Term::new(derivative, node, weight))
                }
            }
        }
        let known = groups.remove(&None).unwrap_or_default();
        let blamed = groups.keys().next().copied().flatten().unwrap_or(self.start);
        solve(target, known, groups.into_values().collect(), tolerance)
            .map_err(|error| (error, blamed))
    }
}

/// Reads a formula, and a second one if a pair is allowed and given.
fn read(
    text: &str,
    allows_pair: bool,
    parameters: &[(&str, Number)],
) -> Result<(Formula, Option<Formula>), Error> {
    let plain = plain(text)?;
    let read = || {
        let mut tally = Tally::default();
        let mut parser = Parser::new(&plain, &mut tally);
        parser.parameters = parameters;
        let first = Equation::read(&mut parser)?;
        let mut second = None;
        if parser.lexer.eat(';') && allows_pair && parser.lexer.peek().0.is_some() {
            second = Some(Equation::read(&mut parser)?);
        }
        parser.lexer.eat(';');
        if parser.lexer.peek().0.is_some() {
            let end = if second.is_some() {
                "the end of the second and last formula"
            } else {
                "the end of the formula"
            };
            return Err(parser.lexer.expected(&format!("an operator such as `*`, or {end}")));
        }
        let tolerance = tally.rounded_digits().map(decimal_tolerance);
        let first = first.solve(second.is_some(), tolerance)?;
        Ok((first, second.map(|second| second.solve(true, tolerance)).transpose()?))
    };
    read().map_err(|(error, index)| error.at(text, index))
}

/// Tells which of two formulas plays which part.
fn pair(first: Formula, second: Formula) -> Result<Definition, Error> {
    if first.target() == second.target() {
        let (predictor, corrector) =
            if first.is_explicit() { (first, second) } else { (second, first) };
        return PredictorCorrector::new(predictor, corrector).map(Definition::from);
    }
    // The principal formula ends on a step point, and takes a derivative from the other's target.
    let rank = |this: &Formula, other: &Formula| {
        let uses = this.weights_at(other.target());
        let is_valid = HybridPair::new(this.clone(), other.clone()).is_ok();
        (this.target().to_i64().is_some(), !uses.is_zero(), uses.coefficient(0).is_zero(), is_valid)
    };
    let is_swapped = rank(&second, &first) > rank(&first, &second);
    let (principal, auxiliary) = if is_swapped { (second, first) } else { (first, second) };
    HybridPair::new(principal, auxiliary).map(Definition::from)
}

impl FromStr for Formula {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Ok(read(text, false, &[])?.0)
    }
}

/// Reads one formula, or two joined by `;`: a predictor-corrector pair if both give the same
/// value, or else a hybrid method.
impl FromStr for Definition {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::with_parameters(text, &[])
    }
}

impl Definition {
    /// Reads a member of a family: a text in which these names stand for numbers. A name is a
    /// letter, followed by any letters, digits and underscores.
    pub fn with_parameters(text: &str, parameters: &[(&str, Number)]) -> Result<Self, Error> {
        let is_free = |name: &str| !["y", "f", "g", "h", "n", "sqrt"].contains(&name);
        let rule = "y, f, g, h, n and sqrt cannot be the names of parameters";
        require(parameters.iter().all(|(name, _)| is_free(name)), rule)?;
        match read(text, true, parameters)? {
            (formula, None) => Ok(formula.into()),
            (first, Some(second)) => pair(first, second),
        }
    }
}

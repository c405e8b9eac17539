//! Statements and formulas as they are written.

use std::borrow::Cow;
use std::fmt::Write;
use std::ops::RangeInclusive;
use std::sync::Arc;

use crate::description::Direction;
use crate::error::{Error, Result, Span};
use crate::limits::Limit;
use crate::settings::Settings;
use crate::tape::Op;

/// The values of the array index `j`.
pub(crate) type Indices = RangeInclusive<i32>;

#[derive(Debug, Default)]
pub(crate) struct File {
    pub(crate) blocks: Vec<Block>,
    pub(crate) settings: Settings,
    pub(crate) sets: Vec<Set>,
}

/// Values of parameters, variables and options under one name.
#[derive(Debug)]
pub(crate) struct Set {
    pub(crate) name: String,
    /// Keys in lower case, and values as they are written.
    pub(crate) values: Vec<(String, String)>,
}

/// A function that is known at evenly spaced arguments.
#[derive(Debug)]
pub(crate) struct Table {
    pub(crate) count: usize,
    pub(crate) first: f64,
    pub(crate) last: f64,
    /// Whether each value holds up to the next argument.
    pub(crate) is_stepped: bool,
    /// Unless a formula gives them.
    pub(crate) values: Option<Arc<[f64]>>,
}

/// Statements that stand once, or once for each index.
#[derive(Debug)]
pub(crate) struct Block {
    pub(crate) indices: Option<Indices>,
    pub(crate) statements: Vec<Statement>,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) enum Statement {
    /// Any definition of a name but the next three.
    Define(Kind, Name, Arc<Formula>),
    /// A differential equation of some order.
    Equation(Name, usize, Arc<Formula>),
    Function(Name, Arc<[String]>, Arc<Formula>),
    /// With its formula in `t`.
    Table(Name, Arc<Table>, Arc<Formula>),
    /// `init x=1`
    Initial(Name, Arc<Formula>),
    /// `x(0)=1`, which gives the values before the start as well.
    History(Name, Arc<Formula>),
    /// `0 = formula`
    Constraint(Arc<Formula>),
    Global(Arc<Global>),
}

/// What a name stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Parameter,
    Number,
    Derived,
    Differential,
    Algebraic,
    Fixed,
    Aux,
    Noise,
    Table,
    /// A `special` array of sums.
    Network,
    Function,
}

#[derive(Debug)]
pub(crate) struct Global {
    pub(crate) direction: Direction,
    pub(crate) condition: Formula,
    pub(crate) assignments: Vec<(Name, Formula)>,
}

#[derive(Debug)]
pub(crate) struct Formula {
    pub(crate) expr: Expr,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) enum Expr {
    Number(f64),
    /// `[j+1]` by itself.
    Index(Box<Formula>),
    Name(Name),
    /// Also `if` and `sum`, with their three parts as arguments.
    Call(Name, Box<[Expr]>),
    Brackets(Box<Expr>),
    Prefix(Op, Box<Expr>),
    /// Operators of one rank, applied from the left. A long sum is wide rather than deep.
    Chain(Box<Expr>, Box<[(Op, Expr)]>),
}

#[derive(Debug, Clone)]
pub(crate) struct Name {
    /// As written, without its indices.
    pub(crate) text: Box<str>,
    /// Each index, and where in the text it goes.
    pub(crate) indices: Vec<(usize, Arc<Formula>)>,
    pub(crate) span: Span,
}

impl Name {
    /// The name with its indices filled in.
    pub(crate) fn spelled(&self, j: Option<i32>) -> Result<Cow<'_, str>> {
        if self.indices.is_empty() {
            return Ok(Cow::Borrowed(&self.text));
        }
        let (mut name, mut copied) = (String::new(), 0);
        for (position, index) in &self.indices {
            let value = index.index(j)?;
            if value.fract() != 0.0 || !(0.0..1e15).contains(&value) {
                let message = format!("an index in a name must be 0, 1, 2, ..., but is {value:?}");
                return Err(Error::invalid(message).at(self.span));
            }
            let _ = write!(name, "{}{}", &self.text[copied..*position], value as u64);
            copied = *position;
        }
        name.push_str(&self.text[copied..]);
        Limit::NameLength.check(name.chars().count()).map_err(|error| error.at(self.span))?;
        Ok(Cow::Owned(name))
    }
}

impl Formula {
    /// The value of what stands between square brackets.
    pub(crate) fn index(&self, j: Option<i32>) -> Result<f64> {
        self.expr.index(j).ok_or_else(|| {
            let message = match j {
                Some(_) => "an index may use only numbers and `j`",
                None => "this index needs a range, as in `x[1..9]` or `%[1..9]`",
            };
            Error::invalid(message).at(self.span)
        })
    }
}

impl Expr {
    fn index(&self, j: Option<i32>) -> Option<f64> {
        match self {
            Self::Number(value) => Some(*value),
            Self::Name(name) if name.text.eq_ignore_ascii_case("j") => j.map(f64::from),
            Self::Brackets(inner) => inner.index(j),
            Self::Prefix(op, operand) => Some(op.apply([operand.index(j)?; 3])),
            Self::Chain(first, rest) => {
                rest.iter().try_fold(first.index(j)?, |left, (op, right)| {
                    Some(op.apply([left, right.index(j)?, 0.0]))
                })
            }
            _ => None,
        }
    }
}

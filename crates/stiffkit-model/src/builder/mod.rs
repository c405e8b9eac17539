//! Models made by a program, with no text.

mod describe;
mod draft;
mod expr;
mod resolve;
mod truth;

pub use draft::Rule;
use draft::{Declared, Draft, Role};
pub use expr::{Binary, Expr, Symbol, Unary};
use expr::{Compound, Form};

use crate::error::{Error, Location, Warning};
use crate::model::Model;
use crate::tape::Op;

/// Collects symbols, equations and events in any order, and makes a [`Model`] of them.
///
/// A symbol is a parameter until it is given a [derivative](Self::derivative) or a
/// [formula](Self::define), or is [solved for](Self::constraint). Names keep their letter case.
///
/// ```
/// use stiffkit_model::{Binary, Builder, Unary};
///
/// let mut builder = Builder::new();
/// let (k, x) = (builder.symbol("k", 0.5), builder.symbol("x", 2.0));
/// let loss = builder.binary(Binary::Mul, k, x);
/// let slope = builder.unary(Unary::Neg, loss);
/// builder.derivative(x, slope);
/// builder.column(x);
///
/// let model = builder.build()?;
/// assert_eq!(model.start(0.0), (vec![2.0], vec![0.5]));
/// # Ok::<(), stiffkit_model::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Builder(Draft);

impl Builder {
    /// An empty model.
    pub fn new() -> Self {
        Self::default()
    }

    /// Declares a symbol with its [initial value](Self::initial).
    pub fn symbol(&mut self, name: impl Into<String>, initial: impl Into<Expr>) -> Symbol {
        let (name, initial) = (name.into(), initial.into());
        self.0.symbols.push(Declared { name, initial, role: Role::Parameter });
        Symbol(self.0.symbols.len() as u32 - 1)
    }

    /// Replaces the value of a symbol at the start. The symbols in the formula have their values
    /// at the start too. A formula in the time also gives the values before the start, for delays.
    pub fn initial(&mut self, symbol: Symbol, value: impl Into<Expr>) {
        if let Some(declared) = self.0.symbols.get_mut(symbol.0 as usize) {
            declared.initial = value.into();
        }
    }

    /// Makes the symbol a name for a formula, at all times.
    pub fn define(&mut self, symbol: Symbol, formula: impl Into<Expr>) {
        self.cast(symbol, Role::Formula(formula.into()));
    }

    /// Makes the symbol a differential variable.
    pub fn derivative(&mut self, symbol: Symbol, derivative: impl Into<Expr>) {
        self.cast(symbol, Role::Differential { slow: derivative.into(), fast: None });
    }

    /// As [`Builder::derivative`], with a further part that is so fast that it stays in
    /// equilibrium. The state is brought there at the start and after each event. In between,
    /// that part counts 10⁹ times.
    #[doc(hidden)]
    pub fn fast_derivative(
        &mut self,
        symbol: Symbol,
        slow: impl Into<Expr>,
        fast: impl Into<Expr>,
    ) {
        self.cast(symbol, Role::Differential { slow: slow.into(), fast: Some(fast.into()) });
    }

    /// Adds the equation `0 = residual`, and one more unknown to solve these equations for. Its
    /// initial value is a first guess.
    pub fn constraint(&mut self, unknown: Symbol, residual: impl Into<Expr>) {
        self.cast(unknown, Role::Algebraic);
        self.0.constraints.push(residual.into());
    }

    /// Adds an event.
    pub fn event(&mut self, rule: Rule) {
        self.0.events.push(rule);
    }

    /// Adds a symbol to the default [columns](Model::columns).
    pub fn column(&mut self, symbol: Symbol) {
        self.0.columns.push(symbol);
    }

    /// Adds to the model's [warnings](Model::warnings).
    #[doc(hidden)]
    pub fn warn(&mut self, location: Location, message: &'static str) {
        self.0.warnings.push(Warning { message, location });
    }

    /// `function(x)`
    pub fn unary(&mut self, function: Unary, x: impl Into<Expr>) -> Expr {
        self.apply(function.op(), [x.into(); 3])
    }

    /// `function(x, y)`
    pub fn binary(&mut self, function: Binary, x: impl Into<Expr>, y: impl Into<Expr>) -> Expr {
        let (x, y) = (x.into(), y.into());
        match (function, x.number(), y.number()) {
            (Binary::Mul | Binary::Div, _, Some(1.0)) => x,
            (Binary::Mul, Some(1.0), _) => y,
            _ => self.apply(function.op(), [x, y, x]),
        }
    }

    /// `yes` where the condition is not zero, and `no` elsewhere.
    pub fn choose(
        &mut self,
        condition: impl Into<Expr>,
        yes: impl Into<Expr>,
        no: impl Into<Expr>,
    ) -> Expr {
        self.apply(Op::If, [condition.into(), yes.into(), no.into()])
    }

    /// The sum of any number of terms. They are added in pairs, which is faster and rounds less
    /// than adding them in turn.
    pub fn sum(&mut self, terms: &[Expr]) -> Expr {
        match *terms {
            [] => 0.0.into(),
            [term] => term,
            _ => {
                let (left, right) = terms.split_at(terms.len().div_ceil(2));
                let (left, right) = (self.sum(left), self.sum(right));
                self.binary(Binary::Add, left, right)
            }
        }
    }

    /// The value that a formula had `delay` ago.
    pub fn delayed(&mut self, value: impl Into<Expr>, delay: impl Into<Expr>) -> Expr {
        self.push(Compound::Delayed { value: value.into(), delay: delay.into() })
    }

    /// Checks and compiles the model. An error about one symbol has it as its
    /// [`subject`](Error::subject).
    pub fn build(self) -> Result<Model, Error> {
        Model::new(describe::describe(self.0)?, None)
    }

    fn cast(&mut self, symbol: Symbol, role: Role) {
        if let Some(declared) = self.0.symbols.get_mut(symbol.0 as usize) {
            declared.role = role;
        }
    }

    fn apply(&mut self, op: Op, operands: [Expr; 3]) -> Expr {
        match operands.map(Expr::number) {
            [Some(a), Some(b), Some(c)] => op.apply([a, b, c]).into(),
            _ => self.push(Compound::Apply(op, operands)),
        }
    }

    fn push(&mut self, compound: Compound) -> Expr {
        self.0.compounds.push(compound);
        Expr(Form::Compound(self.0.compounds.len() as u32 - 1))
    }
}

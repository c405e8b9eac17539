//! The formulas of a model that is being built.

use crate::tape::Op;

/// A named quantity of one [`Builder`](crate::Builder).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Symbol(pub(super) u32);

/// A formula of one [`Builder`](crate::Builder). Numbers and symbols convert into it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Expr(pub(super) Form);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Form {
    /// Its bits.
    Number(u64),
    Time,
    Symbol(Symbol),
    Rate(Symbol),
    Compound(u32),
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Compound {
    /// Operands beyond the arity repeat the first.
    Apply(Op, [Expr; 3]),
    Delayed {
        value: Expr,
        delay: Expr,
    },
}

impl Expr {
    /// The time.
    pub const TIME: Self = Self(Form::Time);

    /// The number, if the formula is no more than one.
    pub fn number(self) -> Option<f64> {
        if let Form::Number(bits) = self.0 { Some(f64::from_bits(bits)) } else { None }
    }

    /// The symbol, if the formula is no more than one.
    pub fn symbol(self) -> Option<Symbol> {
        if let Form::Symbol(symbol) = self.0 { Some(symbol) } else { None }
    }
}

impl Symbol {
    /// The derivative in time, of a differential variable or a parameter.
    pub fn rate(self) -> Expr {
        Expr(Form::Rate(self))
    }
}

impl From<f64> for Expr {
    fn from(value: f64) -> Self {
        Self(Form::Number(value.to_bits()))
    }
}

impl From<Symbol> for Expr {
    fn from(symbol: Symbol) -> Self {
        Self(Form::Symbol(symbol))
    }
}

macro_rules! functions {
    ($(#[$doc:meta])* $Name:ident { $($Function:ident $meaning:literal,)* }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $Name { $(#[doc = $meaning] $Function,)* }

        impl $Name {
            pub(super) fn op(self) -> Op {
                match self { $(Self::$Function => Op::$Function,)* }
            }
        }
    };
}

functions! {
    /// A function of one argument `x`.
    Unary {
        Neg "`-x`",
        Not "1 if `x` is 0, or else 0",
        Abs "The absolute value",
        Sign "-1, 0 or 1",
        Floor "The whole number at or below `x`",
        Ceil "The whole number at or above `x`",
        Sqrt "The square root",
        Exp "The exponential",
        Ln "The natural logarithm",
        Log10 "The decimal logarithm",
        Sin "The sine",
        Cos "The cosine",
        Tan "The tangent",
        Asin "The inverse sine",
        Acos "The inverse cosine",
        Atan "The inverse tangent",
        Sinh "The hyperbolic sine",
        Cosh "The hyperbolic cosine",
        Tanh "The hyperbolic tangent",
        Asinh "The inverse hyperbolic sine",
        Acosh "The inverse hyperbolic cosine",
        Atanh "The inverse hyperbolic tangent",
        Erf "The error function",
        Erfc "`1 - erf(x)`",
        Lgamma "The logarithm of the size of the gamma function",
    }
}

functions! {
    /// A function of two arguments `x` and `y`. True is 1, and any number but 0 counts as true.
    Binary {
        Add "`x + y`",
        Sub "`x - y`",
        Mul "`x * y`",
        Div "`x / y`",
        Pow "`x` to the power `y`",
        Mod "What is left of `x` after whole multiples of `y`: from 0 to `y`, if that is positive",
        Quotient "The number of those multiples",
        Min "The smaller one",
        Max "The larger one",
        Atan2 "The angle of the point `(y, x)`",
        Lt "`x < y`",
        Le "`x <= y`",
        Gt "`x > y`",
        Ge "`x >= y`",
        Eq "`x == y`",
        Ne "`x != y`",
        And "Whether both are true",
        Or "Whether either is true",
    }
}

//! The operations that formulas are made of, with their values and derivatives.

use std::f64::consts::FRAC_2_SQRT_PI;
use std::sync::Arc;

use stiffkit_core::Scalar;

use super::special::{bessel, bessel_i, digamma};

/// What a tape computes with.
pub(crate) trait Value: Copy + From<f64> {
    /// Operands beyond the operation's arity are ignored.
    fn apply(op: Op, operands: [Self; 3]) -> Self;

    /// [`Op::Entry`]: the value at a whole index, in the table with this number.
    fn entry(tables: &[Arc<[f64]>], table: Self, index: Self) -> Self;
}

macro_rules! operations {
    ($($arity:literal: $($Op:ident)*;)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) enum Op { $($($Op,)*)* }

        impl Op {
            #[cfg(test)]
            pub(super) const ALL: &[Self] = &[$($(Self::$Op,)*)*];

            /// The operation as a function that machine code can call.
            #[cfg(feature = "jit")]
            pub(super) fn function(self) -> extern "C" fn(f64, f64, f64) -> f64 {
                match self {
                    $($(Self::$Op => {
                        extern "C" fn call(a: f64, b: f64, c: f64) -> f64 {
                            f64::apply(Op::$Op, [a, b, c])
                        }
                        call
                    })*)*
                }
            }

            pub(crate) const fn arity(self) -> usize {
                match self { $($(Self::$Op)|* => $arity,)* }
            }

            /// Fills `results` from the `known` registers. Each operation gets a loop of its own,
            /// so that nothing is decided per result.
            #[inline(always)]
            pub(super) fn apply_all<V: Value>(self, known: &[V], operands: &[[u32; 3]], results: &mut [V]) {
                match self {
                    $($(Self::$Op => for (result, at) in results.iter_mut().zip(operands) {
                        let operand = |k: usize| known[at[if k < Self::$Op.arity() { k } else { 0 }] as usize];
                        *result = V::apply(Self::$Op, [operand(0), operand(1), operand(2)]);
                    })*)*
                }
            }

            /// As [`Op::apply_all`], on operands that lie side by side, in loops that are vectorised.
            #[inline(always)]
            pub(super) fn apply_along<V: Value>(self, operands: [&[V]; 3], results: &mut [V]) {
                let [a, b, c] = operands.map(|operand| &operand[..results.len()]);
                match self {
                    $($(Self::$Op => for k in 0..results.len() {
                        results[k] = V::apply(Self::$Op, [a[k], b[k], c[k]]);
                    })*)*
                }
            }
        }
    };
}

operations! {
    1: Neg Not Abs Sign Heav Floor Knot Ceil Sqrt Exp Ln Log10 Sin Cos Tan Asin Acos Atan Sinh Cosh Tanh
        Asinh Acosh Atanh Erf Erfc Lgamma;
    2: Add Sub Mul Div Pow Mod Quotient Min Max Atan2 Lt Le Gt Ge Eq Ne And Or BesselJ BesselY
        BesselI Fallback Entry;
    3: If MulAdd MulSub SubMul;
}

impl Op {
    /// About how many additions it takes as long as.
    pub(super) fn work(self) -> f64 {
        use Op::*;
        match self {
            Neg | Not | Abs | Sign | Heav | Add | Sub | Mul | Min | Max | Lt | Le | Gt | Ge
            | Eq | Ne | And | Or | If | Fallback => 1.0,
            MulAdd | MulSub | SubMul => 2.0,
            Div | Sqrt | Floor | Knot | Ceil | Entry => 4.0,
            Pow => 60.0,
            _ => 30.0,
        }
    }

    /// The built-in functions.
    pub(crate) const FUNCTIONS: &[(&str, Self)] = &[
        ("abs", Self::Abs),
        ("acos", Self::Acos),
        ("asin", Self::Asin),
        ("atan", Self::Atan),
        ("atan2", Self::Atan2),
        ("besseli", Self::BesselI),
        ("besselj", Self::BesselJ),
        ("bessely", Self::BesselY),
        ("ceil", Self::Ceil),
        ("cos", Self::Cos),
        ("cosh", Self::Cosh),
        ("erf", Self::Erf),
        ("erfc", Self::Erfc),
        ("exp", Self::Exp),
        ("flr", Self::Floor),
        ("heav", Self::Heav),
        ("if", Self::If),
        ("lgamma", Self::Lgamma),
        ("ln", Self::Ln),
        ("log", Self::Ln),
        ("log10", Self::Log10),
        ("max", Self::Max),
        ("min", Self::Min),
        ("mod", Self::Mod),
        ("sign", Self::Sign),
        ("sin", Self::Sin),
        ("sinh", Self::Sinh),
        ("sqrt", Self::Sqrt),
        ("tan", Self::Tan),
        ("tanh", Self::Tanh),
    ];

    pub(crate) fn is_comparison(self) -> bool {
        matches!(self, Self::Lt | Self::Le | Self::Gt | Self::Ge | Self::Eq | Self::Ne)
    }

    /// Whether the value is constant between jumps.
    pub(crate) fn is_step(self) -> bool {
        use Op::*;
        self.is_comparison()
            || matches!(self, Not | Sign | Heav | Floor | Ceil | Quotient | And | Or)
    }

    pub(crate) fn apply(self, operands: [f64; 3]) -> f64 {
        f64::apply(self, operands)
    }
}

impl<S: Scalar> Value for S {
    fn entry(tables: &[Arc<[f64]>], table: S, index: S) -> S {
        let value = tables[table.value() as usize].get(index.value() as usize);
        value.copied().filter(|_| index.value() >= 0.0).unwrap_or(f64::NAN).into()
    }

    #[inline(always)]
    fn apply(op: Op, [a, b, c]: [S; 3]) -> S {
        let (x, y) = (a.value(), b.value());
        // A decision on NaN is NaN, so that it cannot hide a fault.
        let truth =
            |holds: bool| S::from(if x.is_nan() || y.is_nan() { f64::NAN } else { holds.into() });
        let gaussian = || FRAC_2_SQRT_PI * (-x * x).exp();
        match op {
            Op::Neg => -a,
            Op::Add => a + b,
            Op::Sub => a - b,
            Op::Mul => a * b,
            Op::Div => a / b,
            Op::MulAdd => a * b + c,
            Op::MulSub => a * b - c,
            Op::SubMul => c - a * b,
            // Hill's exponents are often parameters with such values, and `powf` is slow.
            Op::Pow if y == 1.0 => whole_power(a, b, 1.0),
            Op::Pow if y == 2.0 => whole_power(a, b, x),
            Op::Pow if y == 3.0 => whole_power(a, b, x * x),
            Op::Pow if y == 4.0 => whole_power(a, b, x * x * x),
            Op::Pow => a.powf(b),
            Op::Abs => a.abs(),
            Op::Sqrt => a.sqrt(),
            Op::Exp => a.exp(),
            Op::Ln => a.ln(),
            Op::Log10 => a.log10(),
            Op::Sin => a.sin(),
            Op::Cos => a.cos(),
            Op::Tan => a.tan(),
            Op::Asin => a.asin(),
            Op::Acos => a.acos(),
            Op::Atan => a.atan(),
            Op::Sinh => a.sinh(),
            Op::Cosh => a.cosh(),
            Op::Tanh => a.tanh(),
            Op::Asinh => a.chain(libm::asinh(x), || 1.0 / x.hypot(1.0)),
            Op::Acosh => a.chain(libm::acosh(x), || 1.0 / (x * x - 1.0).sqrt()),
            Op::Atanh => a.chain(libm::atanh(x), || 1.0 / (1.0 - x * x)),
            Op::Fallback if x.is_nan() => b,
            Op::Fallback => a,
            Op::Atan2 => a.atan2(b),
            Op::Min => a.min(b),
            Op::Max => a.max(b),
            Op::Erf => a.chain(libm::erf(x), gaussian),
            Op::Erfc => a.chain(libm::erfc(x), || -gaussian()),
            Op::Lgamma => a.chain(libm::lgamma(x), || digamma(x)),
            Op::BesselJ => bessel(libm::jn, -1.0, x, b),
            Op::BesselY => bessel(libm::yn, -1.0, x, b),
            Op::BesselI => bessel(bessel_i, 1.0, x, b),
            Op::Mod => a.chain2(b, modulo(x, y), || [1.0, -quotient(x, y)]),
            Op::Quotient => quotient(x, y).into(),
            // A floor that is no step to be located, since the formula around it is continuous.
            Op::Knot => x.floor().into(),
            // Only the graph and the tape have the tables.
            Op::Entry => f64::NAN.into(),
            Op::Floor => x.floor().into(),
            Op::Ceil => x.ceil().into(),
            Op::Sign => if x == 0.0 { 0.0 } else { x.signum() }.into(),
            Op::Heav => truth(x >= 0.0),
            Op::Not => truth(x == 0.0),
            Op::Lt => truth(x < y),
            Op::Le => truth(x <= y),
            Op::Gt => truth(x > y),
            Op::Ge => truth(x >= y),
            Op::Eq => truth(x == y),
            Op::Ne => truth(x != y),
            // One side may guard the other, as in `x>0 & ln(x)<1`.
            Op::And if x == 0.0 || y == 0.0 => 0.0.into(),
            Op::Or if x.abs() > 0.0 || y.abs() > 0.0 => 1.0.into(),
            Op::And => truth(true),
            Op::Or => truth(false),
            Op::If if x.is_nan() => a,
            Op::If if x != 0.0 => b,
            Op::If => c,
        }
    }
}

/// `base^exponent`, given the power that is one lower.
#[inline(always)]
fn whole_power<S: Scalar>(base: S, exponent: S, lower: f64) -> S {
    let value = lower * base.value();
    base.chain2(exponent, value, || {
        [exponent.value() * lower, if value == 0.0 { 0.0 } else { value * base.value().ln() }]
    })
}

fn modulo(x: f64, y: f64) -> f64 {
    let remainder = x % y;
    if remainder < 0.0 { remainder + y } else { remainder }
}

/// How many times `modulo` takes `y` away. It changes exactly where `modulo` jumps.
fn quotient(x: f64, y: f64) -> f64 {
    ((x - modulo(x, y)) / y).round()
}

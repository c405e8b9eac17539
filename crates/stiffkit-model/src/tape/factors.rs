//! The derivative of each operation as a formula, and sums and products of such formulas.

use std::f64::consts::{FRAC_2_SQRT_PI, LN_10};

use super::{Graph, Id, Op};

/// A node or the number 1, with its sign kept apart, so that a gain and a loss share their terms.
#[derive(Debug, Clone, Copy)]
pub(super) struct Factor {
    pub(super) node: Option<Id>,
    pub(super) is_negative: bool,
}

impl Factor {
    pub(super) const ONE: Self = Self { node: None, is_negative: false };

    pub(super) fn of(node: Id) -> Self {
        Self { node: Some(node), is_negative: false }
    }

    fn negated(self) -> Self {
        Self { is_negative: !self.is_negative, ..self }
    }
}

/// A graph that formulas are added to. There is no result once it is too large.
pub(super) struct Algebra {
    pub(super) graph: Graph,
}

impl Algebra {
    /// The derivative of `v = op(a, b)` by its operand number `k`.
    pub(super) fn partial(&mut self, op: Op, [a, b, v]: [Id; 3], k: usize) -> Option<Factor> {
        /// A formula in prefix form, with numbers and nodes as its leaves.
        macro_rules! node {
            (($op:ident $($operand:tt)+)) => {{
                let operands = [$(node!($operand)),+];
                self.apply(Op::$op, &operands)?
            }};
            ($number:literal) => { self.number($number)? };
            ({ $number:expr }) => { self.number($number)? };
            ($node:ident) => { $node };
        }
        let size = match (op, k) {
            (Op::Add, _) | (Op::Sub | Op::Mod, 0) => return Some(Factor::ONE),
            (Op::Sub | Op::Neg, _) => return Some(Factor::ONE.negated()),
            (Op::Mul, _) => [b, a][k],
            (Op::Div, 0) => node!((Div 1.0 b)),
            (Op::Div, _) => node!((Mul v (Div 1.0 b))),
            // A quotient spares a second power, except at zero.
            (Op::Pow, 0) => node!((Mul b (If a (Div v a) (Pow 0.0 (Sub b 1.0))))),
            (Op::Pow, _) => node!((If v (Mul v (Ln a)) 0.0)),
            (Op::Mod, _) => node!((Quotient a b)),
            (Op::Atan2, 0) => node!((Div b (Add (Mul a a) (Mul b b)))),
            (Op::Atan2, _) => node!((Div a (Add (Mul a a) (Mul b b)))),
            (Op::Abs, _) => node!((If (Heav a) 1.0 { -1.0 })),
            (Op::Sqrt, _) => node!((Div 0.5 v)),
            (Op::Exp, _) => v,
            (Op::Ln, _) => node!((Div 1.0 a)),
            (Op::Log10, _) => node!((Div { 1.0 / LN_10 } a)),
            (Op::Sin, _) => node!((Cos a)),
            (Op::Cos, _) => node!((Sin a)),
            (Op::Tan, _) => node!((Add 1.0 (Mul v v))),
            (Op::Asin | Op::Acos, _) => node!((Div 1.0 (Sqrt (Sub 1.0 (Mul a a))))),
            (Op::Atan, _) => node!((Div 1.0 (Add 1.0 (Mul a a)))),
            (Op::Sinh, _) => node!((Cosh a)),
            (Op::Cosh, _) => node!((Sinh a)),
            (Op::Tanh, _) => node!((Sub 1.0 (Mul v v))),
            (Op::Asinh, _) => node!((Div 1.0 (Cosh v))),
            (Op::Acosh, _) => node!((Div 1.0 (Sinh v))),
            (Op::Atanh, _) => node!((Div 1.0 (Sub 1.0 (Mul a a)))),
            (Op::Erf | Op::Erfc, _) => node!((Mul { FRAC_2_SQRT_PI } (Exp (Neg (Mul a a))))),
            _ => return None,
        };
        let is_negative = matches!(
            (op, k),
            (Op::Div | Op::Mod | Op::Atan2, 1) | (Op::Cos | Op::Acos | Op::Erfc, _)
        );
        Some(Factor { node: Some(size), is_negative })
    }

    pub(super) fn product(&mut self, a: Factor, b: Factor) -> Option<Factor> {
        let node = match (a.node, b.node) {
            (Some(a), Some(b)) => Some(self.apply(Op::Mul, &[a, b])?),
            (a, b) => a.or(b),
        };
        Some(Factor { node, is_negative: a.is_negative != b.is_negative })
    }

    /// Adds in pairs, which keeps the tape shallow and its batches long.
    pub(super) fn sum(&mut self, terms: &[(u32, Factor)]) -> Option<Factor> {
        if let [(_, only)] = terms {
            return Some(*only);
        }
        let (left, right) = terms.split_at(terms.len() / 2);
        let (left, right) = (self.sum(left)?, self.sum(right)?);
        let [a, b] = [self.size(left)?, self.size(right)?];
        Some(match (left.is_negative, right.is_negative) {
            (false, true) => Factor::of(self.apply(Op::Sub, &[a, b])?),
            (true, false) => Factor::of(self.apply(Op::Sub, &[b, a])?),
            (is_negative, _) => Factor { node: Some(self.apply(Op::Add, &[a, b])?), is_negative },
        })
    }

    pub(super) fn size(&mut self, factor: Factor) -> Option<Id> {
        factor.node.or_else(|| self.number(1.0))
    }

    pub(super) fn signed(&mut self, factor: Factor) -> Option<Id> {
        let size = self.size(factor)?;
        if factor.is_negative { self.apply(Op::Neg, &[size]) } else { Some(size) }
    }

    pub(super) fn apply(&mut self, op: Op, operands: &[Id]) -> Option<Id> {
        self.graph.apply(op, operands).ok()
    }

    pub(super) fn number(&mut self, value: f64) -> Option<Id> {
        self.graph.constant(value).ok()
    }
}

//! What can be compiled.

/// Where a number comes from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Operand {
    /// An entry of the `inputs` of [`Code::run`](crate::Code::run).
    Input(u32),
    /// An entry of its `known` values.
    Known(u32),
    /// The result of an earlier instruction.
    Result(u32),
    /// This number.
    Number(f64),
}

/// A function of the operands `a`, `b` and `c`. A comparison gives 1 or 0, or NaN if a side is NaN.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Operation {
    /// `-a`
    Neg,
    /// The size of `a`
    Abs,
    /// The square root of `a`
    Sqrt,
    /// `a + b`
    Add,
    /// `a - b`
    Sub,
    /// `a * b`
    Mul,
    /// `a / b`
    Div,
    /// `a` if `a <= b` or `a` is NaN, or else `b`
    Min,
    /// `a` if `a >= b` or `a` is NaN, or else `b`
    Max,
    /// `a < b`
    Lt,
    /// `a <= b`
    Le,
    /// `a * b + c`, rounded twice
    MulAdd,
    /// `a * b - c`, rounded twice
    MulSub,
    /// `c - a * b`, rounded twice
    SubMul,
    /// `c` if `a` is zero, NaN if it is NaN, or else `b`
    If,
    /// Any other function.
    Call(extern "C" fn(f64, f64, f64) -> f64),
}

/// One step of a program.
#[derive(Debug, Clone, Copy)]
pub struct Instruction {
    /// What is computed.
    pub operation: Operation,
    /// Those that the operation does not use should repeat the first.
    pub operands: [Operand; 3],
}

//! The bounds that let a scalar stand on either side of an operator.

use std::ops::{Add, Div, Mul, Sub};

/// The four operations, with this right operand and this result.
pub trait Arithmetic<Right, Output>:
    Add<Right, Output = Output>
    + Sub<Right, Output = Output>
    + Mul<Right, Output = Output>
    + Div<Right, Output = Output>
{
}

impl<T, R, O> Arithmetic<R, O> for T where
    T: Add<R, Output = O> + Sub<R, Output = O> + Mul<R, Output = O> + Div<R, Output = O>
{
}

/// Names `L` as an associated type. `S: Scalar` implies the bounds on such a type, but would not
/// imply a clause `where f64: Mul<S>`, and without one `2.0 * y[0]` does not compile.
pub trait Beside<L> {
    /// `L` itself.
    type Left;
}

impl<T, L> Beside<L> for T {
    type Left = L;
}

/// Closes the list of scalars, and tells the compiler what their left operand is.
pub trait Sealed: Beside<f64, Left = f64> {}

impl Sealed for f64 {}

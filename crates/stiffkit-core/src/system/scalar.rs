//! The numbers that a generic right side computes with.

use std::f64::consts::LN_10;
use std::fmt::Debug;
use std::iter::Sum;
use std::ops::{AddAssign, DivAssign, MulAssign, Neg, SubAssign};

use super::arithmetic::{Arithmetic, Beside, Sealed};

/// Defines functions of one argument from their value and their slope at `x`, where the value
/// is `v`.
macro_rules! elementary {
    ($($name:ident: |$x:pat_param, $v:pat_param| $slope:expr;)*) => {$(
        #[doc = concat!("As [`f64::", stringify!($name), "`].")]
        #[inline(always)]
        fn $name(self) -> Self {
            let value = self.value().$name();
            self.chain(value, || {
                let ($x, $v) = (self.value(), value);
                $slope
            })
        }
    )*};
}

/// `f64`, or a number that carries derivatives along.
///
/// It takes `+`, `-`, `*` and `/` with another scalar, or with an `f64` on either side. `S::from`
/// makes a constant into a scalar. Comparisons look at the value.
pub trait Scalar:
    Copy
    + Debug
    + From<f64>
    + PartialOrd
    + PartialOrd<f64>
    + Neg<Output = Self>
    + Arithmetic<Self, Self>
    + Arithmetic<f64, Self>
    + Beside<f64, Left: Arithmetic<Self, Self> + Arithmetic<f64, f64>>
    + AddAssign
    + SubAssign
    + MulAssign
    + DivAssign
    + AddAssign<f64>
    + SubAssign<f64>
    + MulAssign<f64>
    + DivAssign<f64>
    + Sum
    + Sealed
{
    /// The plain number. Whatever is computed from it counts as a constant, so use it for
    /// decisions only, or together with [`Scalar::chain`].
    fn value(self) -> f64;

    /// A function of `self`, given its value and slope here. This is how to add a function.
    fn chain(self, value: f64, slope: impl FnOnce() -> f64) -> Self;

    /// A function of `self` and `other`, given its value and its two partial derivatives here.
    fn chain2(self, other: Self, value: f64, slopes: impl FnOnce() -> [f64; 2]) -> Self;

    elementary! {
        recip: |_, v| -v * v;
        sqrt: |_, v| 0.5 / v;
        cbrt: |_, v| 1.0 / (3.0 * v * v);
        abs: |x, _| x.signum();
        exp: |_, v| v;
        exp_m1: |x, _| x.exp();
        ln: |x, _| 1.0 / x;
        ln_1p: |x, _| 1.0 / (1.0 + x);
        log10: |x, _| 1.0 / (x * LN_10);
        sin: |x, _| x.cos();
        cos: |x, _| -x.sin();
        tan: |_, v| 1.0 + v * v;
        asin: |x, _| 1.0 / (1.0 - x * x).sqrt();
        acos: |x, _| -1.0 / (1.0 - x * x).sqrt();
        atan: |x, _| 1.0 / (1.0 + x * x);
        sinh: |x, _| x.cosh();
        cosh: |x, _| x.sinh();
        tanh: |_, v| 1.0 - v * v;
    }

    /// As [`f64::powi`].
    #[inline(always)]
    fn powi(self, n: i32) -> Self {
        let x = self.value();
        self.chain(
            x.powi(n),
            || if n == 0 { 0.0 } else { f64::from(n) * x.powi(n.saturating_sub(1)) },
        )
    }

    /// As [`f64::powf`]. The exponent is an `f64` or a scalar.
    #[inline(always)]
    fn powf(self, exponent: impl Into<Self>) -> Self {
        let exponent = exponent.into();
        let (x, e) = (self.value(), exponent.value());
        let value = x.powf(e);
        self.chain2(exponent, value, || {
            let by_base = if e == 0.0 { 0.0 } else { e * x.powf(e - 1.0) };
            [by_base, if value == 0.0 { 0.0 } else { value * x.ln() }]
        })
    }

    /// As [`f64::atan2`].
    #[inline(always)]
    fn atan2(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        let (y, x) = (self.value(), other.value());
        self.chain2(other, y.atan2(x), || [x, -y].map(|v| v / (x * x + y * y)))
    }

    /// The larger of two. Unlike [`f64::max`], it passes NaN on.
    #[inline(always)]
    fn max(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        choose(self >= other || self.value().is_nan(), self, other)
    }

    /// The smaller of two. Unlike [`f64::min`], it passes NaN on.
    #[inline(always)]
    fn min(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        choose(self <= other || self.value().is_nan(), self, other)
    }
}

/// One of two scalars, in such a way that the sparsity pattern holds for both.
#[inline(always)]
fn choose<S: Scalar>(first: bool, a: S, b: S) -> S {
    let (value, slopes) = if first { (a.value(), [1.0, 0.0]) } else { (b.value(), [0.0, 1.0]) };
    a.chain2(b, value, || slopes)
}

impl Scalar for f64 {
    #[inline(always)]
    fn value(self) -> f64 {
        self
    }

    #[inline(always)]
    fn chain(self, value: f64, _: impl FnOnce() -> f64) -> f64 {
        value
    }

    #[inline(always)]
    fn chain2(self, _: f64, value: f64, _: impl FnOnce() -> [f64; 2]) -> f64 {
        value
    }
}

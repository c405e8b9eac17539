//! The numbers that a generic right side computes with.

use std::f64::consts::LN_10;
use std::fmt::Debug;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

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
/// A scalar combines with an `f64` on its right: write `y[0] * 2.0`, and `S::from(1.0) / y[0]` or
/// `-y[0] + 1.0` where the constant comes first. Comparisons look at the value.
pub trait Scalar:
    Copy
    + Debug
    + From<f64>
    + PartialOrd
    + PartialOrd<f64>
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
    + DivAssign
    + AddAssign<f64>
    + SubAssign<f64>
    + MulAssign<f64>
    + DivAssign<f64>
    + Sum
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

/// Implements the operators of [`Scalar`] for a type with a field `value` and the methods
/// `scaled(value, slope)` and `combined(other, value, slopes)`.
macro_rules! scalar_operators {
    ($type:ty) => {
        scalar_operators!(@one $type, Add add AddAssign add_assign, |a, b| a + b, [1.0, 1.0]);
        scalar_operators!(@one $type, Sub sub SubAssign sub_assign, |a, b| a - b, [1.0, -1.0]);
        scalar_operators!(@one $type, Mul mul MulAssign mul_assign, |a, b| a * b, [b, a]);
        scalar_operators!(@one $type, Div div DivAssign div_assign, |a, b| a / b, [1.0 / b, -a / b * (1.0 / b)]);

        impl std::ops::Neg for $type {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                self.scaled(-self.value, -1.0)
            }
        }

        impl std::iter::Sum for $type {
            #[inline]
            fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
                terms.fold(Self::from(0.0), |sum, term| sum + term)
            }
        }

        impl<T: $crate::Scalar> PartialEq<T> for $type {
            #[inline(always)]
            fn eq(&self, other: &T) -> bool {
                self.value == other.value()
            }
        }

        impl<T: $crate::Scalar> PartialOrd<T> for $type {
            #[inline(always)]
            fn partial_cmp(&self, other: &T) -> Option<std::cmp::Ordering> {
                self.value.partial_cmp(&other.value())
            }
        }
    };
    (@one $type:ty, $Op:ident $op:ident $Assign:ident $assign:ident, |$a:ident, $b:ident| $value:expr, $slopes:expr) => {
        impl std::ops::$Op for $type {
            type Output = Self;
            #[inline(always)]
            fn $op(self, other: Self) -> Self {
                let ($a, $b) = (self.value, other.value);
                self.combined(other, $value, $slopes)
            }
        }

        impl std::ops::$Op<f64> for $type {
            type Output = Self;
            #[inline(always)]
            fn $op(self, $b: f64) -> Self {
                let $a = self.value;
                self.scaled($value, $slopes[0])
            }
        }

        impl<T> std::ops::$Assign<T> for $type
        where
            Self: std::ops::$Op<T, Output = Self>,
        {
            #[inline(always)]
            fn $assign(&mut self, other: T) {
                *self = std::ops::$Op::$op(*self, other);
            }
        }
    };
}
pub(super) use scalar_operators;

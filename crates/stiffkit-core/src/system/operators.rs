//! The operators of a [`Scalar`](crate::Scalar).

/// Implements the operators of [`Scalar`](crate::Scalar) for a type with a field `value` and the methods
/// `scaled(value, slope)` and `combined(other, value, slopes)`. `@arithmetic` leaves out the comparisons.
macro_rules! scalar_operators {
    (@arithmetic $type:ty $(, $life:lifetime)?) => {
        impl<$($life)?> $crate::system::arithmetic::Sealed for $type {}

        scalar_operators!(@one $type, [$($life)?] Add add AddAssign add_assign, |a, b| a + b, [1.0, 1.0]);
        scalar_operators!(@one $type, [$($life)?] Sub sub SubAssign sub_assign, |a, b| a - b, [1.0, -1.0]);
        scalar_operators!(@one $type, [$($life)?] Mul mul MulAssign mul_assign, |a, b| a * b, [b, a]);
        scalar_operators!(@one $type, [$($life)?] Div div DivAssign div_assign, |a, b| a / b, [1.0 / b, -a / b * (1.0 / b)]);

        impl<$($life)?> std::ops::Neg for $type {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                self.scaled(-self.value, -1.0)
            }
        }

        impl<$($life)?> std::iter::Sum for $type {
            #[inline]
            fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
                terms.fold(Self::from(0.0), |sum, term| sum + term)
            }
        }
    };
    (@one $type:ty, [$($life:lifetime)?] $Op:ident $op:ident $Assign:ident $assign:ident, |$a:ident, $b:ident| $value:expr, $slopes:expr) => {
        impl<$($life)?> std::ops::$Op for $type {
            type Output = Self;
            #[inline(always)]
            fn $op(self, other: Self) -> Self {
                let ($a, $b) = (self.value, other.value);
                self.combined(other, $value, $slopes)
            }
        }

        impl<$($life)?> std::ops::$Op<f64> for $type {
            type Output = Self;
            #[inline(always)]
            fn $op(self, $b: f64) -> Self {
                let $a = self.value;
                self.scaled($value, $slopes[0])
            }
        }

        impl<$($life)?> std::ops::$Op<$type> for f64 {
            type Output = $type;
            #[inline(always)]
            fn $op(self, other: $type) -> $type {
                let ($a, $b) = (self, other.value);
                other.scaled($value, $slopes[1])
            }
        }

        impl<$($life,)? T> std::ops::$Assign<T> for $type
        where
            Self: std::ops::$Op<T, Output = Self>,
        {
            #[inline(always)]
            fn $assign(&mut self, other: T) {
                *self = std::ops::$Op::$op(*self, other);
            }
        }
    };
    ($type:ty $(, $life:lifetime)?) => {
        scalar_operators!(@arithmetic $type $(, $life)?);

        impl<$($life,)? T: $crate::Scalar> PartialEq<T> for $type {
            #[inline(always)]
            fn eq(&self, other: &T) -> bool {
                self.value == other.value()
            }
        }

        impl<$($life,)? T: $crate::Scalar> PartialOrd<T> for $type {
            #[inline(always)]
            fn partial_cmp(&self, other: &T) -> Option<std::cmp::Ordering> {
                self.value.partial_cmp(&other.value())
            }
        }
    };
}
pub(super) use scalar_operators;

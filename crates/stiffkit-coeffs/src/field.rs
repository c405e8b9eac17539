//! The arithmetic that lets one algorithm serve exact numbers, floats and polynomials.

use std::fmt::Debug;

use crate::Number;

pub(crate) mod sealed {
    pub trait Sealed {}
    impl Sealed for f64 {}
    impl Sealed for crate::Number {}
}

/// A coefficient of a [`Polynomial`](crate::Polynomial). Its default is zero. The trait is sealed.
pub trait Ring: sealed::Sealed + Clone + Debug + Default + PartialEq {
    /// The value of an integer.
    fn integer(value: i64) -> Self;
    /// Whether this is zero.
    fn vanishes(&self) -> bool;
    /// The sum.
    fn plus(&self, other: &Self) -> Self;
    /// The difference.
    fn minus(&self, other: &Self) -> Self;
    /// The product.
    fn times(&self, other: &Self) -> Self;
}

/// A real number, exact or in floating point. The trait is sealed.
pub trait Field: Ring {
    /// The quotient. The divisor must not be zero.
    fn over(&self, other: &Self) -> Self;
    /// The value in floating point.
    fn approximate(&self) -> f64;
}

macro_rules! ring_operations {
    () => {
        fn plus(&self, other: &Self) -> Self {
            self + other
        }
        fn minus(&self, other: &Self) -> Self {
            self - other
        }
        fn times(&self, other: &Self) -> Self {
            self * other
        }
    };
}
pub(crate) use ring_operations;

impl Ring for f64 {
    fn integer(value: i64) -> Self {
        value as f64
    }
    fn vanishes(&self) -> bool {
        *self == 0.0
    }
    ring_operations!();
}

impl Ring for Number {
    fn integer(value: i64) -> Self {
        value.into()
    }
    fn vanishes(&self) -> bool {
        self.is_zero()
    }
    ring_operations!();
}

impl Field for f64 {
    fn over(&self, other: &Self) -> Self {
        self / other
    }
    fn approximate(&self) -> f64 {
        *self
    }
}

impl Field for Number {
    fn over(&self, other: &Self) -> Self {
        self / other
    }
    fn approximate(&self) -> f64 {
        self.to_f64()
    }
}

pub(crate) type Matrix<T = Number> = Vec<Vec<T>>;

/// The inner product, as far as the shorter vector goes.
pub(crate) fn dot<T: Ring>(left: &[T], right: &[T]) -> T {
    let pairs = left.iter().zip(right).filter(|(a, b)| !a.vanishes() && !b.vanishes());
    pairs.fold(T::default(), |sum, (a, b)| sum.plus(&a.times(b)))
}

/// A matrix times a vector.
pub(crate) fn apply<T: Ring>(matrix: &[Vec<T>], vector: &[T]) -> Vec<T> {
    matrix.iter().map(|row| dot(row, vector)).collect()
}

/// Combines two vectors entry by entry.
pub(crate) fn zip_with<T>(left: &[T], right: &[T], combine: impl Fn(&T, &T) -> T) -> Vec<T> {
    left.iter().zip(right).map(|(a, b)| combine(a, b)).collect()
}

pub(crate) fn matrix_to_f64(matrix: &[Vec<Number>]) -> Matrix<f64> {
    matrix.iter().map(|row| crate::to_f64(row)).collect()
}

/// Whether a square matrix is zero on and above a diagonal: 0 is the main one, 1 the next.
pub(crate) fn is_zero_from_diagonal(matrix: &[Vec<Number>], diagonal: usize) -> bool {
    matrix.iter().enumerate().all(|(i, row)| row[i + diagonal..].iter().all(Number::is_zero))
}

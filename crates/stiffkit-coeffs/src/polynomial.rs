//! Dense polynomials in one variable, and in two by nesting.

use std::ops::{Add, Mul, Sub};

use crate::field::ring_operations;
use crate::field::sealed::Sealed;
use crate::{Number, Ring};

/// A polynomial, with its coefficients from the constant term up.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Polynomial<T = Number>(Vec<T>);

/// A stability polynomial `Φ(ζ, z)`: a polynomial in `ζ` whose coefficients are polynomials in `z`.
pub type Bivariate = Polynomial<Polynomial>;

impl<T: Ring> Polynomial<T> {
    /// The polynomial with these coefficients, constant term first.
    pub fn new(mut coefficients: Vec<T>) -> Self {
        while coefficients.last().is_some_and(T::vanishes) {
            coefficients.pop();
        }
        Self(coefficients)
    }

    /// A constant.
    pub fn constant(value: T) -> Self {
        Self::new(vec![value])
    }

    /// `coefficient * x^power`.
    pub fn monomial(coefficient: T, power: usize) -> Self {
        std::iter::repeat_n(T::default(), power).chain([coefficient]).collect()
    }

    /// The coefficients up to the last that is not zero.
    pub fn coefficients(&self) -> &[T] {
        &self.0
    }

    /// The coefficient of `x^power`.
    pub fn coefficient(&self, power: usize) -> T {
        self.0.get(power).cloned().unwrap_or_default()
    }

    /// The coefficient of the highest power.
    pub fn leading(&self) -> T {
        self.coefficient(self.degree())
    }

    /// The degree, taken as 0 for the zero polynomial.
    pub fn degree(&self) -> usize {
        self.0.len().saturating_sub(1)
    }

    /// Whether every coefficient is zero.
    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    /// The value at `x`.
    pub fn at(&self, x: &T) -> T {
        self.0.iter().rev().fold(T::default(), |value, c| value.times(x).plus(c))
    }

    /// The polynomial with each coefficient mapped.
    pub fn map<U: Ring>(&self, map: impl FnMut(&T) -> U) -> Polynomial<U> {
        self.0.iter().map(map).collect()
    }

    /// The polynomial times a constant.
    pub fn scaled(&self, factor: &T) -> Self {
        self.map(|c| c.times(factor))
    }

    /// `p(factor * x)`.
    pub fn stretched(&self, factor: &T) -> Self {
        let mut power = T::integer(1);
        self.map(|c| {
            let term = c.times(&power);
            power = power.times(factor);
            term
        })
    }

    /// The terms up to `x^degree`.
    pub fn truncated(&self, degree: usize) -> Self {
        self.0.iter().take(degree.saturating_add(1)).cloned().collect()
    }

    /// The polynomial divided by the highest power of `x` that divides it.
    pub fn without_zero_roots(&self) -> Self {
        self.0.iter().skip_while(|c| c.vanishes()).cloned().collect()
    }

    /// The derivative.
    pub fn derivative(&self) -> Self {
        self.0.iter().zip(0..).skip(1).map(|(c, power)| c.times(&T::integer(power))).collect()
    }

    /// The polynomial to a power.
    pub fn pow(&self, exponent: usize) -> Self {
        (0..exponent).fold(Self::integer(1), |power, _| &power * self)
    }

    fn zip(&self, other: &Self, combine: impl Fn(&T, &T) -> T) -> Self {
        let zero = T::default();
        (0..self.0.len().max(other.0.len()))
            .map(|i| combine(self.0.get(i).unwrap_or(&zero), other.0.get(i).unwrap_or(&zero)))
            .collect()
    }
}

impl Polynomial {
    /// The polynomial with these integer coefficients, constant term first.
    pub fn from_integers(coefficients: &[i64]) -> Self {
        coefficients.iter().map(|&c| c.into()).collect()
    }

    /// The Taylor polynomial of `exp(x)`.
    pub fn exponential(degree: usize) -> Self {
        (0..=degree).map(|power| Number::ONE / Number::factorial(power)).collect()
    }

    /// Quotient and remainder. A zero divisor leaves everything in the remainder.
    pub fn divide(&self, divisor: &Self) -> (Self, Self) {
        let Some((leading, lower)) = divisor.0.split_last() else {
            return (Self::default(), self.clone());
        };
        let mut rest = self.0.clone();
        let mut quotient = vec![Number::ZERO; rest.len().saturating_sub(lower.len())];
        for (shift, digit) in quotient.iter_mut().enumerate().rev() {
            *digit = rest.pop().unwrap_or_default() / leading;
            if !digit.is_zero() {
                for (entry, c) in rest[shift..].iter_mut().zip(lower) {
                    *entry = &*entry - &*digit * c;
                }
            }
        }
        (Self::new(quotient), Self::new(rest))
    }

    /// The positive multiple whose coefficients have coprime integer parts.
    pub fn primitive(&self) -> Self {
        let content = Number::content(&self.0);
        self.map(|c| c / &content)
    }

    /// The antiderivative that vanishes at 0.
    pub fn integral(&self) -> Self {
        let terms = self.0.iter().zip(1usize..).map(|(c, power)| c / Number::from(power));
        std::iter::once(Number::ZERO).chain(terms).collect()
    }
}

impl<T: Ring> Polynomial<Polynomial<T>> {
    /// The same polynomial with its two variables exchanged.
    pub fn transposed(&self) -> Self {
        let inner_degree = self.0.iter().map(Polynomial::degree).max().unwrap_or(0);
        (0..=inner_degree).map(|power| self.map(|inner| inner.coefficient(power))).collect()
    }
}

impl<T: Ring> FromIterator<T> for Polynomial<T> {
    fn from_iter<I: IntoIterator<Item = T>>(coefficients: I) -> Self {
        Self::new(coefficients.into_iter().collect())
    }
}

impl<T: Ring> Add for &Polynomial<T> {
    type Output = Polynomial<T>;
    fn add(self, other: Self) -> Polynomial<T> {
        self.zip(other, T::plus)
    }
}

impl<T: Ring> Sub for &Polynomial<T> {
    type Output = Polynomial<T>;
    fn sub(self, other: Self) -> Polynomial<T> {
        self.zip(other, T::minus)
    }
}

impl<T: Ring> Mul for &Polynomial<T> {
    type Output = Polynomial<T>;
    fn mul(self, other: Self) -> Polynomial<T> {
        let mut product = vec![T::default(); self.0.len().saturating_add(other.0.len())];
        for (i, a) in self.0.iter().enumerate().filter(|(_, a)| !a.vanishes()) {
            for (entry, b) in product[i..].iter_mut().zip(&other.0).filter(|(_, b)| !b.vanishes()) {
                *entry = entry.plus(&a.times(b));
            }
        }
        Polynomial::new(product)
    }
}

impl<T> Sealed for Polynomial<T> {}

impl<T: Ring> Ring for Polynomial<T> {
    fn integer(value: i64) -> Self {
        Self::constant(T::integer(value))
    }
    fn vanishes(&self) -> bool {
        self.is_zero()
    }
    ring_operations!();
}

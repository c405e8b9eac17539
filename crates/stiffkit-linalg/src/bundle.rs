//! Four complex numbers as one entry, so that one pass of a kernel serves four shifts.
//!
//! The vector types are explicit, because the compiler would take plain arrays apart.

use std::ops::{Add, Mul, Sub};

use wide::f64x4;

use crate::entry::{Kind, Sealed};
use crate::{Complex64, Entry};

/// A complex number in each lane of the vector instructions.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Bundle {
    re: f64x4,
    im: f64x4,
}

impl Bundle {
    /// The lane that is kept for a real number.
    const REAL: usize = 3;

    /// The number in one lane.
    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Complex64 {
        Complex64::new(self.re.as_array_ref()[lane], self.im.as_array_ref()[lane])
    }

    /// The number in the last lane, which is kept for a real one.
    #[inline(always)]
    pub fn real(&self) -> f64 {
        self.lane(Self::REAL).re
    }

    /// Up to three complex numbers, and a real one in all other lanes.
    #[inline(always)]
    pub fn new(complex: impl IntoIterator<Item = Complex64>, real: f64) -> Self {
        let (mut re, mut im) = ([real; 4], [0.0; 4]);
        for (lane, value) in (0..Self::REAL).zip(complex) {
            (re[lane], im[lane]) = (value.re, value.im);
        }
        Self { re: re.into(), im: im.into() }
    }
}

impl From<f64> for Bundle {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self { re: value.into(), im: f64x4::ZERO }
    }
}

impl Add for Bundle {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl Sub for Bundle {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl Mul for Bundle {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let (a, b) = (self, other);
        Self { re: a.re * b.re - a.im * b.im, im: a.re * b.im + a.im * b.re }
    }
}

impl Mul<f64> for Bundle {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }
}

impl Entry for Bundle {}

impl Sealed for Bundle {
    const KIND: Kind = Kind::Bundle;

    /// The sum over the lanes, which shows NaN in any of them.
    #[inline(always)]
    fn magnitude(self) -> f64 {
        let [a, b, c, d] = (self.re.abs() + self.im.abs()).to_array();
        (a + c) + (b + d)
    }

    /// A lane is not finite if its square is zero or overflows.
    #[inline(always)]
    fn reciprocal(self) -> Self {
        let square = self.re * self.re + self.im * self.im;
        let scale = f64x4::ONE / square + square * 0.0;
        Self { re: self.re * scale, im: -self.im * scale }
    }

    #[inline(always)]
    fn conjugate(self) -> Self {
        Self { re: self.re, im: -self.im }
    }
}

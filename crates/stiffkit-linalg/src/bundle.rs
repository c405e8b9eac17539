//! Four complex numbers as one entry, so that one pass of a kernel serves four shifts.

use std::ops::{Add, Mul, Sub};

use crate::entry::{Kind, Sealed};
use crate::{Complex64, Entry, Portable, Quad};

/// A complex number in each lane of the vector instructions.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Bundle<Q = Portable> {
    re: Q,
    im: Q,
}

impl<Q: Quad> Bundle<Q> {
    /// The lane that is kept for a real number.
    const REAL: usize = 3;

    /// The number in one lane.
    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Complex64 {
        Complex64::new(self.re.lanes()[lane], self.im.lanes()[lane])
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

    /// The same numbers for other instructions.
    #[inline(always)]
    pub fn cast<Other: Quad>(&self) -> Bundle<Other> {
        Bundle { re: (*self.re.lanes()).into(), im: (*self.im.lanes()).into() }
    }
}

impl<Q: Quad> From<f64> for Bundle<Q> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self { re: value.into(), im: Q::default() }
    }
}

impl<Q: Quad> Add for Bundle<Q> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<Q: Quad> Sub for Bundle<Q> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<Q: Quad> Mul for Bundle<Q> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let (a, b) = (self, other);
        Self { re: a.re * b.re - a.im * b.im, im: a.re * b.im + a.im * b.re }
    }
}

impl<Q: Quad> Mul<f64> for Bundle<Q> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        Self { re: self.re * factor.into(), im: self.im * factor.into() }
    }
}

impl<Q: Quad> Entry for Bundle<Q> {}

impl<Q: Quad> Sealed for Bundle<Q> {
    const KIND: Kind = Kind::Bundle;
    const IS_WIDE: bool = Q::IS_WIDE;

    /// The sum over the lanes, which shows NaN in any of them.
    #[inline(always)]
    fn magnitude(self) -> f64 {
        let [a, b, c, d] = *(self.re.abs() + self.im.abs()).lanes();
        (a + c) + (b + d)
    }

    /// A lane is not finite if its square is zero or overflows.
    #[inline(always)]
    fn reciprocal(self) -> Self {
        let square = self.re * self.re + self.im * self.im;
        let scale = Q::from(1.0) / square + square * Q::default();
        Self { re: self.re * scale, im: self.conjugate().im * scale }
    }

    #[inline(always)]
    fn conjugate(self) -> Self {
        Self { re: self.re, im: Q::default() - self.im }
    }

    #[inline(always)]
    fn in_lanes<R>(work: impl FnOnce() -> R) -> R {
        Q::vectorised(work)
    }
}

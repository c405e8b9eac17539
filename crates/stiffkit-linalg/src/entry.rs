//! The number types that a factorisation can hold.

use std::fmt::Debug;
use std::ops::{Add, Mul, Sub};

use num_complex::Complex64;

use crate::{Error, Layout};

/// `f64` or [`Complex64`]: the type of the shift, and so of the factors and the solution.
pub trait Entry:
    Copy
    + Debug
    + Default
    + PartialEq
    + From<f64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Mul<f64, Output = Self>
    + Send
    + Sync
    + Sealed
    + 'static
{
}

impl Entry for f64 {}
impl Entry for Complex64 {}

/// The types of entry.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Real,
    Complex,
    Bundle,
}

/// What the kernels need of an entry. It cannot be named outside the crate.
pub trait Sealed: Sized {
    /// Which type this is.
    const KIND: Kind;
    /// See [`Quad::IS_WIDE`](crate::Quad::IS_WIDE).
    const IS_WIDE: bool = false;

    /// A cheap size for pivoting, within a factor of √2 of the modulus.
    fn magnitude(self) -> f64;

    /// `1 / self`.
    fn reciprocal(self) -> Self;

    /// The complex conjugate.
    fn conjugate(self) -> Self;

    /// Runs `work` compiled for the instructions that this type is made for.
    #[inline(always)]
    fn in_lanes<R>(work: impl FnOnce() -> R) -> R {
        work()
    }
}

impl Sealed for f64 {
    const KIND: Kind = Kind::Real;

    #[inline(always)]
    fn magnitude(self) -> f64 {
        self.abs()
    }

    #[inline(always)]
    fn reciprocal(self) -> f64 {
        1.0 / self
    }

    #[inline(always)]
    fn conjugate(self) -> f64 {
        self
    }
}

impl Sealed for Complex64 {
    const KIND: Kind = Kind::Complex;

    #[inline(always)]
    fn magnitude(self) -> f64 {
        self.re.abs() + self.im.abs()
    }

    #[inline(always)]
    fn reciprocal(self) -> Complex64 {
        let square = self.norm_sqr();
        if square.is_normal() { self.conj() * (1.0 / square) } else { self.finv() }
    }

    #[inline(always)]
    fn conjugate(self) -> Complex64 {
        self.conj()
    }
}

/// The reciprocal of a pivot that can be divided by.
#[inline(always)]
pub(crate) fn invert_pivot<T: Entry>(pivot: T) -> Result<T, Error> {
    if T::KIND == Kind::Bundle {
        let inverse = pivot.reciprocal();
        return if inverse.magnitude().is_finite() { Ok(inverse) } else { Err(Error::Singular) };
    }
    match pivot.magnitude() {
        f64::MIN_POSITIVE..=f64::MAX => Ok(pivot.reciprocal()),
        size if size.is_finite() => Err(Error::Singular),
        _ => Err(Error::NotFinite),
    }
}

/// Pivots are beyond doubt while no multiplier exceeds this.
pub(crate) const SAFE_MULTIPLIER: f64 = 16.0;

/// The numbers whose sizes add up to the magnitude of an entry.
#[inline(always)]
pub(crate) fn lanes<T: Entry>() -> f64 {
    if T::KIND == Kind::Bundle { 4.0 } else { 1.0 }
}

/// The shifts of a bundle share their pivots, which stand while no multiplier is large in any lane.
#[inline(always)]
pub(crate) fn holds_as_multiplier<T: Entry>(multiplier: T) -> bool {
    T::KIND != Kind::Bundle || multiplier.magnitude() <= lanes::<T>() * SAFE_MULTIPLIER
}

/// `y -= factor * x`, the inner loop of elimination.
#[inline(always)]
pub(crate) fn subtract_multiple<T: Entry>(y: &mut [T], factor: T, x: &[T]) {
    for i in 0..y.len().min(x.len()) {
        y[i] = y[i] - x[i] * factor;
    }
}

/// `Σ x[i] y[i]` over the length of `y`.
#[inline(always)]
pub(crate) fn dot<T: Entry>(x: &[T], y: &[T]) -> T {
    sum_of_products(x, y, |x| x)
}

/// As [`dot`], with the conjugate of `x`.
#[inline(always)]
pub(crate) fn inner_product<T: Entry>(x: &[T], y: &[T]) -> T {
    sum_of_products(x, y, T::conjugate)
}

/// Eight partial sums fill the vector lanes, in an order that no processor changes.
#[inline(always)]
fn sum_of_products<T: Entry>(x: &[T], y: &[T], left: impl Fn(T) -> T) -> T {
    let ((x, x_rest), (y, y_rest)) = (x[..y.len()].as_chunks::<8>(), y.as_chunks::<8>());
    let mut sums = [T::default(); 8];
    for (x, y) in x.iter().zip(y) {
        for lane in 0..8 {
            sums[lane] = sums[lane] + left(x[lane]) * y[lane];
        }
    }
    let mut rest = T::default();
    for (&x, &y) in x_rest.iter().zip(y_rest) {
        rest = rest + left(x) * y;
    }
    let [a, b, c, d]: [T; 4] = std::array::from_fn(|lane| sums[lane] + sums[lane + 4]);
    rest + ((a + c) + (b + d))
}

/// A vector of zeros, or an error where `vec!` would abort the process.
pub(crate) fn zeros<T: Entry>(len: usize) -> Result<Vec<T>, Error> {
    let mut values = Vec::new();
    if len > Layout::MAX_ENTRIES || values.try_reserve_exact(len).is_err() {
        return Err(Error::TooLarge);
    }
    values.resize(len, T::default());
    Ok(crate::in_huge_pages(values))
}

/// Passes a value for one kind of entry to generic code that has found itself to be of that kind.
/// What makes the value is then compiled once here, and not again in every program.
pub(crate) fn same_type<Concrete: 'static, Generic: 'static>(value: Concrete) -> Generic {
    let any: &mut dyn std::any::Any = &mut Some(value);
    any.downcast_mut().and_then(Option::take).expect("an entry is of its kind")
}

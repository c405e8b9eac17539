//! Where the roots of a polynomial lie, decided in exact arithmetic.

pub(crate) mod circle;
pub(crate) mod crossings;
pub(crate) mod factors;
pub(crate) mod real_roots;
pub(crate) mod schur_cohn;

use stiffkit_coeffs::{Bivariate, Error, Limit, Number, Polynomial};

/// A half-line from the origin of the `z` plane.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Axis {
    /// The negative real axis.
    Real,
    /// The positive imaginary axis. Real coefficients make the negative one its mirror image.
    Imaginary,
}

/// Counts the work of one test, so that a huge input is refused and does not hang.
#[derive(Default)]
struct Budget(f64);

impl Budget {
    /// Charges for a number of products of numbers like these.
    fn spend<'a>(
        &mut self,
        products: usize,
        like: impl IntoIterator<Item = &'a Number>,
    ) -> Result<(), Error> {
        /// The cost of an operation on short numbers, in word products.
        const OVERHEAD: f64 = 100.0;
        let words = like.into_iter().map(Number::bits).max().unwrap_or(0) as f64 / 64.0;
        // Long numbers multiply in less than quadratic time.
        self.0 += products as f64 * (OVERHEAD + 3.0 * words.powf(1.7));
        Limit::StabilityWork.check((self.0 / 1e6) as usize)
    }
}

pub(crate) fn coefficients(phi: &Bivariate) -> impl Iterator<Item = &Number> {
    phi.coefficients().iter().flat_map(Polynomial::coefficients)
}

/// The positive multiple whose coefficients have coprime integer parts.
pub(crate) fn primitive(phi: &Bivariate) -> Bivariate {
    let content = Number::content(coefficients(phi));
    phi.map(|inner| inner.map(|c| c / &content))
}

/// `p(-x)`.
pub(crate) fn reflected(p: &Polynomial) -> Polynomial {
    p.stretched(&(-1).into())
}

/// `denominator^n p(numerator / denominator)`, where `n` is the degree of `p`.
pub(crate) fn substituted(p: &Polynomial, numerator: &[i64], denominator: &[i64]) -> Polynomial {
    let [numerator, denominator] = [numerator, denominator].map(Polynomial::from_integers);
    let (mut sum, mut power) = (Polynomial::default(), Polynomial::constant(Number::ONE));
    for c in p.coefficients().iter().rev() {
        sum = &(&sum * &numerator) + &power.scaled(c);
        power = &power * &denominator;
    }
    sum
}

//! What is measured in floating point: roots, the boundary locus and its extremes.

pub(crate) mod locus;
pub(crate) mod roots;

use num_complex::Complex64;
use stiffkit_coeffs::{Bivariate, Number, Polynomial};

use crate::exact::coefficients;

/// A polynomial in two variables in floating point, by powers of the outer one.
#[derive(Debug, Clone)]
pub(crate) struct FloatPolynomial {
    rows: Vec<Vec<f64>>,
}

impl FloatPolynomial {
    /// A multiple of `phi` whose coefficients do not overflow.
    pub(crate) fn new(phi: &Bivariate) -> Self {
        let largest = coefficients(phi).map(Number::abs).max().unwrap_or(Number::ONE);
        let row =
            |p: &Polynomial| p.coefficients().iter().map(|c| (c / &largest).to_f64()).collect();
        Self { rows: phi.coefficients().iter().map(row).collect() }
    }

    /// The degree in the outer variable.
    pub(crate) fn degree(&self) -> usize {
        self.rows.len().saturating_sub(1)
    }

    /// The coefficients in the outer variable, at a value of the inner one.
    pub(crate) fn at(&self, inner: Complex64) -> Vec<Complex64> {
        let horner =
            |row: &Vec<f64>| row.iter().rev().fold(Complex64::ZERO, |sum, c| sum * inner + c);
        self.rows.iter().map(horner).collect()
    }

    /// The largest modulus of a root in the outer variable; infinite where the degree drops.
    pub(crate) fn root_radius(&self, inner: Complex64) -> f64 {
        let roots = roots::roots(&self.at(inner));
        if roots.len() < self.degree() {
            f64::INFINITY
        } else {
            roots.iter().map(|r| r.norm()).fold(0.0, f64::max)
        }
    }

    /// The derivatives in the outer and in the inner variable.
    pub(crate) fn gradient(&self, outer: Complex64, inner: Complex64) -> (Complex64, Complex64) {
        let (mut value, mut by_outer, mut by_inner) =
            (Complex64::ZERO, Complex64::ZERO, Complex64::ZERO);
        for row in self.rows.iter().rev() {
            let (c, slope) = roots::value_and_slope(row.iter().rev().map(Complex64::from), inner);
            by_outer = by_outer * outer + value;
            by_inner = by_inner * outer + slope;
            value = value * outer + c;
        }
        (by_outer, by_inner)
    }

    /// How far rounding may have moved a root in the outer variable, for `|inner| = 1`.
    pub(crate) fn root_error(&self, root: Complex64, inner: Complex64) -> f64 {
        let (radius, size) =
            (root.norm(), |row: &Vec<f64>| row.iter().map(|c| c.abs()).sum::<f64>());
        let terms = self.rows.iter().rev().fold(0.0, |sum, row| sum * radius + size(row));
        f64::EPSILON * terms / self.gradient(root, inner).0.norm()
    }
}

pub(crate) fn roots_of(p: &Polynomial) -> Vec<Complex64> {
    roots::roots(
        &FloatPolynomial::new(&p.map(|c| Polynomial::constant(c.clone()))).at(Complex64::ZERO),
    )
}

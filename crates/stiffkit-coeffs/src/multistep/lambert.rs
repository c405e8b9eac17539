//! Multistep formulas with mildly varying coefficients, after J. D. Lambert (1970).
//! Equation numbers are the paper's.

use super::formula::{Residual, terms_from};
use crate::error::{require, require_length};
use crate::field::zip_with;
use crate::{Bivariate, Error, Formula, Number, Polynomial, to_f64};

/// The formula `sum_j (alpha_j + w a_j) y[n+j] = h sum_j (beta_j + w b_j) f[n+j]`, where `w = h q`
/// and `q = -df/dy`.
#[derive(Debug, Clone, PartialEq)]
pub struct VaryingFormula {
    coefficients: Coefficients<Number>,
    base: Formula,
}

/// The coefficients of a [`VaryingFormula`], for `j = 0..=k`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Coefficients<T> {
    /// Constant weights of `y`. The last is 1.
    pub alpha: Vec<T>,
    /// Constant weights of `h f`.
    pub beta: Vec<T>,
    /// Weights of `w y`.
    pub a: Vec<T>,
    /// Weights of `w h f`.
    pub b: Vec<T>,
}

/// `(constant + slope * x) / denominator`, entry by entry.
fn affine(constant: &[i64], slope: &[i64], x: &Number, denominator: i64) -> Vec<Number> {
    let entry = |(&c, &s): (&i64, &i64)| {
        (Number::from(c) + Number::from(s) * x) / Number::from(denominator)
    };
    constant.iter().zip(slope).map(entry).collect()
}

fn plus_multiple(vector: &[Number], factor: &Number, other: &[Number]) -> Vec<Number> {
    zip_with(vector, other, |v, o| v + factor * o)
}

impl VaryingFormula {
    /// A formula from its coefficients, oldest point first. They are scaled to `alpha_k = 1`.
    pub fn new(
        alpha: &[Number],
        beta: &[Number],
        a: &[Number],
        b: &[Number],
    ) -> Result<Self, Error> {
        for (what, list) in [("beta", beta), ("a", a), ("b", b)] {
            require_length(what, list.len(), alpha.len())?;
        }
        let base = Formula::linear(alpha, beta)?;
        let [alpha, beta, a, b] = [alpha, beta, a, b]
            .map(|list| list.iter().map(|c| c / &alpha[alpha.len() - 1]).collect());
        Ok(Self { coefficients: Coefficients { alpha, beta, a, b }, base })
    }

    /// The two-step family (3.14), of order 4, around Simpson's rule. `K = 1/6` gives (3.17).
    pub fn two_step(k: &Number) -> Result<Self, Error> {
        Self::new(
            &affine(&[-1, 0, 1], &[0; 3], k, 1),
            &affine(&[1, 4, 1], &[0; 3], k, 3),
            &affine(&[1, -1, 0], &[-3, 0, 3], k, 3),
            &affine(&[-5, -8, 1], &[12, 48, 12], k, 36),
        )
    }

    /// The four-step family of order 6 with `rho = (ζ^2 - 1)(ζ^2 - 2cζ + 1)`, for `-1 < c < 1`.
    /// `c = kappa = 0` gives (3.23), around Boole's rule.
    pub fn four_step(c: &Number, kappa: &Number) -> Result<Self, Error> {
        require(c.abs() < Number::ONE, "c must lie strictly between -1 and 1")?;
        let alpha = affine(&[-1, 0, 0, 0, 1], &[0, 2, 0, -2, 0], c, 1);
        let beta = affine(&[14, 64, 24, 64, 14], &[1, -34, -114, -34, 1], c, 45);
        let a = affine(&[17, -38, 42, -38, 17], &[-2, -22, 48, -22, -2], c, 90);
        let b = affine(&[-29, -2, 0, 2, 29], &[-1, 62, 0, -62, 1], c, 360);
        Self::new(
            &alpha,
            &beta,
            &plus_multiple(&a, kappa, &alpha),
            &plus_multiple(&b, kappa, &beta),
        )
    }

    /// The exact coefficients.
    pub fn coefficients(&self) -> &Coefficients<Number> {
        &self.coefficients
    }

    /// The coefficients in floating point.
    pub fn to_f64(&self) -> Coefficients<f64> {
        let Coefficients { alpha, beta, a, b } = &self.coefficients;
        Coefficients { alpha: to_f64(alpha), beta: to_f64(beta), a: to_f64(a), b: to_f64(b) }
    }

    /// The formula at `w = 0`.
    pub fn base(&self) -> &Formula {
        &self.base
    }

    /// The linear multistep formula at a fixed `w`.
    pub fn frozen(&self, w: &Number) -> Result<Formula, Error> {
        let Coefficients { alpha, beta, a, b } = &self.coefficients;
        Formula::linear(&plus_multiple(alpha, w, a), &plus_multiple(beta, w, b))
    }

    /// The order, whatever `q` is.
    pub fn order(&self) -> usize {
        self.residual().order()
    }

    /// The constants `(C, D)` of the residual `h^(p+1) (C y^(p+1) + D q y^(p))`.
    pub fn error_terms(&self) -> (Number, Number) {
        let power = self.residual().power;
        let constant = |part: Option<Residual>| {
            part.filter(|part| part.power == power).map_or(Number::ZERO, |part| part.constant)
        };
        (constant(Some(self.base.residual().clone())), -constant(self.varying_residual()))
    }

    /// The characteristic polynomial `Φ(ζ, z)` on `y' = λy`, where `w = -z`.
    pub fn stability_polynomial(&self) -> Bivariate {
        let Coefficients { alpha, beta, a, b } = &self.coefficients;
        let at =
            |j: usize| Polynomial::new(vec![alpha[j].clone(), -(&a[j] + &beta[j]), b[j].clone()]);
        (0..alpha.len()).map(at).collect()
    }

    /// The residual of the terms in `w`, on `y' = λy`.
    fn varying_residual(&self) -> Option<Residual> {
        let minus = Number::from(-1);
        let values = terms_from(0, &self.coefficients.a).map(|term| term.scaled(&minus));
        let terms: Vec<_> = values.chain(terms_from(1, &self.coefficients.b)).collect();
        Some(Residual::of(&terms, None)?.times(&Number::ONE, 1))
    }

    pub(crate) fn residual(&self) -> Residual {
        self.varying_residual().into_iter().fold(self.base.residual().clone(), Residual::plus)
    }
}

/// Brunner's formula (3.15), for a fixed product `hL` of the step and his stability parameter.
/// It is (3.14) with `K = 1/3` and `q = 3L`.
pub fn brunner(hl: &Number) -> Result<Formula, Error> {
    VaryingFormula::two_step(&Number::ratio(1, 3))?.frozen(&(Number::from(3) * hl))
}

//! The Rosenbrock-type schemes of Goyal and Serbin for `U'' = G(U, t)`, and the rational
//! approximations of Baker and Bramble that they reduce to. Equation and table numbers are those
//! of Goyal and Serbin.

mod coefficients;
mod series;
mod two_stage;

pub use coefficients::Coefficients;
pub use two_stage::{Closure, TwoStage};

use super::conditions;
use super::stability_function::one_step;
use super::tableau::square;
use crate::error::{require, require_length};
use crate::field::{is_zero_from_diagonal, matrix_to_f64};
use crate::{Bivariate, Error, Limit, Number, Polynomial, Ring, TreeOrder, to_f64};
use series::SchemeSeries;

/// `(3 + sqrt(7))/12`, the least `γ²` at which the two-stage schemes of order 4 are I-stable.
pub fn critical_gamma_squared() -> Number {
    (Number::from(3) + Number::from(7).sqrt().unwrap_or_default()) / Number::from(12)
}

/// The stability polynomial `Q ζ - P` of the Baker-Bramble approximation `P/Q` of `exp(z)`, which
/// has `Q = (1 - γ² z²)^s` and order at least `2s`.
pub fn baker_bramble(stages: usize, gamma_squared: &Number) -> Result<Bivariate, Error> {
    Limit::Stages.check(stages)?;
    let denominator = stage_denominator(gamma_squared).pow(stages);
    let numerator = (&denominator * &Polynomial::exponential(2 * stages)).truncated(2 * stages);
    Ok(one_step(&numerator, denominator))
}

fn stage_denominator(gamma_squared: &Number) -> Polynomial {
    Polynomial::new(vec![Number::ONE, Number::ZERO, -gamma_squared])
}

/// A scheme whose [`Coefficients`] have been checked for shape.
#[derive(Debug, Clone, PartialEq)]
pub struct Scheme {
    coefficients: Coefficients<Number>,
    tolerance: Option<f64>,
}

impl Scheme {
    /// An exact scheme. Rows of the matrices may leave out trailing zeros.
    pub fn new(mut coefficients: Coefficients<Number>) -> Result<Self, Error> {
        let Coefficients { a, b, c, d, e, phi, theta, m, .. } = &mut coefficients;
        require(!m.is_empty(), "a scheme needs at least one stage")?;
        Limit::Stages.check(m.len())?;
        require_length("phi", phi.len(), m.len())?;
        require_length("theta", theta.len(), m.len())?;
        for (what, matrix) in [("a", a), ("b", b), ("c", c), ("d", d), ("e", e)] {
            *matrix = square(what, std::mem::take(matrix), m.len())?;
            require(
                is_zero_from_diagonal(matrix, 0),
                "the matrices must be strictly lower triangular",
            )?;
        }
        Ok(Self { coefficients, tolerance: None })
    }

    /// The exact coefficients, with square matrices.
    pub fn coefficients(&self) -> &Coefficients<Number> {
        &self.coefficients
    }

    /// The coefficients in floating point, with square matrices.
    pub fn to_f64(&self) -> Coefficients<f64> {
        let exact = &self.coefficients;
        let [a, b, c, d, e] =
            [&exact.a, &exact.b, &exact.c, &exact.d, &exact.e].map(|x| matrix_to_f64(x));
        let [phi, theta, m] = [&exact.phi, &exact.theta, &exact.m].map(|x| to_f64(x));
        Coefficients { gamma_squared: exact.gamma_squared.to_f64(), a, b, c, d, e, phi, theta, m }
    }

    /// The tolerance on each order condition, if the coefficients are rounded.
    pub fn tolerance(&self) -> Option<f64> {
        self.tolerance
    }

    /// The order, by the recursion (22)-(27).
    pub fn order(&self) -> TreeOrder {
        conditions::order(
            SchemeSeries::new(&self.coefficients),
            &self.coefficients.m,
            self.tolerance,
        )
    }

    /// The error coefficients `(Φ(t) - 1/γ(t)) / σ(t)` of all [`Trees`](crate::Trees) up to an order.
    pub fn error_coefficients(&self, order: usize) -> Result<Vec<Number>, Error> {
        conditions::error_coefficients(
            SchemeSeries::new(&self.coefficients),
            &self.coefficients.m,
            order,
        )
    }

    /// `Q(z) ζ - P(z)`, where `P/Q` is the stability function. A scheme of order `2s` gets the
    /// [`baker_bramble`] polynomial, which depends on `γ²` alone, and so is free of any rounding in
    /// the other coefficients.
    pub fn stability_polynomial(&self) -> Result<Bivariate, Error> {
        let Coefficients { gamma_squared, a, c, d, e, phi, theta, m, .. } = &self.coefficients;
        if self.tolerance.is_some() && self.order().order >= 2 * m.len() {
            return baker_bramble(m.len(), gamma_squared);
        }
        // The numerators of h k_j / y0 over the common denominator so far.
        let (factor, mut denominator) = (stage_denominator(gamma_squared), Polynomial::integer(1));
        let mut stages: Vec<Polynomial> = Vec::new();
        let combine = |start: &Polynomial, weights: &[Number], stages: &[Polynomial]| {
            stages.iter().zip(weights).fold(start.clone(), |sum, (k, w)| &sum + &k.scaled(w))
        };
        for i in 0..m.len() {
            let terms = [(&Number::ONE, 1, a), (&phi[i], 2, e), (&theta[i], 2, d)];
            let slopes =
                terms.iter().fold(Polynomial::default(), |sum, &(weight, power, matrix)| {
                    let argument = combine(&denominator, &matrix[i], &stages);
                    &sum + &(&Polynomial::monomial(weight.clone(), power) * &argument)
                });
            let stage = combine(&slopes, &c[i], &stages);
            stages = stages.iter().map(|k| k * &factor).chain([stage]).collect();
            denominator = &denominator * &factor;
        }
        Ok(one_step(&combine(&denominator, m, &stages), denominator))
    }
}

//! The classical families of formulas, each derived from its pattern of unknowns.

use crate::error::require;
use crate::{Error, Formula, Limit, Number, Term};

/// Unknown weights of one derivative at these nodes.
pub(crate) fn unknowns(
    derivative: usize,
    nodes: impl Iterator<Item = usize>,
) -> impl Iterator<Item = (usize, Number)> {
    nodes.map(move |node| (derivative, node.into()))
}

pub(crate) fn check_steps(steps: usize) -> Result<(), Error> {
    require(steps >= 1, "a formula needs at least one step")?;
    Limit::Steps.check(steps)
}

/// `y[n+steps] = y[n+steps-span] + unknown terms`.
fn quadrature(
    steps: usize,
    span: usize,
    unknown: impl Iterator<Item = (usize, Number)>,
) -> Result<Formula, Error> {
    check_steps(steps)?;
    require(steps >= span, "Nystrom and Milne-Simpson formulas need at least two steps")?;
    Formula::derive(steps, [Term::new(0, steps - span, 1)], unknown)
}

impl Formula {
    /// The explicit Adams formula with `k` steps, of order `k`.
    pub fn adams_bashforth(k: usize) -> Result<Self, Error> {
        quadrature(k, 1, unknowns(1, 0..k))
    }

    /// The implicit Adams formula of order `k + 1`, with `k` steps: `k = 1` is the trapezoidal
    /// rule, and `k = 0` is backward Euler.
    pub fn adams_moulton(k: usize) -> Result<Self, Error> {
        if k == 0 { Self::bdf(1) } else { quadrature(k, 1, unknowns(1, 0..=k)) }
    }

    /// Nyström's explicit formula with `k >= 2` steps; `k = 2` is the leapfrog rule.
    pub fn nystrom(k: usize) -> Result<Self, Error> {
        quadrature(k, 2, unknowns(1, 0..k))
    }

    /// The implicit Milne-Simpson formula with `k >= 2` steps; `k = 2` is Simpson's rule.
    pub fn milne_simpson(k: usize) -> Result<Self, Error> {
        quadrature(k, 2, unknowns(1, 0..=k))
    }

    /// The closed Newton-Cotes rule over `k` steps; `k = 4` is Boole's rule.
    pub fn newton_cotes(k: usize) -> Result<Self, Error> {
        quadrature(k, k, unknowns(1, 0..=k))
    }

    /// The backward differentiation formula with `k` steps, of order `k`.
    pub fn bdf(k: usize) -> Result<Self, Error> {
        check_steps(k)?;
        Self::derive(k, [], unknowns(0, 0..k).chain(unknowns(1, k..=k)))
    }

    /// Enright's second-derivative formula with `k` steps, of order `k + 2`.
    pub fn enright(k: usize) -> Result<Self, Error> {
        quadrature(k, 1, unknowns(1, 0..=k).chain(unknowns(2, k..=k)))
    }

    /// The Obrechkoff formula of Adams type with the first `derivatives` derivatives at all of
    /// `k + 1` points. Its order is `derivatives * (k + 1)`; Obrechkoff's own has `(1, 2)`.
    pub fn obrechkoff(k: usize, derivatives: usize) -> Result<Self, Error> {
        require(derivatives >= 1, "an Obrechkoff formula needs at least one derivative")?;
        quadrature(k, 1, (1..=derivatives).flat_map(|derivative| unknowns(derivative, 0..=k)))
    }

    /// Liniger and Willoughby's one-step formula. It has order 3 if `b = 1/3`, and 4 if also `a = 0`.
    ///
    /// `y[n+1] = y[n] + h/2*((1-a)*f[n] + (1+a)*f[n+1]) + h^2/4*((b-a)*g[n] - (b+a)*g[n+1])`
    pub fn liniger_willoughby(a: &Number, b: &Number) -> Result<Self, Error> {
        let (half, quarter) = (Number::ratio(1, 2), Number::ratio(1, 4));
        let terms = [
            Term::new(0, 0, 1),
            Term::new(1, 0, (Number::ONE - a) * &half),
            Term::new(1, 1, (Number::ONE + a) * &half),
            Term::new(2, 0, (b - a) * &quarter),
            Term::new(2, 1, -(b + a) * &quarter),
        ];
        Self::new(1, terms)
    }

    /// Numerov's formula for `y'' = g(t, y)`, of order 4.
    pub fn numerov() -> Result<Self, Error> {
        Self::derive(2, [], unknowns(0, 0..2).chain(unknowns(2, 0..=2)))
    }
}

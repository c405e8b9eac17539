//! A multistep formula as a list of terms: its order, and its place on the grid of steps.

use std::collections::BTreeMap;

use super::names::node_name;
use crate::{Bivariate, Error, ErrorKind, Limit, Number, Polynomial, to_f64};

/// `weight * h^derivative * y^(derivative)` at the time `t_n + node * h`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Term {
    /// 0 for `y`, 1 for `f`, 2 for `g`, and so on.
    pub derivative: usize,
    /// The position, in steps after `n`.
    pub node: Number,
    /// The coefficient.
    pub weight: Number,
}

impl Term {
    /// A term.
    pub fn new(derivative: usize, node: impl Into<Number>, weight: impl Into<Number>) -> Self {
        Self { derivative, node: node.into(), weight: weight.into() }
    }

    /// The coefficient of `h^power y^(power)(origin)` in the term's Taylor series.
    pub(crate) fn taylor(&self, power: usize, origin: &Number) -> Number {
        power.checked_sub(self.derivative).map_or(Number::ZERO, |rest| {
            &self.weight * (&self.node - origin).pow(rest) / Number::factorial(rest)
        })
    }

    pub(crate) fn scaled(&self, factor: &Number) -> Self {
        Self { weight: &self.weight * factor, ..self.clone() }
    }
}

/// The terms of one derivative, with these weights at the nodes 0, 1, 2, ...
pub(crate) fn terms_from(derivative: usize, weights: &[Number]) -> impl Iterator<Item = Term> {
    weights.iter().enumerate().map(move |(node, w)| Term::new(derivative, node, w.clone()))
}

/// The first term `constant * h^power * y^(power)` of a Taylor series that does not vanish.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Residual {
    pub(crate) power: usize,
    pub(crate) constant: Number,
    /// The constant over the sum of the absolute values that cancel to give it.
    pub(crate) relative: f64,
}

impl Residual {
    /// The leading term of a sum of terms, or `None` if they cancel altogether.
    pub(crate) fn of(terms: &[Term], tolerance: Option<f64>) -> Option<Self> {
        let nodes = || terms.iter().map(|term| &term.node);
        // The middle gives the least cancellation, and so the sharpest use of a tolerance.
        let origin = (nodes().min()? + nodes().max()?) / Number::from(2);
        // By Hermite interpolation, a sum that vanishes on this many powers vanishes on all.
        let powers: usize = terms.iter().map(|term| term.derivative + 1).sum();
        (0..powers).find_map(|power| {
            let parts: Vec<_> = terms.iter().map(|term| term.taylor(power, &origin)).collect();
            let constant = Some(parts.iter().cloned().sum::<Number>()).filter(|c| !c.is_zero())?;
            let relative =
                (constant.abs() / parts.iter().map(Number::abs).sum::<Number>()).to_f64();
            tolerance.is_none_or(|t| relative > t).then_some(Self { power, constant, relative })
        })
    }

    /// The leading term of the sum of two series. Its constant may cancel to zero.
    pub(crate) fn plus(self, other: Self) -> Self {
        match self.power.cmp(&other.power) {
            std::cmp::Ordering::Less => self,
            std::cmp::Ordering::Greater => other,
            std::cmp::Ordering::Equal => Self {
                power: self.power,
                constant: self.constant + other.constant,
                relative: self.relative.max(other.relative),
            },
        }
    }

    /// The series times `factor * z^power`.
    pub(crate) fn times(&self, factor: &Number, power: usize) -> Self {
        Self { power: self.power + power, constant: &self.constant * factor, ..*self }
    }

    pub(crate) fn order(&self) -> usize {
        self.power.saturating_sub(1)
    }
}

/// A formula `y[target] = sum of terms`, with any nodes and any derivatives.
///
/// It parses from and prints as text such as `y[n+2] = 4/3*y[n+1] - 1/3*y[n] + 2/3*h*f[n+2]`.
#[derive(Debug, Clone, PartialEq)]
pub struct Formula {
    target: Number,
    terms: Vec<Term>,
    tolerance: Option<f64>,
    residual: Residual,
}

impl Formula {
    /// The formula `y[target] = sum of terms`. Like terms are merged.
    pub fn new(
        target: impl Into<Number>,
        terms: impl IntoIterator<Item = Term>,
    ) -> Result<Self, Error> {
        let target = target.into();
        let left = Term::new(0, target.clone(), -1);
        Self::from_sum(target, terms.into_iter().chain([left]), None)
    }

    /// The linear multistep formula `sum alpha_j y[n+j] = h sum beta_j f[n+j]`, oldest point first.
    pub fn linear(alpha: &[Number], beta: &[Number]) -> Result<Self, Error> {
        let right = terms_from(1, beta).map(|term| term.scaled(&(-1).into()));
        Self::from_sum(
            alpha.len().saturating_sub(1).into(),
            terms_from(0, alpha).chain(right),
            None,
        )
    }

    /// Solves `sum of terms = 0` for `y[target]`.
    pub(crate) fn from_sum(
        target: Number,
        terms: impl IntoIterator<Item = Term>,
        tolerance: Option<f64>,
    ) -> Result<Self, Error> {
        let mut weights = BTreeMap::<_, Number>::new();
        for Term { derivative, node, weight } in terms {
            let sum = weights.entry((derivative, -node)).or_default();
            *sum = &*sum + weight;
            Limit::Terms.check(weights.len())?;
        }
        let leading = weights.remove(&(0, -&target)).and_then(|weight| weight.recip());
        let scale = -leading.ok_or(ErrorKind::ZeroLeadingCoefficient)?;
        let terms: Vec<_> = weights
            .into_iter()
            .filter(|(_, weight)| !weight.is_zero())
            .map(|((derivative, node), weight)| Term::new(derivative, -node, weight * &scale))
            .collect();
        let sum = left_minus_right(&target, &terms);
        check_extent(&sum)?;
        // A tolerance that swallows every condition says nothing, so the numbers count as exact.
        let residual = Residual::of(&sum, tolerance).or_else(|| Residual::of(&sum, None));
        let residual = residual.ok_or(ErrorKind::ZeroLeadingCoefficient)?;
        Ok(Self { target, terms, tolerance, residual })
    }

    /// The node of the value that the formula defines.
    pub fn target(&self) -> &Number {
        &self.target
    }

    /// The right side, by rising derivative and then from the newest node.
    pub fn terms(&self) -> &[Term] {
        &self.terms
    }

    /// The weight on the right side of a derivative at a node.
    pub fn weight(&self, derivative: usize, node: impl Into<Number>) -> Number {
        self.weights_at(&node.into()).coefficient(derivative)
    }

    /// The relative tolerance of the order conditions, if the weights are rounded decimals.
    pub fn tolerance(&self) -> Option<f64> {
        self.tolerance
    }

    /// The highest derivative used.
    pub fn highest_derivative(&self) -> usize {
        self.terms.last().map_or(0, |term| term.derivative)
    }

    /// Whether the right side is free of the target node.
    pub fn is_explicit(&self) -> bool {
        self.weights_at(&self.target).is_zero()
    }

    /// Whether this is a formula for `y'' = g(t, y)`, such as Numerov's: it has only even
    /// derivatives, and is exact on straight lines.
    pub fn is_second_order(&self) -> bool {
        self.highest_derivative() > 0
            && self.terms.iter().all(|term| term.derivative % 2 == 0)
            && self.residual.power >= 2
    }

    /// The order `p`: the residual is `O(h^(p+1))`, or `O(h^(p+2))` if
    /// [the equation is of second order](Self::is_second_order). An inconsistent formula has order 0.
    pub fn order(&self) -> usize {
        self.residual.order() - usize::from(self.is_second_order())
    }

    /// The first coefficient that does not vanish in the Taylor series of left side minus right
    /// side, with the target `y` scaled to 1.
    pub fn error_constant(&self) -> &Number {
        &self.residual.constant
    }

    /// The error constant with the formula scaled to `rho'(1) = 1`, which measures the global error.
    pub fn normalised_error_constant(&self) -> Result<Number, Error> {
        let (rho, _) = self.normalised()?;
        Ok(self.error_constant() * rho.leading())
    }

    /// The number of steps. Fails if a node is not a step point up to the target.
    pub fn steps(&self) -> Result<usize, Error> {
        steps_back(&self.target, &self.terms)
    }

    /// The first characteristic polynomial: the `y` terms, moved to the left side. It is monic.
    pub fn rho(&self) -> Result<Polynomial, Error> {
        Ok(self.stability_polynomial()?.transposed().coefficient(0))
    }

    /// The second characteristic polynomial: the `f` terms, on the right side.
    pub fn sigma(&self) -> Result<Polynomial, Error> {
        Ok(self.stability_polynomial()?.transposed().coefficient(1).scaled(&(-1).into()))
    }

    /// `rho` and `sigma`, scaled so that `rho'(1) = 1`.
    pub fn normalised(&self) -> Result<(Polynomial, Polynomial), Error> {
        let rho = self.rho()?;
        let scale = rho.derivative().at(&Number::ONE).recip();
        let scale =
            scale.ok_or(ErrorKind::Parameter("rho'(1) is zero, so it cannot be scaled to 1"))?;
        Ok((rho.scaled(&scale), self.sigma()?.scaled(&scale)))
    }

    /// The characteristic polynomial `Φ(ζ, z)` on `y' = λy`, with `z = hλ`.
    pub fn stability_polynomial(&self) -> Result<Bivariate, Error> {
        Ok(on_grid(&self.sum(), &self.target, self.steps()?))
    }

    /// The weights in floating point. Fails if a node is not a step point up to the target.
    pub fn to_f64(&self) -> Result<Weights, Error> {
        Ok(Weights::new(&self.terms, &self.target, self.steps()?))
    }

    pub(crate) fn residual(&self) -> &Residual {
        &self.residual
    }

    /// The terms of left side minus right side.
    pub(crate) fn sum(&self) -> Vec<Term> {
        left_minus_right(&self.target, &self.terms)
    }

    /// The weights at one node, as a polynomial with a power of `z` for each derivative.
    pub(crate) fn weights_at(&self, node: &Number) -> Polynomial {
        weights_at(&self.terms, node)
    }

    /// The same formula with every node moved.
    pub(crate) fn shifted(&self, by: &Number) -> Self {
        let terms = self.terms.iter().map(|term| Term { node: &term.node + by, ..term.clone() });
        Self { target: &self.target + by, terms: terms.collect(), ..self.clone() }
    }
}

fn left_minus_right(target: &Number, terms: &[Term]) -> Vec<Term> {
    let right = terms.iter().map(|term| term.scaled(&(-1).into()));
    right.chain([Term::new(0, target.clone(), 1)]).collect()
}

pub(crate) fn check_extent(terms: &[Term]) -> Result<(), Error> {
    let nodes = || terms.iter().map(|term| &term.node);
    if let (Some(oldest), Some(newest)) = (nodes().min(), nodes().max()) {
        let reach = (newest - oldest).max(newest.abs()).max(oldest.abs());
        Limit::Steps.check(reach.to_f64().ceil() as usize)?;
    }
    terms.iter().try_for_each(|term| Limit::Derivative.check(term.derivative))
}

pub(crate) fn weights_at(terms: &[Term], node: &Number) -> Polynomial {
    terms.iter().filter(|term| term.node == *node).fold(Polynomial::default(), |sum, term| {
        &sum + &Polynomial::monomial(term.weight.clone(), term.derivative)
    })
}

/// How many whole steps the oldest term lies before `newest`.
pub(crate) fn steps_back<'a>(
    newest: &Number,
    terms: impl IntoIterator<Item = &'a Term>,
) -> Result<usize, Error> {
    let steps = terms.into_iter().try_fold(0, |steps, term| {
        let back = (newest - &term.node).to_i64().and_then(|back| usize::try_from(back).ok());
        back.map(|back| steps.max(back)).ok_or_else(|| ErrorKind::OffStep(node_name(&term.node)))
    })?;
    Limit::Steps.check(steps)?;
    Ok(steps)
}

/// The terms at the step points `newest - steps ..= newest`, with `ζ` for the shift and `z` for `h d/dt`.
pub(crate) fn on_grid(terms: &[Term], newest: &Number, steps: usize) -> Bivariate {
    (0..=steps).rev().map(|back| weights_at(terms, &(newest - Number::from(back)))).collect()
}

/// The right side of a formula in floating point, over the step points `j = 0..=k`, oldest first:
/// `sum_j y()[j] y_j + h sum_j f()[j] f_j + h^2 sum_j derivative(2)[j] g_j + ...`.
#[derive(Debug, Clone, PartialEq)]
pub struct Weights {
    /// One row for each derivative, and a last row of zeros.
    rows: Vec<Vec<f64>>,
}

impl Weights {
    pub(crate) fn new(terms: &[Term], newest: &Number, steps: usize) -> Self {
        let rows = on_grid(terms, newest, steps).transposed();
        let row = |derivative| {
            let mut row = to_f64(rows.coefficient(derivative).coefficients());
            row.resize(steps + 1, 0.0);
            row
        };
        Self { rows: (0..=rows.degree() + 1).map(row).collect() }
    }

    /// The number of steps `k`. Every row has `k + 1` entries.
    pub fn steps(&self) -> usize {
        self.y().len() - 1
    }

    /// The highest derivative with a weight.
    pub fn highest_derivative(&self) -> usize {
        self.rows.len() - 2
    }

    /// The weights of `y`. The entry of the value being defined is zero.
    pub fn y(&self) -> &[f64] {
        self.derivative(0)
    }

    /// The weights of `h f`.
    pub fn f(&self) -> &[f64] {
        self.derivative(1)
    }

    /// The weights of `h^order y^(order)`; zeros beyond the highest derivative.
    pub fn derivative(&self, order: usize) -> &[f64] {
        &self.rows[order.min(self.rows.len() - 1)]
    }
}

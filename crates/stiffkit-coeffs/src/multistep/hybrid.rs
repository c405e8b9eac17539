//! Hybrid methods: a principal formula with one off-step point, and an auxiliary formula for it.

use std::fmt;

use super::formula::{Residual, on_grid, steps_back, weights_at};
use crate::error::require;
use crate::{Bivariate, Error, ErrorKind, Formula, Number, Term, Weights};

/// A two-stage hybrid method: (2.1) of Sun Geng, *A class of two-stage implicit hybrid methods for
/// ordinary equations*. The [`sun`](crate::sun) module builds his families.
#[derive(Debug, Clone, PartialEq)]
pub struct HybridPair {
    principal: Formula,
    auxiliary: Formula,
    steps: usize,
}

/// A hybrid method in floating point, over the step points `j = 0..=k`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct HybridWeights {
    /// The off-step point, in steps after the oldest step point.
    pub nu: f64,
    /// The terms of the principal formula at the step points.
    pub principal: Weights,
    /// The weight of `h f` at the off-step point in the principal formula.
    pub off_step: f64,
    /// The auxiliary formula, which gives `y` at the off-step point.
    pub auxiliary: Weights,
}

impl HybridPair {
    /// Joins two formulas. The target of the auxiliary one is the off-step point `nu`.
    pub fn new(principal: Formula, auxiliary: Formula) -> Result<Self, Error> {
        let (newest, nu) = (principal.target(), auxiliary.target());
        let terms = principal.terms().iter().chain(auxiliary.terms());
        let steps = steps_back(newest, terms.filter(|term| term.node != *nu))?;
        if (newest - nu).to_i64().is_some_and(|back| (0..=steps as i64).contains(&back)) {
            return Err(ErrorKind::NuOnNode(nu.to_string()).into());
        }
        if principal.weights_at(nu).is_zero() {
            return Err(ErrorKind::NotAPair("neither uses the value that the other gives").into());
        }
        let hybrid = Self { principal, auxiliary, steps };
        if hybrid.leading_coefficient().is_zero() {
            return Err(ErrorKind::ZeroLeadingCoefficient.into());
        }
        Ok(hybrid)
    }

    /// Sun's Theorem 2: the hybrid method with this auxiliary formula that equals a
    /// second-derivative formula on linear systems.
    ///
    /// The `g` weights of `formula` must be proportional to the `f` weights of `auxiliary`.
    pub fn from_second_derivative(formula: &Formula, auxiliary: Formula) -> Result<Self, Error> {
        const RULE: &str =
            "the g weights must be proportional to the auxiliary formula's f weights";
        let slope = auxiliary.terms().iter().find(|term| term.derivative == 1);
        let slope = slope.ok_or(ErrorKind::Parameter(RULE))?;
        let off_step = formula.weight(2, slope.node.clone()) / &slope.weight;
        // Adding h times the derivative of the auxiliary formula cancels the g terms.
        let added = auxiliary.sum().into_iter().map(|term| differentiated(&term, &off_step));
        let terms = formula.terms().iter().cloned().chain(added);
        let principal = Formula::new(formula.target().clone(), terms)?;
        require(principal.highest_derivative() == 1 && !off_step.is_zero(), RULE)?;
        Self::new(principal, auxiliary)
    }

    /// Sun's Theorem 1: the second-derivative formula that equals this method on linear systems.
    pub fn to_second_derivative(&self) -> Result<Formula, Error> {
        let off_step = -self.off_step_weight()?;
        let added = self.auxiliary.sum().into_iter().map(|term| differentiated(&term, &off_step));
        let terms = self.principal.terms().iter().cloned().chain(added);
        Formula::new(self.principal.target().clone(), terms)
    }

    /// The formula that advances the solution.
    pub fn principal(&self) -> &Formula {
        &self.principal
    }

    /// The formula for the off-step value.
    pub fn auxiliary(&self) -> &Formula {
        &self.auxiliary
    }

    /// The off-step point.
    pub fn nu(&self) -> &Number {
        self.auxiliary.target()
    }

    /// The number of steps.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// The order, by Sun's rule (2.3): `min(q, r + 1)` for a principal formula of order `q` that
    /// takes `f` from an auxiliary formula of order `r`.
    pub fn order(&self) -> usize {
        self.residual().order()
    }

    /// The constants `(C, E)` of the residual `h^(p+1) (C y^(p+1) + E J y^(p))`, as in Sun's (3.5).
    /// On linear systems the error constant is their sum.
    pub fn error_terms(&self) -> (Number, Number) {
        let power = self.residual().power;
        let constant =
            |part: Residual| if part.power == power { part.constant } else { Number::ZERO };
        let [own, inherited] = self.residual_parts();
        (constant(own), constant(inherited))
    }

    /// The characteristic polynomial `Φ(ζ, z)` on `y' = λy`, with the off-step value eliminated.
    pub fn stability_polynomial(&self) -> Bivariate {
        let [(principal, uses), (auxiliary, defines)] =
            [&self.principal, &self.auxiliary].map(|formula| {
                let sum = formula.sum();
                (on_grid(&sum, self.principal.target(), self.steps), weights_at(&sum, self.nu()))
            });
        &principal.scaled(&defines) - &auxiliary.scaled(&uses)
    }

    /// The weights in floating point. Fails unless the off-step point enters as in Sun's (2.1).
    pub fn to_f64(&self) -> Result<HybridWeights, Error> {
        let newest = self.principal.target();
        Ok(HybridWeights {
            nu: (self.nu() - newest + Number::from(self.steps)).to_f64(),
            principal: Weights::new(self.principal.terms(), newest, self.steps),
            off_step: self.off_step_weight()?.to_f64(),
            auxiliary: Weights::new(self.auxiliary.terms(), newest, self.steps),
        })
    }

    fn off_step_weight(&self) -> Result<Number, Error> {
        let weights = self.principal.weights_at(self.nu());
        require(
            weights.degree() == 1
                && weights.coefficient(0).is_zero()
                && self.auxiliary.is_explicit(),
            "the off-step point may enter only as an f term of the principal formula",
        )?;
        Ok(weights.leading())
    }

    /// The coefficient of the newest `y`, once the off-step value is eliminated at `h = 0`.
    fn leading_coefficient(&self) -> Number {
        let newest = self.principal.target().clone();
        Number::ONE - self.principal.weight(0, self.nu().clone()) * self.auxiliary.weight(0, newest)
    }

    /// The residual of the principal formula, and the one that it inherits from the auxiliary.
    fn residual_parts(&self) -> [Residual; 2] {
        let scale = Number::ONE / self.leading_coefficient();
        let inherited = inherited(&self.principal, &self.auxiliary, 1);
        [self.principal.residual().times(&scale, 0), inherited.times(&scale, 0)]
    }

    pub(crate) fn residual(&self) -> Residual {
        let [own, inherited] = self.residual_parts();
        own.plus(inherited)
    }
}

/// What is left of the residual of `source` once its value has passed `passes` times through `user`.
pub(crate) fn inherited(user: &Formula, source: &Formula, passes: usize) -> Residual {
    let weights = user.weights_at(source.target());
    let lowest = weights.without_zero_roots();
    let derivative = weights.degree() - lowest.degree();
    source.residual().times(&lowest.coefficient(0).pow(passes), derivative * passes)
}

fn differentiated(term: &Term, factor: &Number) -> Term {
    Term { derivative: term.derivative + 1, ..term.scaled(factor) }
}

impl fmt::Display for HybridPair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}; {}", self.principal, self.auxiliary)
    }
}

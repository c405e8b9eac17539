//! An explicit formula followed by a fixed number of passes of an implicit one.

use std::fmt;

use super::formula::{Residual, on_grid};
use super::hybrid::inherited;
use crate::error::require;
use crate::{Bivariate, Error, ErrorKind, Formula, Limit, Number, Polynomial, Ring, Weights};

/// A predictor-corrector pair in the mode `P(EC)^m E` or `P(EC)^m`. The default is `PECE`.
#[derive(Debug, Clone, PartialEq)]
pub struct PredictorCorrector {
    predictor: Formula,
    corrector: Formula,
    steps: usize,
    corrections: usize,
    final_evaluation: bool,
}

impl PredictorCorrector {
    /// Pairs two formulas. The predictor is shifted to the corrector's target.
    pub fn new(predictor: Formula, corrector: Formula) -> Result<Self, Error> {
        if !predictor.is_explicit() || corrector.is_explicit() {
            let rule = "the predictor must be explicit and the corrector implicit";
            return Err(ErrorKind::NotAPair(rule).into());
        }
        let steps = predictor.steps()?.max(corrector.steps()?);
        let predictor = predictor.shifted(&(corrector.target() - predictor.target()));
        Ok(Self { predictor, corrector, steps, corrections: 1, final_evaluation: true })
    }

    /// The Adams-Bashforth and Adams-Moulton formulas of these orders.
    pub fn adams(predictor_order: usize, corrector_order: usize) -> Result<Self, Error> {
        require(corrector_order >= 1, "the corrector's order must be at least 1")?;
        let predictor = Formula::adams_bashforth(predictor_order)?;
        Self::new(predictor, Formula::adams_moulton(corrector_order - 1)?)
    }

    /// Sets the number `m` of corrections.
    pub fn with_corrections(self, corrections: usize) -> Result<Self, Error> {
        require(corrections >= 1, "a pair needs at least one correction")?;
        Limit::Corrections.check(corrections)?;
        Ok(Self { corrections, ..self })
    }

    /// Leaves out the evaluation of `f` at the corrected value: `P(EC)ᵐ`.
    #[must_use]
    pub fn without_final_evaluation(self) -> Self {
        Self { final_evaluation: false, ..self }
    }

    /// The explicit formula.
    pub fn predictor(&self) -> &Formula {
        &self.predictor
    }

    /// The implicit formula.
    pub fn corrector(&self) -> &Formula {
        &self.corrector
    }

    /// The number of corrections in a step.
    pub fn corrections(&self) -> usize {
        self.corrections
    }

    /// Whether a step ends by evaluating `f` at the corrected value.
    pub fn final_evaluation(&self) -> bool {
        self.final_evaluation
    }

    /// The number of steps of the longer formula.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// The order: the predictor's plus one for each correction, up to the corrector's.
    pub fn order(&self) -> usize {
        self.residual().order() - usize::from(self.is_second_order())
    }

    /// The predictor and the corrector in floating point, over the same step points.
    pub fn to_f64(&self) -> (Weights, Weights) {
        let weights =
            |formula: &Formula| Weights::new(formula.terms(), formula.target(), self.steps);
        (weights(&self.predictor), weights(&self.corrector))
    }

    /// The characteristic polynomial `Φ(ζ, z)` on `y' = λy`.
    pub fn stability_polynomial(&self) -> Bivariate {
        // Each iterate is `a y + b u`, where y holds the past solutions, and u the past values
        // at which the derivatives were evaluated.
        let past = |formula: &Formula| {
            let all =
                on_grid(formula.terms(), &(formula.target() - Number::ONE), self.steps.max(1) - 1);
            let values = all.map(|weights| weights.truncated(0));
            let derivatives = &all - &values;
            [values, derivatives]
        };
        let implicit = self.corrector.weights_at(self.corrector.target());
        let known = past(&self.corrector);
        let correct =
            |iterate: &[Bivariate; 2]| [0, 1].map(|i| &iterate[i].scaled(&implicit) + &known[i]);
        let evaluated =
            (1..self.corrections).fold(past(&self.predictor), |iterate, _| correct(&iterate));
        let [a, b] = correct(&evaluated);
        let shift = Bivariate::monomial(Polynomial::integer(1), self.steps.max(1));
        if self.final_evaluation {
            &(&shift - &a) - &b
        } else {
            &(&(&shift - &a) * &(&shift - &evaluated[1])) - &(&b * &evaluated[0])
        }
    }

    fn is_second_order(&self) -> bool {
        self.corrector.is_second_order() && self.residual().power >= 2
    }

    pub(crate) fn residual(&self) -> Residual {
        let after = |passes| inherited(&self.corrector, &self.predictor, passes);
        let inherited = if self.final_evaluation {
            after(self.corrections)
        } else {
            // Every derivative, past or present, was evaluated at the last iterate but one.
            let terms = self.corrector.terms().iter().filter(|term| term.derivative > 0);
            let lowest = terms.clone().map(|term| term.derivative).min().unwrap_or(1);
            let weights =
                terms.filter(|term| term.derivative == lowest).map(|term| term.weight.clone());
            after(self.corrections - 1).times(&weights.sum(), lowest)
        };
        self.corrector.residual().clone().plus(inherited)
    }
}

impl fmt::Display for PredictorCorrector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}; {}", self.predictor, self.corrector)
    }
}

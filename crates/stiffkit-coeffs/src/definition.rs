//! One type for every kind of method, and what is known of its accuracy.

use std::fmt;

use crate::goyal_serbin::Scheme;
use crate::lambert::VaryingFormula;
use crate::liniger_odeh::Average;
use crate::multistep::formula::Residual;
use crate::{
    Bivariate, Error, Formula, HybridPair, Limit, Number, PredictorCorrector, Rosenbrock, Tableau,
    TreeOrder,
};

/// A relative residual below this suggests a coefficient that was rounded or mistyped.
const NEAR_MISS: f64 = 1e-3;

/// Methods beyond this order come that close by nature.
const NEAR_MISS_ORDER: usize = 3;

macro_rules! methods {
    ($($(#[$doc:meta])* $Variant:ident($Kind:ty),)*) => {
        /// Any method that can be analysed.
        ///
        /// Each kind converts with `into()`. Text parses as one formula, or as two joined by `;`.
        #[derive(Debug, Clone, PartialEq)]
        #[non_exhaustive]
        pub enum Definition {
            $($(#[$doc])* $Variant($Kind),)*
        }

        $(impl From<$Kind> for Definition {
            fn from(method: $Kind) -> Self {
                Self::$Variant(method)
            }
        })*
    };
}

methods! {
    /// A multistep formula with any derivatives.
    Formula(Formula),
    /// A principal and an auxiliary formula.
    Hybrid(HybridPair),
    /// A predictor-corrector pair.
    PredictorCorrector(PredictorCorrector),
    /// A formula with Lambert's varying coefficients.
    Varying(VaryingFormula),
    /// An average of multistep solutions.
    Average(Average),
    /// A Runge-Kutta tableau.
    RungeKutta(Tableau),
    /// A Rosenbrock method.
    Rosenbrock(Rosenbrock),
    /// A Goyal-Serbin scheme for second-order systems.
    GoyalSerbin(Scheme),
}

/// Something that a user should know before trusting a method or its analysis.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// The coefficients are rounded, so conditions were checked to this tolerance.
    Rounded(f64),
    /// The method does not have order 1.
    Inconsistent,
    /// The conditions of the next order fail by only this relative amount.
    NearMiss(f64),
    /// Every condition up to [`Limit::TreeOrder`] holds.
    OrderAtLimit,
    /// The time of this stage, from 0, is not its row sum.
    RowSum(usize),
    /// The formula is for `y'' = g(t, y)`.
    SecondOrder,
    /// The root condition fails.
    NotZeroStable,
    /// Some or all of the stability is unknown, for this reason.
    NoStability(Error),
    /// A warning of a stored analysis, which keeps only the text.
    Stored(String),
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Rounded(tolerance) => {
                write!(
                    f,
                    "the coefficients are rounded decimals: conditions hold to a tolerance of {tolerance:.1e}"
                )
            }
            Self::Inconsistent => {
                f.write_str("the method is not consistent, so it does not converge")
            }
            Self::NearMiss(miss) => write!(
                f,
                "the next order is missed by only {miss:.1e}: if coefficients are rounded, give them exactly or to 8 digits or more, or set `tolerance` in a tableau file"
            ),
            Self::OrderAtLimit => {
                write!(
                    f,
                    "conditions are checked up to order {}: the order may be higher",
                    Limit::TreeOrder.maximum()
                )
            }
            Self::RowSum(stage) => write!(
                f,
                "c is not the row sums of a, first at stage {}: the order holds only if f does not depend on t",
                stage + 1
            ),
            Self::SecondOrder => f.write_str(
                "the formula has no f term, and is analysed as a method for y'' = g(t, y)",
            ),
            Self::Stored(text) => f.write_str(text),
            Self::NotZeroStable => {
                f.write_str("the method is not zero-stable, so it does not converge")
            }
            Self::NoStability(cause) => write!(f, "stability is not fully analysed: {cause}"),
        }
    }
}

/// The order of a [`Definition`] and the size of its error. What does not apply is `None`.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Accuracy {
    /// The order; 0 if the method is not consistent.
    pub order: usize,
    /// The leading coefficient of left side minus right side, with the newest `y` scaled to 1.
    /// For a pair or a varying formula it is the one on linear equations.
    pub error_constant: Option<Number>,
    /// The 2-norm of the leading error coefficients of a one-step method.
    pub error_norm: Option<f64>,
    /// The stage order of a Runge-Kutta method.
    pub stage_order: Option<usize>,
    /// The order of the embedded solution.
    pub embedded_order: Option<usize>,
    /// What qualifies these results.
    pub warnings: Vec<Warning>,
}

impl Accuracy {
    fn of_formula(order: usize, residual: &Residual) -> Self {
        let is_near = order <= NEAR_MISS_ORDER && residual.relative < NEAR_MISS;
        Self {
            order,
            error_constant: Some(residual.constant.clone()),
            warnings: is_near.then_some(Warning::NearMiss(residual.relative)).into_iter().collect(),
            ..Self::default()
        }
    }

    fn of_trees(main: TreeOrder, embedded: Option<TreeOrder>, row_sum: Option<usize>) -> Self {
        let warnings = [
            row_sum.map(Warning::RowSum),
            main.error_norm.is_none().then_some(Warning::OrderAtLimit),
            (main.order <= NEAR_MISS_ORDER && main.miss < NEAR_MISS)
                .then_some(Warning::NearMiss(main.miss)),
        ];
        Self {
            order: main.order,
            error_norm: main.error_norm,
            embedded_order: embedded.map(|embedded| embedded.order),
            warnings: warnings.into_iter().flatten().collect(),
            ..Self::default()
        }
    }
}

impl Definition {
    /// The order, the size of the error, and any warnings about them.
    pub fn accuracy(&self) -> Accuracy {
        let mut accuracy = match self {
            Self::Formula(formula) => Accuracy::of_formula(formula.order(), formula.residual()),
            Self::Hybrid(hybrid) => Accuracy::of_formula(hybrid.order(), &hybrid.residual()),
            Self::PredictorCorrector(pair) => Accuracy::of_formula(pair.order(), &pair.residual()),
            Self::Varying(formula) => Accuracy::of_formula(formula.order(), &formula.residual()),
            Self::Average(average) => Accuracy { order: average.order(), ..Accuracy::default() },
            Self::RungeKutta(tableau) => Accuracy {
                stage_order: Some(tableau.stage_order()),
                ..Accuracy::of_trees(
                    tableau.order(),
                    tableau.embedded_order(),
                    tableau.row_sum_mismatch(),
                )
            },
            Self::Rosenbrock(method) => Accuracy::of_trees(
                method.order(),
                method.embedded_order(),
                method.tableau().row_sum_mismatch(),
            ),
            Self::GoyalSerbin(scheme) => Accuracy::of_trees(scheme.order(), None, None),
        };
        accuracy.warnings.extend(self.tolerance().map(Warning::Rounded));
        accuracy.warnings.extend((accuracy.order == 0).then_some(Warning::Inconsistent));
        accuracy
    }

    /// The error constant over `σ(1)`, which measures the global error of a formula or a pair.
    pub fn normalised_error_constant(&self) -> Option<Number> {
        let rho = self.stability_polynomials().ok()?.first()?.transposed().coefficient(0);
        // Consistency makes σ(1) equal to ρ'(1), or to ρ''(1) / 2 in a formula for y''.
        let sigma = match rho.derivative().at(&Number::ONE) {
            slope if slope.is_zero() => {
                rho.derivative().derivative().at(&Number::ONE) / Number::from(2)
            }
            slope => slope,
        };
        Some(self.accuracy().error_constant? * rho.leading() * sigma.recip()?)
    }

    /// The tolerance to which conditions are checked, if the coefficients are rounded.
    pub fn tolerance(&self) -> Option<f64> {
        match self {
            Self::Formula(formula) => formula.tolerance(),
            Self::Hybrid(hybrid) => {
                hybrid.principal().tolerance().or(hybrid.auxiliary().tolerance())
            }
            Self::PredictorCorrector(pair) => {
                pair.corrector().tolerance().or(pair.predictor().tolerance())
            }
            Self::Varying(_) | Self::Average(_) => None,
            Self::RungeKutta(tableau) => tableau.tolerance(),
            Self::Rosenbrock(method) => method.tableau().tolerance(),
            Self::GoyalSerbin(scheme) => scheme.tolerance(),
        }
    }

    /// The method in the formula syntax, if it has such a form.
    pub fn formula(&self) -> Option<String> {
        match self {
            Self::Formula(formula) => Some(formula.to_string()),
            Self::Hybrid(hybrid) => Some(hybrid.to_string()),
            Self::PredictorCorrector(pair) => Some(pair.to_string()),
            _ => None,
        }
    }

    /// The polynomial `Φ(ζ, z)` of each recurrence that the method runs on `y' = λy`, with `z = hλ`.
    /// Only an average has more than one.
    pub fn stability_polynomials(&self) -> Result<Vec<Bivariate>, Error> {
        Ok(vec![match self {
            Self::Formula(formula) => formula.stability_polynomial()?,
            Self::Hybrid(hybrid) => hybrid.stability_polynomial(),
            Self::PredictorCorrector(pair) => pair.stability_polynomial(),
            Self::Varying(formula) => formula.stability_polynomial(),
            Self::Average(average) => {
                return average.members().iter().map(Formula::stability_polynomial).collect();
            }
            Self::RungeKutta(tableau) => tableau.stability_polynomial()?,
            Self::Rosenbrock(method) => method.stability_polynomial()?,
            Self::GoyalSerbin(scheme) => scheme.stability_polynomial()?,
        }])
    }
}

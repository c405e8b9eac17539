//! Everything known of a method, in one call.

use stiffkit_coeffs::{Definition, Error, Number, Warning};

#[cfg(feature = "serde")]
use crate::stored;
use crate::{ParasiticRoot, Stability};

/// The accuracy and the stability of a method. What does not apply is `None`, and so is what
/// could not be decided, for a reason among the warnings.
///
/// [`Accuracy`](stiffkit_coeffs::Accuracy) and [`Stability`] define the fields. With the `serde`
/// feature, exact numbers and warnings are stored as text, and an infinite value as `"inf"`.
#[derive(Debug, Clone, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Analysis {
    /// The formula, with every `?` filled in.
    pub formula: Option<String>,
    /// The order; 0 if the method is not consistent.
    pub order: usize,
    /// The leading coefficient of left side minus right side, with the newest `y` scaled to 1.
    #[cfg_attr(feature = "serde", serde(default, with = "stored::number"))]
    pub error_constant: Option<Number>,
    /// The 2-norm of the leading error coefficients of a one-step method.
    pub error_norm: Option<f64>,
    /// The stage order of a Runge-Kutta method.
    pub stage_order: Option<usize>,
    /// The order of the embedded solution.
    pub embedded_order: Option<usize>,
    /// The tolerance of the order conditions, if the coefficients are rounded.
    pub tolerance: Option<f64>,
    /// The root condition.
    pub zero_stable: Option<bool>,
    /// The strong root condition.
    pub strongly_stable: Option<bool>,
    /// Stability in the left half-plane.
    pub a_stable: Option<bool>,
    /// A-stability with full damping at infinity.
    pub l_stable: Option<bool>,
    /// Stability on the imaginary axis.
    pub i_stable: Option<bool>,
    /// Strict stability at infinity.
    pub stable_at_infinity: Option<bool>,
    /// The half-angle of the stable sector, if the negative real axis is stable.
    pub a_alpha_degrees: Option<f64>,
    /// The least `D` with stability for `Re z < -D`, if there is one.
    pub stiff_abscissa: Option<f64>,
    /// The stable length of the negative real axis.
    #[cfg_attr(feature = "serde", serde(default, with = "stored::length"))]
    pub real_interval: Option<f64>,
    /// The stable length of the positive imaginary axis.
    #[cfg_attr(feature = "serde", serde(default, with = "stored::length"))]
    pub imaginary_interval: Option<f64>,
    /// The bound on `(hω)²` for undamped oscillations, in a method for second-order equations.
    #[cfg_attr(feature = "serde", serde(default, with = "stored::length"))]
    pub periodicity_interval: Option<f64>,
    /// The largest `|ζ|` at infinity.
    #[cfg_attr(feature = "serde", serde(default, with = "stored::length"))]
    pub damping_at_infinity: Option<f64>,
    /// The parasitic roots, largest first.
    pub parasitic_roots: Vec<ParasiticRoot>,
    /// What qualifies these results.
    #[cfg_attr(feature = "serde", serde(with = "stored::warnings"))]
    pub warnings: Vec<Warning>,
}

/// Finds the order, the error and the stability of a method.
pub fn analyze(method: &Definition) -> Analysis {
    let accuracy = method.accuracy();
    let mut analysis = Analysis {
        formula: method.formula(),
        order: accuracy.order,
        error_constant: accuracy.error_constant,
        error_norm: accuracy.error_norm,
        stage_order: accuracy.stage_order,
        embedded_order: accuracy.embedded_order,
        tolerance: method.tolerance(),
        warnings: accuracy.warnings,
        ..Analysis::default()
    };
    if let Some(stability) = analysis.keep(Stability::of(method)) {
        analysis.add_stability(&stability);
        if stability.is_second_order() || matches!(method, Definition::GoyalSerbin(_)) {
            analysis.periodicity_interval = analysis.keep(stability.periodicity_interval());
        }
    }
    analysis
}

impl Analysis {
    fn add_stability(&mut self, stability: &Stability) {
        self.zero_stable = self.keep(stability.is_zero_stable());
        self.strongly_stable = self.keep(stability.is_strongly_stable());
        self.i_stable = self.keep(stability.is_i_stable());
        self.imaginary_interval = self.keep(stability.imaginary_interval());
        self.stable_at_infinity = self.keep(stability.is_stable_at_infinity());
        self.damping_at_infinity = self.keep(stability.damping_at_infinity());
        self.parasitic_roots = self.keep(stability.parasitic_roots()).unwrap_or_default();
        if self.zero_stable == Some(false) {
            self.warnings.push(Warning::NotZeroStable);
        }
        if stability.is_second_order() {
            // Off the imaginary axis, the solutions of y'' = λ² y themselves grow.
            self.warnings.push(Warning::SecondOrder);
            return;
        }
        self.a_stable = self.keep(stability.is_a_stable());
        self.l_stable = self.keep(stability.is_l_stable());
        self.real_interval = self.keep(stability.real_interval());
        self.a_alpha_degrees = self.keep(stability.a_alpha_degrees()).flatten();
        self.stiff_abscissa = self.keep(stability.stiff_abscissa()).flatten();
    }

    /// A result, or else a warning of why there is none.
    fn keep<T>(&mut self, result: Result<T, Error>) -> Option<T> {
        let warning = result.as_ref().err().cloned().map(Warning::NoStability);
        self.warnings.extend(warning.filter(|warning| !self.warnings.contains(warning)));
        result.ok()
    }
}

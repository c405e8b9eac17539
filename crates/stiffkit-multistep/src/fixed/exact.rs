//! From a user's parameters to exact formulas. This runs when a method is built, never in a solve.

use stiffkit_coeffs::Number;
use stiffkit_core::{InputError, Quantity};

/// Weights beyond this would cancel away more than six digits in every step.
const LARGEST_WEIGHT: f64 = 1e6;

pub(crate) fn number(value: f64) -> Result<Number, InputError> {
    Number::from_f64(value).ok_or(InputError::NotFinite(Quantity::MethodParameter))
}

pub(crate) fn numbers(values: &[f64]) -> Result<Vec<Number>, InputError> {
    values.iter().copied().map(number).collect()
}

pub(crate) fn invalid(error: stiffkit_coeffs::Error) -> InputError {
    InputError::InvalidMethod(error.to_string())
}

/// Refuses parameters so near a singular choice that rounding errors would swamp the result.
pub(crate) fn check_weights<'w>(
    weights: impl IntoIterator<Item = &'w f64>,
) -> Result<(), InputError> {
    let moderate = weights.into_iter().all(|weight| weight.abs() <= LARGEST_WEIGHT);
    if moderate { Ok(()) } else { Err(InputError::IllConditionedMethod) }
}

/// Splits weights for the points `0..=k` into those of the past, by age, and that of the new point.
pub(crate) fn by_age(weights: &[f64]) -> (Vec<f64>, f64) {
    let mut newest_first = weights.iter().rev().copied();
    let new = newest_first.next().unwrap_or_default();
    (newest_first.collect(), new)
}

/// The terms of a formula in `y` and `h f`, at the past points by age and at the new point.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Terms {
    pub(crate) values: Vec<f64>,
    pub(crate) slopes: Vec<f64>,
    pub(crate) new_value: f64,
    pub(crate) new_slope: f64,
}

impl Terms {
    /// From weights for the points `0..=k`.
    pub(crate) fn new(values: &[f64], slopes: &[f64]) -> Result<Self, InputError> {
        check_weights(values.iter().chain(slopes))?;
        let ((values, new_value), (slopes, new_slope)) = (by_age(values), by_age(slopes));
        Ok(Self { values, slopes, new_value, new_slope })
    }

    pub(crate) fn of(formula: &stiffkit_coeffs::Formula) -> Result<Self, InputError> {
        let weights = formula.to_f64().map_err(invalid)?;
        Self::new(weights.y(), weights.f())
    }

    /// Writes the sum over the past points.
    pub(crate) fn known(&self, past: &super::Past, sum: &mut [f64]) {
        past.combine(&self.values, &self.slopes, sum);
    }
}

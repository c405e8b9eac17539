//! The choice of the next step from error estimates.

use super::Rejection;
use crate::{Cause, Ode};

/// The most that one rejection or acceptance shortens the step.
const SMALLEST_RATIO: f64 = 0.2;
/// With no accepted step to go by, the step may be far too long.
const SMALLEST_FIRST_RATIO: f64 = 0.01;
/// An error below this is mostly noise, and says nothing about a trend.
const FAINT_ERROR: f64 = 1e-2;

/// Accepts or rejects a step by its error, in units of the tolerance, and proposes the next.
///
/// The proposal is the smaller of the elementary one and Gustafsson's predictive one (ACM TOMS
/// 20, 1994), which follows a trend in the error and so avoids most rejections.
#[derive(Debug, Clone)]
pub struct Controller {
    safety: f64,
    largest_ratio: f64,
    /// The last accepted step, and the ratio that its error allowed.
    previous: Option<(f64, f64)>,
    rejected: bool,
}

impl Controller {
    /// A controller that aims at `safety` times the longest step allowed, and lets a step grow
    /// by at most `largest_ratio`.
    pub fn new(safety: f64, largest_ratio: f64) -> Self {
        Self { safety, largest_ratio, previous: None, rejected: false }
    }

    /// Forgets the past steps.
    #[inline]
    pub fn reset(&mut self) {
        (self.previous, self.rejected) = (None, false);
    }

    /// Whether the last attempt was rejected.
    #[inline]
    pub fn has_just_rejected(&self) -> bool {
        self.rejected
    }

    /// Notes a rejection made for another reason, so that the step does not grow back at once.
    #[inline]
    pub fn note_rejection(&mut self) {
        self.rejected = true;
    }

    /// Rejects an error above 1 that is proportional to `h^exponent`. A fixed step is rejected
    /// only if its error is NaN.
    #[inline]
    pub fn check(&mut self, ode: &Ode<'_>, error: f64, exponent: u32) -> Result<(), Rejection> {
        if error <= 1.0 || (!ode.is_adaptive() && !error.is_nan()) {
            return Ok(());
        }
        let ratio = self.reject(error, exponent);
        Err(if error.is_nan() {
            Cause::NotFinite.into()
        } else {
            Rejection::retry(Cause::StepUnderflow, ratio)
        })
    }

    /// The ratio of the next attempt to one whose error is above 1.
    #[inline]
    #[doc(hidden)]
    pub fn reject(&mut self, error: f64, exponent: u32) -> f64 {
        self.rejected = true;
        // With no accepted step to go by, the step may be far too long.
        let smallest = if self.previous.is_some() { SMALLEST_RATIO } else { SMALLEST_FIRST_RATIO };
        (self.safety / root(error, exponent)).max(smallest)
    }

    /// The ratio of the next step to the accepted step `h`.
    #[inline]
    pub fn accept(&mut self, h: f64, error: f64, exponent: u32) -> f64 {
        let inverse = -1.0 / f64::from(exponent);
        let allowed = power(error, inverse);
        let trend =
            self.previous.map_or(1.0, |(h_before, before)| allowed * h / (before * h_before));
        self.previous = Some((h, allowed.min(power(FAINT_ERROR, inverse))));
        let largest = if std::mem::take(&mut self.rejected) { 1.0 } else { self.largest_ratio };
        (self.safety * allowed * trend.min(1.0)).min(largest).max(SMALLEST_RATIO)
    }
}

/// `x^(1/n)` for `x >= 0`, to about 0.2 %. That is enough for a step size, is several times faster
/// than `powf`, and gives the same bits on every platform.
#[inline]
pub fn root(x: f64, n: u32) -> f64 {
    power(x, 1.0 / f64::from(n))
}

/// `x^exponent` for `|exponent| <= 1`. The bits of a float, read as an integer, are a piecewise
/// linear logarithm; a low-degree polynomial corrects each piece.
#[inline(always)]
fn power(x: f64, exponent: f64) -> f64 {
    const MANTISSA: u64 = (1 << 52) - 1;
    const ONE: u64 = 1.0_f64.to_bits();
    const UNIT: f64 = (1_u64 << 52) as f64;
    let fraction = |bits: u64| f64::from_bits(bits & MANTISSA | ONE) - 1.0;

    let bits = x.clamp(1e-300, 1e300).to_bits();
    let m = fraction(bits);
    let log =
        (bits as i64 - ONE as i64) as f64 + m * (1.0 - m) * (0.4209 * UNIT - 0.1564 * UNIT * m);
    let bits = ((log * exponent) as i64).wrapping_add(ONE as i64) as u64;
    let m = fraction(bits);
    f64::from_bits(bits & !MANTISSA) * (1.0 + m - m * (1.0 - m) * (0.3046 + 0.0782 * m))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ode::testing::scalar;

    #[track_caller]
    fn assert_near(found: f64, expected: f64) {
        assert!((found / expected - 1.0).abs() < 5e-3, "found {found}, expected {expected}");
    }

    #[test]
    fn the_next_step_aims_at_the_tolerance_within_limits() {
        let first = |error| Controller::new(0.9, 5.0).accept(1.0, error, 4);
        assert_near(first(1.0 / 16.0), 0.9 * 2.0);
        assert_eq!(first(0.0), 5.0);
    }

    #[test]
    fn a_growing_error_is_anticipated() {
        let mut controller = Controller::new(1.0, 5.0);
        controller.accept(1.0, 1.0 / 16.0, 4);
        assert_near(controller.accept(1.0, 1.0, 4), 0.5);
    }

    #[test]
    fn a_rejected_step_shrinks_and_does_not_grow_back_at_once() {
        let mut controller = Controller::new(1.0, 5.0);
        let rejection = controller.check(&scalar(None, |y| y), 81.0, 4).unwrap_err();
        assert_near(rejection.factor.unwrap(), 1.0 / 3.0);
        assert_eq!(controller.accept(1.0, 1e-8, 4), 1.0);
    }

    #[test]
    fn a_fixed_step_is_rejected_only_for_nan() {
        let (mut controller, ode) = (Controller::new(1.0, 5.0), scalar(Some(0.1), |y| y));
        assert!(controller.check(&ode, 1e9, 4).is_ok());
        assert_eq!(controller.check(&ode, f64::NAN, 4).unwrap_err().cause, Cause::NotFinite);
    }

    #[test]
    fn root_is_close_to_powf() {
        for n in 1..10 {
            for x in (-2000..2000).map(|k| 1.037_f64.powi(k)) {
                let ratio = super::root(x, n) / x.powf(1.0 / f64::from(n));
                assert!((ratio - 1.0).abs() < 2e-3, "{x}^(1/{n}) is off by a factor {ratio}");
            }
        }
    }
}

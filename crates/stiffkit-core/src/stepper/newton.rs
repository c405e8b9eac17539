//! When to stop a simplified Newton iteration.

use super::Rejection;
use crate::{Cause, Ode};

/// The corrections of a fixed step in one round, and how many of them may grow at first.
const MOST_FIXED: u32 = 50;
const GRACE: u32 = 6;
/// Corrections that shrink by less than this have stalled.
const STALLED: f64 = 0.5;
/// A right side that cancels magnifies rounding errors. A stall within so many of them is put down
/// to that, in an adaptive and in a fixed step, if it is also within this share of the tolerance
/// or within a few of them.
const CANCELLATION: [f64; 2] = [1e3, 1e4];
const HARMLESS: f64 = 0.03;
const FEW_ROUNDINGS: f64 = 4.0;

/// What to do after an iteration.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    /// The remaining error is below the target.
    Converged,
    /// Iterate again.
    Continue,
}

/// Judges an iteration by the rate at which its corrections shrink (Hairer and Wanner, *Solving
/// Ordinary Differential Equations II*, section IV.8). With rate θ, the error left after a
/// correction δ is about δ θ / (1 - θ).
#[derive(Debug, Clone, Default)]
pub struct Newton {
    target: f64,
    /// Corrections of this size are rounding errors, and show no rate.
    noise: f64,
    limit: u32,
    adaptive: bool,
    iterations: u32,
    last_correction: f64,
    last_ratio: f64,
    rate: f64,
    assumed_rate: Option<f64>,
}

impl Newton {
    /// How often a fixed step, which cannot be shortened, takes up an unfinished iteration again.
    pub const MOST_ROUNDS: u32 = 20;

    /// Starts an iteration that must reduce the error to `target`, in units of the tolerance,
    /// within `limit` corrections. A fixed step cannot be shortened, so it gets many more.
    ///
    /// With an `assumed_rate`, the first correction can already be the last.
    #[inline]
    pub fn begin(&mut self, ode: &Ode<'_>, target: f64, limit: u32, assumed_rate: Option<f64>) {
        let (noise, adaptive) = (ode.rounding_level(), ode.is_adaptive());
        let (target, limit) =
            if adaptive { (target.max(noise), limit) } else { (noise, MOST_FIXED) };
        *self = Self { target, noise, limit, adaptive, assumed_rate, ..Self::default() };
    }

    /// Judges the weighted norm of the latest correction. An iteration that diverges, or would
    /// not converge in time, is a rejection.
    #[inline]
    pub fn judge(&mut self, correction: f64) -> Result<Verdict, Rejection> {
        self.iterations += 1;
        let last = std::mem::replace(&mut self.last_correction, correction);
        if correction <= self.noise {
            return Ok(Verdict::Converged);
        }
        if !correction.is_finite() {
            return Err(Cause::NotFinite.into());
        }
        let within_target = |rate: f64, error: f64| error * rate <= self.target * (1.0 - rate);
        if self.iterations == 1 {
            let done = self.assumed_rate.is_some_and(|rate| within_target(rate, correction));
            return Ok(if done { Verdict::Converged } else { Verdict::Continue });
        }
        let ratio = correction / last;
        self.rate = if self.iterations == 2 { ratio } else { (ratio * self.last_ratio).sqrt() };
        self.last_ratio = ratio;
        // A stall far below the tolerance is the rounding error of the right side.
        if within_target(self.rate, correction)
            || (ratio > STALLED && correction < self.stall_level())
        {
            return Ok(Verdict::Converged);
        }
        let left = self.limit.saturating_sub(self.iterations);
        let hopeful = if self.adaptive {
            within_target(self.rate, correction * (0..left).fold(1.0, |power, _| power * self.rate))
        } else {
            self.rate < 1.0 || self.iterations < GRACE
        };
        if left > 0 && hopeful {
            Ok(Verdict::Continue)
        } else {
            Err(Rejection::retry(Cause::NoConvergence, 0.5))
        }
    }

    #[inline]
    fn stall_level(&self) -> f64 {
        if self.adaptive {
            (CANCELLATION[0] * self.noise).min(HARMLESS).max(FEW_ROUNDINGS * self.noise)
        } else {
            CANCELLATION[1] * self.noise
        }
    }

    /// The corrections made since [`Newton::begin`].
    #[inline]
    pub fn iterations(&self) -> u32 {
        self.iterations
    }

    /// The rate observed since [`Newton::begin`], or zero if one correction was enough.
    #[inline]
    pub fn rate(&self) -> f64 {
        self.rate
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ode::testing::scalar;

    /// The verdict on corrections from 1 down at this rate, and how many it took.
    fn geometric(rate: f64, assumed: Option<f64>) -> (bool, u32) {
        let mut newton = Newton::default();
        newton.begin(&scalar(None, |y| y), 2e-3, 6, assumed);
        let mut verdicts = (0..).map(|k| newton.judge(rate.powi(k)));
        let last = verdicts.find(|verdict| *verdict != Ok(Verdict::Continue));
        (last == Some(Ok(Verdict::Converged)), newton.iterations())
    }

    #[test]
    fn it_stops_when_the_rest_of_the_series_is_within_the_target() {
        // After k corrections the rest is 0.1^k / 0.9.
        assert_eq!(geometric(0.1, None), (true, 3));
        assert_eq!(geometric(0.1, Some(1e-3)), (true, 1));
    }

    #[test]
    fn it_gives_up_as_soon_as_the_rate_is_hopeless() {
        assert_eq!(geometric(0.6, None), (false, 2));
        assert_eq!(geometric(3.0, None), (false, 2));
    }
}

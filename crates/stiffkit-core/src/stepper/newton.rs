//! When to stop a simplified Newton iteration.

use super::Rejection;
use crate::{Cause, Ode};

/// The corrections of a fixed step in one round, and how many of them may grow at first.
const MOST_FIXED: u32 = 50;
const GRACE: u32 = 6;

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
        if within_target(self.rate, correction) || (ratio > 0.5 && correction < self.stall_level())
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

    /// A right side that cancels magnifies rounding errors, but must stay well within the tolerance.
    #[inline]
    fn stall_level(&self) -> f64 {
        if self.adaptive {
            (1e3 * self.noise).min(0.03).max(4.0 * self.noise)
        } else {
            1e4 * self.noise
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

//! The tolerances, and the norms that measure in their units.

use super::Ode;
use crate::stepper::rms;

pub(crate) struct Tolerance {
    pub(super) rtol: f64,
    pub(super) atol: Vec<f64>,
    pub(super) rounding_level: f64,
}

impl Tolerance {
    /// No component can be asked for more than this, whatever its atol.
    pub(crate) const SMALLEST_RTOL: f64 = 1e-15;

    pub(crate) fn new(rtol: f64, mut atol: Vec<f64>) -> Self {
        let rtol = rtol.max(Self::SMALLEST_RTOL);
        for atol in atol.iter_mut() {
            *atol = atol.max(f64::MIN_POSITIVE);
        }
        // Where atol rules, `rtol` does not tell how large a rounding error is in its units.
        Self { rtol, atol, rounding_level: (f64::EPSILON / rtol).min(0.03) }
    }

    /// The error allowed in component `i` where it has this size.
    #[inline(always)]
    pub(crate) fn allowed(&self, i: usize, size: f64) -> f64 {
        self.atol[i] + self.rtol * size.abs()
    }
}

impl Ode<'_> {
    /// The relative tolerance.
    #[inline]
    pub fn rtol(&self) -> f64 {
        self.tolerance.rtol
    }

    /// The absolute tolerance of each unknown, without any sensitivities.
    pub fn atol(&self) -> &[f64] {
        &self.tolerance.atol[..self.posed_size()]
    }

    /// Writes the reciprocal of the error allowed in each component at the state `y`.
    #[inline(always)]
    pub fn weights(&self, y: &[f64], weights: &mut [f64]) {
        let n = weights.len();
        let (y, atol, rtol) = (&y[..n], &self.tolerance.atol[..n], self.tolerance.rtol);
        for i in 0..n {
            weights[i] = 1.0 / (atol[i] + rtol * y[i].abs());
        }
    }

    /// The size of the error of a step from `y` to `next`, in units of the tolerance.
    #[inline(always)]
    pub fn error_norm(&self, error: &[f64], y: &[f64], next: &[f64]) -> f64 {
        let n = error.len();
        let (y, next) = (&y[..n], &next[..n]);
        self.error_norm_by(
            n,
            #[inline(always)]
            |i| [error[i], y[i], next[i]],
        )
    }

    /// As [`Ode::error_norm`], with the three values of each of `n` components from a function.
    /// That can also store what it computes, and so spare a pass over long vectors.
    #[inline(always)]
    pub fn error_norm_by(&self, n: usize, mut component: impl FnMut(usize) -> [f64; 3]) -> f64 {
        let (atol, rtol) = (&self.tolerance.atol[..n], self.tolerance.rtol);
        let larger = |a: f64, b: f64| if a > b { a } else { b };
        rms(
            n,
            #[inline(always)]
            |i| {
                let [error, y, next] = component(i);
                error / (atol[i] + rtol * larger(y.abs(), next.abs()))
            },
        )
    }

    /// The size of a correction to the iterate `x`, in units of the tolerance. A fixed step
    /// iterates to rounding level, where a component far below the others inherits their errors.
    pub fn correction_norm(&self, correction: &[f64], y: &[f64], x: &[f64]) -> f64 {
        let size = |i: usize| y[i].abs().max(x[i].abs());
        let largest = (0..x.len()).map(size).fold(0.0, f64::max);
        let floor = if self.is_adaptive() { 0.0 } else { 1e-3 * largest };
        rms(x.len(), |i| correction[i] / self.tolerance.allowed(i, size(i).max(floor)))
    }

    /// The size of one rounding error, in units of the tolerance.
    #[inline]
    pub fn rounding_level(&self) -> f64 {
        self.tolerance.rounding_level
    }
}

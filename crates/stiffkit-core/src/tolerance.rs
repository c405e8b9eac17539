//! The tolerances, and the norms that measure in their units.

use crate::sums::rms;

pub(crate) struct Tolerance {
    pub(crate) rtol: f64,
    pub(crate) atol: Vec<f64>,
    pub(crate) rounding_level: f64,
    /// The factor on the size of a step's error. Iterations are held to the tolerance regardless.
    pub(crate) strictness: f64,
    /// The atol that the run began with. That of an algebraic unknown may be lowered on the way.
    given: Vec<f64>,
}

impl Tolerance {
    /// No component can be asked for more than this, whatever its atol.
    pub(crate) const SMALLEST_RTOL: f64 = 1e-15;
    /// Where atol rules, `rtol` does not tell how large a rounding error is in its units.
    const LOUDEST_ROUNDING: f64 = 0.03;
    /// At this level an iteration may stall at a few hundredths of the tolerance.
    const CANCELLED_ROUNDING: f64 = 3e-3;

    pub(crate) fn new(rtol: f64, mut atol: Vec<f64>) -> Self {
        let rtol = rtol.max(Self::SMALLEST_RTOL);
        for atol in atol.iter_mut() {
            *atol = atol.max(f64::MIN_POSITIVE);
        }
        let rounding_level = Self::rounding_level_at(rtol);
        Self { rtol, given: atol.clone(), atol, rounding_level, strictness: 1.0 }
    }

    /// Whether a step may have more than the usual error.
    #[inline]
    pub(crate) fn has_slack(&self) -> bool {
        self.strictness < 1.0
    }

    fn rounding_level_at(rtol: f64) -> f64 {
        (f64::EPSILON / rtol).min(Self::LOUDEST_ROUNDING)
    }

    /// Takes rounding errors to be much magnified from now on, and says whether that is new.
    pub(crate) fn allow_for_cancellation(&mut self) -> bool {
        let before = self.rounding_level;
        self.rounding_level = before.max(Self::CANCELLED_ROUNDING);
        self.rounding_level > before
    }

    pub(crate) fn given(&self, i: usize) -> f64 {
        self.given[i]
    }

    pub(crate) fn restore(&mut self) {
        self.rounding_level = Self::rounding_level_at(self.rtol);
        self.atol[..self.given.len()].copy_from_slice(&self.given);
    }

    /// The error allowed in component `i` where it has this size.
    #[inline(always)]
    pub(crate) fn allowed(&self, i: usize, size: f64) -> f64 {
        self.atol[i] + self.rtol * size.abs()
    }

    #[inline(always)]
    pub(crate) fn weights(&self, y: &[f64], weights: &mut [f64]) {
        let n = weights.len();
        let (y, atol, rtol) = (&y[..n], &self.atol[..n], self.rtol);
        for i in 0..n {
            weights[i] = 1.0 / (atol[i] + rtol * y[i].abs());
        }
    }

    /// The size of the error of a step from `y` to `next`.
    #[inline(always)]
    pub(crate) fn norm(&self, error: &[f64], y: &[f64], next: &[f64]) -> f64 {
        let n = error.len();
        let (y, next) = (&y[..n], &next[..n]);
        self.norm_by(
            n,
            #[inline(always)]
            |i| [error[i], y[i], next[i]],
        )
    }

    #[inline(always)]
    pub(crate) fn norm_by(&self, n: usize, mut component: impl FnMut(usize) -> [f64; 3]) -> f64 {
        let (atol, rtol) = (&self.atol[..n], self.rtol);
        let larger = |a: f64, b: f64| if a > b { a } else { b };
        self.strictness
            * rms(
                n,
                #[inline(always)]
                |i| {
                    let [error, y, next] = component(i);
                    error / (atol[i] + rtol * larger(y.abs(), next.abs()))
                },
            )
    }

    /// As [`Tolerance::norm`], with no component taken as smaller than a share of the largest.
    pub(crate) fn norm_above(&self, share: f64, error: &[f64], y: &[f64], x: &[f64]) -> f64 {
        let size = |i: usize| y[i].abs().max(x[i].abs());
        let floor = share * (0..x.len()).map(size).fold(0.0, f64::max);
        rms(x.len(), |i| error[i] / self.allowed(i, size(i).max(floor)))
    }
}

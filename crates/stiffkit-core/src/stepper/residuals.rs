//! A second opinion on an iteration that seems to have converged.
//!
//! Where the right side is exponential, a Jacobian from one state can be too large for the next
//! by any factor. Every correction is then tiny, and so is an error estimate that is damped by
//! the same matrix. The residual gives it away, since it does not move. Rounding errors do not
//! move either, so the right side itself has the last word.

use super::{Size, Vector};
use crate::ode::probe;
use crate::{Dynamic, Ode};

/// A residual whose size changes by less than this factor has not moved.
const UNMOVED: f64 = 2.0;
/// One that falls by this factor and is still large may have left the exponential altogether.
const COLLAPSED: f64 = 1e4;
/// A Jacobian that overstates by less than this factor leaves an error of a few corrections.
const OVERSTATED: f64 = 10.0;

/// Follows the residuals `M (base - y) + c f(y)` of an iteration, one for each unknown.
#[doc(hidden)]
pub struct Residuals<D: Size = Dynamic> {
    last: Vector<D>,
    /// Whether some residual is above the tolerance, and has not been seen to fall steadily.
    suspect: bool,
    /// A displacement, and the right side before and after it. They are seldom needed.
    samples: [Vec<f64>; 3],
}

impl<D: Size> Residuals<D> {
    /// Room for `n` residuals.
    pub fn new(n: usize) -> Self {
        Self { last: D::zeros(n), suspect: false, samples: std::array::from_fn(|_| vec![0.0; n]) }
    }

    /// Notes each residual in units of the tolerance.
    #[inline(always)]
    pub fn note(&mut self, first: bool, residual: impl Fn(usize) -> f64) {
        let mut suspect = false;
        for (i, last) in self.last.iter_mut().enumerate() {
            let now = residual(i);
            suspect |= first & (now.abs() > 1.0) | is_suspect(*last, now);
            *last = now;
        }
        self.suspect = suspect;
    }

    /// Whether the Jacobian overstates the right side at `(t, y)`, in a row whose residual has
    /// stayed large. `y` is written by component, and only if there is such a row.
    #[inline(always)]
    pub fn expose(&mut self, ode: &mut Ode<'_>, t: f64, y: impl Fn(usize) -> f64) -> bool {
        std::mem::take(&mut self.suspect) && self.compare(ode, t, &y)
    }

    #[cold]
    fn compare(&mut self, ode: &mut Ode<'_>, t: f64, y: &dyn Fn(usize) -> f64) -> bool {
        let n = ode.posed_size();
        let [state, before, after] = self.samples.each_mut().map(|sample| &mut sample[..n]);
        (0..n).for_each(|i| state[i] = y(i));
        let here = ode.rhs(t, state, before);
        // Each goes where its residual pushes it, or else away from zero.
        for i in 0..n {
            let direction = if self.last[i].abs() > 1.0 { self.last[i] } else { y(i) };
            state[i] += (probe(i) * ode.tolerance.allowed(i, y(i))).copysign(direction);
        }
        if here.and(ode.rhs(t, state, after)).is_err() {
            return false;
        }
        for i in 0..n {
            (state[i], after[i]) = (state[i] - y(i), after[i] - before[i]);
        }
        let Some(jacobian) = ode.jacobian() else { return false };
        let predicted = before;
        jacobian.multiply(state, predicted);
        (0..n).any(|i| self.last[i].abs() > 1.0 && predicted[i].abs() > OVERSTATED * after[i].abs())
    }
}

impl<D: Size> std::fmt::Debug for Residuals<D> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Residuals").field("suspect", &self.suspect).finish_non_exhaustive()
    }
}

/// Whether a residual that was `before` and is `now`, in units of the tolerance, needs a second look.
#[inline(always)]
#[doc(hidden)]
pub fn is_suspect(before: f64, now: f64) -> bool {
    let (size, before) = (now.abs(), before.abs());
    let is_stuck = (size < UNMOVED * before) & (before < UNMOVED * size);
    (size > 1.0) & (is_stuck | (before > COLLAPSED * size))
}

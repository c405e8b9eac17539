//! When a method with several implicit stages renews its Jacobian and its factorisation.

use super::{Complex64, Newton};
use crate::Ode;

/// Weighs the cost of a new Jacobian and factorisation against the iterations that they save.
/// The two are renewed together: an old Jacobian can make an iteration look converged.
#[derive(Debug, Clone, Default)]
pub struct Reuse {
    /// The shift last factored, while that factorisation serves.
    shift: Option<Complex64>,
    /// Iterations of the first step with this factorisation.
    fresh_iterations: Option<u32>,
    /// Iterations since then, beyond what a fresh one would have needed.
    wasted: f64,
}

impl Reuse {
    /// Forgets the factorisation.
    #[inline]
    pub fn reset(&mut self) {
        *self = Self::default();
    }

    /// Whether the factorisation serves for `M - shift J`.
    #[inline]
    pub fn serves(&self, ode: &Ode<'_>, shift: Complex64) -> bool {
        // The relative error of the shift is a lower bound on the rate of convergence.
        let drift =
            if ode.is_adaptive() { (0.01 * ode.factorization_cost()).min(0.15) } else { 0.0 };
        self.shift.is_some_and(|old| (shift - old).norm_sqr() <= drift * drift * old.norm_sqr())
    }

    /// Notes a new Jacobian, factored for this shift.
    #[inline]
    pub fn renewed(&mut self, shift: Complex64) {
        *self = Self { shift: Some(shift), ..Self::default() };
    }

    /// Notes an iteration that converged.
    #[inline]
    pub fn converged(&mut self, ode: &Ode<'_>, newton: &Newton) {
        let fresh = *self.fresh_iterations.get_or_insert(newton.iterations());
        self.wasted += f64::from(newton.iterations().saturating_sub(fresh));
        let cost = ode.factorization_cost();
        if self.wasted >= 0.5 * cost || newton.rate() > (1e-3 * cost * cost).min(0.2) {
            self.shift = None;
        }
    }

    /// Notes an iteration that failed, and says whether its Jacobian was old, so that the same
    /// step deserves another try.
    #[inline]
    pub fn failed(&mut self) -> bool {
        std::mem::take(self).fresh_iterations.is_some()
    }

    /// The ratio for the next step: 1 where keeping the factorisation is worth more than the
    /// `proposed` change.
    #[inline]
    pub fn hold(&self, ode: &Ode<'_>, proposed: f64) -> f64 {
        let worth = 1.0 + (0.08 * ode.factorization_cost()).min(0.8);
        if self.shift.is_some() && (0.95..=worth).contains(&proposed) { 1.0 } else { proposed }
    }
}

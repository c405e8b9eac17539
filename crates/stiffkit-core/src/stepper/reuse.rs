//! When an iteration renews its Jacobian and its factorisation.

use super::{Complex64, Newton};
use crate::Ode;

/// The relative error of the shift is a lower bound on the rate of convergence. So much of it is
/// borne for each solve that a factorisation costs, and so much at most.
const DRIFT_PER_COST: f64 = 0.01;
const WIDEST_DRIFT: f64 = 0.15;
/// A single stage can make up for much of it by relaxation.
const RELAXED_DRIFT: f64 = 0.3;
/// An incomplete LU is cheaper than the iteration that an old shift would add.
const ITERATIVE_DRIFT: f64 = 0.02;
/// Rounding changes a fixed step by less than this.
const FIXED_DRIFT: f64 = 1e-6;
/// A lasting Jacobian is renewed once the shift has grown by this factor, since it may come from
/// a fast phase that is over.
const SHIFT_GROWTH: f64 = 20.0;
/// A lasting Jacobian is renewed after this many solves, however well they went.
const OLDEST_JACOBIAN: u32 = 50;
/// Sooner, if no complete factorisation comes with it.
const OLDEST_ITERATED: u32 = 20;
/// No factorisation is worth keeping at a rate above this.
const SLOWEST_RATE: f64 = 0.2;
/// The rate that is borne, over the square of a factorisation's cost in solves. A cheap one is
/// renewed at the rate that RADAU5 takes by default.
const RATE_PER_COST: f64 = 1e-3;
/// Renewing pays once the extra iterations have cost this share of it.
const WASTED_SHARE: f64 = 0.5;
/// An assumed rate is trusted less by this factor each time, and never below this, so that it is
/// soon measured again.
const DISTRUST: f64 = 1.3;
const FASTEST_ASSUMED: f64 = 0.02;
/// To keep a factorisation, a step forgoes so much growth for each solve that one costs, and so
/// much at most. The controller's safety factor covers a shrinkage down to the last.
const GROWTH_PER_COST: f64 = 0.08;
const MOST_FORGONE: f64 = 0.8;
const SAFE_SHRINKAGE: f64 = 0.95;

/// What must be computed anew before an iteration.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[doc(hidden)]
pub enum Renewal {
    /// The factorisation, with the Jacobian last evaluated.
    Factors,
    /// The Jacobian and the factorisation.
    Jacobian,
}

/// Weighs the cost of a new Jacobian and factorisation against the iterations that they save.
///
/// By default the two are renewed together, since beside several stages a Jacobian is cheap.
#[derive(Debug, Clone, Default)]
pub struct Reuse {
    /// Whether a Jacobian outlasts its factorisations, and a rate its iteration.
    lasting: bool,
    /// The shift last factored, while that factorisation serves.
    shift: Option<Complex64>,
    /// The size of the shift when the Jacobian was evaluated, and the solves since.
    first_shift: f64,
    age: u32,
    /// Iterations of the first solve with this Jacobian.
    fresh_iterations: u32,
    /// Iterations since then, beyond what a fresh one would have needed.
    wasted: f64,
    /// The rate last seen with this factorisation, if that is lasting.
    rate: Option<f64>,
}

impl Reuse {
    /// The policy for one implicit stage with a real shift, where a Jacobian costs many steps.
    pub(crate) fn lasting() -> Self {
        Self { lasting: true, ..Self::default() }
    }

    /// Forgets the factorisation.
    #[inline]
    pub fn reset(&mut self) {
        *self = Self { lasting: self.lasting, ..Self::default() };
    }

    /// Whether the factorisation serves for `M - shift J`.
    #[inline]
    pub fn serves(&self, ode: &Ode<'_>, shift: Complex64) -> bool {
        let drift = match (ode.is_adaptive(), self.lasting) {
            (true, true) if ode.renews_cheaply() => ITERATIVE_DRIFT,
            (true, true) => RELAXED_DRIFT,
            (true, false) => (DRIFT_PER_COST * ode.factorization_cost()).min(WIDEST_DRIFT),
            (false, true) => FIXED_DRIFT,
            (false, false) => 0.0,
        };
        self.shift.is_some_and(|old| {
            // The squares of a tiny shift would underflow.
            let scale = 1.0 / old.l1_norm();
            ((shift - old) * scale).norm_sqr() <= drift * drift * (old * scale).norm_sqr()
        })
    }

    /// What must be renewed for `M - shift J`.
    #[inline]
    pub(super) fn due(&self, ode: &Ode<'_>, shift: Complex64) -> Option<Renewal> {
        let outgrown = || shift.l1_norm() > SHIFT_GROWTH * self.first_shift;
        let oldest = if ode.renews_cheaply() { OLDEST_ITERATED } else { OLDEST_JACOBIAN };
        if self.lasting && (self.age >= oldest || outgrown()) {
            return Some(Renewal::Jacobian);
        }
        let renewal = if self.lasting { Renewal::Factors } else { Renewal::Jacobian };
        (!self.serves(ode, shift)).then_some(renewal)
    }

    #[inline]
    pub(super) fn note(&mut self, ode: &Ode<'_>, renewal: Renewal, shift: Complex64) {
        match renewal {
            Renewal::Jacobian => self.renewed(shift),
            // The rate is that of the Jacobian, if the shift was never far off.
            Renewal::Factors if ode.renews_cheaply() => self.shift = Some(shift),
            Renewal::Factors => (self.shift, self.rate) = (Some(shift), None),
        }
    }

    /// Notes a new Jacobian, factored for this shift.
    #[inline]
    pub fn renewed(&mut self, shift: Complex64) {
        self.reset();
        (self.shift, self.first_shift) = (Some(shift), shift.l1_norm());
    }

    /// The relaxation for this shift, and the rate that can be assumed with it.
    #[inline]
    pub(super) fn outlook(&self, ode: &Ode<'_>, shift: Complex64) -> (f64, Option<f64>) {
        let Some(old) = self.shift.filter(|_| self.lasting) else { return (1.0, None) };
        // Stiff components want this factor to be `old / shift` and the others 1.
        let relaxation = 2.0 * old.re / (old.re + shift.re);
        // No shorter step would repair what an unmeasured iteration leaves of a constraint.
        let rate = self.rate.filter(|_| !ode.has_mass_matrix());
        (relaxation, rate.map(|rate| rate.max((1.0 - relaxation).abs())))
    }

    /// Notes an iteration that converged.
    #[inline]
    pub fn converged(&mut self, ode: &Ode<'_>, newton: &Newton) {
        if self.age == 0 {
            self.fresh_iterations = newton.iterations();
        }
        self.age = self.age.saturating_add(1);
        if self.lasting {
            let assumed = self.rate.map(|rate| (DISTRUST * rate).max(FASTEST_ASSUMED));
            self.rate = if newton.iterations() > 1 { Some(newton.rate()) } else { assumed };
            return;
        }
        self.wasted += f64::from(newton.iterations().saturating_sub(self.fresh_iterations));
        let cost = ode.factorization_cost();
        if self.wasted >= WASTED_SHARE * cost
            || newton.rate() > (RATE_PER_COST * cost * cost).min(SLOWEST_RATE)
        {
            self.shift = None;
        }
    }

    /// Notes an iteration that failed, and says whether its Jacobian was old, so that the same
    /// step deserves another try.
    #[inline]
    pub fn failed(&mut self) -> bool {
        let old = self.age > 0;
        self.reset();
        old
    }

    /// The ratio for the next step: 1 where keeping the factorisation is worth more than the
    /// `proposed` change.
    #[inline]
    pub fn hold(&self, ode: &Ode<'_>, proposed: f64) -> f64 {
        let worth = 1.0 + (GROWTH_PER_COST * ode.factorization_cost()).min(MOST_FORGONE);
        if self.shift.is_some() && (SAFE_SHRINKAGE..=worth).contains(&proposed) {
            1.0
        } else {
            proposed
        }
    }
}

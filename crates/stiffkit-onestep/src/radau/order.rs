//! The choice of the order of Radau IIA.

use stiffkit_core::Ode;
use stiffkit_core::stepper::Newton;

/// The rates of convergence below which the order rises, and above which it falls.
const FAST_RATE: f64 = 0.01;
const SLOW_RATE: f64 = 0.25;
/// Above these values of rtol, five stages and seven stages do not repay their cost.
const TOO_LOOSE: [f64; 2] = [1e-4, 1e-6];
/// Above this one, steps of seven stages are too long for an adjoint to interpolate the Jacobian.
const TOO_LOOSE_FOR_ADJOINT: f64 = 1e-8;

/// The orders of [`Radau`](struct@super::Radau).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum RadauOrder {
    /// Three stages.
    Five = 3,
    /// Five stages.
    Nine = 5,
    /// Seven stages.
    Thirteen = 7,
}

/// A higher order pays where the tolerance, and not the convergence of the iteration, is what
/// limits the step. So the order rises while the iteration converges fast, and falls when it fails.
#[derive(Debug)]
pub(super) struct OrderControl {
    pub(super) fixed: Option<RadauOrder>,
    fewest: usize,
    most: usize,
    stages: usize,
    /// Accepted steps since the last change.
    settled: u32,
}

impl OrderControl {
    pub(super) fn new(fixed: Option<RadauOrder>, ode: &Ode<'_>) -> Self {
        let (fewest, most) = match (fixed, ode.rtol()) {
            (Some(order), _) => (order as usize, order as usize),
            _ if !ode.is_adaptive() => (3, 3),
            (None, rtol) if rtol > TOO_LOOSE[0] => (3, 3),
            (None, rtol) if rtol > TOO_LOOSE[1] => (3, 5),
            (None, rtol) if rtol > TOO_LOOSE_FOR_ADJOINT && ode.serves_adjoint() => (3, 5),
            (None, _) => (3, 7),
        };
        Self { fixed, fewest, most, stages: most.min(5).max(fewest), settled: 0 }
    }

    /// Starts afresh, with the tolerance of this run.
    pub(super) fn reset(&mut self, ode: &Ode<'_>) {
        *self = Self::new(self.fixed, ode);
    }

    #[inline]
    pub(super) fn stages(&self) -> usize {
        self.stages
    }

    pub(super) fn iteration_failed(&mut self) {
        (self.stages, self.settled) = ((self.stages - 2).max(self.fewest), 0);
    }

    /// Notes a step after which the next would be `ratio` times as long, and says whether the
    /// order changes.
    #[inline]
    pub(super) fn accept(&mut self, ratio: f64, newton: &Newton) -> bool {
        self.settled += 1;
        let before = self.stages;
        if newton.rate() > SLOW_RATE {
            self.iteration_failed();
        } else if self.stages < self.most
            && self.settled >= 4
            && newton.rate() < FAST_RATE
            && ratio < 2.0
        {
            (self.stages, self.settled) = (self.stages + 2, 0);
        }
        self.stages != before
    }
}

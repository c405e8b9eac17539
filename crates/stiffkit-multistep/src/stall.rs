//! Notices when stability, and not accuracy, holds back the step of a high order.
//!
//! The high orders are unstable near the imaginary axis. There a stiff oscillation that should
//! have died stays alive at the size of the tolerance, and the step settles at a fraction of its
//! period. Then the high differences of `y`, which show only that oscillation, hardly fall from
//! one to the next, while the first two, which show the slow solution, fall steeply or are
//! themselves only a few tolerances.

/// The steps between two looks at the differences.
const INTERVAL: u32 = 16;
/// The looks in a row that must show a stall.
const EVIDENCE: u32 = 5;
/// The slow solution is over-resolved if its differences fall by this factor, or the first is
/// within so many tolerances.
const STEEP_FALL: f64 = 20.0;
const FEW_TOLERANCES: f64 = 100.0;
/// The high differences hardly fall if each keeps this share of the one before.
const SLOW_FALL: f64 = 0.25;
/// A step that has grown by this factor was not held back.
const FREE_GROWTH: f64 = 3.0;

#[derive(Debug, Default)]
pub(crate) struct Stall {
    steps: u32,
    evidence: u32,
    /// The length of the step when the evidence began.
    length: f64,
    /// For how many more steps the order stays A-stable.
    restrained: u32,
    /// How long the last restraint was. It doubles each time.
    restraint: u32,
}

impl Stall {
    /// Whether the order must be A-stable for now.
    #[inline]
    pub(crate) fn restrains(&self) -> bool {
        self.restrained > 0
    }

    /// Notes a step of a method that is not A-stable if `at_risk`. `difference(j)` is the weighted
    /// size of `∇ʲy`, for `j` up to `highest`.
    #[inline]
    pub(crate) fn observe(
        &mut self,
        h: f64,
        at_risk: bool,
        highest: usize,
        difference: impl Fn(usize) -> f64,
    ) {
        self.restrained = self.restrained.saturating_sub(1);
        self.steps = self.steps.wrapping_add(u32::from(at_risk));
        if !at_risk || !self.steps.is_multiple_of(INTERVAL) {
            return;
        }
        let over_resolved =
            difference(1) > STEEP_FALL * difference(2) || difference(1) < FEW_TOLERANCES;
        let stalled = over_resolved && difference(highest) > SLOW_FALL * difference(highest - 1);
        if !stalled || h.abs() > FREE_GROWTH * self.length {
            (self.evidence, self.length) = (0, h.abs());
        }
        self.evidence += u32::from(stalled);
        if self.evidence >= EVIDENCE {
            self.restraint = self.restraint.saturating_mul(2).max(4 * INTERVAL);
            (self.restrained, self.evidence) = (self.restraint, 0);
        }
    }
}

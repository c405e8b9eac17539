//! The stretch of time that one step covers.

/// One step, from `t` to `end`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Step {
    /// The time at the start.
    pub t: f64,
    /// The signed length. On a fixed grid it is exactly the same for every full step.
    pub h: f64,
    /// The time at the end, which is `t + h` up to rounding.
    pub end: f64,
}

impl Step {
    /// The step of signed length `h` from `t`.
    #[inline]
    pub fn new(t: f64, h: f64) -> Self {
        Self { t, h, end: t + h }
    }

    /// The time at a fraction of the step.
    #[inline(always)]
    pub fn at(&self, fraction: f64) -> f64 {
        self.t + fraction * self.h
    }

    /// Whether the step is too short for the times at its ends to tell its length.
    #[inline]
    pub(crate) fn is_instant(&self) -> bool {
        self.end == self.t
            || self.h.abs() < 4.0 * f64::EPSILON * self.t.abs() && self.end - self.t != self.h
    }

    /// The index of the last of these steps that starts at or before `t` in their direction, or else 0.
    #[inline]
    pub(crate) fn index_at(steps: &[(Self, usize)], t: f64) -> usize {
        let has_begun = |step: &Self| if step.h < 0.0 { t <= step.t } else { t >= step.t };
        steps.partition_point(|(step, _)| has_begun(step)).saturating_sub(1)
    }

    /// The fraction of the step at which a time lies.
    #[inline]
    pub(crate) fn fraction(&self, t: f64) -> f64 {
        (t - self.t) / (self.end - self.t)
    }
}

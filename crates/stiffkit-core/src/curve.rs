//! The solution over the last step, as events and output see it.

use crate::interpolant::Interpolant;
use crate::step::Step;

/// The solution over the last step.
#[derive(Clone, Copy)]
pub(crate) struct Curve<'s> {
    pub(crate) step: Step,
    pub(crate) interpolant: &'s Interpolant,
    /// The step's own end value, unless the step was cut short.
    pub(crate) end: Option<&'s [f64]>,
    pub(crate) non_negative: &'s [usize],
    /// The time, if it stands still and `step` only measures how much of the curve has passed.
    pub(crate) frozen: Option<f64>,
}

impl Curve<'_> {
    /// The curve as events follow it. An instant is stretched to run from 0 to 1.
    pub(crate) fn stretched(self) -> Self {
        if !self.step.is_instant() {
            return self;
        }
        Self { step: Step::new(0.0, 1.0), frozen: Some(self.step.end), ..self }
    }

    /// The time at a place on the curve.
    pub(crate) fn time(&self, place: f64) -> f64 {
        self.frozen.unwrap_or(place)
    }

    pub(crate) fn value(&self, t: f64, y: &mut [f64]) {
        match self.end {
            Some(end) if t == self.step.end => y.copy_from_slice(end),
            _ => self.interpolant.value(self.step.fraction(t), y),
        }
        raise_to_zero(self.non_negative, y);
    }
}

pub(crate) fn raise_to_zero(components: &[usize], y: &mut [f64]) {
    components.iter().for_each(|&i| y[i] = y[i].max(0.0));
}

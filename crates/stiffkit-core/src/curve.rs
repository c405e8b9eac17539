//! The solution over the last step, as events and output see it.

use crate::interpolant::Interpolant;
use crate::step::Step;

/// The solution over the last step.
pub(crate) struct Curve<'s> {
    pub(crate) step: Step,
    pub(crate) interpolant: &'s Interpolant,
    /// The step's own end value, unless the step was cut short.
    pub(crate) end: Option<&'s [f64]>,
    pub(crate) non_negative: &'s [usize],
}

impl Curve<'_> {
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

//! How far an interpolant is from solving the equation.

use crate::interpolant::Interpolant;
use crate::step::Step;
use crate::{Ode, Refused};

/// Writes `f - M u'` at the fraction `s` of a step, and leaves `u` in the first of `work`.
#[inline]
pub(crate) fn defect(
    ode: &mut Ode<'_>,
    step: Step,
    curve: &Interpolant,
    s: f64,
    [value, slope, inertia]: [&mut [f64]; 3],
    out: &mut [f64],
) -> Result<(), Refused> {
    curve.value_and_slope(s, value, slope);
    ode.rhs(step.at(s), value, out)?;
    ode.mass_times(inertia, |i| slope[i]);
    (0..out.len()).for_each(|i| out[i] -= inertia[i] / step.h);
    Ok(())
}

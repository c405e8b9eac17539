//! How far an interpolant is from solving the equation.

use crate::interpolant::Interpolant;
use crate::step::Step;
use crate::stepper::{Rejection, Stepper, root};
use crate::{Cause, Ode, Refused};

/// Where the interpolant's error is measured: away from the nodes of the collocation methods.
const CHECKPOINT: f64 = 0.43;
/// The interpolant inherits the error at the start of its step, so it is allowed a few tolerances.
const INTERPOLATION_SLACK: f64 = 4.0;

/// Controls the error of the interpolant, where the stepper can measure that, and returns the
/// largest ratio of the next step. `work` has the size of four states.
pub(crate) fn control_interpolant(
    ode: &mut Ode<'_>,
    stepper: &mut dyn Stepper,
    step: Step,
    curve: &Interpolant,
    [y, next]: [&[f64]; 2],
    work: &mut [f64],
) -> Result<f64, Rejection> {
    let (true, Some(exponent), Some(damping)) =
        (ode.is_adaptive(), stepper.error_exponent(), stepper.damping())
    else {
        return Ok(f64::INFINITY);
    };
    let (first, second) = work.split_at_mut(2 * y.len());
    let ((value, slope), (inertia, error)) =
        (first.split_at_mut(y.len()), second.split_at_mut(y.len()));
    defect(ode, step, curve, CHECKPOINT, [value, slope, inertia], error)?;
    damping.damp(error);
    let error = ode.error_norm(error, y, next) / INTERPOLATION_SLACK;
    let ratio = (0.9 / root(error, exponent)).max(0.2);
    match error {
        ..=1.0 => Ok(ratio),
        _ if error.is_nan() => Err(Cause::NotFinite.into()),
        _ => Err(Rejection::retry(Cause::StepUnderflow, ratio)),
    }
}

/// Writes `f - M u'` at the fraction `s` of a step, and leaves `u` in the first of `work`.
#[inline]
pub(super) fn defect(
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

//! The length of the first step.

use crate::Ode;
use crate::stepper::{Step, root};

/// A first step within `room` for a method whose error is proportional to `h^exponent`, from the
/// sizes of `y`, `y'` and `y''` (Hairer, Nørsett and Wanner, *Solving Ordinary Differential
/// Equations I*, section II.4). `scratch` holds two states.
pub(super) fn first_step(
    ode: &mut Ode<'_>,
    room: Step,
    y: &[f64],
    slope: &[f64],
    exponent: u32,
    scratch: &mut [f64],
) -> f64 {
    let (size, speed) = (ode.error_norm(y, y, y), ode.error_norm(slope, y, y));
    let longest = room.h.abs();
    let euler =
        if size < 1e-5 || speed < 1e-5 { 1e-6 * longest.min(1.0) } else { 0.01 * size / speed };
    let euler = euler.min(longest).max(1e-150);
    // With a mass matrix, `f` is not `y'` and tells nothing of `y''`.
    if ode.has_mass_matrix() {
        return euler.min(root(0.01 / speed, exponent));
    }
    let (ahead, change) = scratch[..2 * y.len()].split_at_mut(y.len());
    let h = euler.copysign(room.h);
    (0..y.len()).for_each(|i| ahead[i] = y[i] + h * slope[i]);
    if ode.rhs(room.t + h, ahead, change).is_err() {
        return euler;
    }
    (0..y.len()).for_each(|i| change[i] -= slope[i]);
    let curvature = ode.error_norm(change, y, y) / euler;
    if !curvature.is_finite() {
        return euler;
    }
    (100.0 * euler).min(root(0.01 / speed.max(curvature), exponent))
}

//! What the state says about steps that are too long, or that keep failing.

use super::schedule::shortest_step;
use crate::Ode;
use crate::step::Step;
use crate::sums::largest;

/// A step too short for the time to show is of use only if it moves the state by so many tolerances.
const LEAST_MOTION: f64 = 1e-3;
/// A component runs away if it has outgrown the initial state by this factor, and would double
/// within so many of the shortest steps.
const OUTGROWN: f64 = 10.0;
const INSTANT: f64 = 1e6;
/// A few more steps from here would overflow.
const HUGE: f64 = 1e290;

/// Whether a step changes no component by more than its tolerance.
#[cold]
pub(super) fn is_at_rest(ode: &Ode<'_>, y: &[f64], next: &[f64]) -> bool {
    (0..y.len()).all(|i| (next[i] - y[i]).abs() <= ode.tolerance.allowed(i, y[i]))
}

/// Whether the state changes noticeably within this step. It overwrites `slope`.
pub(super) fn moves_in(ode: &mut Ode<'_>, step: Step, y: &[f64], slope: &mut [f64]) -> bool {
    step.h.abs() > 1.5 * shortest_step(0.0)
        && ode.slope(step, y, slope).is_ok()
        && step.h.abs() * ode.error_norm(slope, y, y) > LEAST_MOTION
}

/// Whether a component is about to overflow, or grows on a time scale that steps can no longer
/// resolve.
pub(super) fn is_blowing_up(ode: &mut Ode<'_>, step: Step, y: &[f64], initial_size: f64) -> bool {
    let (instant, mut f) = ((INSTANT * shortest_step(step.t)).copysign(step.h), y.to_vec());
    let runs_away =
        |(y, f): (&f64, &f64)| y.abs() > OUTGROWN * initial_size && instant * f / y > 1.0;
    largest(y) > HUGE
        || (!ode.has_mass_matrix()
            && ode.rhs(step.t, y, &mut f).is_ok()
            && y.iter().zip(&f).any(runs_away))
}

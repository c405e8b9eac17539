//! Keeps a component from crossing zero where the equations do not take it across.
//!
//! An amount that runs out can be stepped to a negative value within every tolerance, and beyond
//! lie poles and runaway solutions. The true solution crosses zero only if the right side at zero
//! points across, and that takes one call to see.

use stiffkit_linalg::all_finite;

use crate::curve::raise_to_zero;
use crate::error::Rejection;
use crate::step::Step;
use crate::{Cause, Ode};

/// How far below zero a component that is declared non-negative may land and be raised, in
/// tolerances, and how far beyond zero any other may.
const DECLARED_SLACK: f64 = 0.01;
const SLACK: f64 = 0.1;
/// A push at zero explains a crossing if it makes at least this share of the overshoot.
const EXPLAINING: f64 = 0.01;
/// The share of its tolerance at which a rate is compared with that at the whole.
const CLOSE: f64 = 1e-3;
/// Once so many components have crossed, the unknowns are not amounts and the watch ends.
const MOST_FREED: usize = 32;
/// A push is steep if it falls off this much more slowly than a linear one, by more than this share
/// of rounding errors, and level if it keeps this share of its size.
const STEEPER: f64 = 1.2;
const NOISE: f64 = 1e-9;
const LEVEL: f64 = 0.9;

pub(crate) struct Signs {
    /// The sign that each component has kept so far, or zero once it has crossed.
    sides: Vec<f64>,
    /// Whether the equations have been seen to stop it at zero so abruptly that methods need help.
    barred: Vec<bool>,
    freed: usize,
    state: Vec<f64>,
    f: Vec<f64>,
}

impl Signs {
    pub(crate) fn new(n: usize) -> Self {
        let zeros = || vec![0.0; n];
        Self { sides: zeros(), barred: vec![false; n], freed: 0, state: zeros(), f: zeros() }
    }

    /// Begins a run.
    pub(crate) fn reset(&mut self, y: &[f64]) {
        self.sides
            .iter_mut()
            .zip(y)
            .for_each(|(side, &y)| *side = if y < 0.0 { -1.0 } else { 1.0 });
        self.barred.fill(false);
        self.freed = 0;
    }

    /// Goes on from a state that may have been moved across zero.
    pub(crate) fn resume(&mut self, y: &[f64]) {
        self.sides
            .iter_mut()
            .zip(y)
            .filter(|(side, y)| **side * **y < 0.0)
            .for_each(|(side, _)| *side = 0.0);
    }

    pub(crate) fn sides(&self) -> &[f64] {
        &self.sides
    }

    pub(crate) fn has_kept_sign(&self, i: usize) -> bool {
        self.sides[i] != 0.0
    }

    /// A component of `y` that lies beyond a zero at which the equations have stopped it before.
    pub(crate) fn trespasser(&self, y: &[f64]) -> Option<usize> {
        let beyond = |&i: &usize| self.barred[i] && self.sides[i] * y[i] < 0.0;
        (0..self.sides.len()).find(beyond).filter(|_| self.freed <= MOST_FREED)
    }

    /// Rejects the step to `next`, or sets what has barely crossed to zero. Says whether the method
    /// must then start afresh, because the slope that it remembers leads further astray.
    #[inline]
    pub(crate) fn check(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        next: &mut [f64],
    ) -> Result<bool, Rejection> {
        if self.freed > MOST_FREED {
            return Ok(false);
        }
        let mut crossed = false;
        for (side, next) in self.sides.iter().zip(&*next) {
            crossed |= side * next < 0.0;
        }
        if crossed { self.judge(ode, step, &mut next[..self.sides.len()]) } else { Ok(false) }
    }

    #[cold]
    fn judge(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        next: &mut [f64],
    ) -> Result<bool, Rejection> {
        while self.free_the_driven(ode, step, next) {
            if self.freed > MOST_FREED {
                return Ok(false);
            }
        }
        let Self { sides, barred, state, f, .. } = self;
        let crossed = || (0..sides.len()).filter(|&i| sides[i] * next[i] < 0.0);
        if crossed().next().is_none() {
            return Ok(false);
        }
        let slack = |ode: &Ode<'_>, i: usize| SLACK * ode.tolerance.allowed(i, 0.0);
        if f.iter().any(|f| f.is_infinite()) {
            return Err(Rejection::retry(Cause::Pole, 0.5));
        }
        let rejection = crossed().any(|i| next[i].abs() > slack(ode, i));
        let furthest = crossed().max_by(|&i, &j| {
            (next[i].abs() / slack(ode, i)).total_cmp(&(next[j].abs() / slack(ode, j)))
        });
        if let Some(i) = furthest.filter(|&i| rejection && !barred[i]) {
            barred[i] = is_wall(ode, step, i, sides[i], state, f);
        }
        if rejection {
            ode.field.has_overshot = true;
            return Err(Rejection::retry(Cause::StepUnderflow, 0.5));
        }
        let is_defined = ode.rhs(step.end, next, f).is_ok() && all_finite(f);
        let astray = !is_defined || crossed().any(|i| sides[i] * step.h * f[i] < -slack(ode, i));
        next.copy_from_slice(state);
        Ok(astray)
    }

    /// Evaluates the right side with all that have crossed at zero, frees those that it drives
    /// across, and says whether that has changed the case of others.
    fn free_the_driven(&mut self, ode: &mut Ode<'_>, step: Step, next: &[f64]) -> bool {
        let Self { sides, state, f, freed, .. } = self;
        (0..next.len())
            .for_each(|i| state[i] = if sides[i] * next[i] < 0.0 { 0.0 } else { next[i] });
        if ode.rhs(step.end, state, f).is_err() {
            f.fill(f64::NAN);
        }
        let (before, has_pole, mut left) = (*freed, f.iter().any(|f| f.is_infinite()), false);
        for i in (0..next.len()).filter(|&i| state[i] != next[i]) {
            // NaN is 0/0, which has a limit.
            let stops = match ode.mass_row(i) {
                Some(row) if row != [(i, 1.0)] => has_pole,
                _ => f[i].is_infinite() || sides[i] * step.h * f[i] >= -EXPLAINING * next[i].abs(),
            };
            left |= stops;
            if !stops {
                (sides[i], *freed) = (0.0, *freed + 1);
            }
        }
        left && *freed > before
    }
}

/// Whether the rate of component `i`, which is zero in `state` and has the rate in `f`, is far from
/// linear within its tolerance, and is of no use beyond zero. A jump with a far side that pushes
/// back is an edge like any other.
fn is_wall(
    ode: &mut Ode<'_>,
    step: Step,
    i: usize,
    side: f64,
    state: &mut [f64],
    f: &mut [f64],
) -> bool {
    let (at_zero, tolerance) = (f[i], side * ode.tolerance.allowed(i, 0.0));
    // How much harder it is pushed towards the far side than at zero.
    let [beyond, close, away] = [-CLOSE, CLOSE, 1.0].map(|share| {
        state[i] = share * tolerance;
        ode.rhs(step.end, state, f).map_or(f64::NAN, |()| side * step.h.signum() * (at_zero - f[i]))
    });
    state[i] = 0.0;
    let is_steep = close > STEEPER * CLOSE * away + NOISE * at_zero.abs();
    let pushes_back = beyond < 0.0 || (beyond == 0.0 && close > LEVEL * away);
    is_steep && !pushes_back
}

/// Keeps the components that are declared non-negative so, in the step from `y` to `next`.
pub(crate) fn keep_non_negative(
    ode: &mut Ode<'_>,
    components: &[usize],
    step: Step,
    (y, next): (&[f64], &mut [f64]),
    f: &mut [f64],
) -> Result<(), Rejection> {
    let too_low = |&&i: &&usize| next[i] < -DECLARED_SLACK * ode.tolerance.allowed(i, 0.0);
    let offender = components.iter().find(too_low).copied();
    raise_to_zero(components, next);
    let Some(component) = offender else { return Ok(()) };
    // If the equations push the component down from zero at both ends, no step will help.
    let mut pushed_down = |t, state| ode.rhs(t, state, f).is_ok() && f[component] < 0.0;
    let driven = y[component] == 0.0 && pushed_down(step.t, y) && pushed_down(step.end, next);
    let cause = Cause::Negative { component };
    Err(if driven && !ode.has_mass_matrix() { cause.into() } else { Rejection::retry(cause, 0.5) })
}

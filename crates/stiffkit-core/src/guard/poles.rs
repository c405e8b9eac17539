//! Keeps a step from crossing a pole that the solution cannot cross.

use crate::error::Rejection;
use crate::ode::Field;
use crate::step::Step;
use crate::{Cause, Ode};

/// Enough to come within rounding of a pole near zero, from far away.
const MOST_HALVINGS: u32 = 160;
/// Beside a pole the flow opposes the step at least this many times as fast as the step moves.
const OPPOSITION: f64 = 100.0;
/// An algebraic equation has a pole where its residual is this many times its unknown.
const VAST: f64 = 1e6;

#[derive(Default)]
pub(super) struct Poles {
    /// Whether the solution has passed a zero of each divisor unharmed.
    pub(super) removable: Vec<bool>,
    /// The divisors that the last attempt took across zero.
    crossed: Vec<usize>,
    before: Vec<f64>,
    /// Whether each divisor was negative after the last attempt that was not blocked.
    was_negative: Vec<bool>,
    /// The points on each side, one between them, and the right side.
    points: [Vec<f64>; 4],
}

fn divisor(field: &mut Field<'_>, k: usize, point: &[f64]) -> f64 {
    let (y, t) = (&point[..point.len() - 1], point[point.len() - 1]);
    field.system.relief().map_or(f64::NAN, |relief| relief.divisors(t, y, &field.parameters)[k])
}

impl Poles {
    pub(super) fn reset(&mut self) {
        self.removable.clear();
        self.was_negative.clear();
    }

    /// Whether a divisor may have changed sign in the step to `next`. It takes one evaluation.
    pub(super) fn is_due(&mut self, ode: &mut Ode<'_>, t: f64, next: &[f64]) -> bool {
        let Field { system, parameters, .. } = &mut ode.field;
        system.relief().is_some_and(|relief| {
            let signs = relief.divisors(t, next, parameters).iter().map(|&divisor| divisor < 0.0);
            !signs.eq(self.was_negative.iter().copied())
        })
    }

    pub(super) fn check(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        ends: [&[f64]; 2],
    ) -> Result<(), Rejection> {
        let Field { system, parameters, .. } = &mut ode.field;
        let Some(relief) = system.relief() else { return Ok(()) };
        relief.divisors(step.t, ends[0], parameters).clone_into(&mut self.before);
        self.removable.resize(self.before.len(), false);
        let after = relief.divisors(step.end, ends[1], parameters);
        self.was_negative.clear();
        self.was_negative.extend(after.iter().map(|&divisor| divisor < 0.0));
        self.crossed.clear();
        let has_crossed =
            |&k: &usize| self.before[k].signum() * after[k] < 0.0 && !self.removable[k];
        self.crossed.extend((0..after.len()).filter(has_crossed));
        let blocked =
            (0..self.crossed.len()).any(|k| self.blocks(ode, self.crossed[k], step, ends));
        if blocked {
            self.was_negative.clear();
            return Err(Rejection::retry(Cause::Pole, 0.5));
        }
        Ok(())
    }

    /// Notes that the last attempt has passed every test.
    pub(super) fn excuse(&mut self) {
        self.crossed.drain(..).for_each(|k| self.removable[k] = true);
    }

    /// Whether the flow beside the zero of a divisor opposes the step. An algebraic equation has
    /// no flow, and blocks the step if it has a pole at all.
    fn blocks(&mut self, ode: &mut Ode<'_>, k: usize, step: Step, ends: [&[f64]; 2]) -> bool {
        let ([near, far, middle, f], n) = (&mut self.points, ends[0].len());
        for (point, y, t) in [(&mut *near, ends[0], step.t), (&mut *far, ends[1], step.end)] {
            y.clone_into(point);
            point.push(t);
        }
        middle.resize(n + 1, 0.0);
        f.resize(n, 0.0);
        let side = self.before[k].signum();
        let travel = (divisor(&mut ode.field, k, far) - self.before[k]).abs();
        for _ in 0..MOST_HALVINGS {
            (0..=n).for_each(|i| middle[i] = 0.5 * (near[i] + far[i]));
            match side * divisor(&mut ode.field, k, middle) {
                value if value > 0.0 => std::mem::swap(near, middle),
                value if value < 0.0 => std::mem::swap(far, middle),
                _ => break,
            }
        }
        [&*near, &*far].into_iter().any(|point| {
            if ode.rhs(point[n], &point[..n], f).is_err() {
                return false;
            }
            let is_algebraic = |i: usize| ode.mass_row(i).is_some_and(|row| row.is_empty());
            let weight = |i: usize| 1.0 / ode.tolerance.allowed(i, point[i]);
            let has_pole = |i: usize| is_algebraic(i) && f[i].abs() * ode.rtol() * weight(i) > VAST;
            let speed = |i: usize| if is_algebraic(i) { 0.0 } else { f[i] };
            // The time in which the flow moves the state by one tolerance.
            let instant = 1.0
                / (0..n).map(|i| (speed(i) * weight(i)).abs()).fold(1.0 / step.h.abs(), f64::max);
            (0..n).for_each(|i| middle[i] = point[i] + instant.copysign(step.h) * speed(i));
            middle[n] = point[n];
            (0..n).any(has_pole) || {
                let change = divisor(&mut ode.field, k, middle) - divisor(&mut ode.field, k, point);
                side * change * step.h.abs() > OPPOSITION * travel * instant
            }
        })
    }
}

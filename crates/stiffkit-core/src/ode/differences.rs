//! Jacobians and time derivatives from differences.
//!
//! All differences are one-sided and lead away from zero, so that a component which must keep
//! its sign does. Those of second order are exact for mass-action kinetics.

use stiffkit_linalg::Matrix;

use super::columns::Columns;
use super::field::Field;
use crate::step::Step;
use crate::sums::{largest, rms};
use crate::tolerance::Tolerance;
use crate::{Cause, Dual, Refused, Scalar};

/// Two samples that differ by this share show a bend, and their increment then shrinks to this
/// share, at most so many times. Below this slope a bend may be a rounding error.
const BENT: f64 = 0.01;
const MOST_REFINEMENTS: u32 = 6;
const STEEP: f64 = 1e3;
/// The relative increment that balances truncation against rounding, and the margin over the
/// rounding errors of the right side, for differences of first and of second order.
const FIRST_ORDER: (f64, f64) = (1.5e-8, 1e4);
const SECOND_ORDER: (f64, f64) = (4e-6, 1e7);
/// An increment of this share of the largest unknown still shows in a sum with it.
const VISIBLE: f64 = 1e-10;

/// Where derivatives are taken.
#[derive(Clone, Copy)]
pub(super) struct Point<'p> {
    pub(super) step: Step,
    pub(super) y: &'p [f64],
    pub(super) f: Option<&'p [f64]>,
    pub(super) tolerance: &'p Tolerance,
}

/// What a difference must achieve.
#[derive(Debug, Clone, Copy)]
pub(super) struct Demands {
    pub(super) second_order: bool,
    /// Whether some equations are algebraic.
    pub(super) algebraic: bool,
    /// Whether the right side is known to jump, so that a difference may straddle a jump.
    pub(super) jumps: bool,
}

/// What differences are taken of. Those of dual numbers are second derivatives.
pub(super) trait Sample: Scalar + Default {
    fn set_value(&mut self, value: f64);
}

impl Sample for f64 {
    #[inline(always)]
    fn set_value(&mut self, value: f64) {
        *self = value;
    }
}

impl Sample for Dual {
    #[inline(always)]
    fn set_value(&mut self, value: f64) {
        self.value = value;
    }
}

#[derive(Default)]
pub(super) struct Differences<T = f64> {
    pub(super) y: Vec<T>,
    /// `f` at `y`, one increment away, and two increments away.
    pub(super) f: [Vec<T>; 3],
    increments: Vec<f64>,
    /// The change of `f` on the first side, while the other is sampled.
    forward: Vec<T>,
}

/// About this fraction of the step, and at least a few roundings of the time. It is a power of
/// two, so that it is added exactly.
pub(super) fn time_increment(step: Step, fraction: f64) -> f64 {
    let size = (fraction * step.h.abs()).max(4.0 * f64::EPSILON * step.t.abs());
    f64::from_bits(size.to_bits() & f64::INFINITY.to_bits()).copysign(step.h)
}

impl Differences {
    pub(super) fn jacobian(
        &mut self,
        field: &mut Field<'_>,
        point: Point<'_>,
        columns: &Columns,
        demands: Demands,
        matrix: &mut Matrix,
    ) -> Result<(), Cause> {
        self.load(field, point)?;
        let rhs = |y: &[f64], f: &mut [f64]| field.rhs(point.step.t, y, f);
        self.columns(rhs, point, columns, demands, |j, change, inverse| {
            columns.write(matrix, j, |i| change[i] * inverse);
        })
    }

    /// Writes `∂f/∂t`, which is exactly zero, after one call, for an autonomous system.
    pub(super) fn by_time(
        &mut self,
        field: &mut Field<'_>,
        point: Point<'_>,
        out: &mut [f64],
    ) -> Result<(), Cause> {
        let (t, increment) = (point.step.t, time_increment(point.step, 1e-4));
        field.rhs(t + increment, point.y, out)?;
        if point.f.is_some_and(|f| f == out) {
            out.fill(0.0);
            return Ok(());
        }
        self.load(field, point)?;
        self.f[1].copy_from_slice(out);
        field.rhs(t + 2.0 * increment, point.y, &mut self.f[2])?;
        self.subtract(true);
        for (out, change) in out.iter_mut().zip(&self.f[1]) {
            *out = change / increment;
        }
        Ok(())
    }

    fn load(&mut self, field: &mut Field<'_>, point: Point<'_>) -> Result<(), Refused> {
        self.resize(point.y.len());
        self.y.copy_from_slice(point.y);
        match point.f {
            Some(f) => self.f[0].copy_from_slice(f),
            None => field.rhs(point.step.t, point.y, &mut self.f[0])?,
        }
        Ok(())
    }
}

impl<T: Sample> Differences<T> {
    pub(super) fn resize(&mut self, n: usize) {
        self.increments.resize(n, 0.0);
        self.y.resize(n, T::default());
        for f in &mut self.f {
            f.resize(n, T::default());
        }
    }

    /// Calls `store(column, change of f, 1 / increment)` for each column, once `y` and `f[0]` hold
    /// the point.
    #[inline]
    pub(super) fn columns(
        &mut self,
        mut rhs: impl FnMut(&[T], &mut [T]) -> Result<(), Refused>,
        point: Point<'_>,
        columns: &Columns,
        demands: Demands,
        mut store: impl FnMut(usize, &[T], f64),
    ) -> Result<(), Cause> {
        self.choose_increments(point, demands);
        for group in (0..columns.group_count()).map(|group| columns.group(group)) {
            if self.sample(&mut rhs, point.y, group, demands.second_order).is_err() {
                // The edge of the domain lies on that side.
                for &j in group {
                    self.increments[j] *= -1.0;
                }
                self.sample(&mut rhs, point.y, group, demands.second_order)
                    .map_err(|_| Cause::JacobianNotFinite)?;
            }
            for _ in 0..if demands.algebraic { MOST_REFINEMENTS } else { 0 } {
                if !self.refine(point.y, group) {
                    break;
                }
                self.sample(&mut rhs, point.y, group, true)
                    .map_err(|_| Cause::JacobianNotFinite)?;
            }
            if demands.jumps {
                self.take_gentler_side(&mut rhs, point.y, group, demands.second_order);
            }
            for &j in group {
                store(j, &self.f[1], 1.0 / self.increments[j]);
            }
        }
        Ok(())
    }

    /// An increment is a fraction of its component, but no smaller than what keeps the rounding
    /// error of `h J` small in the norm of the tolerances (Hindmarsh et al., ACM TOMS 31, 2005).
    /// An algebraic equation is not damped by `h`, and may add a tiny unknown to the largest.
    fn choose_increments(&mut self, point: Point<'_>, demands: Demands) {
        let Point { y, tolerance, step, .. } = point;
        let allowed = |j: usize| tolerance.allowed(j, y[j]);
        let speed = step.h.abs() * rms(y.len(), |i| self.f[0][i].value() / allowed(i));
        let (fraction, margin) = if demands.second_order { SECOND_ORDER } else { FIRST_ORDER };
        let floor = (margin * (f64::EPSILON * speed + tolerance.rounding_level)).min(1.0);
        let smallest = if demands.algebraic { VISIBLE * largest(y) } else { 0.0 }.max(1e-150);
        for (j, (increment, &y)) in self.increments.iter_mut().zip(y).enumerate() {
            let size = (fraction * y.abs()).max(floor * allowed(j)).max(smallest);
            *increment = (y + if y < 0.0 { -size } else { size }) - y;
        }
    }

    /// Samples the other side too, and keeps that in each row where it changes far less.
    #[cold]
    fn take_gentler_side(
        &mut self,
        rhs: &mut impl FnMut(&[T], &mut [T]) -> Result<(), Refused>,
        y: &[f64],
        group: &[usize],
        second_order: bool,
    ) {
        self.forward.clone_from(&self.f[1]);
        group.iter().for_each(|&j| self.increments[j] *= -1.0);
        let is_defined = self.sample(rhs, y, group, second_order).is_ok();
        group.iter().for_each(|&j| self.increments[j] *= -1.0);
        for (change, &forward) in self.f[1].iter_mut().zip(&self.forward) {
            let is_gentler = is_defined && 2.0 * change.value().abs() < forward.value().abs();
            *change = if is_gentler { -*change } else { forward };
        }
    }

    /// Shrinks increments that dwarf their unknowns, and says so, if the last samples show an
    /// equation to be steep and far from linear in them.
    fn refine(&mut self, y: &[f64], group: &[usize]) -> bool {
        let Self { f: [here, change, far], increments, .. } = self;
        let is_coarse = |j: usize, increment: f64| increment.abs() > BENT * BENT * y[j].abs();
        let coarse = group.iter().filter(|&&j| is_coarse(j, increments[j]));
        let Some(least) = coarse.map(|&j| increments[j].abs()).reduce(f64::min) else {
            return false;
        };
        let is_bent = (0..y.len()).any(|i| {
            let (change, chord) = (change[i].value(), 0.5 * (far[i] - here[i]).value());
            change.abs() > STEEP * least && (change - chord).abs() > BENT * change.abs()
        });
        for &j in group.iter().filter(|_| is_bent) {
            if is_coarse(j, increments[j]) {
                increments[j] = (y[j] + BENT * increments[j]) - y[j];
            }
        }
        is_bent
    }

    /// Leaves the change of `f` along a group of columns in `f[1]`.
    fn sample(
        &mut self,
        rhs: &mut impl FnMut(&[T], &mut [T]) -> Result<(), Refused>,
        y: &[f64],
        group: &[usize],
        second_order: bool,
    ) -> Result<(), Refused> {
        for k in 1..2 + usize::from(second_order) {
            for &j in group {
                self.y[j].set_value(y[j] + k as f64 * self.increments[j]);
            }
            let outcome = rhs(&self.y, &mut self.f[k]);
            for &j in group {
                self.y[j].set_value(y[j]);
            }
            outcome?;
        }
        if self.subtract(second_order) { Ok(()) } else { Err(Refused) }
    }

    /// Replaces the nearer sample by the change over one increment, and says whether that is finite.
    #[inline]
    fn subtract(&mut self, second_order: bool) -> bool {
        let n = self.y.len();
        let [here, near, far] = &mut self.f;
        let (here, near, far) = (&here[..n], &mut near[..n], &far[..n]);
        let mut finite = true;
        for i in 0..n {
            let first = near[i] - here[i];
            near[i] = if second_order { first * 2.0 - (far[i] - here[i]) * 0.5 } else { first };
            finite &= near[i].value().is_finite();
        }
        finite
    }
}

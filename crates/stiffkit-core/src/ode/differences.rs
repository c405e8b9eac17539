//! Jacobians and time derivatives from differences.
//!
//! All differences are one-sided and lead away from zero, so that a component which must keep
//! its sign does. Those of second order are exact for mass-action kinetics.

use stiffkit_linalg::Matrix;

use super::Field;
use super::jacobian::{Columns, Point};
use crate::stepper::{all_finite, rms};
use crate::{Cause, Refused};

#[derive(Default)]
pub(super) struct Differences {
    y: Vec<f64>,
    increments: Vec<f64>,
    /// `f` at the point, one increment away, and two increments away.
    f: [Vec<f64>; 3],
}

/// One column of the Jacobian, while its samples are at hand.
pub(super) struct Column<'d> {
    differences: &'d Differences,
    second_order: bool,
    inverse_increment: f64,
}

impl Column<'_> {
    #[inline]
    pub(super) fn entry(&self, row: usize) -> f64 {
        self.differences.difference(row, self.second_order) * self.inverse_increment
    }
}

impl Differences {
    pub(super) fn jacobian(
        &mut self,
        field: &mut Field<'_>,
        point: Point<'_>,
        columns: &Columns,
        second_order: bool,
        algebraic: bool,
        matrix: &mut Matrix,
    ) -> Result<(), Cause> {
        self.columns(field, point, columns, second_order, algebraic, |j, column| {
            for &i in columns.rows(j).iter() {
                matrix[(i, j)] = column.entry(i);
            }
        })
    }

    /// Hands each column to `store`. The state may go on beyond them, with sensitivities.
    #[inline]
    pub(super) fn columns(
        &mut self,
        field: &mut Field<'_>,
        point: Point<'_>,
        columns: &Columns,
        second_order: bool,
        algebraic: bool,
        mut store: impl FnMut(usize, Column<'_>),
    ) -> Result<(), Cause> {
        self.load(field, point)?;
        let varied = Point { y: &point.y[..columns.len()], ..point };
        self.choose_increments(varied, second_order, algebraic);
        for group in (0..columns.group_count()).map(|group| columns.group(group)) {
            if self.sample(field, point, group, second_order).is_err() {
                // The edge of the domain lies on that side.
                for &j in group.iter() {
                    self.increments[j] *= -1.0;
                }
                self.sample(field, point, group, second_order)
                    .map_err(|_| Cause::JacobianNotFinite)?;
            }
            for &j in group {
                let inverse_increment = 1.0 / self.increments[j];
                store(j, Column { differences: self, second_order, inverse_increment });
            }
        }
        Ok(())
    }

    /// Writes `∂f/∂t`, which is exactly zero, after one call, for an autonomous system.
    pub(super) fn by_time(
        &mut self,
        field: &mut Field<'_>,
        point: Point<'_>,
        out: &mut [f64],
    ) -> Result<(), Cause> {
        let (t, h) = (point.step.t, point.step.h);
        // A power of two, so that it is added exactly, and at least a few roundings of t.
        let size = (1e-4 * h.abs()).max(4.0 * f64::EPSILON * t.abs());
        let increment = f64::from_bits(size.to_bits() & f64::INFINITY.to_bits()).copysign(h);
        field.rhs(t + increment, point.y, out)?;
        if point.f.is_some_and(|f| f == out) {
            out.fill(0.0);
            return Ok(());
        }
        self.load(field, point)?;
        self.f[1].copy_from_slice(out);
        field.rhs(t + 2.0 * increment, point.y, &mut self.f[2])?;
        for i in 0..out.len() {
            out[i] = self.difference(i, true) / increment;
        }
        Ok(())
    }

    fn load(&mut self, field: &mut Field<'_>, point: Point<'_>) -> Result<(), Refused> {
        self.y.clear();
        self.y.extend_from_slice(point.y);
        for f in self.f.iter_mut() {
            f.resize(point.y.len(), 0.0);
        }
        match point.f {
            Some(f) => self.f[0].copy_from_slice(f),
            None => field.rhs(point.step.t, point.y, &mut self.f[0])?,
        }
        Ok(())
    }

    /// An increment is a fraction of its component, but no smaller than what keeps the rounding
    /// error of `h J` small in the norm of the tolerances (Hindmarsh et al., ACM TOMS 31, 2005).
    /// An algebraic equation is not damped by `h`, and may add a tiny unknown to the largest.
    fn choose_increments(&mut self, point: Point<'_>, second_order: bool, algebraic: bool) {
        let Point { y, tolerance, step, .. } = point;
        let allowed = |j: usize| tolerance.allowed(j, y[j]);
        let speed = step.h.abs() * rms(y.len(), |i| self.f[0][i] / allowed(i));
        let (fraction, margin) = if second_order { (4e-6, 1e7) } else { (1.5e-8, 1e4) };
        let floor = (margin * (f64::EPSILON * speed + tolerance.rounding_level)).min(1.0);
        let largest = y.iter().fold(0.0, |largest: f64, y| largest.max(y.abs()));
        let smallest = if algebraic { 1e-10 * largest } else { 0.0 }.max(1e-150);
        self.increments.clear();
        self.increments.extend(y.iter().enumerate().map(|(j, &y)| {
            let size = (fraction * y.abs()).max(floor * allowed(j)).max(smallest);
            (y + if y < 0.0 { -size } else { size }) - y
        }));
    }

    fn sample(
        &mut self,
        field: &mut Field<'_>,
        point: Point<'_>,
        group: &[usize],
        second_order: bool,
    ) -> Result<(), Refused> {
        for k in 1..=1 + usize::from(second_order) {
            for &j in group {
                self.y[j] += k as f64 * self.increments[j];
            }
            let outcome = field.rhs(point.step.t, &self.y, &mut self.f[k]);
            for &j in group {
                self.y[j] = point.y[j];
            }
            if outcome.is_err() || !all_finite(&self.f[k]) {
                return Err(Refused);
            }
        }
        Ok(())
    }

    #[inline]
    fn difference(&self, i: usize, second_order: bool) -> f64 {
        let [here, near, far] = &self.f;
        let first = near[i] - here[i];
        if second_order { 2.0 * first - 0.5 * (far[i] - here[i]) } else { first }
    }
}

//! Exact Jacobians from dual numbers.

use stiffkit_linalg::Matrix;

use super::columns::Columns;
use crate::{Differentiable, Dual, Refused};

#[derive(Default)]
pub(super) struct Duals {
    y: Vec<Dual>,
    parameters: Vec<Dual>,
    f: Vec<Dual>,
    /// The derivative along [`probe`], which involves every column, and the size of its terms.
    probed: Vec<(f64, f64)>,
}

/// An irregular direction, so that entries cannot cancel along it.
pub(crate) fn probe(column: usize) -> f64 {
    1.0 + f64::from((column as u32).wrapping_mul(0x9E37_79B9)) * (1.0 / f64::from(u32::MAX))
}

/// A number between -1 and 1 for each component, with no pattern that a mode could miss.
#[doc(hidden)]
pub fn irregular(component: usize) -> f64 {
    // Squares, since the probe of successive numbers is nearly a line.
    2.0 * probe((component + 1).wrapping_pow(2)) - 3.0
}

impl Duals {
    /// Differentiates along each group of columns, then along the probe if columns are grouped,
    /// then by time if that is wanted.
    pub(super) fn jacobian(
        &mut self,
        system: &mut dyn Differentiable,
        (t, y, parameters): (f64, &[f64], &[f64]),
        columns: &Columns,
        matrix: &mut Matrix,
        mut by_time: Option<&mut [f64]>,
    ) -> Result<(), Refused> {
        self.parameters.clear();
        self.parameters.extend(parameters.iter().copied().map(Dual::from));
        self.y.resize(y.len(), Dual::default());
        self.f.resize(y.len(), Dual::default());

        let groups = columns.group_count();
        let time = groups + usize::from(columns.pattern().is_some());
        let count = time + usize::from(by_time.is_some());
        for first in (0..count).step_by(Dual::LANES) {
            let lane = |direction: usize| direction.checked_sub(first).filter(|&k| k < Dual::LANES);
            let probe_lane = lane(groups).filter(|_| groups < time);
            let time_lane = lane(time).filter(|_| time < count);
            // The columns of the last pass must come to rest.
            let moved = first.saturating_sub(Dual::LANES)..first + Dual::LANES;
            for j in if first == 0 { 0..y.len() } else { columns.covering(moved) } {
                self.y[j] = Dual::along(y[j], lane(columns.group_of(j)));
                if let Some(lane) = probe_lane {
                    self.y[j].lanes[lane] = probe(j);
                }
            }
            system.rhs_dual(Dual::along(t, time_lane), &self.y, &self.parameters, &mut self.f)?;

            for j in columns.covering(first..first + Dual::LANES) {
                if let Some(lane) = lane(columns.group_of(j)) {
                    columns.write(matrix, j, |i| self.f[i].lanes[lane]);
                }
            }
            if let Some(lane) = probe_lane {
                self.probed.clear();
                self.probed.extend(self.f.iter().map(|f| (f.lanes[lane], 0.0)));
            }
            if let (Some(lane), Some(by_time)) = (time_lane, &mut by_time) {
                for (out, f) in by_time.iter_mut().zip(&self.f) {
                    *out = f.lanes[lane];
                }
            }
        }
        Ok(())
    }

    /// A row in which the matrix disagrees with the derivative along the probe: the pattern
    /// lacks an entry there.
    pub(super) fn incomplete_row(&mut self, matrix: &Matrix) -> Option<usize> {
        if self.probed.is_empty() {
            return None;
        }
        matrix.for_each(|i, j, entry| {
            let (difference, size) = &mut self.probed[i];
            *difference -= entry * probe(j);
            *size += entry.abs();
        });
        // A row whose terms cancel shows only rounding errors, on the scale of the other rows.
        let largest = self.probed.iter().fold(0.0, |largest: f64, row| largest.max(row.1));
        self.probed
            .iter()
            .position(|&(difference, size)| difference.abs() > 1e-9 * size + 1e-14 * largest)
    }
}

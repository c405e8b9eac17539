//! Exact Jacobians from dual numbers.

use stiffkit_linalg::Matrix;

use super::jacobian::Columns;
use crate::{Differentiable, Dual, Refused};

#[derive(Default)]
pub(super) struct Duals {
    t: f64,
    y: Vec<Dual>,
    parameters: Vec<Dual>,
    f: Vec<Dual>,
    /// The derivative along [`probe`], which involves every column, and the size of its terms.
    probed: Vec<(f64, f64)>,
}

/// An irregular direction, so that entries cannot cancel along it.
pub(super) fn probe(column: usize) -> f64 {
    1.0 + f64::from((column as u32).wrapping_mul(0x9E37_79B9)) / f64::from(u32::MAX)
}

impl Duals {
    pub(super) fn load(&mut self, t: f64, y: &[f64], parameters: &[f64]) {
        self.t = t;
        for (duals, values) in [(&mut self.y, y), (&mut self.parameters, parameters)] {
            duals.clear();
            duals.extend(values.iter().copied().map(Dual::from));
        }
        self.f.resize(y.len(), Dual::default());
    }

    /// Differentiates along each group of columns, then along the probe if columns are grouped,
    /// then by time if that is wanted.
    pub(super) fn jacobian(
        &mut self,
        system: &mut dyn Differentiable,
        columns: &Columns,
        matrix: &mut Matrix,
        mut by_time: Option<&mut [f64]>,
    ) -> Result<(), Refused> {
        let groups = columns.group_count();
        let time = groups + usize::from(matches!(columns, Columns::Grouped(..)));
        let count = time + usize::from(by_time.is_some());
        for first in (0..count).step_by(Dual::LANES) {
            let directions = (first..count.min(first + Dual::LANES)).enumerate();
            let mut t = Dual::from(self.t);
            for (lane, direction) in directions.clone() {
                if direction < groups {
                    for &j in columns.group(direction).iter() {
                        self.y[j].lanes[lane] = 1.0;
                    }
                } else if direction < time {
                    for (j, y) in self.y.iter_mut().enumerate() {
                        y.lanes[lane] = probe(j);
                    }
                } else {
                    t.lanes[lane] = 1.0;
                }
            }
            system.rhs_dual(t, &self.y, &self.parameters, &mut self.f)?;
            for (lane, direction) in directions {
                if direction < groups {
                    for &j in columns.group(direction) {
                        self.y[j].lanes[lane] = 0.0;
                        for &i in columns.rows(j).iter() {
                            matrix[(i, j)] = self.f[i].lanes[lane];
                        }
                    }
                } else if direction < time {
                    for y in self.y.iter_mut() {
                        y.lanes[lane] = 0.0;
                    }
                    self.probed.clear();
                    self.probed.extend(self.f.iter().map(|f| (f.lanes[lane], 0.0)));
                } else if let Some(by_time) = &mut by_time {
                    for (out, f) in by_time.iter_mut().zip(&self.f) {
                        *out = f.lanes[lane];
                    }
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

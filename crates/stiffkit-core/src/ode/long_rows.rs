//! Rows of the Jacobian with so many entries that hardly any columns could be grouped. They are set
//! aside: a generic right side gives them by a reverse sweep, and differences try a plain sum.

use stiffkit_linalg::{Matrix, Pattern};

use super::columns::Columns;
use super::differences::Point;
use super::duals::probe;
use super::field::Field;
use crate::Refused;

/// A long row has this many times the mean number of entries, and that many times as many entries
/// as there are long rows.
const LONG: usize = 8;
/// The relative increment of the differences. Sums of many terms need a large one.
const INCREMENT: f64 = 1e-6;
/// A row is a plain sum if a third of it and the whole agree on its coefficient to this share.
const AGREEMENT: f64 = 1e-5;

pub(super) struct LongRows {
    rows: Vec<usize>,
    /// The columns without those rows.
    pub(super) others: Columns,
    /// The columns of each row, without its diagonal.
    entries: Vec<Vec<usize>>,
    /// Whether a row has been found to be other than a plain sum.
    pub(super) is_uneven: bool,
    samples: [Vec<f64>; 3],
}

impl LongRows {
    pub(super) fn find(pattern: &Pattern) -> Option<Self> {
        let n = pattern.size();
        let mut counts = vec![0; n];
        pattern.entries().for_each(|(i, _)| counts[i] += 1);
        let least = LONG * pattern.entry_count().div_ceil(n.max(1));
        let rows: Vec<_> = (0..n).filter(|&i| counts[i] > least).collect();
        if rows.iter().map(|&i| counts[i]).max()? < LONG * rows.len() {
            return None;
        }
        let mut entries = vec![Vec::new(); rows.len()];
        for (i, j) in pattern.entries().filter(|&(i, j)| counts[i] > least && i != j) {
            entries[rows.partition_point(|&row| row < i)].push(j);
        }
        let others = Columns::new(n, Some(pattern.filtered(|i, _| counts[i] <= least)));
        Some(Self { rows, others, entries, is_uneven: false, samples: Default::default() })
    }

    /// Writes each row from a reverse sweep, and says whether the system has that.
    pub(super) fn write_exactly(
        &mut self,
        field: &mut Field<'_>,
        t: f64,
        y: &[f64],
        matrix: &mut Matrix,
    ) -> bool {
        let Some(system) = field.system.reverse() else { return false };
        self.samples.iter_mut().for_each(|sample| sample.resize(y.len(), 0.0));
        let [unit, row, _] = &mut self.samples;
        for (&i, columns) in self.rows.iter().zip(&self.entries) {
            unit.fill(0.0);
            unit[i] = 1.0;
            if system.pull_to_state((t, y, &field.parameters), unit, row).is_err() {
                return false;
            }
            columns.iter().chain([&i]).for_each(|&j| matrix[(i, j)] = row[j]);
        }
        true
    }

    /// Writes the rows if each has one value off its diagonal, as a total or a mean has, and says
    /// so. The test is no proof, so it serves only a Jacobian that may be approximate.
    pub(super) fn write_sums(
        &mut self,
        field: &mut Field<'_>,
        point: Point<'_>,
        matrix: &mut Matrix,
    ) -> Result<bool, Refused> {
        let Point { step, y, tolerance, .. } = point;
        self.samples.iter_mut().for_each(|sample| sample.resize(y.len(), 0.0));
        let [moved, here, there] = &mut self.samples;
        field.rhs(step.t, y, here)?;
        for (&i, columns) in self.rows.iter().zip(&self.entries) {
            // Moving upwards keeps the terms of the sum from cancelling.
            let mut slope = |columns: &[usize]| {
                moved.copy_from_slice(y);
                let size = |j: usize| (INCREMENT * y[j].abs()).max(tolerance.allowed(j, 0.0));
                columns.iter().for_each(|&j| moved[j] += size(j) * probe(j));
                field.rhs(step.t, moved, there)?;
                Ok((there[i] - here[i]) / columns.iter().map(|&j| moved[j] - y[j]).sum::<f64>())
            };
            let third = columns.len() / 3;
            let (first, second) = (slope(&columns[..third])?, slope(columns)?);
            self.is_uneven = (first - second).abs() > AGREEMENT * second.abs();
            if self.is_uneven {
                return Ok(false);
            }
            columns.iter().for_each(|&j| matrix[(i, j)] = second);
            matrix[(i, i)] = slope(&[i])?;
        }
        Ok(true)
    }
}

//! The Jacobian as a polynomial in time, within one step forwards.
//!
//! After a term of the loss the adjoint takes many steps while the solution hardly moves. A few
//! Jacobians then stand in for all their pullbacks.

use stiffkit_linalg::Matrix;

use super::samples::{NODES, Samples};
use crate::step::Step;
use crate::system::Recent;

#[derive(Default)]
pub(super) struct Window {
    /// It runs backwards. There is none unless the polynomial is good enough.
    pub(super) span: Option<Step>,
    /// The row and the column of each entry that is not zero throughout.
    entries: Vec<[u32; 2]>,
    polynomial: Samples,
    values: Recent<Vec<f64>>,
}

impl Window {
    /// Interpolates the Jacobians that `sample(t, visit)` shows. It stays closed if an entry is
    /// further off than `allowed(row, column)`.
    pub(super) fn open(
        &mut self,
        span: Step,
        allowed: impl Fn(usize, usize) -> f64,
        mut sample: impl FnMut(f64, &mut dyn FnMut(&Matrix)),
    ) {
        self.span = None;
        self.values.forget();
        self.entries.clear();
        for (k, values) in self.polynomial.0.iter_mut().enumerate() {
            values.clear();
            sample(span.at(NODES[k]), &mut |jacobian| {
                jacobian.for_each(|_, _, value| values.push(value));
                if k == 0 {
                    jacobian.for_each(|i, j, _| self.entries.push([i as u32, j as u32]));
                }
            });
            // There is no Jacobian here, or its pattern has grown.
            if values.is_empty() || values.len() != self.entries.len() {
                return;
            }
        }
        self.drop_zeros();
        self.polynomial.divide_differences();
        let is_good = |(e, &[i, j]): (usize, &[u32; 2])| {
            // Fast rates cancel on the slow modes, but their rounding errors do not.
            let rounding = f64::EPSILON * self.polynomial.size(e, 0..2);
            self.polynomial.size(e, 6..8) + rounding <= allowed(i as usize, j as usize)
        };
        self.span = self.entries.iter().enumerate().all(is_good).then_some(span);
    }

    fn drop_zeros(&mut self) {
        let (samples, mut count) = (&mut self.polynomial.0, 0);
        for e in 0..self.entries.len() {
            if samples.iter().any(|values| values[e] != 0.0) {
                self.entries[count] = self.entries[e];
                for values in samples.iter_mut() {
                    values[count] = values[e];
                }
                count += 1;
            }
        }
        self.entries.truncate(count);
        samples.iter_mut().for_each(|values| values.truncate(count));
    }

    /// The span, if it holds this time.
    pub(super) fn around(&self, t: f64) -> Option<Step> {
        self.span.filter(|span| (span.t.min(span.end)..=span.t.max(span.end)).contains(&t))
    }

    /// The entries and their values, if the window holds this time.
    pub(super) fn at(&mut self, t: f64) -> Option<(&[[u32; 2]], &[f64])> {
        let s = self.around(t)?.fraction(t);
        let (values, is_known) = self.values.at(t);
        if !is_known {
            values.resize(self.entries.len(), 0.0);
            self.polynomial.values(s, values);
        }
        Some((&self.entries, values))
    }

    /// Writes `wᵀ J`, if the window holds this time.
    pub(super) fn pull(&mut self, t: f64, w: &[f64], out: &mut [f64]) -> Option<()> {
        let (entries, values) = self.at(t)?;
        out.fill(0.0);
        // The sum of a column stays in a register.
        let (mut column, mut sum) = (0, 0.0);
        for (&[i, j], value) in entries.iter().zip(values) {
            if j != column {
                out[column as usize] += sum;
                (column, sum) = (j, 0.0);
            }
            sum += w[i as usize] * value;
        }
        out[column as usize] += sum;
        Some(())
    }
}

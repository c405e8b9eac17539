//! Past values and slopes, as divided differences.

use std::array::from_fn;

use stiffkit_core::stepper::{Size, Vector};

use super::grid::DEPTH;

/// Divided differences with the newest point first, in units of the step `h`.
pub(super) struct History<D: Size> {
    /// How far back each point lies, with the sign of the step.
    pub(super) ages: [f64; DEPTH],
    /// The differences of `y` from the first on. The starting point counts twice, with its slope.
    pub(super) values: [Vector<D>; DEPTH],
    /// The differences of `h y'`, from `h y'` itself on.
    pub(super) slopes: [Vector<D>; DEPTH],
    /// How many of each are known.
    pub(super) len: usize,
    h: f64,
}

impl<D: Size> History<D> {
    pub(super) fn new(n: usize) -> Self {
        Self {
            ages: [0.0; DEPTH],
            values: from_fn(|_| D::zeros(n)),
            slopes: from_fn(|_| D::zeros(n)),
            len: 0,
            h: 1.0,
        }
    }

    pub(super) fn start(&mut self, slope: &[f64]) {
        (self.ages, self.len, self.h) = ([0.0; DEPTH], 1, 1.0);
        self.values[0].copy_from_slice(slope);
        self.slopes[0].copy_from_slice(slope);
    }

    /// Changes the unit to the step `h`.
    #[inline]
    pub(super) fn rescale(&mut self, h: f64) {
        if h == self.h {
            return;
        }
        let (ratio, mut power) = (h / std::mem::replace(&mut self.h, h), 1.0);
        for (values, slopes) in self.values.iter_mut().zip(&mut self.slopes).take(self.len) {
            power *= ratio;
            for value in values.iter_mut() {
                *value *= power;
            }
            for slope in slopes.iter_mut() {
                *slope *= power;
            }
        }
    }

    /// Adds the point at the end of the step, given the change of `y` and `h y'` there, and keeps
    /// at most `len` differences. Both vectors are used up as scratch.
    #[inline]
    pub(super) fn push(&mut self, change: &mut [f64], slope: &mut [f64], len: usize) {
        let (n, len) = (change.len(), len.min(self.len + 1));
        for j in (1..DEPTH).rev() {
            self.ages[j] = self.ages[j - 1] + self.h;
        }
        for j in 0..len {
            let inverse = |point: usize| self.h / self.ages[point.min(DEPTH - 1)];
            let (for_values, for_slopes) = (inverse(j + 2), inverse(j + 1));
            let (values, slopes, slope) =
                (&mut self.values[j][..n], &mut self.slopes[j][..n], &mut slope[..n]);
            for i in 0..n {
                change[i] = (change[i] - std::mem::replace(&mut values[i], change[i])) * for_values;
                slope[i] = (slope[i] - std::mem::replace(&mut slopes[i], slope[i])) * for_slopes;
            }
        }
        self.len = len;
    }
}

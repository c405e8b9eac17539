//! Banded LU with partial pivoting, for any bandwidth.

use super::{Kernel, Shifted};
use crate::entry::{invert_pivot, subtract_multiple, zeros};
use crate::{Entry, Error};

pub(super) struct BandLu<T> {
    lower: usize,
    upper: usize,
    /// Row `i` holds the columns `i - lower ..= i + upper + lower`, since exchanges widen U.
    /// The diagonal holds the reciprocal pivots.
    rows: Vec<T>,
    /// The `lower` multipliers of each column.
    multipliers: Vec<T>,
    pivots: Vec<usize>,
    /// How many entries each row of U has to the right of the diagonal.
    lengths: Vec<usize>,
}

impl<T: Entry> BandLu<T> {
    pub(super) fn new(n: usize, lower: usize, upper: usize) -> Result<Self, Error> {
        let rows = zeros(n.saturating_mul(2 * lower + 1 + upper))?;
        let multipliers = zeros(n * lower)?;
        Ok(Self { lower, upper, rows, multipliers, pivots: vec![0; n], lengths: vec![0; n] })
    }
}

impl<T: Entry> Kernel<T> for BandLu<T> {
    fn factor(&mut self, matrix: Shifted<'_, T>) -> Result<(), Error> {
        let (n, lower, upper) = (self.pivots.len(), self.lower, self.upper);
        let (band, width) = (lower + 1 + upper, 2 * lower + 1 + upper);
        for (i, row) in self.rows.chunks_exact_mut(width).enumerate() {
            matrix.write_part(i * band, &mut row[..band], [lower]);
            row[band..].fill(T::default());
        }
        let at = |i: usize, j: usize| i * width + lower + j - i;
        let mut last_column = 0;
        for k in 0..n {
            let last_row = (k + lower).min(n - 1);
            let size = |i: usize| self.rows[at(i, k)].magnitude();
            let pivot = (k + 1..=last_row).fold(k, |p, i| if size(i) > size(p) { i } else { p });
            last_column = last_column.max((pivot + upper).min(n - 1));
            if pivot != k {
                for j in k..=last_column {
                    self.rows.swap(at(k, j), at(pivot, j));
                }
            }
            let inverse = invert_pivot(self.rows[at(k, k)])?;
            self.rows[at(k, k)] = inverse;
            (self.pivots[k], self.lengths[k]) = (pivot, last_column - k);
            for i in k + 1..=last_row {
                let (above, row) = self.rows.split_at_mut(at(i, k));
                let factor = row[0] * inverse;
                self.multipliers[k * lower + i - k - 1] = factor;
                if factor != T::default() {
                    subtract_multiple(
                        &mut row[1..],
                        factor,
                        &above[at(k, k) + 1..=at(k, last_column)],
                    );
                }
            }
        }
        Ok(())
    }

    fn solve(&mut self, x: &mut [T]) {
        let (n, lower) = (self.pivots.len(), self.lower);
        let width = 2 * lower + 1 + self.upper;
        for k in 0..n {
            x.swap(k, self.pivots[k]);
            let known = x[k];
            subtract_multiple(&mut x[k + 1..], known, &self.multipliers[k * lower..][..lower]);
        }
        for k in (0..n).rev() {
            let row = &self.rows[k * width + lower..][..=self.lengths[k]];
            // The newest unknown comes last, so the sum can start before it is known.
            let terms = row[1..].iter().zip(&x[k + 1..k + row.len()]).rev();
            x[k] = terms.fold(x[k], |sum, (&u, &x)| sum - u * x) * row[0];
        }
    }
}

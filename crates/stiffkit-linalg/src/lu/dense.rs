//! Unblocked LU with partial pivoting, for small dense matrices.

use super::Shifted;
use crate::entry::{invert_pivot, subtract_multiple};
use crate::{Entry, Error};

/// Column `k` holds the reciprocal of its pivot on the diagonal and is scaled by it elsewhere,
/// so that neither substitution has a division, or that product, on its critical path.
#[derive(Default)]
pub(super) struct SmallLu<T> {
    factors: Vec<T>,
    pivots: Vec<usize>,
    permuted: bool,
}

impl<T: Entry> SmallLu<T> {
    pub(super) fn new(n: usize) -> Self {
        Self { factors: vec![T::default(); n * n], pivots: vec![0; n], permuted: false }
    }

    pub(super) fn factor(&mut self, matrix: Shifted<'_, T>) -> Result<(), Error> {
        match self.pivots.len() {
            1 => self.eliminate(1, matrix),
            2 => self.eliminate(2, matrix),
            3 => self.eliminate(3, matrix),
            4 => self.eliminate(4, matrix),
            5 => self.eliminate(5, matrix),
            6 => self.eliminate(6, matrix),
            7 => self.eliminate(7, matrix),
            8 => self.eliminate(8, matrix),
            n => self.eliminate(n, matrix),
        }
    }

    #[inline(always)]
    fn eliminate(&mut self, n: usize, matrix: Shifted<'_, T>) -> Result<(), Error> {
        let (a, pivots) = (&mut self.factors[..n * n], &mut self.pivots[..n]);
        matrix.write_dense(n, a);
        self.permuted = false;
        for k in 0..n {
            let (mut pivot, mut largest) = (k, a[k * n + k].magnitude());
            for i in k + 1..n {
                let size = a[k * n + i].magnitude();
                if size > largest {
                    (pivot, largest) = (i, size);
                }
            }
            pivots[k] = pivot;
            if pivot != k {
                self.permuted = true;
                (0..n).for_each(|j| a.swap(j * n + k, j * n + pivot));
            }
            let (column, rest) = a[k * n..].split_at_mut(n);
            let inverse = invert_pivot(column[k])?;
            column.iter_mut().for_each(|entry| *entry = *entry * inverse);
            column[k] = inverse;
            for j in 0..n - 1 - k {
                let target = &mut rest[j * n..][..n];
                let factor = target[k];
                // Kinetics matrices are mostly zeros even when they are small.
                if n <= 4 || factor != T::default() {
                    subtract_multiple(&mut target[k + 1..], factor, &column[k + 1..]);
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn solve(&self, x: &mut [T]) {
        let n = x.len();
        assert!(n == self.pivots.len(), "the vector does not have the size of the matrix");
        let a = &self.factors[..n * n];
        if self.permuted {
            (0..n).for_each(|k| x.swap(k, self.pivots[k]));
        }
        for k in 0..n {
            let known = x[k];
            subtract_multiple(&mut x[k + 1..], known, &a[k * n..][k + 1..n]);
        }
        for k in (0..n).rev() {
            let known = x[k];
            subtract_multiple(&mut x[..k], known, &a[k * n..][..k]);
            x[k] = known * a[k * n + k];
        }
    }
}

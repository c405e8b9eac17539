//! LU of a small dense matrix that passes over its zeros, for entries whose products are costly.
//!
//! Each row has a mask of the columns in which it is not zero. Rows stay where they are, and are
//! taken in the order of their pivots.

use crate::entry::{holds_as_multiplier, invert_pivot};
use crate::kernel::{Kernel, Shifted};
use crate::{Entry, Error};

/// The columns that a mask can hold.
pub(super) const MOST_MASKED: usize = u64::BITS as usize;

pub(super) struct MaskedLu<T> {
    /// Row by row, with reciprocal pivots. Entries outside the masks are stale.
    factors: Vec<T>,
    /// The rows in the order of their pivots, each with its mask.
    rows: Vec<(usize, u64)>,
    work: Vec<T>,
}

/// The set bits, from the lowest on.
#[inline(always)]
fn columns(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let column = (mask != 0).then_some(mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        column
    })
}

#[inline(always)]
fn after(k: usize) -> u64 {
    !1 << k
}

impl<T: Entry> MaskedLu<T> {
    pub(super) fn new(n: usize) -> Self {
        let zeros = |len| vec![T::default(); len];
        Self { factors: zeros(n * n), rows: vec![(0, 0); n], work: zeros(n) }
    }

    #[inline(always)]
    fn load(&mut self, matrix: Shifted<'_, T>) {
        let (n, negated) = (self.rows.len(), matrix.shift * -1.0);
        for (i, row) in self.factors.chunks_exact_mut(n).enumerate() {
            let mut mask = 0;
            for j in 0..n {
                let slope = matrix.jacobian.values[j * n + i];
                let mass = matrix.mass.map_or(f64::from(i == j), |mass| mass.values[j * n + i]);
                if slope != 0.0 || mass != 0.0 {
                    row[j] = negated * slope + T::from(mass);
                    mask |= 1 << j;
                }
            }
            self.rows[i] = (i, mask);
        }
    }

    #[inline(always)]
    fn eliminate(&mut self, matrix: Shifted<'_, T>) -> Result<(), Error> {
        self.load(matrix);
        let (n, a, rows) = (self.rows.len(), &mut self.factors[..], &mut self.rows[..]);
        for k in 0..n {
            let (mut best, mut largest) = (k, 0.0);
            for (place, &(i, mask)) in rows.iter().enumerate().skip(k) {
                let size = if mask >> k & 1 == 1 { a[i * n + k].magnitude() } else { 0.0 };
                if size > largest {
                    (best, largest) = (place, size);
                }
            }
            if largest == 0.0 {
                return Err(Error::Singular);
            }
            rows.swap(k, best);
            let (pivot, upper) = (rows[k].0 * n, rows[k].1 & after(k));
            let inverse = invert_pivot(a[pivot + k])?;
            a[pivot + k] = inverse;
            for (i, mask) in rows[k + 1..].iter_mut().filter(|row| row.1 >> k & 1 == 1) {
                let (row, multiplier) = (*i * n, a[*i * n + k] * inverse);
                if !holds_as_multiplier(multiplier) {
                    return Err(Error::Singular);
                }
                a[row + k] = multiplier;
                for j in columns(upper) {
                    let before = if *mask >> j & 1 == 1 { a[row + j] } else { T::default() };
                    a[row + j] = before - multiplier * a[pivot + j];
                }
                *mask |= upper;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn substitute(&mut self, x: &mut [T]) {
        let (n, work) = (self.rows.len(), &mut self.work[..]);
        assert!(x.len() == n, "the vector does not have the size of the matrix");
        for (k, &(i, mask)) in self.rows.iter().enumerate() {
            let row = &self.factors[i * n..][..n];
            work[k] = less_terms(x[i], row, mask & !(!0 << k), work);
        }
        for (k, &(i, mask)) in self.rows.iter().enumerate().rev() {
            let row = &self.factors[i * n..][..n];
            x[k] = less_terms(work[k], row, mask & after(k), x) * row[k];
        }
    }
}

/// `sum - Σ row[j] x[j]` over the columns of a mask.
#[inline(always)]
fn less_terms<T: Entry>(mut sum: T, row: &[T], mask: u64, x: &[T]) -> T {
    for j in columns(mask) {
        sum = sum - row[j] * x[j];
    }
    sum
}

impl<T: Entry> Kernel<T> for MaskedLu<T> {
    fn factor(&mut self, matrix: Shifted<'_, T>) -> Result<(), Error> {
        T::in_lanes(
            #[inline(always)]
            || self.eliminate(matrix),
        )
    }

    fn solve(&mut self, x: &mut [T]) {
        T::in_lanes(
            #[inline(always)]
            || self.substitute(x),
        );
    }
}

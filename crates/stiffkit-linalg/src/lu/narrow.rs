//! Banded LU for a half-width known at compile time.
//!
//! Without row exchanges each substitution is a short recurrence that stays in registers. They
//! are seldom needed for `M - c J`; when they are, the general kernel takes over.

use super::band::BandLu;
use crate::entry::{Kind, invert_pivot};
use crate::kernel::{Kernel, Shifted};
use crate::layout::NARROW_BAND;
use crate::{Entry, Error, in_huge_pages};

/// Threshold pivoting would exchange rows where a multiplier exceeds this.
const LARGEST_MULTIPLIER: f64 = 16.0;

/// One row of `D U`, with unit triangular `U`, in column order.
#[derive(Clone, Copy)]
struct Row<T, const B: usize> {
    inverse_pivot: T,
    upper: [T; B],
}

/// `L D U`. The rows of `L` lie apart, so that each substitution reads only what it uses.
pub(super) struct NarrowLu<T, const B: usize> {
    lower: Vec<[T; B]>,
    rows: Vec<Row<T, B>>,
    pivoted: Option<BandLu<T>>,
    use_pivoted: bool,
}

impl<T: Entry, const B: usize> NarrowLu<T, B> {
    pub(super) fn new(n: usize) -> Self {
        let lower = in_huge_pages(vec![[T::default(); B]; n]);
        let rows = in_huge_pages(vec![Self::zero_row(); n]);
        Self { lower, rows, pivoted: None, use_pivoted: false }
    }

    fn zero_row() -> Row<T, B> {
        Row { inverse_pivot: T::default(), upper: [T::default(); B] }
    }

    /// Eliminates row by row. `None` means that rows must be exchanged.
    #[inline(always)]
    fn factor_in_order(&mut self, matrix: Shifted<'_, T>) -> Option<()> {
        let mut recent = [Self::zero_row(); B];
        for (i, (lower, row)) in self.lower.iter_mut().zip(&mut self.rows).enumerate() {
            let mut a = [T::default(); 2 * NARROW_BAND + 1];
            matrix.write_part(i * (2 * B + 1), &mut a[..2 * B + 1], [B]);
            for k in 0..B {
                lower[k] = a[k] * recent[k].inverse_pivot;
                (lower[k].magnitude() <= LARGEST_MULTIPLIER).then_some(())?;
                for j in 0..B {
                    a[k + 1 + j] = a[k + 1 + j] - a[k] * recent[k].upper[j];
                }
            }
            row.inverse_pivot = invert_pivot(a[B]).ok()?;
            for j in 0..B {
                row.upper[j] = a[B + 1 + j] * row.inverse_pivot;
            }
            recent = pushed(recent, *row);
        }
        Some(())
    }

    #[inline(always)]
    fn substitute(&self, x: &mut [T]) {
        let mut recent = [T::default(); B];
        for (x, lower) in x.iter_mut().zip(&self.lower) {
            let mut sum = *x;
            for k in 0..B {
                sum = sum - lower[k] * recent[k];
            }
            (*x, recent) = (sum, pushed(recent, sum));
        }
        recent = [T::default(); B];
        for (x, row) in x.iter_mut().zip(&self.rows).rev() {
            let mut sum = *x * row.inverse_pivot;
            for k in 0..B {
                sum = sum - row.upper[B - 1 - k] * recent[k];
            }
            (*x, recent) = (sum, pushed(recent, sum));
        }
    }
}

/// Drops the oldest item of a window and appends the newest.
#[inline(always)]
fn pushed<T: Copy, const B: usize>(window: [T; B], newest: T) -> [T; B] {
    std::array::from_fn(|k| if k + 1 < B { window[k + 1] } else { newest })
}

impl<T: Entry, const B: usize> Kernel<T> for NarrowLu<T, B> {
    fn factor(&mut self, matrix: Shifted<'_, T>) -> Result<(), Error> {
        self.use_pivoted = T::in_lanes(
            #[inline(always)]
            || self.factor_in_order(matrix),
        )
        .is_none();
        match &mut self.pivoted {
            _ if !self.use_pivoted => Ok(()),
            _ if T::KIND == Kind::Bundle => Err(Error::Singular),
            Some(pivoted) => pivoted.factor(matrix),
            none => none.insert(BandLu::new(self.rows.len(), B, B)?).factor(matrix),
        }
    }

    fn solve(&mut self, x: &mut [T]) {
        assert!(x.len() == self.rows.len(), "the vector does not have the size of the matrix");
        if let (true, Some(pivoted)) = (self.use_pivoted, &mut self.pivoted) {
            return pivoted.solve(x);
        }
        T::in_lanes(
            #[inline(always)]
            || self.substitute(x),
        );
    }
}

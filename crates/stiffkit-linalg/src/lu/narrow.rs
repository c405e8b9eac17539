//! Banded LU for a half-width known at compile time.
//!
//! Without row exchanges each substitution is a short recurrence that stays in registers. They
//! are seldom needed for `M - c J`; when they are, the general kernel takes over. Each link of a
//! recurrence waits for the last, so two run side by side, from both ends to the middle.

use std::array::from_fn;
use std::ops::{Mul, Sub};

use super::band::BandLu;
use crate::entry::{Kind, invert_pivot};
use crate::kernel::{Kernel, Shifted};
use crate::layout::NARROW_BAND;
use crate::{Entry, Error, in_huge_pages};

/// Threshold pivoting would exchange rows where a multiplier exceeds this.
const LARGEST_MULTIPLIER: f64 = 16.0;

/// What a substitution needs: an entry, or a [`Pair`] of them.
trait Link: Copy + Default + Mul<Output = Self> + Sub<Output = Self> {}

impl<N: Copy + Default + Mul<Output = N> + Sub<Output = N>> Link for N {}

/// A value at the top, and its mirror image at the bottom.
#[derive(Clone, Copy, Default)]
struct Pair<T>(T, T);

impl<T: Link> Mul for Pair<T> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self(self.0 * other.0, self.1 * other.1)
    }
}

impl<T: Link> Sub for Pair<T> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0, self.1 - other.1)
    }
}

/// The entries of a row, from `B` columns before the diagonal to `B` after it.
type Entries<T> = [T; 2 * NARROW_BAND + 1];

/// One row of `D U`, with unit triangular `U`, in column order.
#[derive(Clone, Copy)]
struct Row<N, const B: usize> {
    inverse_pivot: N,
    upper: [N; B],
}

impl<N: Link, const B: usize> Row<N, B> {
    fn zero() -> Self {
        Self { inverse_pivot: N::default(), upper: [N::default(); B] }
    }
}

/// `L D U` for some rows. Those of `L` lie apart, so that each substitution reads only what it uses.
struct Factors<N, const B: usize> {
    lower: Vec<[N; B]>,
    rows: Vec<Row<N, B>>,
}

impl<N: Link, const B: usize> Factors<N, B> {
    fn new(count: usize) -> Self {
        let lower = in_huge_pages(vec![[N::default(); B]; count]);
        Self { lower, rows: in_huge_pages(vec![Row::zero(); count]) }
    }
}

pub(super) struct NarrowLu<T, const B: usize> {
    n: usize,
    /// The number of rows at each end that are eliminated in pairs.
    pairs: usize,
    ends: Factors<Pair<T>, B>,
    /// The rows between them, which continue the top.
    middle: Factors<T, B>,
    /// The multipliers of the bottom for the last of those, from the nearest on.
    joint: [[T; B]; B],
    pivoted: Option<BandLu<T>>,
    use_pivoted: bool,
}

impl<T: Entry, const B: usize> NarrowLu<T, B> {
    pub(super) fn new(n: usize) -> Self {
        let pairs = n.saturating_sub(B) / 2;
        Self {
            n,
            pairs,
            ends: Factors::new(pairs),
            middle: Factors::new(n - 2 * pairs),
            joint: [[T::default(); B]; B],
            pivoted: None,
            use_pivoted: false,
        }
    }

    /// Eliminates row by row. `None` means that rows must be exchanged.
    #[inline(always)]
    fn factor_in_order(&mut self, matrix: Shifted<'_, T>) -> Option<()> {
        let Self { n, pairs, ends, middle, joint, .. } = self;
        let [mut above, mut below] = [[Row::zero(); B]; 2];
        for (i, (lower, row)) in ends.lower[..*pairs].iter_mut().zip(&mut ends.rows).enumerate() {
            let top = extend(entries::<T, B>(matrix, i), &mut above)?;
            let bottom = extend(mirrored::<T, B>(entries::<T, B>(matrix, *n - 1 - i)), &mut below)?;
            let [first, last] = [above[B - 1], below[B - 1]];
            *lower = from_fn(|k| Pair(top[k], bottom[k]));
            row.inverse_pivot = Pair(first.inverse_pivot, last.inverse_pivot);
            row.upper = from_fn(|k| Pair(first.upper[k], last.upper[k]));
        }
        for (i, gap) in (0..*n - 2 * *pairs).rev().enumerate() {
            let mut a = entries::<T, B>(matrix, *pairs + i);
            if gap < B {
                a = mirrored::<T, B>(a);
                joint[gap] = eliminate(&mut a, &skipped(below, gap, Row::zero()))?;
                a[..B - gap].fill(T::default());
                a = mirrored::<T, B>(a);
            }
            middle.lower[i] = extend(a, &mut above)?;
            middle.rows[i] = above[B - 1];
        }
        Some(())
    }

    #[inline(always)]
    fn substitute(&self, x: &mut [T]) {
        let (Self { ends, middle, pairs, .. }, zero) = (self, T::default());
        let (top, rest) = x.split_at_mut(*pairs);
        let (between, bottom) = rest.split_at_mut(rest.len() - pairs);
        let mut recent = [Pair::default(); B];
        for ((x, y), lower) in top.iter_mut().zip(bottom.iter_mut().rev()).zip(&ends.lower) {
            Pair(*x, *y) = forward(lower, Pair(*x, *y), &mut recent);
        }
        let (mut above, below) = (recent.map(|pair| pair.0), recent.map(|pair| pair.1));
        for ((gap, x), lower) in between.iter_mut().rev().enumerate().rev().zip(&middle.lower) {
            if gap < B {
                *x = forward(&self.joint[gap], *x, &mut skipped(below, gap, zero));
            }
            *x = forward(lower, *x, &mut above);
        }
        above = [zero; B];
        for (x, row) in between.iter_mut().zip(&middle.rows).rev() {
            *x = backward(row, *x, &mut above);
        }
        let Some(below) = between.last_chunk::<B>() else { return };
        recent = from_fn(|k| Pair(above[k], below[k]));
        for ((x, y), row) in top.iter_mut().zip(bottom.iter_mut().rev()).zip(&ends.rows).rev() {
            Pair(*x, *y) = backward(row, Pair(*x, *y), &mut recent);
        }
    }

    /// Whether the order with so many pairs needs no exchanges.
    fn factors_with(&mut self, pairs: usize, matrix: Shifted<'_, T>) -> bool {
        self.pairs = pairs;
        if self.middle.rows.len() < self.n - 2 * pairs {
            self.middle = Factors::new(self.n);
        }
        T::in_lanes(
            #[inline(always)]
            || self.factor_in_order(matrix),
        )
        .is_some()
    }
}

#[inline(always)]
fn entries<T: Entry, const B: usize>(matrix: Shifted<'_, T>, row: usize) -> Entries<T> {
    let mut a = [T::default(); 2 * NARROW_BAND + 1];
    matrix.write_part(row * (2 * B + 1), &mut a[..2 * B + 1], [B]);
    a
}

#[inline(always)]
fn mirrored<T: Copy, const B: usize>(a: Entries<T>) -> Entries<T> {
    from_fn(|k| a[(2 * B).saturating_sub(k)])
}

/// Takes the rows before it from a row, and returns their multipliers unless one is too large.
#[inline(always)]
fn eliminate<T: Entry, const B: usize>(
    a: &mut Entries<T>,
    recent: &[Row<T, B>; B],
) -> Option<[T; B]> {
    let mut lower = [T::default(); B];
    for k in 0..B {
        lower[k] = a[k] * recent[k].inverse_pivot;
        (lower[k].magnitude() <= LARGEST_MULTIPLIER).then_some(())?;
        for j in 0..B {
            a[k + 1 + j] = a[k + 1 + j] - a[k] * recent[k].upper[j];
        }
    }
    Some(lower)
}

/// As [`eliminate`], and makes the row the newest of the recent ones.
#[inline(always)]
fn extend<T: Entry, const B: usize>(
    mut a: Entries<T>,
    recent: &mut [Row<T, B>; B],
) -> Option<[T; B]> {
    let lower = eliminate(&mut a, recent)?;
    let inverse_pivot = invert_pivot(a[B]).ok()?;
    push(recent, Row { inverse_pivot, upper: from_fn(|j| a[B + 1 + j] * inverse_pivot) });
    Some(lower)
}

/// One link of the substitution with `L`.
#[inline(always)]
fn forward<N: Link, const B: usize>(lower: &[N; B], mut x: N, recent: &mut [N; B]) -> N {
    for k in 0..B {
        x = x - lower[k] * recent[k];
    }
    push(recent, x);
    x
}

/// One link of the substitution with `D U`.
#[inline(always)]
fn backward<N: Link, const B: usize>(row: &Row<N, B>, x: N, recent: &mut [N; B]) -> N {
    forward(&from_fn(|k| row.upper[B - 1 - k]), x * row.inverse_pivot, recent)
}

/// Drops the oldest item of a window and appends the newest.
#[inline(always)]
fn push<T: Copy, const B: usize>(window: &mut [T; B], newest: T) {
    *window = skipped(*window, 1, newest);
}

/// The window that lies `gap` items further on, with `filler` for those items.
#[inline(always)]
fn skipped<T: Copy, const B: usize>(window: [T; B], gap: usize, filler: T) -> [T; B] {
    from_fn(|k| if k + gap < B { window[k + gap] } else { filler })
}

impl<T: Entry, const B: usize> Kernel<T> for NarrowLu<T, B> {
    fn factor(&mut self, matrix: Shifted<'_, T>) -> Result<(), Error> {
        // A matrix may allow the order from the top alone.
        self.use_pivoted =
            !(self.factors_with(self.ends.rows.len(), matrix) || self.factors_with(0, matrix));
        match &mut self.pivoted {
            _ if !self.use_pivoted => Ok(()),
            _ if T::KIND == Kind::Bundle => Err(Error::Singular),
            Some(pivoted) => pivoted.factor(matrix),
            none => none.insert(BandLu::new(self.n, B, B)?).factor(matrix),
        }
    }

    fn solve(&mut self, x: &mut [T]) {
        assert!(x.len() == self.n, "the vector does not have the size of the matrix");
        if let (true, Some(pivoted)) = (self.use_pivoted, &mut self.pivoted) {
            return pivoted.solve(x);
        }
        T::in_lanes(
            #[inline(always)]
            || self.substitute(x),
        );
    }
}

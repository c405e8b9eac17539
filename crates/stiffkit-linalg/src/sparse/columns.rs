//! LU column by column, for factors too sparse to gain from dense kernels, and for matrices that
//! need row exchanges (Gilbert and Peierls, SIAM J. Sci. Stat. Comput. 9, 1988).
//!
//! Choosing pivots takes a search for each column's pattern. Later matrices reuse both.

use std::ops::Range;

use super::ordering::NONE;
use super::reordered::{Lists, Source};
use crate::entry::{SAFE_MULTIPLIER, invert_pivot, lanes};
use crate::{Entry, Error};

/// When pivots are chosen, the diagonal wins unless another candidate is this many times larger.
/// At the start it wins unless it is all but zero.
pub(super) const PREFERENCE: f64 = 10.0;
pub(super) const FIRST_PREFERENCE: f64 = 1e30;

/// The columns of a triangle without its diagonal.
#[derive(Default)]
pub(super) struct Triangle<T> {
    pub(super) rows: Lists<u32>,
    pub(super) values: Vec<T>,
}

impl<T: Entry> Triangle<T> {
    /// `x -= factor * column`.
    #[inline(always)]
    fn subtract(&self, column: usize, factor: T, x: &mut [T]) {
        let range = self.rows.range(column);
        for (&i, &value) in self.rows.items[range.clone()].iter().zip(&self.values[range]) {
            x[i as usize] = x[i as usize] - value * factor;
        }
    }

    fn push(&mut self, row: usize, value: T) {
        self.rows.items.push(row as u32);
        self.values.push(value);
    }
}

pub(super) struct ColumnLu<T> {
    pub(super) lower: Triangle<T>,
    /// The rows of a column are in an order in which they can be eliminated.
    pub(super) upper: Triangle<T>,
    pub(super) inverse_pivots: Vec<T>,
    /// The step at which each row is the pivot.
    pub(super) step_of: Vec<usize>,
    exchanges: bool,
    /// Zero between calls.
    work: Vec<T>,
    search: Search,
    /// The multiplications of a factorisation.
    pub(super) products: usize,
}

impl<T: Entry> ColumnLu<T> {
    pub(super) fn new(n: usize) -> Self {
        Self {
            lower: Triangle::default(),
            upper: Triangle::default(),
            inverse_pivots: vec![T::default(); n],
            step_of: vec![NONE; n],
            exchanges: false,
            work: vec![T::default(); n],
            search: Search { seen: vec![NONE; n], ..Search::default() },
            products: 0,
        }
    }

    pub(super) fn fill(&self) -> usize {
        self.lower.values.len() + self.upper.values.len()
    }

    /// Factors with a choice of pivots, unless that takes more than `most` entries, and returns
    /// the largest multiplier. The diagonal counts as `preference` times its size.
    pub(super) fn factor(
        &mut self,
        columns: &Lists<Source>,
        values: &[T],
        preference: f64,
        most: usize,
    ) -> Result<f64, Error> {
        for triangle in [&mut self.lower, &mut self.upper] {
            triangle.rows.clear();
            triangle.values.clear();
        }
        self.step_of.fill(NONE);
        self.search.seen.fill(NONE);
        self.work.fill(T::default());
        self.products = 0;
        for k in 0..self.work.len() {
            T::in_lanes(
                #[inline(always)]
                || self.add_column(k, columns.get(k), values, preference),
            )?;
            if self.fill() > most {
                return Err(Error::TooLarge);
            }
        }
        for row in &mut self.lower.rows.items {
            *row = self.step_of[*row as usize] as u32;
        }
        self.exchanges = !self.step_of.is_sorted();
        Ok(T::in_lanes(
            #[inline(always)]
            || {
                let mut largest = 0.0;
                for value in &self.lower.values {
                    largest = value.magnitude().max(largest);
                }
                self.either_way(largest)
            },
        ))
    }

    /// Until all columns are added, `lower` counts rows as the matrix does.
    #[inline(always)]
    fn add_column(
        &mut self,
        k: usize,
        column: &[Source],
        values: &[T],
        preference: f64,
    ) -> Result<(), Error> {
        let Self { lower, upper, step_of, work, search, .. } = self;
        search.reached.clear();
        for &(row, position) in column {
            work[row as usize] = values[position as usize];
            search.extend(row as usize, k, &lower.rows, step_of);
        }
        for &row in search.reached.iter().rev().filter(|&&row| step_of[row] != NONE) {
            let value = std::mem::take(&mut work[row]);
            upper.push(step_of[row], value);
            lower.subtract(step_of[row], value, work);
            self.products += lower.rows.range(step_of[row]).len();
        }
        search.reached.retain(|&row| step_of[row] == NONE);
        let merit = |row: usize| work[row].magnitude() * if row == k { preference } else { 1.0 };
        let best = search.reached.iter().copied().max_by(|&a, &b| merit(a).total_cmp(&merit(b)));
        let pivot = best.ok_or(Error::Singular)?;
        let inverse = invert_pivot(std::mem::take(&mut work[pivot]))?;
        (self.inverse_pivots[k], step_of[pivot]) = (inverse, k);
        search.reached.sort_unstable();
        for &row in search.reached.iter().filter(|&&row| row != pivot) {
            lower.push(row, std::mem::take(&mut work[row]) * inverse);
        }
        lower.rows.close();
        upper.rows.close();
        Ok(())
    }

    /// Factors with the pivots last chosen, and returns the largest multiplier.
    #[inline(always)]
    pub(super) fn refactor(&mut self, columns: &Lists<Source>, values: &[T]) -> Result<f64, Error> {
        let Self { lower, upper, step_of, work, .. } = self;
        let mut largest = 0.0;
        for k in 0..work.len() {
            for &(row, position) in columns.get(k) {
                work[step_of[row as usize]] = values[position as usize];
            }
            for (&j, stored) in upper.rows.get(k).iter().zip(&mut upper.values[upper.rows.range(k)])
            {
                *stored = std::mem::take(&mut work[j as usize]);
                lower.subtract(j as usize, *stored, work);
            }
            let inverse = invert_pivot(std::mem::take(&mut work[k]))?;
            self.inverse_pivots[k] = inverse;
            for (&i, stored) in lower.rows.get(k).iter().zip(&mut lower.values[lower.rows.range(k)])
            {
                *stored = std::mem::take(&mut work[i as usize]) * inverse;
                largest = if stored.magnitude() > largest { stored.magnitude() } else { largest };
            }
        }
        Ok(self.either_way(largest))
    }

    /// The largest multiplier of `L`, or a safe one if all of `U` over its diagonal are. The factors
    /// are then those of the transpose with safe pivots, as for the matrix of an adjoint. A bundle
    /// counts by the mean of its lanes.
    #[inline(always)]
    fn either_way(&self, lower: f64) -> f64 {
        let lanes = lanes::<T>();
        let lower = lower / lanes;
        if lower <= SAFE_MULTIPLIER || !lower.is_finite() {
            return lower;
        }
        // An iterator's `all` would not be inlined, and so not be compiled for the lanes.
        let mut is_safe = true;
        for (&i, &value) in self.upper.rows.items.iter().zip(&self.upper.values) {
            let multiplier = value * self.inverse_pivots[i as usize];
            is_safe &= multiplier.magnitude() <= lanes * SAFE_MULTIPLIER;
        }
        if is_safe { SAFE_MULTIPLIER } else { lower }
    }

    /// Solves with one diagonal block.
    #[inline(always)]
    pub(super) fn solve(&mut self, block: Range<usize>, x: &mut [T]) {
        if self.exchanges {
            block.clone().for_each(|row| self.work[self.step_of[row]] = x[row]);
            block.clone().for_each(|k| x[k] = std::mem::take(&mut self.work[k]));
        }
        for k in block.clone() {
            self.lower.subtract(k, x[k], x);
        }
        for k in block.rev() {
            x[k] = x[k] * self.inverse_pivots[k];
            self.upper.subtract(k, x[k], x);
        }
    }
}

/// Finds the rows in which a column of the factors has entries.
#[derive(Default)]
struct Search {
    /// The last column in which each row was reached.
    seen: Vec<usize>,
    path: Vec<(usize, usize)>,
    /// Each row comes after all that its elimination changes.
    reached: Vec<usize>,
}

impl Search {
    fn extend(&mut self, start: usize, column: usize, lower: &Lists<u32>, step_of: &[usize]) {
        if std::mem::replace(&mut self.seen[start], column) != column {
            self.path.push((start, 0));
        }
        while let Some((row, done)) = self.path.pop() {
            let below = if step_of[row] == NONE { &[] } else { &lower.get(step_of[row])[done..] };
            match below.iter().position(|&i| self.seen[i as usize] != column) {
                Some(at) => {
                    self.seen[below[at] as usize] = column;
                    self.path.extend([(row, done + at + 1), (below[at] as usize, 0)]);
                }
                None => self.reached.push(row),
            }
        }
    }
}

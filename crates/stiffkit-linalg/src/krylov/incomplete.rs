//! A sparse matrix by rows with its incomplete LU, which keeps to the matrix's own pattern (Meijerink
//! and van der Vorst, Math. Comp. 31, 1977).

use std::ops::Range;

use super::gmres::Operator;
use crate::entry::{invert_pivot, zeros};
use crate::parallel::{both, is_worth_sharing};
use crate::{Entry, Error, Pattern};

/// An unknown with this many times the median number of entries is a hub. Hubs are eliminated
/// last, since the fill that they cause would be dropped.
const HUB: usize = 3;

/// The entries on one side of the diagonal, by rows.
struct Triangle<T> {
    starts: Vec<u32>,
    columns: Vec<u32>,
    /// Where each stands among the values of the matrix.
    positions: Vec<u32>,
    matrix: Vec<T>,
    factor: Vec<T>,
}

impl<T: Entry> Triangle<T> {
    /// From `(row, column, position)`, in the order of the columns.
    fn new(n: usize, entries: impl Iterator<Item = [usize; 3]> + Clone) -> Result<Self, Error> {
        let mut starts = vec![0_u32; n + 2];
        entries.clone().for_each(|[i, ..]| starts[i + 2] += 1);
        (0..n).for_each(|i| starts[i + 2] += starts[i + 1]);
        let count = starts[n + 1] as usize;
        let (mut columns, mut positions) = (vec![0; count], vec![0; count]);
        for [i, j, position] in entries {
            let at = starts[i + 1] as usize;
            (columns[at], positions[at]) = (j as u32, position as u32);
            starts[i + 1] += 1;
        }
        Ok(Self { starts, columns, positions, matrix: zeros(count)?, factor: zeros(count)? })
    }

    #[inline(always)]
    fn row(&self, i: usize) -> Range<usize> {
        self.starts[i] as usize..self.starts[i + 1] as usize
    }

    #[inline(always)]
    fn terms<'s>(
        &'s self,
        values: &'s [T],
        i: usize,
        x: &'s [T],
    ) -> impl DoubleEndedIterator<Item = T> + 's {
        let row = self.row(i);
        self.columns[row.clone()].iter().zip(&values[row]).map(|(&j, &a)| a * x[j as usize])
    }
}

/// All vectors are in the [order](IncompleteLu::order) of elimination.
pub(crate) struct IncompleteLu<T> {
    pub(crate) order: Vec<usize>,
    lower: Triangle<T>,
    upper: Triangle<T>,
    /// The position and the value of each diagonal entry.
    diagonal: (Vec<u32>, Vec<T>),
    inverse_pivots: Vec<T>,
    /// The row being eliminated. What lands outside its pattern is never read.
    row: Vec<T>,
}

impl<T: Entry> IncompleteLu<T> {
    pub(crate) fn new(pattern: &Pattern) -> Result<Self, Error> {
        let n = pattern.size();
        let mut degrees: Vec<_> = (0..n).map(|j| pattern.column(j).len()).collect();
        pattern.rows.iter().for_each(|&i| degrees[i] += 1);
        let ordinary = HUB * *degrees.clone().select_nth_unstable(n / 2).1;
        let (mut order, mut place) = ((0..n).collect::<Vec<_>>(), vec![0; n]);
        order.sort_by_key(|&i| degrees[i].max(ordinary));
        order.iter().enumerate().for_each(|(k, &i)| place[i] = k);
        let place = &place;
        let column = |(k, &j): (usize, &usize)| {
            (pattern.starts[j]..pattern.starts[j + 1])
                .map(move |at| [place[pattern.rows[at]], k, at])
        };
        let entries = order.iter().enumerate().flat_map(column);
        let diagonal = entries.clone().filter(|[i, j, _]| i == j).map(|[.., at]| at as u32);
        Ok(Self {
            lower: Triangle::new(n, entries.clone().filter(|[i, j, _]| i > j))?,
            upper: Triangle::new(n, entries.clone().filter(|[i, j, _]| i < j))?,
            diagonal: (diagonal.collect(), zeros(n)?),
            inverse_pivots: zeros(n)?,
            row: zeros(n)?,
            order,
        })
    }

    /// Takes the matrix whose stored values are given by their position, and factors it.
    pub(crate) fn factor(&mut self, values: &[T]) {
        let Self { lower, upper, diagonal, inverse_pivots, row, .. } = self;
        for i in 0..row.len() {
            for triangle in [&mut *lower, &mut *upper] {
                for at in triangle.row(i) {
                    triangle.matrix[at] = values[triangle.positions[at] as usize];
                    row[triangle.columns[at] as usize] = triangle.matrix[at];
                }
            }
            diagonal.1[i] = values[diagonal.0[i] as usize];
            row[i] = diagonal.1[i];
            for at in lower.row(i) {
                let k = lower.columns[at] as usize;
                let (entry, pivot_row) = (row[k], upper.row(k));
                lower.factor[at] = entry * inverse_pivots[k];
                for (&j, &u) in
                    upper.columns[pivot_row.clone()].iter().zip(&upper.factor[pivot_row])
                {
                    row[j as usize] = row[j as usize] - entry * u;
                }
            }
            // Any pivot gives a valid preconditioner, so none that vanishes is an error.
            let inverse = invert_pivot(row[i]).unwrap_or(T::from(1.0));
            inverse_pivots[i] = inverse;
            for at in upper.row(i) {
                upper.factor[at] = row[upper.columns[at] as usize] * inverse;
            }
        }
    }
}

impl<T: Entry> Operator<T> for IncompleteLu<T> {
    /// The newest unknown comes last in each sum, which can then start before it is known.
    fn precondition(&mut self, weights: &[f64], v: &[T], z: &mut [T]) {
        let Self { lower, upper, inverse_pivots, .. } = self;
        for i in 0..z.len() {
            let terms = lower.terms(&lower.factor, i, z);
            z[i] = terms.fold(v[i] * (1.0 / weights[i]), |sum, term| sum - term);
        }
        for i in (0..z.len()).rev() {
            let terms = upper.terms(&upper.factor, i, z).rev();
            z[i] = terms.fold(z[i] * inverse_pivots[i], |sum, term| sum - term);
        }
    }

    fn multiply(&mut self, weights: &[f64], z: &[T], product: &mut [T]) {
        let Self { lower, upper, diagonal: (_, diagonal), .. } = &*self;
        let rows = |first: usize, product: &mut [T]| {
            for (i, product) in (first..).zip(product) {
                let sum = lower.terms(&lower.matrix, i, z).fold(diagonal[i] * z[i], T::add);
                *product = (sum + upper.terms(&upper.matrix, i, z).fold(T::default(), T::add))
                    * weights[i];
            }
        };
        let (first, second) = product.split_at_mut(z.len() / 2);
        let work = 2.0 * (lower.columns.len() + upper.columns.len()) as f64;
        both(is_worth_sharing(work), || rows(0, first), || rows(z.len() / 2, second));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_exact_where_nothing_fills_in() {
        // A chain with a hub, which must be moved from the front to the end.
        let n = 40;
        let pattern = Pattern::banded(n, 1, 1).union((0..n).flat_map(|i| [(0, i), (i, 0)]));
        let entry = |(i, j)| if i == j { 9.0 } else { ((3 * i + j) as f64).sin() };
        let mut lu = IncompleteLu::new(&pattern).unwrap();
        lu.factor(&pattern.entries().map(entry).collect::<Vec<_>>());
        let [v, weights] = [0.0, 1.0].map(|low| (0..n).map(|i| low + i as f64).collect::<Vec<_>>());
        let (mut z, mut back) = (vec![0.0; n], vec![0.0; n]);
        lu.precondition(&weights, &v, &mut z);
        lu.multiply(&weights, &z, &mut back);
        assert!(back.iter().zip(v).all(|(back, v)| (back - v).abs() < 1e-12), "{back:?}");
    }
}

//! A sparse matrix by rows with its incomplete LU, which keeps to the matrix's own pattern (Meijerink
//! and van der Vorst, Math. Comp. 31, 1977).

use std::cmp::Ordering;

use super::gmres::Operator;
use crate::entry::{invert_pivot, zeros};
use crate::parallel::{both, is_worth_sharing};
use crate::{Entry, Error, Pattern};

/// An unknown with this many times the median number of entries is a hub. Hubs are eliminated
/// last, since the fill that they cause would be dropped.
const HUB: usize = 3;
/// The factors leave out entries below this, in units of the tolerances. In reaction networks
/// that is most of them.
const NEGLIGIBLE: f64 = 1e-3;

struct Rows<T> {
    starts: Vec<u32>,
    columns: Vec<u32>,
    values: Vec<T>,
}

impl<T: Entry> Rows<T> {
    fn with_room(n: usize, entries: usize) -> Result<Self, Error> {
        Ok(Self { starts: vec![0; n + 1], columns: vec![0; entries], values: zeros(entries)? })
    }

    #[inline(always)]
    fn row(&self, i: usize) -> (&[u32], &[T]) {
        let range = self.starts[i] as usize..self.starts[i + 1] as usize;
        (&self.columns[range.clone()], &self.values[range])
    }

    /// Adds an entry to row `i`, which is the last so far.
    #[inline(always)]
    fn push(&mut self, i: usize, j: u32) {
        self.columns[self.starts[i + 1] as usize] = j;
        self.starts[i + 1] += 1;
    }

    /// The product of a row with `x`. The last term is added last, so that in a substitution the
    /// others need not wait for the newest unknown.
    #[inline(always)]
    fn times(&self, i: usize, x: &[T]) -> T {
        let (columns, values) = self.row(i);
        let term = |(&j, &a): (&u32, &T)| a * x[j as usize];
        if columns.len() < 8 {
            return columns.iter().zip(values).map(term).fold(T::default(), T::add);
        }
        let ((columns, last_columns), (values, last)) =
            (columns.as_chunks::<4>(), values.as_chunks::<4>());
        let mut sums = [T::default(); 4];
        for (columns, values) in columns.iter().zip(values) {
            for lane in 0..4 {
                sums[lane] = sums[lane] + term((&columns[lane], &values[lane]));
            }
        }
        let sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
        last_columns.iter().zip(last).map(term).fold(sum, T::add)
    }
}

/// All vectors are in the [order](IncompleteLu::order) of elimination.
pub(crate) struct IncompleteLu<T> {
    pub(crate) order: Vec<usize>,
    matrix: Rows<T>,
    /// Where each entry of that stands in the pattern.
    positions: Vec<u32>,
    /// `L` and `U` of `L D U`, whose rows run towards the diagonal.
    lower: Rows<T>,
    upper: Rows<T>,
    inverse_pivots: Vec<T>,
    /// The row being eliminated. What lands outside its pattern is never read.
    row: Vec<T>,
}

impl<T: Entry> IncompleteLu<T> {
    pub(crate) fn new(pattern: &Pattern) -> Result<Self, Error> {
        let (n, count) = (pattern.size(), pattern.entry_count());
        let mut lengths = vec![0; n];
        pattern.rows.iter().for_each(|&i| lengths[i] += 1);
        let degree = |i: usize| lengths[i] + pattern.column(i).len();
        let ordinary = HUB * *(0..n).map(degree).collect::<Vec<_>>().select_nth_unstable(n / 2).1;
        let mut order: Vec<_> = (0..n).collect();
        order.sort_by_key(|&i| degree(i).max(ordinary));

        let (mut matrix, mut positions) = (Rows::with_room(n, count)?, vec![0; count]);
        let (mut next, mut below) = (vec![0; n], 0);
        for (k, &i) in order.iter().enumerate() {
            next[i] = matrix.starts[k] as usize;
            matrix.starts[k + 1] = matrix.starts[k] + lengths[i] as u32;
        }
        for (k, &j) in order.iter().enumerate() {
            below += next[j] - matrix.starts[k] as usize;
            for (position, &i) in (pattern.starts[j]..).zip(pattern.column(j)) {
                (matrix.columns[next[i]], positions[next[i]]) = (k as u32, position as u32);
                next[i] += 1;
            }
        }
        let (lower, upper) = (Rows::with_room(n, below)?, Rows::with_room(n, count - n - below)?);
        Ok(Self {
            order,
            matrix,
            positions,
            lower,
            upper,
            inverse_pivots: zeros(n)?,
            row: zeros(n)?,
        })
    }

    /// The entries that an iteration passes over.
    pub(crate) fn entries_used(&self) -> usize {
        let n = self.order.len();
        self.positions.len() + (self.lower.starts[n] + self.upper.starts[n]) as usize + n
    }

    /// Takes the matrix with these values in the order of its pattern, and factors it. `weights`
    /// gives that of a residual and that of an unknown, in the order of elimination.
    pub(crate) fn factor(&mut self, values: &[T], [of_row, of_column]: [&[f64]; 2]) {
        let Self { matrix, positions, lower, upper, inverse_pivots, row, .. } = self;
        for (entry, &position) in matrix.values.iter_mut().zip(&*positions) {
            *entry = values[position as usize];
        }
        for i in 0..row.len() {
            (lower.starts[i + 1], upper.starts[i + 1]) = (lower.starts[i], upper.starts[i]);
            let (columns, entries) = matrix.row(i);
            for (&j, &entry) in columns.iter().zip(entries) {
                row[j as usize] = entry;
                if entry.magnitude() * of_row[i] > NEGLIGIBLE * of_column[j as usize] {
                    match (j as usize).cmp(&i) {
                        Ordering::Less => lower.push(i, j),
                        Ordering::Equal => {}
                        Ordering::Greater => upper.push(i, j),
                    }
                }
            }
            for at in lower.starts[i] as usize..lower.starts[i + 1] as usize {
                let k = lower.columns[at] as usize;
                let (entry, (columns, values)) = (row[k], upper.row(k));
                lower.values[at] = entry * inverse_pivots[k];
                for (&j, &u) in columns.iter().zip(values) {
                    row[j as usize] = row[j as usize] - entry * u;
                }
            }
            // Any pivot gives a valid preconditioner, so none that vanishes is an error.
            inverse_pivots[i] = invert_pivot(row[i]).unwrap_or(T::from(1.0));
            let range = upper.starts[i] as usize..upper.starts[i + 1] as usize;
            upper.columns[range.clone()].reverse();
            for at in range {
                upper.values[at] = row[upper.columns[at] as usize] * inverse_pivots[i];
            }
        }
    }
}

impl<T: Entry> Operator<T> for IncompleteLu<T> {
    fn precondition(&mut self, weights: &[f64], v: &[T], z: &mut [T]) {
        for i in 0..z.len() {
            z[i] = v[i] * (1.0 / weights[i]) - self.lower.times(i, z);
        }
        for i in (0..z.len()).rev() {
            z[i] = z[i] * self.inverse_pivots[i] - self.upper.times(i, z);
        }
    }

    fn multiply(&mut self, weights: &[f64], z: &[T], product: &mut [T]) {
        let rows = |first: usize, product: &mut [T]| {
            for (i, product) in (first..).zip(product) {
                *product = self.matrix.times(i, z) * weights[i];
            }
        };
        let (first, second) = product.split_at_mut(z.len() / 2);
        let shared = is_worth_sharing(3.0 * self.positions.len() as f64);
        both(shared, || rows(0, first), || rows(z.len() / 2, second));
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
        lu.factor(
            &pattern.entries().map(entry).collect::<Vec<_>>(),
            [&vec![1.0; n], &vec![0.0; n]],
        );
        let [v, weights] = [0.0, 1.0].map(|low| (0..n).map(|i| low + i as f64).collect::<Vec<_>>());
        let (mut z, mut back) = (vec![0.0; n], vec![0.0; n]);
        lu.precondition(&weights, &v, &mut z);
        lu.multiply(&weights, &z, &mut back);
        assert!(back.iter().zip(v).all(|(back, v)| (back - v).abs() < 1e-12), "{back:?}");
    }
}

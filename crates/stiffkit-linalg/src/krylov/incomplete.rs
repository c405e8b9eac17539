//! A sparse matrix by rows with its incomplete LU, which keeps to the matrix's own pattern (Meijerink
//! and van der Vorst, Math. Comp. 31, 1977).

use std::ops::Range;

use super::gmres::Operator;
use super::slices::{Slices, WINDOW, Waiting};
use crate::entry::{invert_pivot, zeros};
use crate::parallel::{both, is_worth_sharing};
use crate::{Entry, Error, Pattern};

/// An unknown with this many times the median number of entries is a hub. Hubs are eliminated
/// last, since the fill that they cause would be dropped.
const HUB: usize = 3;
/// The factors leave out entries below this, in units of the tolerances. In reaction networks
/// that is most of them.
const NEGLIGIBLE: f64 = 1e-3;
/// Those are chosen anew when one has grown to this, and after so many matrices.
const NOTICEABLE: f64 = 0.3;
const OLDEST_CHOICE: u32 = 8;

/// The column of each entry of some rows, and where it stands in the pattern.
struct Rows {
    starts: Vec<u32>,
    entries: Vec<[u32; 2]>,
}

impl Rows {
    fn with_room(n: usize, entries: usize) -> Self {
        Self { starts: vec![0; n + 1], entries: vec![[0; 2]; entries] }
    }

    #[inline(always)]
    fn range(&self, i: usize) -> Range<usize> {
        self.starts[i] as usize..self.starts[i + 1] as usize
    }

    #[inline(always)]
    fn row(&self, i: usize) -> &[[u32; 2]] {
        &self.entries[self.range(i)]
    }
}

/// `L` or `U` of `L D U`: by rows to be computed, and in slices to be used.
struct Triangle<T> {
    rows: Rows,
    values: Vec<T>,
    slices: Slices<T>,
}

impl<T: Entry> Triangle<T> {
    fn with_room(n: usize, entries: usize) -> Result<Self, Error> {
        let (values, slices) = (zeros(entries)?, Slices::with_room(n, entries));
        Ok(Self { rows: Rows::with_room(n, entries), values, slices })
    }

    /// Takes for row `i`, which is the last so far, those of these entries that pass the test.
    fn fill(&mut self, i: usize, entries: &[[u32; 2]], mut is_kept: impl FnMut([u32; 2]) -> bool) {
        let mut end = self.rows.starts[i];
        for &entry in entries {
            self.rows.entries[end as usize] = entry;
            end += u32::from(is_kept(entry));
        }
        self.rows.starts[i + 1] = end;
    }

    /// Plans a substitution that could find the unknowns in this order. The rest is scratch.
    fn plan(
        &mut self,
        order: impl Iterator<Item = usize>,
        stages: &mut [u32],
        waiting: &mut Vec<Waiting>,
    ) {
        let Self { rows, slices, .. } = self;
        waiting.clear();
        for (k, i) in order.enumerate() {
            let (row, earliest) = (rows.row(i), (k - k % WINDOW) as u32);
            stages[i] = row.iter().map(|&[j, _]| stages[j as usize] + 1).fold(earliest, u32::max);
            waiting.extend((!row.is_empty()).then(|| Waiting::new(stages[i], i, row.len())));
        }
        slices.plan(waiting, |i| rows.range(i).map(|at| [rows.entries[at][0], at as u32]));
    }
}

/// All vectors are in the [order](IncompleteLu::order) of elimination.
pub(crate) struct IncompleteLu<T> {
    pub(crate) order: Vec<usize>,
    pattern: Rows,
    /// The entries of each row that lie left of the diagonal.
    left: Vec<u32>,
    /// The matrix without its zeros, in two halves of the rows.
    halves: [Slices<T>; 2],
    lower: Triangle<T>,
    upper: Triangle<T>,
    inverse_pivots: Vec<T>,
    /// The size up to which each entry may stay left out. It is zero for one that the halves lack.
    limits: Vec<f32>,
    /// The matrices factored with the present choice of entries, if there is one.
    age: Option<u32>,
    /// The row being eliminated. What lands outside its pattern is never read.
    row: Vec<T>,
    stages: Vec<u32>,
    waiting: Vec<Waiting>,
}

fn halves(n: usize) -> [Range<usize>; 2] {
    [0..n / 2, n / 2..n]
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

        let (mut rows, mut next, mut left) = (Rows::with_room(n, count), vec![0; n], vec![0; n]);
        for (k, &i) in order.iter().enumerate() {
            next[i] = rows.starts[k];
            rows.starts[k + 1] = rows.starts[k] + lengths[i] as u32;
        }
        for (k, &j) in order.iter().enumerate() {
            left[k] = next[j] - rows.starts[k];
            for (position, &i) in (pattern.starts[j]..).zip(pattern.column(j)) {
                rows.entries[next[i] as usize] = [k as u32, position as u32];
                next[i] += 1;
            }
        }
        let below = left.iter().sum::<u32>() as usize;
        let entries = |half: &Range<usize>| rows.starts[half.end] - rows.starts[half.start];
        Ok(Self {
            order,
            lower: Triangle::with_room(n, below)?,
            upper: Triangle::with_room(n, count - n - below)?,
            halves: halves(n).map(|half| Slices::with_room(half.len(), entries(&half) as usize)),
            pattern: rows,
            left,
            inverse_pivots: zeros(n)?,
            limits: vec![0.0; count],
            age: None,
            row: zeros(n)?,
            stages: vec![0; n],
            waiting: Vec::with_capacity(n),
        })
    }

    /// The entries that an iteration passes over, with the zeros.
    pub(crate) fn entries_used(&self) -> usize {
        let n = self.order.len();
        self.limits.len() + (self.lower.rows.starts[n] + self.upper.rows.starts[n]) as usize + n
    }

    /// Makes the next factors independent of those before.
    pub(crate) fn forget(&mut self) {
        self.age = None;
    }

    /// Takes the matrix with these values in the order of its pattern, and factors it. `weights`
    /// gives that of a residual and that of an unknown, in the order of elimination.
    pub(crate) fn factor(&mut self, values: &[T], weights: [&[f64]; 2]) {
        let (mut has_grown, mut has_appeared) = (false, self.age.is_none());
        for (value, &limit) in values.iter().zip(&self.limits) {
            let is_beyond = value.magnitude() > f64::from(limit);
            has_grown |= is_beyond;
            has_appeared |= is_beyond & (limit == 0.0);
        }
        if has_appeared {
            self.plan_products(values);
        }
        let age = self.age.filter(|&age| age < OLDEST_CHOICE && !has_grown);
        if age.is_none() {
            self.plan_factors(values, weights);
        }
        self.age = Some(age.unwrap_or(0) + 1);
        self.halves.iter_mut().for_each(|half| half.load(values));
        self.eliminate(values);
    }

    fn plan_products(&mut self, values: &[T]) {
        let Self { pattern, left, limits, waiting, .. } = self;
        for (limit, &value) in limits.iter_mut().zip(values) {
            *limit = if value == T::default() { 0.0 } else { f32::INFINITY };
        }
        for (i, &left) in left.iter().enumerate() {
            limits[pattern.row(i)[left as usize][1] as usize] = f32::INFINITY;
        }
        let row = |i| pattern.row(i).iter().copied().filter(|&[_, at]| limits[at as usize] > 0.0);
        for (slices, half) in self.halves.iter_mut().zip(halves(left.len())) {
            waiting.clear();
            waiting.extend(half.map(|i| Waiting::new((i / WINDOW) as u32, i, row(i).count())));
            slices.plan(waiting, row);
        }
    }

    fn plan_factors(&mut self, values: &[T], [of_row, of_column]: [&[f64]; 2]) {
        let Self { pattern, left, lower, upper, limits, stages, waiting, .. } = self;
        for (i, &left) in left.iter().enumerate() {
            let (row, allowed) = (pattern.row(i), 1.0 / of_row[i]);
            let mut is_kept = |[j, at]: [u32; 2]| {
                let (unit, limit) = (allowed * of_column[j as usize], &mut limits[at as usize]);
                let is_kept = values[at as usize].magnitude() > NEGLIGIBLE * unit;
                let most = if is_kept { f32::INFINITY } else { (NOTICEABLE * unit) as f32 };
                *limit = if *limit > 0.0 { most.max(f32::MIN_POSITIVE) } else { 0.0 };
                is_kept
            };
            lower.fill(i, &row[..left as usize], &mut is_kept);
            upper.fill(i, &row[left as usize + 1..], &mut is_kept);
        }
        lower.plan(0..left.len(), stages, waiting);
        upper.plan((0..left.len()).rev(), stages, waiting);
    }

    fn eliminate(&mut self, values: &[T]) {
        let Self { pattern, left, lower, upper, inverse_pivots, row, .. } = self;
        for i in 0..row.len() {
            let diagonal = &pattern.row(i)[left[i] as usize..][..1];
            for entries in [lower.rows.row(i), diagonal, upper.rows.row(i)] {
                for &[j, at] in entries {
                    row[j as usize] = values[at as usize];
                }
            }
            for at in lower.rows.range(i) {
                let k = lower.rows.entries[at][0] as usize;
                let (entry, range) = (row[k], upper.rows.range(k));
                lower.values[at] = entry * inverse_pivots[k];
                for (&[j, _], &u) in upper.rows.row(k).iter().zip(&upper.values[range]) {
                    row[j as usize] = row[j as usize] - entry * u;
                }
            }
            // Any pivot gives a valid preconditioner, so none that vanishes is an error.
            inverse_pivots[i] = invert_pivot(row[i]).unwrap_or(T::from(1.0));
            for at in upper.rows.range(i) {
                upper.values[at] = row[upper.rows.entries[at][0] as usize] * inverse_pivots[i];
            }
        }
        for triangle in [lower, upper] {
            triangle.slices.load(&triangle.values);
        }
    }
}

impl<T: Entry> Operator<T> for IncompleteLu<T> {
    fn precondition(&mut self, weights: &[f64], v: &[T], z: &mut [T]) {
        for ((z, &v), weight) in z.iter_mut().zip(v).zip(weights) {
            *z = v * (1.0 / weight);
        }
        self.lower.slices.substitute(z);
        for (z, &inverse) in z.iter_mut().zip(&self.inverse_pivots) {
            *z = *z * inverse;
        }
        self.upper.slices.substitute(z);
    }

    fn multiply(&mut self, weights: &[f64], z: &[T], product: &mut [T]) {
        let ([top, bottom], middle) = (&self.halves, halves(z.len())[1].start);
        let (first, second) = product.split_at_mut(middle);
        both(
            is_worth_sharing(3.0 * self.limits.len() as f64),
            || top.multiply(z, weights, 0, first),
            || bottom.multiply(z, weights, middle, second),
        );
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

    #[test]
    fn entries_that_were_left_out_come_back_when_they_grow() {
        let (n, pattern) = (30, Pattern::banded(30, 1, 1));
        let (ones, mut lu) = (vec![1.0; n], IncompleteLu::new(&pattern).unwrap());
        let (mut z, mut product) = (vec![0.0; n], vec![0.0; n]);
        for beside in [0.0, 1e-9, 0.5, 0.0, 2.0] {
            let entry = |(i, j)| if i == j { 5.0 } else { beside };
            lu.factor(&pattern.entries().map(entry).collect::<Vec<_>>(), [&ones, &ones]);
            lu.multiply(&ones, &ones, &mut product);
            assert!((product[7] - (5.0 + 2.0 * beside)).abs() < 1e-14, "{beside}: {product:?}");
            lu.precondition(&ones, &product, &mut z);
            assert!(z.iter().all(|z| (z - 1.0).abs() < 1e-8), "{beside}: {z:?}");
        }
    }
}

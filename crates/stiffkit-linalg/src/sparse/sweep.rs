//! A whole solve as one list of sums, for factors with short columns. Going by columns, each block and
//! each empty column would start a loop, and each term of a sum would wait for the memory.

use super::columns::ColumnLu;
use super::ordering::Ordering;
use super::reordered::{Lists, Reordered};
use crate::Entry;

/// The part of the factors that an entry comes from.
#[derive(Clone, Copy)]
enum Part {
    Lower,
    Upper,
    /// Above the diagonal blocks.
    Outer,
}

/// Unknowns are divided by their pivots only at the end. So each entry above the diagonal is divided
/// by the pivot of its column.
#[derive(Default)]
pub(super) struct Sweep<T> {
    /// The row from which each sum is taken, and the number of its terms.
    sums: Vec<[u32; 2]>,
    /// The column and the value of each term, and the entry that it comes from.
    terms: Vec<(u32, T)>,
    entries: Vec<(Part, u32)>,
    /// For each step of the elimination, its row and its column in the matrix.
    pivots: Vec<[u32; 2]>,
    work: Vec<T>,
}

impl<T: Entry> Sweep<T> {
    /// Lists the sums for the pivots that `lu` has chosen.
    pub(super) fn plan(&mut self, lu: &ColumnLu<T>, ordering: &Ordering, reordered: &Reordered) {
        let n = ordering.order.len();
        // Row `i` has the sum `2 i` on the way forwards and `2 i + 1` on the way back. The unknown that
        // is found last comes last in each.
        let mut all = Vec::new();
        let mut add = |part, k: usize, entry: usize, sum: usize| all.push((sum, (k, part, entry)));
        let (lower, upper, outer) = (&lu.lower.rows, &lu.upper.rows, &reordered.outer);
        for k in (0..n).rev() {
            for entry in outer.range(k) {
                add(Part::Outer, k, entry, 2 * lu.step_of[outer.items[entry].0 as usize]);
            }
            for entry in upper.range(k) {
                add(Part::Upper, k, entry, 2 * upper.items[entry] as usize + 1);
            }
        }
        for k in 0..n {
            for entry in lower.range(k) {
                add(Part::Lower, k, entry, 2 * lower.items[entry] as usize);
            }
        }
        let by_sum = Lists::sorted(2 * n, &all);

        self.sums.clear();
        self.terms.clear();
        self.entries.clear();
        for rows in ordering.blocks.windows(2).rev().map(|block| block[0]..block[1]) {
            let sums = rows.clone().map(|i| 2 * i).chain(rows.rev().map(|i| 2 * i + 1));
            for sum in sums.filter(|&sum| !by_sum.get(sum).is_empty()) {
                self.sums.push([sum as u32 / 2, by_sum.get(sum).len() as u32]);
                for &(k, part, entry) in by_sum.get(sum) {
                    self.terms.push((k as u32, T::default()));
                    self.entries.push((part, entry as u32));
                }
            }
        }
        self.pivots.resize(n, [0; 2]);
        self.work.resize(n, T::default());
        for (k, &i) in ordering.order.iter().enumerate() {
            (self.pivots[lu.step_of[k]][0], self.pivots[k][1]) = (i as u32, i as u32);
        }
    }

    /// Takes the values of factors with those pivots, and the entries above their blocks.
    pub(super) fn load(&mut self, lu: &ColumnLu<T>, outer: &[T]) {
        for ((k, value), &(part, entry)) in self.terms.iter_mut().zip(&self.entries) {
            let (inverse, entry) = (lu.inverse_pivots[*k as usize], entry as usize);
            *value = match part {
                Part::Lower => lu.lower.values[entry],
                Part::Upper => lu.upper.values[entry] * inverse,
                Part::Outer => outer[entry] * inverse,
            };
        }
    }

    pub(super) fn solve(&mut self, lu: &ColumnLu<T>, x: &mut [T]) {
        let (work, mut terms) = (&mut self.work[..], &self.terms[..]);
        for (work, &[row, _]) in work.iter_mut().zip(&self.pivots) {
            *work = x[row as usize];
        }
        for &[row, count] in &self.sums {
            let (own, rest) = terms.split_at(count as usize);
            let mut sum = work[row as usize];
            for &(k, value) in own {
                sum = sum - value * work[k as usize];
            }
            (work[row as usize], terms) = (sum, rest);
        }
        for ((&work, &inverse), pivot) in work.iter().zip(&lu.inverse_pivots).zip(&self.pivots) {
            x[pivot[1] as usize] = work * inverse;
        }
    }
}

//! Solves by the block triangular form, whichever kernel has factored the diagonal blocks.

use std::ops::Range;
use std::sync::Arc;

use super::structure::Structure;
use crate::entry::{SAFE_MULTIPLIER, zeros};
use crate::{Entry, Error, Pattern};

/// Large multipliers may only reflect the units. They stand if a trial solve is exact for a matrix whose
/// entries differ by the first share on the whole, and by the second in any row.
const BACKWARD_ERROR: [f64; 2] = [5e-14, 1e-9];
/// The solution of a trial steps by the golden ratio, which is irregular enough not to cancel.
const GOLDEN: f64 = 0.618_033_988_749_895;

/// The rows and the values of each column.
#[inline(always)]
fn columns<'m, T>(
    pattern: &'m Pattern,
    values: &'m [T],
) -> impl Iterator<Item = (&'m [usize], &'m [T])> {
    (0..pattern.size()).map(|j| (pattern.column(j), &values[pattern.starts[j]..]))
}

pub(super) struct Blockwise<T> {
    structure: Arc<Structure>,
    /// The entries above the diagonal blocks.
    pub(super) outer: Vec<T>,
    pub(super) permuted: Vec<T>,
    /// The solution and the residual of a trial, and the size of the terms of that.
    trial: (Vec<T>, Vec<(T, f64)>),
}

impl<T: Entry> Blockwise<T> {
    pub(super) fn new(structure: Arc<Structure>) -> Result<Self, Error> {
        let n = structure.pattern.size();
        Ok(Self {
            outer: zeros(structure.ordered()?.1.outer.items.len())?,
            permuted: zeros(n)?,
            trial: (zeros(n)?, vec![Default::default(); n]),
            structure,
        })
    }

    /// Takes the entries above the diagonal blocks from the values of a matrix.
    pub(super) fn load(&mut self, values: &[T]) -> Result<(), Error> {
        let sources = &self.structure.ordered()?.1.outer.items;
        for (outer, &(_, position)) in self.outer.iter_mut().zip(sources) {
            *outer = values[position as usize];
        }
        Ok(())
    }

    /// Whether factors with this largest multiplier can be trusted. If it is large, a trial solve
    /// must have a small backward error (Oettli and Prager, 1964).
    #[inline(always)]
    pub(super) fn trusts(
        &mut self,
        multiplier: f64,
        values: &[T],
        solve_block: impl FnMut(Range<usize>, &mut [T]),
    ) -> bool {
        if multiplier <= SAFE_MULTIPLIER {
            return true;
        }
        let (mut x, mut rows) = std::mem::take(&mut self.trial);
        rows.fill(Default::default());
        let mut known = 1.0;
        for (column, values) in columns(&self.structure.pattern, values) {
            for (&i, &value) in column.iter().zip(values) {
                rows[i].0 = rows[i].0 + value * known;
            }
            known += if known + GOLDEN < 2.0 { GOLDEN } else { GOLDEN - 1.0 };
        }
        x.iter_mut().zip(&rows).for_each(|(x, row)| *x = row.0);
        self.solve(&mut x, solve_block);
        for ((column, values), &found) in columns(&self.structure.pattern, values).zip(&x) {
            for (&i, &value) in column.iter().zip(values) {
                let term = value * found;
                rows[i] = (rows[i].0 - term, rows[i].1 + term.magnitude());
            }
        }
        let sizes = rows.iter().map(|&(residual, terms)| [residual.magnitude(), terms]);
        let total = sizes.clone().fold([0.0; 2], |sum, row| [sum[0] + row[0], sum[1] + row[1]]);
        let is_small = |[residual, terms]: [f64; 2], share: f64| residual <= share * terms;
        let passes = total[1].is_finite()
            && is_small(total, BACKWARD_ERROR[0])
            && sizes.clone().all(|row| is_small(row, BACKWARD_ERROR[1]));
        self.trial = (x, rows);
        passes
    }

    #[inline(always)]
    pub(super) fn solve(
        &mut self,
        x: &mut [T],
        mut solve_block: impl FnMut(Range<usize>, &mut [T]),
    ) {
        let Self { structure, outer, permuted, .. } = self;
        let Ok((ordering, reordered)) = structure.ordered() else { return };
        for (permuted, &i) in permuted.iter_mut().zip(&ordering.order) {
            *permuted = x[i];
        }
        for block in ordering.blocks.windows(2).rev().map(|block| block[0]..block[1]) {
            solve_block(block.clone(), permuted);
            for j in block.clone().take_while(|_| block.start > 0) {
                let (range, known) = (reordered.outer.range(j), permuted[j]);
                for (&(i, _), &entry) in reordered.outer.get(j).iter().zip(&outer[range]) {
                    permuted[i as usize] = permuted[i as usize] - entry * known;
                }
            }
        }
        for (x, &k) in x.iter_mut().zip(&ordering.place) {
            *x = permuted[k];
        }
    }
}

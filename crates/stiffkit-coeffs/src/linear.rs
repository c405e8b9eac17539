//! Gaussian elimination that takes its equations one at a time.

use crate::field::dot;
use crate::{Error, Field, Limit, Number};

/// Linear equations `coefficients . x = right side`, each stored with its right side last.
pub(crate) struct Elimination<T> {
    unknowns: usize,
    /// Each row has 1 in its pivot column, and 0 in the pivot columns of the rows before it.
    rows: Vec<(usize, Vec<T>)>,
    /// Word products spent on exact numbers.
    work: usize,
}

impl<T: Field> Elimination<T> {
    pub(crate) fn new(unknowns: usize) -> Self {
        Self { unknowns, rows: Vec::new(), work: 0 }
    }

    /// The unknowns that the equations so far leave free.
    pub(crate) fn free(&self) -> usize {
        self.unknowns - self.rows.len()
    }

    /// Adds an equation, with the pivot that `choose` picks among its reduced coefficients.
    /// If there is none, the equation adds nothing, and the amount by which it fails is returned.
    pub(crate) fn add_with(
        &mut self,
        mut row: Vec<T>,
        choose: impl Fn(&[T]) -> Option<usize>,
    ) -> Option<T> {
        for (pivot, earlier) in &self.rows {
            let factor = row[*pivot].clone();
            for (entry, e) in row.iter_mut().zip(earlier).filter(|(_, e)| !e.vanishes()) {
                *entry = entry.minus(&factor.times(e));
            }
        }
        let Some(pivot) = choose(&row[..self.unknowns]) else { return row.pop() };
        self.rows.push((pivot, row.iter().map(|entry| entry.over(&row[pivot])).collect()));
        None
    }

    /// The solution, once it is unique.
    pub(crate) fn solution(&self) -> Option<Vec<T>> {
        let mut x = vec![T::default(); self.unknowns];
        for (pivot, row) in self.rows.iter().rev() {
            x[*pivot] = row[self.unknowns].minus(&dot(row, &x));
        }
        (self.free() == 0).then_some(x)
    }
}

impl Elimination<Number> {
    /// Adds an exact equation, for which any pivot serves, unless its numbers grow too long.
    pub(crate) fn add(&mut self, row: Vec<Number>) -> Result<Option<Number>, Error> {
        row.iter().try_for_each(|entry| Limit::NumberBits.check(entry.bits()))?;
        let miss = self.add_with(row, |row| row.iter().position(|entry| !entry.is_zero()));
        for entry in self.rows.last().iter().flat_map(|(_, row)| row) {
            // Each later equation is reduced by this one. A square root multiplies the operations.
            let parts = if entry.is_rational() { 1 } else { 8 };
            let words = entry.bits() / 64;
            // Reducing a fraction takes a pass for each word, at a high cost for each pass.
            self.work += (self.free() + 1) * parts * words * (words + 50);
            Limit::EliminationWork.check(self.work / 1_000_000)?;
        }
        Ok(miss)
    }
}

//! faer's sparse LU, with the symbolic analysis done once.

use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::LuError;
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::traits::ComplexField;
use faer::{Conj, MatMut, Par};

use crate::entry::zeros;
use crate::kernel::{Kernel, Shifted};
use crate::{Entry, Error, Pattern};

pub(super) struct SparseLu<T> {
    pattern: Arc<Pattern>,
    diagonal: Vec<usize>,
    values: Vec<T>,
    symbolic: SymbolicLu<usize>,
    numeric: NumericLu<usize, T>,
    factored: bool,
    scratch: MemBuffer,
}

fn structure(pattern: &Pattern) -> SymbolicSparseColMatRef<'_, usize> {
    let n = pattern.size();
    SymbolicSparseColMatRef::new_checked(n, n, &pattern.starts, None, &pattern.rows)
}

impl<T: Entry + ComplexField> SparseLu<T> {
    pub(super) fn new(pattern: Arc<Pattern>) -> Result<Self, Error> {
        let symbolic = factorize_symbolic_lu(structure(&pattern), Default::default())
            .map_err(|_| Error::TooLarge)?;
        let need = symbolic
            .factorize_numeric_lu_scratch::<T>(Par::Seq, Default::default())
            .or(symbolic.solve_in_place_scratch::<T>(1, Par::Seq));
        Ok(Self {
            diagonal: (0..pattern.size()).filter_map(|i| pattern.position(i, i)).collect(),
            values: zeros(pattern.entry_count())?,
            scratch: MemBuffer::try_new(need).map_err(|_| Error::TooLarge)?,
            numeric: NumericLu::new(),
            factored: false,
            symbolic,
            pattern,
        })
    }
}

impl<T: Entry + ComplexField> Kernel<T> for SparseLu<T> {
    fn factor(&mut self, matrix: Shifted<'_, T>) -> Result<(), Error> {
        self.factored = false;
        matrix.write_part(0, &mut self.values, self.diagonal.iter().copied());
        let finite = |values: &[T]| values.iter().all(|value| value.magnitude().is_finite());
        if !finite(&self.values) {
            return Err(Error::NotFinite);
        }
        let formed = SparseColMatRef::new(structure(&self.pattern), &self.values);
        let stack = MemStack::new(&mut self.scratch);
        self.symbolic
            .factorize_numeric_lu(&mut self.numeric, formed, Par::Seq, stack, Default::default())
            .map_err(|error| match error {
                LuError::SymbolicSingular { .. } => Error::Singular,
                LuError::Generic(_) => Error::TooLarge,
            })?;
        self.factored = true;

        // faer does not report a zero pivot, but a solve divides by it.
        let mut probe = std::mem::take(&mut self.values);
        let n = self.pattern.size();
        probe[..n].fill(T::from(1.0));
        self.solve(&mut probe[..n]);
        self.values = probe;
        if finite(&self.values[..n]) { Ok(()) } else { Err(Error::Singular) }
    }

    fn solve(&mut self, x: &mut [T]) {
        if self.factored {
            let x = MatMut::from_column_major_slice_mut(x, self.pattern.size(), 1);
            let stack = MemStack::new(&mut self.scratch);
            LuRef::new_unchecked(&self.symbolic, &self.numeric).solve_in_place_with_conj(
                Conj::No,
                x,
                Par::Seq,
                stack,
            );
        }
    }
}

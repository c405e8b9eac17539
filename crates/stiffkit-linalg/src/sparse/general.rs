//! faer's supernodal LU, whose order bounds the fill under any row exchanges. It serves matrices
//! that need so many of those that the order for the diagonal is spoilt.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::LuError;
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::traits::ComplexField;
use faer::{Conj, MatMut, Par};

use crate::{Entry, Error, Pattern};

pub(super) struct GeneralLu<T> {
    symbolic: SymbolicLu<usize>,
    numeric: NumericLu<usize, T>,
    scratch: MemBuffer,
}

impl<T: Entry + ComplexField> GeneralLu<T> {
    pub(super) fn new(pattern: &Pattern) -> Result<Self, Error> {
        let symbolic = factorize_symbolic_lu(pattern.view(), Default::default())
            .map_err(|_| Error::TooLarge)?;
        let need = symbolic
            .factorize_numeric_lu_scratch::<T>(Par::Seq, Default::default())
            .or(symbolic.solve_in_place_scratch::<T>(1, Par::Seq));
        let scratch = MemBuffer::try_new(need).map_err(|_| Error::TooLarge)?;
        Ok(Self { symbolic, numeric: NumericLu::new(), scratch })
    }

    /// `probe` is room for one vector.
    pub(super) fn factor(
        &mut self,
        pattern: &Pattern,
        values: &[T],
        probe: &mut [T],
    ) -> Result<(), Error> {
        let formed = SparseColMatRef::new(pattern.view(), values);
        let stack = MemStack::new(&mut self.scratch);
        self.symbolic
            .factorize_numeric_lu(&mut self.numeric, formed, Par::Seq, stack, Default::default())
            .map_err(|error| match error {
                LuError::SymbolicSingular { .. } => Error::Singular,
                LuError::Generic(_) => Error::TooLarge,
            })?;
        // faer does not report a zero pivot, but a solve divides by it.
        probe.fill(T::from(1.0));
        self.solve(probe);
        if probe.iter().all(|x| x.magnitude().is_finite()) { Ok(()) } else { Err(Error::Singular) }
    }

    /// Only after a factorisation that succeeded.
    pub(super) fn solve(&mut self, x: &mut [T]) {
        let n = x.len();
        LuRef::new_unchecked(&self.symbolic, &self.numeric).solve_in_place_with_conj(
            Conj::No,
            MatMut::from_column_major_slice_mut(x, n, 1),
            Par::Seq,
            MemStack::new(&mut self.scratch),
        );
    }
}

//! Large dense matrices on faer.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::{factor, solve};
use faer::perm::PermRef;
pub(crate) use faer::traits::ComplexField as Field;
use faer::{Mat, MatMut, MatRef, Par};
use ndarray::{Array1, ArrayView2};

use crate::entry::{invert_pivot, zeros};
use crate::kernel::{Kernel, Shifted};
use crate::{Complex64, Entry, Error};

pub(crate) struct LargeLu<T> {
    factors: Vec<T>,
    forward: Vec<usize>,
    inverse: Vec<usize>,
    scratch: MemBuffer,
}

impl<T: Entry + Field> LargeLu<T> {
    pub(crate) fn new(n: usize) -> Result<Self, Error> {
        let need = factor::lu_in_place_scratch::<usize, T>(n, n, Par::Seq, Default::default())
            .or(solve::solve_in_place_scratch::<usize, T>(n, 1, Par::Seq));
        Ok(Self {
            factors: zeros(n.saturating_mul(n))?,
            forward: (0..n).collect(),
            inverse: (0..n).collect(),
            scratch: MemBuffer::new(need),
        })
    }
}

impl<T: Entry + Field> Kernel<T> for LargeLu<T> {
    fn factor(&mut self, matrix: Shifted<'_, T>) -> Result<(), Error> {
        let n = self.forward.len();
        matrix.write_dense(n, &mut self.factors);
        let a = MatMut::from_column_major_slice_mut(&mut self.factors, n, n);
        let stack = MemStack::new(&mut self.scratch);
        factor::lu_in_place(
            a,
            &mut self.forward,
            &mut self.inverse,
            Par::Seq,
            stack,
            Default::default(),
        );
        self.factors.iter().step_by(n + 1).try_for_each(|&pivot| invert_pivot(pivot).map(drop))
    }

    fn solve(&mut self, x: &mut [T]) {
        let n = self.forward.len();
        let lu = MatRef::from_column_major_slice(&self.factors, n, n);
        let rows = PermRef::new_checked(&self.forward, &self.inverse, n);
        let x = MatMut::from_column_major_slice_mut(x, n, 1);
        solve::solve_in_place(lu, lu, rows, x, Par::Seq, MemStack::new(&mut self.scratch));
    }
}

pub(crate) fn eigenvalues(matrix: ArrayView2<'_, Complex64>) -> Option<Array1<Complex64>> {
    let n = matrix.nrows();
    Mat::from_fn(n, n, |i, j| matrix[(i, j)]).eigenvalues().ok().map(Array1::from)
}

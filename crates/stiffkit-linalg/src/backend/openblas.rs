//! Large dense matrices on OpenBLAS, through ndarray-linalg.

use ndarray::{Array1, ArrayView2};
pub(crate) use ndarray_linalg::Lapack as Field;
use ndarray_linalg::{EigVals, MatrixLayout, Transpose};
use openblas_src as _;

use crate::entry::{invert_pivot, zeros};
use crate::kernel::{Kernel, Shifted};
use crate::threads::on_one_thread;
use crate::{Complex64, Entry, Error};

pub(crate) struct LargeLu<T> {
    n: usize,
    layout: MatrixLayout,
    factors: Vec<T>,
    /// Empty unless the last factorisation succeeded.
    pivots: Vec<i32>,
}

impl<T: Entry + Field> LargeLu<T> {
    pub(crate) fn new(n: usize) -> Result<Self, Error> {
        let size = i32::try_from(n).map_err(|_| Error::TooLarge)?;
        let layout = MatrixLayout::F { col: size, lda: size };
        Ok(Self { n, layout, factors: zeros(n.saturating_mul(n))?, pivots: Vec::new() })
    }
}

impl<T: Entry + Field> Kernel<T> for LargeLu<T> {
    fn factor(&mut self, matrix: Shifted<'_, T>) -> Result<(), Error> {
        self.pivots.clear();
        matrix.write_dense(self.n, &mut self.factors);
        self.pivots =
            on_one_thread(|| T::lu(self.layout, &mut self.factors)).map_err(|_| Error::Singular)?;
        self.factors.iter().step_by(self.n + 1).try_for_each(|&pivot| invert_pivot(pivot).map(drop))
    }

    fn solve(&mut self, x: &mut [T]) {
        // LAPACK trusts these lengths.
        assert!(x.len() == self.n, "the vector does not have the size of the matrix");
        let solved = self.pivots.len() == self.n
            && on_one_thread(|| {
                T::solve(self.layout, Transpose::No, &self.factors, &self.pivots, x)
            })
            .is_ok();
        if !solved {
            x.fill(<T as From<f64>>::from(f64::NAN));
        }
    }
}

pub(crate) fn eigenvalues(matrix: ArrayView2<'_, Complex64>) -> Option<Array1<Complex64>> {
    on_one_thread(|| matrix.as_standard_layout().eigvals()).ok()
}

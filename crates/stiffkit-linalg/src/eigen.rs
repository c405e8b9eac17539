//! Eigenvalues of a dense matrix.

use ndarray::{Array1, ArrayView2};

use crate::{Complex64, Error, backend};

/// The eigenvalues of a square matrix, with multiplicity and in no particular order.
pub fn eigenvalues(matrix: ArrayView2<'_, Complex64>) -> Result<Array1<Complex64>, Error> {
    if !matrix.is_square() {
        return Err(Error::ShapeMismatch);
    }
    if !matrix.iter().all(|entry| entry.is_finite()) {
        return Err(Error::NotFinite);
    }
    if matrix.nrows() <= 1 {
        return Ok(matrix.diag().to_owned());
    }
    backend::eigenvalues(matrix).ok_or(Error::NoConvergence)
}

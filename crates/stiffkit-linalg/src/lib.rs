//! Factor and solve `M - c J` in place, for real matrices and a real or complex shift `c`.
//!
//! This is the one linear problem of implicit time stepping. A [`Matrix`] is dense, banded or
//! sparse according to its [`Layout`], and [`Lu`] picks the kernel that suits it.
//!
//! ```
//! use stiffkit_linalg::{Layout, Lu, Matrix};
//!
//! let mut j = Matrix::zeros(Layout::dense(2))?;
//! j[(0, 0)] = -2.0;
//! j[(1, 0)] = 2.0;
//! j[(1, 1)] = -6.0;
//!
//! let mut lu = Lu::new();
//! lu.factor(None, 0.5, &j)?; // I - J / 2
//! let mut x = [2.0, 3.0];
//! lu.solve(&mut x);
//! assert_eq!(x, [1.0, 1.0]);
//! # Ok::<(), stiffkit_linalg::Error>(())
//! ```
//!
//! Large dense matrices and [`eigenvalues`] go to faer, or to OpenBLAS with the feature
//! `openblas`. That feature sets OpenBLAS to one thread for the whole process, because its
//! threaded LU overflows the stack of a worker thread.

#[cfg_attr(feature = "openblas", path = "backend/openblas.rs")]
#[cfg_attr(not(feature = "openblas"), path = "backend/faer.rs")]
mod backend;
mod eigen;
mod entry;
mod layout;
mod lu;
mod matrix;
mod null_space;
mod pages;
mod pattern;
mod simd;

pub use eigen::eigenvalues;
pub use entry::Entry;
pub use layout::{Layout, Storage};
pub use lu::Lu;
pub use matrix::Matrix;
pub use ndarray;
pub use null_space::{Dependency, dependent_rows};
pub use num_complex::Complex64;
pub use pages::{in_huge_pages, is_long, prefetch_next_page};
pub use pattern::Pattern;
pub use simd::{all_finite, vectorised};

/// Why a matrix could not be built, factored or decomposed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A pivot is zero.
    #[error("the matrix is singular")]
    Singular,
    /// An entry is NaN or infinite.
    #[error("the matrix has an entry that is not finite")]
    NotFinite,
    /// The storage would exceed [`Layout::MAX_ENTRIES`] or the memory available.
    #[error("the matrix is too large to store")]
    TooLarge,
    /// A matrix is not square, or two matrices differ in layout.
    #[error("the matrices do not have one square layout")]
    ShapeMismatch,
    /// An index lies outside the matrix.
    #[error("entry ({row}, {column}) lies outside the matrix")]
    OutOfRange {
        /// The entry's row.
        row: usize,
        /// The entry's column.
        column: usize,
    },
    /// The eigenvalue iteration did not converge.
    #[error("the eigenvalue iteration did not converge")]
    NoConvergence,
}

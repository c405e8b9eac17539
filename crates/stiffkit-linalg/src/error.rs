//! What can go wrong with a matrix.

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
    /// The storage would exceed [`Layout::MAX_ENTRIES`](crate::Layout::MAX_ENTRIES) or the memory
    /// available.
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
    /// An iterative solve did not reach its goal.
    #[error("the iterative solve did not converge")]
    Unconverged,
}

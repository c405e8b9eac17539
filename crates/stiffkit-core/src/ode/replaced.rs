//! Square matrices in which some rows give way to combinations of the rows of another.
//!
//! The dependent rows of `M` give way to the derivatives of the algebraic equations, and the
//! dependent rows of `J` at a steady state to the conserved quantities.

use stiffkit_linalg::{Dependency, Layout, Lu, Matrix, Pattern};

use crate::Cause;

/// The `(row, column, value)` entries of a matrix. Repeated ones add up.
pub(crate) type Entries = Vec<(usize, usize, f64)>;

pub(crate) fn nonzero_entries(matrix: &Matrix) -> Entries {
    let mut entries = Vec::new();
    matrix.for_each(|i, j, value| entries.extend((value != 0.0).then_some((i, j, value))));
    entries
}

/// The matrix `a` of size `n`, with the row of each dependency replaced by `wᵀ b`.
pub(crate) fn with_rows_replaced(
    n: usize,
    a: impl IntoIterator<Item = (usize, usize, f64)>,
    dependencies: &[Dependency],
    b: impl IntoIterator<Item = (usize, usize, f64)>,
) -> Entries {
    let (mut uses, mut is_replaced) = (vec![Vec::new(); n], vec![false; n]);
    for dependency in dependencies {
        is_replaced[dependency.row] = true;
        dependency.weights.iter().for_each(|&(i, w)| uses[i].push((dependency.row, w)));
    }
    let mut entries: Entries = a.into_iter().filter(|entry| !is_replaced[entry.0]).collect();
    for (i, j, value) in b {
        entries.extend(uses[i].iter().map(|&(row, w)| (row, j, w * value)));
    }
    entries
}

/// Factors the matrix of size `n` with these entries.
pub(crate) fn factor_entries(lu: &mut Lu<f64>, n: usize, entries: Entries) -> Result<(), Cause> {
    let layout = Layout::fitting(&Pattern::new(n, entries.iter().map(|&(i, j, _)| (i, j)))?);
    let matrix = Matrix::from_entries(layout, entries)?;
    Ok(lu.factor(Some(&matrix), 0.0, &matrix)?)
}

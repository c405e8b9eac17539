//! Constant mass matrices.

use ndarray::Array2;
use stiffkit_linalg::{Dependency, dependent_rows};

use crate::{InputError, Quantity};

/// What is left of a sum of exact entries counts as zero below this fraction of its terms.
pub(super) const CANCELLATION: f64 = 1e-12;

/// The constant matrix `M` of `M y' = f(t, y)`. It may be singular if the system has index 1.
///
/// Nested arrays and an `Array2<f64>` convert into it.
#[derive(Debug, Clone, PartialEq)]
pub struct MassMatrix {
    shape: (usize, usize),
    entries: Vec<(usize, usize, f64)>,
}

impl MassMatrix {
    /// A diagonal matrix. A zero marks an algebraic equation.
    pub fn diagonal(diagonal: impl IntoIterator<Item = f64>) -> Self {
        let entries: Vec<_> = diagonal.into_iter().enumerate().map(|(i, m)| (i, i, m)).collect();
        Self::from_entries(entries.len(), entries)
    }

    /// The `n` by `n` matrix with these `(row, column, value)` entries. Repeated entries add up.
    pub fn from_entries(n: usize, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> Self {
        Self {
            shape: (n, n),
            entries: entries.into_iter().filter(|entry| entry.2 != 0.0).collect(),
        }
    }

    /// The matrix `diag(I, M)` of the first-order form of `M U'' = G` in `n` unknowns.
    pub(crate) fn of_first_order_form(self, n: usize) -> Result<Self, InputError> {
        Quantity::MassMatrix.sized(self.shape.0, n)?;
        Quantity::MassMatrix.sized(self.shape.1, n)?;
        let moved = |(i, j, m): (usize, usize, f64)| (i.saturating_add(n), j.saturating_add(n), m);
        let identity = (0..n).map(|i| (i, i, 1.0));
        Ok(Self::from_entries(2 * n, identity.chain(self.entries.into_iter().map(moved))))
    }

    /// Checks the matrix and finds its algebraic equations. The identity gives `None`.
    pub(crate) fn analyse(self, n: usize) -> Result<Option<Mass>, InputError> {
        Quantity::MassMatrix.sized(self.shape.0, n)?;
        Quantity::MassMatrix.sized(self.shape.1, n)?;
        let mut rows = vec![Vec::new(); n];
        for (i, j, value) in self.entries {
            Quantity::MassMatrix.finite(value)?;
            Quantity::MassMatrix.sized(n.max(i.max(j).saturating_add(1)), n)?;
            rows[i].push((j, value));
        }
        if rows.iter().enumerate().all(|(i, row)| row == &[(i, 1.0)]) {
            return Ok(None);
        }
        Ok(Some(Mass { constraints: dependent_rows(&rows, CANCELLATION), rows }))
    }
}

impl From<Array2<f64>> for MassMatrix {
    fn from(matrix: Array2<f64>) -> Self {
        let entries = matrix.indexed_iter().map(|((i, j), &value)| (i, j, value));
        Self { shape: matrix.dim(), ..Self::from_entries(0, entries) }
    }
}

impl<const N: usize> From<[[f64; N]; N]> for MassMatrix {
    fn from(rows: [[f64; N]; N]) -> Self {
        ndarray::arr2(&rows).into()
    }
}

#[derive(Clone)]
pub(crate) struct Mass {
    pub(crate) rows: Vec<Vec<(usize, f64)>>,
    /// Each combination of rows that vanishes in `M` is an algebraic equation in `f`.
    pub(crate) constraints: Vec<Dependency>,
}

impl Mass {
    #[inline]
    pub(super) fn has_constraints(&self) -> bool {
        !self.constraints.is_empty()
    }

    /// The block-diagonal matrix with so many copies of this one.
    pub(super) fn repeated(&self, copies: usize) -> Self {
        let mut whole = Self { rows: Vec::new(), constraints: Vec::new() };
        for start in (0..copies).map(|copy| copy * self.rows.len()) {
            let moved =
                |row: &Vec<(usize, f64)>| row.iter().map(|&(j, m)| (start + j, m)).collect();
            whole.rows.extend(self.rows.iter().map(moved));
            for mut constraint in self.constraints.iter().cloned() {
                (constraint.row, constraint.weights) =
                    (start + constraint.row, moved(&constraint.weights));
                whole.constraints.push(constraint);
            }
        }
        whole
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        self.rows.iter().enumerate().flat_map(|(i, row)| row.iter().map(move |&(j, m)| (i, j, m)))
    }
}

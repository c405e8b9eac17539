//! How the entries of a matrix are arranged in memory.

use std::sync::Arc;

use crate::sparse::Structure;
use crate::{Cost, LinearSolver, Pattern};

/// Bands up to this half-width are padded to be symmetric and get unrolled kernels.
pub(crate) const NARROW_BAND: usize = 4;

/// Below this size, or above this share of entries, a dense matrix wins whatever the pattern.
const LEAST_SPARSE: usize = 13;
const FULLEST_SPARSE: f64 = 0.4;
/// Layouts are compared by a factorisation and so many solves.
const SOLVES_COMPARED: f64 = 8.0;

/// The kinds of storage.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum Storage {
    /// Every entry.
    Dense,
    /// A band of diagonals.
    Banded,
    /// The entries of a [`Pattern`].
    Sparse,
}

/// The size and storage of a square matrix. The diagonal is always stored. Cheap to clone.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Layout {
    pub(crate) n: usize,
    pub(crate) shape: Shape,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Shape {
    /// Column by column.
    Dense,
    /// Row by row, each of `lower + 1 + upper` entries, padded with zeros at the corners.
    Banded { lower: usize, upper: usize },
    /// In the pattern's order.
    Sparse(Arc<Structure>),
}

impl Layout {
    /// The most entries that a matrix or its factors may have: 8 GiB of `f64`.
    pub const MAX_ENTRIES: usize = 1 << 30;

    /// A full `n` by `n` matrix.
    pub fn dense(n: usize) -> Self {
        Self { n, shape: Shape::Dense }
    }

    /// At least `lower` diagonals below the main one and `upper` above it.
    pub fn banded(n: usize, lower: usize, upper: usize) -> Self {
        let (lower, upper) = (lower.min(n.saturating_sub(1)), upper.min(n.saturating_sub(1)));
        let shape = match lower.max(upper).max(1) {
            half @ ..=NARROW_BAND => Shape::Banded { lower: half, upper: half },
            _ => Shape::Banded { lower, upper },
        };
        Self { n, shape }
    }

    /// The entries of a pattern, and the diagonal.
    pub fn sparse(pattern: &Pattern) -> Self {
        Self::sparse_for(pattern, LinearSolver::Direct)
    }

    fn sparse_for(pattern: &Pattern, solver: LinearSolver) -> Self {
        let n = pattern.size();
        let structure = Structure::new(pattern.union((0..n).map(|i| (i, i))), solver);
        Self { n, shape: Shape::Sparse(Arc::new(structure)) }
    }

    /// The layout that is expected to factor fastest for a pattern.
    pub fn fitting(pattern: &Pattern) -> Self {
        Self::fitting_for(pattern, LinearSolver::Direct)
    }

    /// As [`Layout::fitting`], for solves that may be iterative, or must be.
    #[doc(hidden)]
    pub fn fitting_for(pattern: &Pattern, solver: LinearSolver) -> Self {
        if solver == LinearSolver::Krylov {
            return Self::sparse_for(pattern, solver);
        }
        let (n, entries) = (pattern.size(), pattern.entry_count());
        let (lower, upper) = pattern.bandwidths();
        let width = lower + 1 + upper;
        // A band fills in completely, but its kernels carry no indices.
        let compact = width <= 40 || width.saturating_mul(n) <= 4 * entries;
        if n > 12 && 3 * width <= n && compact {
            return Self::banded(n, lower, upper);
        }
        let dense = Self::dense(n);
        if n < LEAST_SPARSE || entries as f64 > FULLEST_SPARSE * dense.entry_count() as f64 {
            return dense;
        }
        let sparse = Self::sparse_for(pattern, solver);
        let work = |cost: Cost| cost.factorization + SOLVES_COMPARED * cost.solve;
        let fits = dense.entry_count() <= Self::MAX_ENTRIES;
        if fits && work(dense.cost()) < work(sparse.cost()) { dense } else { sparse }
    }

    /// Whether solves are iterative, at least at first.
    #[inline]
    #[doc(hidden)]
    pub fn is_iterative(&self) -> bool {
        matches!(&self.shape, Shape::Sparse(structure) if structure.starts_iterating())
    }

    /// The number of rows, which is also the number of columns.
    pub fn size(&self) -> usize {
        self.n
    }

    /// The kind of storage.
    pub fn storage(&self) -> Storage {
        match self.shape {
            Shape::Dense => Storage::Dense,
            Shape::Banded { .. } => Storage::Banded,
            Shape::Sparse(_) => Storage::Sparse,
        }
    }

    /// The number of values stored.
    pub fn entry_count(&self) -> usize {
        match &self.shape {
            Shape::Dense => self.n.saturating_mul(self.n),
            Shape::Banded { lower, upper } => self.n.saturating_mul(lower + 1 + upper),
            Shape::Sparse(structure) => structure.pattern.entry_count(),
        }
    }

    /// Roughly how many solves a factorisation costs.
    #[inline]
    pub fn factorization_cost(&self) -> f64 {
        match self.shape {
            // Blocked elimination runs several times as fast as substitution.
            Shape::Dense => 1.0 + (0.25 * self.n as f64).min(5.0 + 0.08 * self.n as f64),
            Shape::Banded { lower, .. } => 1.0 + 0.5 * lower as f64,
            Shape::Sparse(ref structure) => structure.cost().ratio(),
        }
    }

    /// The counted work of a factorisation and of a solve.
    #[inline]
    #[doc(hidden)]
    pub fn cost(&self) -> Cost {
        if let Shape::Sparse(structure) = &self.shape {
            return structure.cost();
        }
        let solve = 2.0 * self.entry_count() as f64;
        Cost { factorization: solve * self.factorization_cost(), solve }
    }

    /// Where an entry is stored, if it is.
    #[inline(always)]
    #[doc(hidden)]
    pub fn position(&self, row: usize, column: usize) -> Option<usize> {
        if row >= self.n || column >= self.n {
            return None;
        }
        match &self.shape {
            Shape::Dense => Some(column * self.n + row),
            Shape::Banded { lower, upper } => {
                let offset = (column + lower).wrapping_sub(row);
                (offset <= lower + upper).then(|| row * (lower + 1 + upper) + offset)
            }
            Shape::Sparse(structure) => structure.pattern.position(row, column),
        }
    }

    /// Calls `visit(row, column, position)` for every stored entry.
    #[inline]
    pub(crate) fn for_each(&self, mut visit: impl FnMut(usize, usize, usize)) {
        let n = self.n;
        match &self.shape {
            Shape::Dense => (0..n).for_each(|j| (0..n).for_each(|i| visit(i, j, j * n + i))),
            Shape::Banded { lower, upper } => (0..n).for_each(|i| {
                for j in i.saturating_sub(*lower)..n.min(i + upper + 1) {
                    visit(i, j, i * (lower + upper) + j + lower);
                }
            }),
            Shape::Sparse(structure) => {
                structure.pattern.entries().enumerate().for_each(|(k, (i, j))| visit(i, j, k));
            }
        }
    }
}

//! A real square matrix in any layout.

use std::ops::{Index, IndexMut};

use ndarray::Array2;

use crate::entry::zeros;
use crate::layout::Shape;
use crate::{Entry, Error, Layout, all_finite};

/// A real square matrix, indexed by `(row, column)`.
///
/// Indexing never panics. An entry that the layout does not store reads as zero, and a nonzero
/// value written to one is dropped and reported by [`Matrix::stray_entry`].
#[derive(Debug, Clone)]
pub struct Matrix {
    pub(crate) layout: Layout,
    pub(crate) values: Vec<f64>,
    /// The latest entry written outside the layout, with its value.
    spill: ((usize, usize), f64),
    stray: Option<(usize, usize)>,
}

impl Matrix {
    /// The zero matrix.
    pub fn zeros(layout: Layout) -> Result<Self, Error> {
        Ok(Self { values: zeros(layout.entry_count())?, layout, spill: ((0, 0), 0.0), stray: None })
    }

    /// The matrix with the given `(row, column, value)` entries. Repeated entries add up.
    pub fn from_entries(
        layout: Layout,
        entries: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self, Error> {
        let mut matrix = Self::zeros(layout)?;
        entries.into_iter().for_each(|(i, j, value)| matrix[(i, j)] += value);
        match matrix.stray_entry() {
            Some((row, column)) => Err(Error::OutOfRange { row, column }),
            None => Ok(matrix),
        }
    }

    /// The size and storage.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Sets every entry to zero.
    #[inline]
    pub fn clear(&mut self) {
        self.values.fill(0.0);
        (self.spill.1, self.stray) = (0.0, None);
    }

    /// The first entry outside the layout that was given a nonzero value.
    #[inline]
    pub fn stray_entry(&self) -> Option<(usize, usize)> {
        self.stray.or((self.spill.1 != 0.0).then_some(self.spill.0))
    }

    /// Whether no entry is NaN or infinite.
    #[inline]
    pub fn is_finite(&self) -> bool {
        all_finite(&self.values)
    }

    /// The stored values, each at its [position](Layout::position). Any others must stay zero.
    #[inline]
    #[doc(hidden)]
    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    /// The entries of a column, if the matrix is dense and has that column.
    #[inline]
    pub fn dense_column_mut(&mut self, column: usize) -> Option<&mut [f64]> {
        let n = self.layout.n;
        let stored = matches!(self.layout.shape, Shape::Dense) && column < n;
        stored.then(|| &mut self.values[column * n..][..n])
    }

    /// The rows and the entries of a column, if the matrix is sparse and has that column.
    #[inline]
    #[doc(hidden)]
    pub fn sparse_column_mut(&mut self, column: usize) -> Option<(&[usize], &mut [f64])> {
        let Shape::Sparse(structure) = &self.layout.shape else { return None };
        let rows = structure.pattern.column(column);
        Some((
            rows,
            &mut self.values[*structure.pattern.starts[..self.layout.n].get(column)?..]
                [..rows.len()],
        ))
    }

    /// Calls `visit(row, column, value)` for every stored entry.
    #[inline]
    pub fn for_each(&self, mut visit: impl FnMut(usize, usize, f64)) {
        self.layout.for_each(|i, j, position| visit(i, j, self.values[position]));
    }

    /// `product = A x`.
    ///
    /// # Panics
    /// If a vector is shorter than the matrix's size.
    pub fn multiply<T: Entry>(&self, x: &[T], product: &mut [T]) {
        product.fill(T::default());
        self.for_each(|i, j, value| product[i] = product[i] + x[j] * value);
    }

    /// A dense copy.
    pub fn to_array(&self) -> Array2<f64> {
        let mut array = Array2::zeros((self.layout.n, self.layout.n));
        self.for_each(|i, j, value| array[(i, j)] = value);
        array
    }

    #[cold]
    fn stray_slot(&mut self, index: (usize, usize)) -> &mut f64 {
        self.stray = self.stray_entry();
        self.spill = (index, 0.0);
        &mut self.spill.1
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    #[inline(always)]
    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        self.layout.position(row, column).map_or(&0.0, |position| &self.values[position])
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    #[inline(always)]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        match self.layout.position(row, column) {
            Some(position) => &mut self.values[position],
            None => self.stray_slot((row, column)),
        }
    }
}

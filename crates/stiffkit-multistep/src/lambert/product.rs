//! The matrix `W = h q`, and the iteration matrix that it forms with the Jacobian.

use stiffkit_core::stepper::Lu;
use stiffkit_core::{Cause, Matrix, Ode};
use stiffkit_linalg::{Layout, Pattern, Storage};

/// The nonzero entries of a matrix, as `(row, value)` for each column.
pub(super) struct Columns(Vec<Vec<(usize, f64)>>);

impl Columns {
    pub(super) fn new(n: usize) -> Self {
        Self(vec![Vec::new(); n])
    }

    pub(super) fn set_scaled(&mut self, factor: f64, matrix: &Matrix) {
        self.0.iter_mut().for_each(Vec::clear);
        matrix.for_each(|row, column, value| {
            if value != 0.0 {
                self.0[column].push((row, factor * value));
            }
        });
    }

    pub(super) fn set_diagonal(&mut self, value: f64) {
        for (row, column) in self.0.iter_mut().enumerate() {
            column.clear();
            column.push((row, value));
        }
    }

    /// Adds this matrix times `x` to `sum`.
    pub(super) fn add_product(&self, x: &[f64], sum: &mut [f64]) {
        for (column, x) in self.0.iter().zip(x) {
            column.iter().for_each(|&(row, value)| sum[row] += value * x);
        }
    }
}

/// `I + a W - h (β I + b W) J`. The two factors of its product belong to different points, so it
/// does not split as a polynomial in `J` would, and a band comes out twice as wide.
#[derive(Default)]
pub(super) struct Product {
    /// The Jacobian's layout, and the matrix without its `I`, negated.
    stored: Option<(Layout, Matrix)>,
    lu: Lu<f64>,
}

impl Product {
    /// Factors `I - (of_w W + of_j J + of_both W J)`, with the Jacobian last evaluated.
    pub(super) fn factor(
        &mut self,
        ode: &mut Ode<'_>,
        w: &Columns,
        [of_w, of_j, of_both]: [f64; 3],
    ) -> Result<(), Cause> {
        let jacobian = ode.jacobian().ok_or(Cause::JacobianNotFinite)?;
        let (_, matrix) = match &mut self.stored {
            Some(stored) if stored.0 == *jacobian.layout() => stored,
            other => other.insert((jacobian.layout().clone(), Matrix::zeros(squared(jacobian)?)?)),
        };
        matrix.clear();
        for (column, entries) in w.0.iter().enumerate() {
            entries.iter().for_each(|&(row, value)| matrix[(row, column)] += of_w * value);
        }
        jacobian.for_each(|inner, column, entry| {
            matrix[(inner, column)] += of_j * entry;
            for &(row, value) in w.0[inner].iter().filter(|_| entry != 0.0) {
                matrix[(row, column)] += of_both * value * entry;
            }
        });
        ode.factor_other(&mut self.lu, 1.0, matrix)
    }

    pub(super) fn solve(&mut self, r: &mut [f64]) {
        self.lu.solve(r);
    }
}

/// A layout with room for the product of two matrices stored like this one.
fn squared(matrix: &Matrix) -> Result<Layout, Cause> {
    let n = matrix.layout().size();
    if matrix.layout().storage() == Storage::Dense {
        return Ok(matrix.layout().clone());
    }
    let mut rows = vec![Vec::new(); n];
    matrix.for_each(|row, column, _| rows[column].push(row));
    let reached = |column: usize| {
        let mut all: Vec<_> = rows[column].iter().flat_map(|&inner| &rows[inner]).collect();
        all.sort_unstable();
        all.dedup();
        all.into_iter().map(move |&row| (row, column))
    };
    Ok(Layout::fitting(&Pattern::new(n, (0..n).flat_map(reached))?))
}

//! Banded LU with partial pivoting, for any bandwidth.

use crate::entry::{invert_pivot, subtract_multiple, zeros};
use crate::kernel::{Kernel, Shifted};
use crate::{Entry, Error};

pub(super) struct BandLu<T> {
    lower: usize,
    upper: usize,
    /// Row `i` holds the columns `i - lower ..= i + upper + lower`, since exchanges widen U.
    /// The diagonal holds the reciprocal pivots.
    rows: Vec<T>,
    /// The `lower` multipliers of each column.
    multipliers: Vec<T>,
    pivots: Vec<usize>,
    /// How many entries each row of U has to the right of the diagonal.
    lengths: Vec<usize>,
}

impl<T: Entry> BandLu<T> {
    pub(super) fn new(n: usize, lower: usize, upper: usize) -> Result<Self, Error> {
        let rows = zeros(n.saturating_mul(2 * lower + 1 + upper))?;
        let multipliers = zeros(n * lower)?;
        Ok(Self { lower, upper, rows, multipliers, pivots: vec![0; n], lengths: vec![0; n] })
    }
}

impl<T: Entry> Kernel<T> for BandLu<T> {
    fn factor(&mut self, matrix: Shifted<'_, T>) -> Result<(), Error> {
        let (n, lower, upper) = (self.pivots.len(), self.lower, self.upper);
        let (band, width) = (lower + 1 + upper, 2 * lower + 1 + upper);
        for (i, row) in self.rows.chunks_exact_mut(width).enumerate() {
            matrix.write_part(i * band, &mut row[..band], [lower]);
            row[band..].fill(T::default());
        }
        let at = |i: usize, j: usize| i * width + lower + j - i;
        let mut last_column = 0;
        for k in 0..n {
            let last_row = (k + lower).min(n - 1);
            let size = |i: usize| self.rows[at(i, k)].magnitude();
            let pivot = (k + 1..=last_row).fold(k, |p, i| if size(i) > size(p) { i } else { p });
            last_column = last_column.max((pivot + upper).min(n - 1));
            if pivot != k {
                for j in k..=last_column {
                    self.rows.swap(at(k, j), at(pivot, j));
                }
            }
            let inverse = invert_pivot(self.rows[at(k, k)])?;
            self.rows[at(k, k)] = inverse;
            (self.pivots[k], self.lengths[k]) = (pivot, last_column - k);
            for i in k + 1..=last_row {
                let (above, row) = self.rows.split_at_mut(at(i, k));
                let factor = row[0] * inverse;
                self.multipliers[k * lower + i - k - 1] = factor;
                if factor != T::default() {
                    subtract_multiple(
                        &mut row[1..],
                        factor,
                        &above[at(k, k) + 1..=at(k, last_column)],
                    );
                }
            }
        }
        Ok(())
    }

    fn solve(&mut self, x: &mut [T]) {
        let (n, lower) = (self.pivots.len(), self.lower);
        let width = 2 * lower + 1 + self.upper;
        for k in 0..n {
            x.swap(k, self.pivots[k]);
            let known = x[k];
            subtract_multiple(&mut x[k + 1..], known, &self.multipliers[k * lower..][..lower]);
        }
        for k in (0..n).rev() {
            let row = &self.rows[k * width + lower..][..=self.lengths[k]];
            // The newest unknown comes last, so the sum can start before it is known.
            let terms = row[1..].iter().zip(&x[k + 1..k + row.len()]).rev();
            x[k] = terms.fold(x[k], |sum, (&u, &x)| sum - u * x) * row[0];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Context, Layout, Matrix, Pattern};

    /// The factors of the matrix with these entries, and half-widths that no other kernel takes.
    fn factored(
        n: usize,
        [lower, upper]: [usize; 2],
        entry: impl FnMut((usize, usize)) -> (usize, usize, f64),
    ) -> (Matrix, Result<BandLu<f64>, Error>) {
        let pattern = Pattern::banded(n, lower, upper);
        let a = Matrix::from_entries(Layout::banded(n, lower, upper), pattern.entries().map(entry))
            .unwrap();
        let mut lu = BandLu::new(n, lower, upper).unwrap();
        let outcome = lu.factor(Shifted {
            mass: Some(&a),
            shift: 0.0,
            jacobian: &a,
            coupling: &[],
            context: Context::NONE,
        });
        (a, outcome.map(|()| lu))
    }

    #[test]
    fn exchanges_widen_the_upper_triangle() {
        // The largest entry of each column lies on the lowest diagonal, and the main one is zero.
        let (n, lower, upper) = (20, 5, 2);
        let mut rng = fastrand::Rng::with_seed(3);
        let entry =
            |(i, j)| (i, j, if i == j + lower { 3.0 } else { f64::from(i != j) * rng.f64() });
        let (a, lu) = factored(n, [lower, upper], entry);
        let mut lu = lu.unwrap();
        assert_eq!((lu.pivots[0], lu.lengths[0]), (lower, lower + upper));
        assert!(lu.multipliers.iter().all(|multiplier| multiplier.abs() <= 1.0));

        let exact: Vec<_> = (0..n).map(|i| i as f64 - 7.0).collect();
        let mut x = vec![0.0; n];
        a.multiply(&exact, &mut x);
        lu.solve(&mut x);
        assert!(x.iter().zip(&exact).all(|(x, exact)| (x - exact).abs() < 1e-8), "{x:?}");
    }

    #[test]
    fn the_second_difference_has_its_known_pivots() {
        let entry =
            |(i, j): (usize, usize)| (i, j, *[2.0, -1.0].get(i.abs_diff(j)).unwrap_or(&0.0));
        let lu = factored(12, [5, 1], entry).1.unwrap();
        for (k, row) in lu.rows.chunks(12).enumerate() {
            assert_eq!(lu.pivots[k], k);
            assert!((row[5] - (k as f64 + 1.0) / (k as f64 + 2.0)).abs() < 1e-15);
        }
    }

    #[test]
    fn a_zero_column_is_singular() {
        let entry = |(i, j)| (i, j, f64::from(i == j && j != 4));
        assert_eq!(factored(9, [5, 5], entry).1.err(), Some(Error::Singular));
    }
}

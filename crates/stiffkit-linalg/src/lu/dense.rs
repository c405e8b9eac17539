//! Unblocked LU with partial pivoting, for small dense matrices.

use seq_macro::seq;

use crate::entry::{Kind, holds_as_multiplier, invert_pivot, subtract_multiple};
use crate::kernel::Shifted;
use crate::{Entry, Error, vectorised};

/// Column `k` holds the reciprocal of its pivot on the diagonal and is scaled by it elsewhere,
/// so that neither substitution has a division, or that product, on its critical path.
#[derive(Default)]
pub(super) struct SmallLu<T> {
    factors: Vec<T>,
    /// The row of the matrix that each row of the factors came from.
    rows: Vec<usize>,
    scratch: Vec<T>,
}

impl<T: Entry> SmallLu<T> {
    pub(super) fn new(n: usize) -> Self {
        let scratch = vec![T::default(); if n > 8 { n } else { 0 }];
        Self { factors: vec![T::default(); n * n], rows: vec![0; n], scratch }
    }

    #[inline(never)]
    pub(super) fn factor(&mut self, matrix: Shifted<'_, T>) -> Result<(), Error> {
        T::in_lanes(
            #[inline(always)]
            || self.unrolled(matrix),
        )
    }

    #[inline(always)]
    fn unrolled(&mut self, matrix: Shifted<'_, T>) -> Result<(), Error> {
        match self.rows.len() {
            1 => self.eliminate(1, matrix),
            2 => self.eliminate(2, matrix),
            3 => self.eliminate(3, matrix),
            4 => self.eliminate(4, matrix),
            _ if const { matches!(T::KIND, Kind::Bundle) } => Err(Error::TooLarge),
            5 => self.eliminate(5, matrix),
            6 => self.eliminate(6, matrix),
            7 => self.eliminate(7, matrix),
            8 => self.eliminate(8, matrix),
            n => vectorised(
                #[inline(always)]
                || self.eliminate(n, matrix),
            ),
        }
    }

    #[inline(always)]
    fn eliminate(&mut self, n: usize, matrix: Shifted<'_, T>) -> Result<(), Error> {
        let (a, rows) = (&mut self.factors[..n * n], &mut self.rows[..n]);
        matrix.write_dense(n, a);
        for k in 0..n {
            rows[k] = k;
        }
        for k in 0..n {
            let (mut pivot, mut largest) = (k, a[k * n + k].magnitude());
            for i in k + 1..n {
                let size = a[k * n + i].magnitude();
                if size > largest {
                    (pivot, largest) = (i, size);
                }
            }

            if pivot != k {
                rows.swap(k, pivot);
                for j in 0..n {
                    a.swap(j * n + k, j * n + pivot);
                }
            }
            let (column, rest) = a[k * n..].split_at_mut(n);
            let inverse = invert_pivot(column[k])?;
            for entry in column.iter_mut() {
                *entry = *entry * inverse;
            }
            column[k] = inverse;
            if !column[k + 1..].iter().all(
                #[inline(always)]
                |&multiplier| holds_as_multiplier(multiplier),
            ) {
                return Err(Error::Singular);
            }
            for j in 0..n - 1 - k {
                let target = &mut rest[j * n..][..n];
                let factor = target[k];
                // Kinetics matrices are mostly zeros even when they are small.
                if n <= 4 || factor != T::default() {
                    subtract_multiple(&mut target[k + 1..], factor, &column[k + 1..]);
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn solve(&mut self, x: &mut [T]) {
        assert!(x.len() == self.rows.len(), "the vector does not have the size of the matrix");
        match x.len() {
            1 => self.solve_in_registers::<1>(x),
            2 => self.solve_in_registers::<2>(x),
            3 => self.solve_in_registers::<3>(x),
            4 => self.solve_in_registers::<4>(x),
            _ if const { matches!(T::KIND, Kind::Bundle) } => self.solve_in_memory(x),
            5 => self.solve_in_registers::<5>(x),
            6 => self.solve_in_registers::<6>(x),
            7 => self.solve_in_registers::<7>(x),
            8 => self.solve_in_registers::<8>(x),
            _ => self.solve_in_memory(x),
        }
    }

    /// For the sizes that are not unrolled.
    #[inline(always)]
    pub(super) fn solve_in_memory(&mut self, x: &mut [T]) {
        substitute(&self.factors, &self.rows, x, &mut self.scratch[..x.len()]);
    }

    #[inline(always)]
    pub(super) fn solve_in_registers<const N: usize>(&self, x: &mut [T]) {
        substitute(&self.factors, &self.rows, x, &mut [T::default(); N]);
    }

    /// Solves for three vectors of up to eight components, each in a lane of the vector
    /// instructions.
    #[inline(never)]
    pub(super) fn solve_three<const N: usize>(&self, vectors: &mut [[T; N]; 3]) {
        // Were the lanes parted within this call, the compiler would not keep them together.
        let solved = vectorised(
            #[inline(always)]
            || self.substitute_lanes(vectors),
        );
        for k in 0..N {
            for lane in 0..3 {
                vectors[lane][k] = solved[k][lane];
            }
        }
    }

    #[inline(always)]
    fn substitute_lanes<const N: usize>(&self, [x, y, z]: &[[T; N]; 3]) -> [[T; 4]; N] {
        let (a, rows) = (&self.factors[..N * N], &self.rows[..N]);
        let mut work = [[T::default(); 4]; N];
        for k in 0..N {
            work[k] = [x[rows[k]], y[rows[k]], z[rows[k]], x[k]];
        }
        // The compiler would not unroll the outer loops, and only then do the lanes stay in registers.
        seq!(K in 0..8 {
            let k: usize = K;
            for i in k + 1..N {
                let known = work[k % N];
                subtract_multiple(&mut work[i], a[k * N + i], &known);
            }
        });
        seq!(BACK in 1..=8 {
            if let Some(k) = N.checked_sub(BACK) {
                let known = work[k];
                for i in 0..k {
                    subtract_multiple(&mut work[i], a[k * N + i], &known);
                }
                for lane in &mut work[k] {
                    *lane = *lane * a[k * N + k];
                }
            }
        });
        work
    }
}

#[inline(always)]
fn substitute<T: Entry>(factors: &[T], rows: &[usize], x: &mut [T], work: &mut [T]) {
    let n = work.len();
    let (a, rows, x) = (&factors[..n * n], &rows[..n], &mut x[..n]);
    for k in 0..n {
        work[k] = x[rows[k]];
    }
    for k in 0..n {
        let known = work[k];
        subtract_multiple(&mut work[k + 1..], known, &a[k * n..][k + 1..n]);
    }
    for k in (0..n).rev() {
        let known = work[k];
        subtract_multiple(&mut work[..k], known, &a[k * n..][..k]);
        x[k] = known * a[k * n + k];
    }
}

//! What every factorisation does, and the matrix that it is given.

use crate::{Context, Cost, Entry, Error, Goal, Matrix};

/// A factorisation for one layout.
pub(crate) trait Kernel<T>: Send + Sync {
    /// Factors the matrix.
    fn factor(&mut self, matrix: Shifted<'_, T>) -> Result<(), Error>;

    /// Solves in place.
    fn solve(&mut self, x: &mut [T]);

    /// See [`Lu::solve_to`](crate::Lu::solve_to).
    fn solve_to(&mut self, x: &mut [T], _: Goal<'_>) -> Result<(), Error> {
        self.solve(x);
        Ok(())
    }

    fn iterates(&self) -> bool {
        false
    }

    fn take_iterations(&mut self) -> u64 {
        0
    }

    /// The measured cost, where that may differ from the layout's.
    fn cost(&self) -> Option<Cost> {
        None
    }
}

/// The matrices `mass - c jacobian`, as for [`Lu::factor_blocks`](crate::Lu::factor_blocks) if there is a coupling.
#[derive(Debug, Clone, Copy)]
pub struct Pencil<'a> {
    /// The run that they belong to.
    pub context: &'a Context,
    /// `M`, unless it is the identity.
    pub mass: Option<&'a Matrix>,
    /// `J`.
    pub jacobian: &'a Matrix,
    /// The entries of `J` below its first diagonal block.
    pub coupling: Option<&'a [(usize, usize, f64)]>,
}

/// The matrix `mass - shift * jacobian`, not yet formed.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Shifted<'a, T> {
    pub(crate) mass: Option<&'a Matrix>,
    pub(crate) shift: T,
    pub(crate) jacobian: &'a Matrix,
    /// See [`Lu::factor_blocks`](crate::Lu::factor_blocks).
    pub(crate) coupling: &'a [(usize, usize, f64)],
    pub(crate) context: &'a Context,
}

impl<T: Entry> Shifted<'_, T> {
    /// Writes the stored values from position `start` on. `diagonal` lists the indices in `out`
    /// that lie on the main diagonal.
    #[inline(always)]
    pub(crate) fn write_part(
        &self,
        start: usize,
        out: &mut [T],
        diagonal: impl IntoIterator<Item = usize>,
    ) {
        let len = out.len();
        let jacobian = &self.jacobian.values[start..][..len];
        let negated = self.shift * -1.0;
        for k in 0..len {
            out[k] = negated * jacobian[k];
        }
        match self.mass {
            None => {
                for k in diagonal {
                    out[k] = out[k] + T::from(1.0);
                }
            }
            Some(mass) => {
                let mass = &mass.values[start..][..len];
                for k in 0..len {
                    out[k] = out[k] + T::from(mass[k]);
                }
            }
        }
    }

    /// Writes a dense `n` by `n` matrix.
    #[inline(always)]
    pub(crate) fn write_dense(&self, n: usize, out: &mut [T]) {
        self.write_part(0, &mut out[..n * n], (0..n).map(|k| k * (n + 1)));
    }
}

//! Block forward substitution with one factorisation for every diagonal block.

use super::{Kernel, Lu, Shifted};
use crate::{Entry, Error};

#[derive(Default)]
pub(super) struct BlockLu<T> {
    diagonal: Lu<T>,
    size: usize,
    shift: T,
    coupling: Vec<(usize, usize, f64)>,
}

impl<T: Entry> BlockLu<T> {
    #[inline(always)]
    fn substitute(&mut self, n: usize, x: &mut [T]) {
        let (first, others) = x.split_at_mut(n);
        self.diagonal.solve(first);
        for &(i, j, value) in &self.coupling {
            others[i] = others[i] + self.shift * (first[j] * value);
        }
        for block in others.chunks_exact_mut(n) {
            self.diagonal.solve(block);
        }
    }
}

impl<T: Entry> Kernel<T> for BlockLu<T> {
    fn factor(&mut self, matrix: Shifted<'_, T>) -> Result<(), Error> {
        (self.size, self.shift) = (matrix.jacobian.layout.n, matrix.shift);
        self.diagonal.factor(matrix.mass, matrix.shift, matrix.jacobian)
    }

    fn couple(&mut self, coupling: &[(usize, usize, f64)]) {
        coupling.clone_into(&mut self.coupling);
    }

    fn solve(&mut self, x: &mut [T]) {
        match self.size {
            2 => self.substitute(2, x),
            3 => self.substitute(3, x),
            4 => self.substitute(4, x),
            n => self.substitute(n, x),
        }
    }
}

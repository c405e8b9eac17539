//! Block forward substitution with one factorisation for every diagonal block.

use super::{Kernel, Lu, Shifted};
use crate::{Entry, Error, vectorised};

#[derive(Default)]
pub(super) struct BlockLu<T> {
    diagonal: Lu<T>,
    size: usize,
    shift: T,
    coupling: Vec<(usize, usize, f64)>,
    /// The solution of the first block, times the shift.
    shifted: Vec<T>,
}

impl<T: Entry> BlockLu<T> {
    /// With the size known, the checks of the factors are made once for all blocks.
    fn solve_small<const N: usize>(&mut self, x: &mut [T]) {
        let Some((first, others)) = x.split_first_chunk_mut::<N>() else { return };
        let factors = &self.diagonal.small;
        factors.solve_in_registers::<N>(first);
        add_product(&self.coupling, &first.map(|x| self.shift * x), others);
        // The processor overlaps the shortest substitutions by itself.
        let blocks = others.as_chunks_mut::<N>().0;
        let (triples, rest) =
            if N > 4 { blocks.as_chunks_mut::<3>() } else { (&mut [][..], blocks) };
        for triple in triples {
            vectorised(
                #[inline(always)]
                || factors.solve_together(triple),
            );
        }
        for block in rest {
            factors.solve_in_registers::<N>(block);
        }
    }

    fn solve_any(&mut self, x: &mut [T]) {
        let (first, others) = x.split_at_mut(self.size);
        self.diagonal.solve(first);
        self.shifted.clear();
        self.shifted.extend(first.iter().map(|&x| self.shift * x));
        add_product(&self.coupling, &self.shifted, others);
        for block in others.chunks_exact_mut(self.size) {
            self.diagonal.solve(block);
        }
    }
}

#[inline(always)]
fn add_product<T: Entry>(entries: &[(usize, usize, f64)], x: &[T], sum: &mut [T]) {
    for &(i, j, value) in entries {
        sum[i] = sum[i] + x[j] * value;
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
            _ if self.diagonal.external.is_some() => self.solve_any(x),
            2 => self.solve_small::<2>(x),
            3 => self.solve_small::<3>(x),
            4 => self.solve_small::<4>(x),
            5 => self.solve_small::<5>(x),
            6 => self.solve_small::<6>(x),
            7 => self.solve_small::<7>(x),
            8 => self.solve_small::<8>(x),
            _ => self.solve_any(x),
        }
    }
}

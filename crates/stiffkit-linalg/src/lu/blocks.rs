//! Block forward substitution with one factorisation for every diagonal block.

use super::factors::Factors;
use crate::entry::{Kind, same_type};
use crate::kernel::{Kernel, Shifted};
use crate::quad::Wide;
use crate::{Bundle, Complex64, Cost, Entry, Error, Goal, vectorised};

pub(super) fn kernel<T: Entry>() -> Box<dyn Kernel<T>> {
    match T::KIND {
        Kind::Real => same_type(real_kernel()),
        Kind::Complex => same_type(complex_kernel()),
        Kind::Bundle if T::IS_WIDE => same_type(wide_kernel()),
        Kind::Bundle => same_type(portable_kernel()),
    }
}

#[inline(never)]
fn real_kernel() -> Box<dyn Kernel<f64>> {
    Box::new(BlockLu::default())
}

#[inline(never)]
fn complex_kernel() -> Box<dyn Kernel<Complex64>> {
    Box::new(BlockLu::default())
}

#[inline(never)]
fn wide_kernel() -> Box<dyn Kernel<Bundle<Wide>>> {
    Box::new(BlockLu::default())
}

#[inline(never)]
fn portable_kernel() -> Box<dyn Kernel<Bundle>> {
    Box::new(BlockLu::default())
}

#[derive(Default)]
struct BlockLu<T> {
    diagonal: Factors<T>,
    size: usize,
    /// The entries below the first block, times the shift.
    coupling: Vec<(usize, usize, T)>,
}

impl<T: Entry> BlockLu<T> {
    #[inline(always)]
    fn substitute(&mut self, x: &mut [T]) {
        match self.size {
            _ if self.diagonal.external.is_some() => self.solve_any(x),
            1 => self.solve_small::<1>(x),
            2 => self.solve_small::<2>(x),
            3 => self.solve_small::<3>(x),
            4 => self.solve_small::<4>(x),
            _ if const { matches!(T::KIND, Kind::Bundle) } => self.solve_any(x),
            5 => self.solve_small::<5>(x),
            6 => self.solve_small::<6>(x),
            7 => self.solve_small::<7>(x),
            8 => self.solve_small::<8>(x),
            _ => self.solve_any(x),
        }
    }

    /// With the size known, the checks of the factors are made once for all blocks.
    #[inline(always)]
    fn solve_small<const N: usize>(&mut self, x: &mut [T]) {
        let Some((first, others)) = x.split_first_chunk_mut::<N>() else { return };
        let factors = &self.diagonal.small;
        factors.solve_in_registers::<N>(first);
        add_product(&self.coupling, first, others);
        // The processor overlaps the shortest substitutions by itself, and complex numbers
        // already fill its lanes.
        let mut blocks = others.as_chunks_mut::<N>().0;
        if const { N > 4 && matches!(T::KIND, Kind::Real) } {
            let (triples, rest) = blocks.as_chunks_mut();
            for triple in triples {
                factors.solve_three(triple);
            }
            blocks = rest;
        }
        for block in blocks {
            factors.solve_in_registers::<N>(block);
        }
    }

    #[inline(always)]
    fn solve_any(&mut self, x: &mut [T]) {
        let (first, others) = x.split_at_mut(self.size);
        self.solve_block(first);
        add_product(&self.coupling, first, others);
        for block in others.chunks_exact_mut(self.size) {
            self.solve_block(block);
        }
    }

    #[inline(always)]
    fn solve_block(&mut self, x: &mut [T]) {
        match &mut self.diagonal.external {
            Some(kernel) => kernel.solve(x),
            None => self.diagonal.small.solve_in_memory(x),
        }
    }
}

#[inline(always)]
fn add_product<T: Entry>(entries: &[(usize, usize, T)], x: &[T], sum: &mut [T]) {
    for &(i, j, value) in entries {
        sum[i] = sum[i] + x[j] * value;
    }
}

impl<T: Entry> Kernel<T> for BlockLu<T> {
    fn factor(&mut self, matrix: Shifted<'_, T>) -> Result<(), Error> {
        let Shifted { shift, jacobian, coupling, .. } = matrix;
        self.diagonal.factor(matrix)?;
        self.size = jacobian.layout.n;
        self.coupling.clear();
        T::in_lanes(
            #[inline(always)]
            || {
                for &(i, j, value) in coupling {
                    self.coupling.push((i, j, shift * value));
                }
            },
        );
        Ok(())
    }

    fn solve_to(&mut self, x: &mut [T], goal: Goal<'_>) -> Result<(), Error> {
        let (first, others) = x.split_at_mut(self.size);
        self.diagonal.solve_to(first, goal)?;
        add_product(&self.coupling, first, others);
        let weights = goal.weights.chunks_exact(self.size).skip(1);
        let mut blocks = others.chunks_exact_mut(self.size).zip(weights);
        blocks.try_for_each(|(x, weights)| self.diagonal.solve_to(x, Goal { weights, ..goal }))
    }

    fn iterates(&self) -> bool {
        self.diagonal.external.as_ref().is_some_and(|kernel| kernel.iterates())
    }

    fn take_iterations(&mut self) -> u64 {
        self.diagonal.external.as_mut().map_or(0, |kernel| kernel.take_iterations())
    }

    fn cost(&self) -> Option<Cost> {
        self.diagonal.external.as_ref()?.cost()
    }

    fn solve(&mut self, x: &mut [T]) {
        if const { matches!(T::KIND, Kind::Bundle) } {
            T::in_lanes(
                #[inline(always)]
                || self.substitute(x),
            );
        } else {
            vectorised(
                #[inline(always)]
                || self.substitute(x),
            );
        }
    }
}

//! The kernel for a bundle of shifts, where the factors are sparse enough to go by columns.

use std::sync::Arc;

use super::blockwise::Blockwise;
use super::columns::{ColumnLu, FIRST_PREFERENCE, PREFERENCE};
use super::structure::Structure;
use crate::entry::zeros;
use crate::kernel::{Kernel, Shifted};
use crate::{Entry, Error};

pub(crate) struct BundledSparseLu<T> {
    structure: Arc<Structure>,
    diagonal: Vec<usize>,
    values: Vec<T>,
    columns: ColumnLu<T>,
    blockwise: Blockwise<T>,
    /// The run in which the present pivots were chosen.
    run: Option<u64>,
    most_entries: usize,
}

impl<T: Entry> BundledSparseLu<T> {
    /// It fails if the factors would have more entries than this, or another kernel suits them.
    pub(crate) fn new(structure: Arc<Structure>, most_entries: usize) -> Result<Self, Error> {
        if structure.starts_iterating()
            || structure.fill() > most_entries as f64
            || structure.fronts()?.is_some()
        {
            return Err(Error::TooLarge);
        }
        Ok(Self {
            diagonal: structure.diagonal(),
            values: zeros(structure.pattern.entry_count())?,
            columns: ColumnLu::new(structure.pattern.size()),
            blockwise: Blockwise::new(Arc::clone(&structure))?,
            run: None,
            structure,
            most_entries,
        })
    }
}

impl<T: Entry> Kernel<T> for BundledSparseLu<T> {
    fn factor(&mut self, matrix: Shifted<'_, T>) -> Result<(), Error> {
        let Self { structure, values, columns, blockwise, .. } = self;
        T::in_lanes(
            #[inline(always)]
            || matrix.write_part(0, values, self.diagonal.iter().copied()),
        );
        blockwise.load(values)?;
        let (inner, most) = (&structure.ordered()?.1.inner, self.most_entries);
        let mut holds = |multiplier: Result<f64, Error>, columns: &mut ColumnLu<T>| {
            let Ok(multiplier) = multiplier else { return false };
            T::in_lanes(
                #[inline(always)]
                || {
                    blockwise.trusts(
                        multiplier,
                        values,
                        #[inline(always)]
                        |block, x| columns.solve(block, x),
                    )
                },
            )
        };
        let multiplier = match self.run.take() == Some(matrix.context.run) {
            true => T::in_lanes(
                #[inline(always)]
                || columns.refactor(inner, values),
            ),
            false => columns.factor(inner, values, FIRST_PREFERENCE, most),
        };
        if !holds(multiplier, columns)
            && !holds(columns.factor(inner, values, PREFERENCE, most), columns)
        {
            return Err(Error::Singular);
        }
        self.run = Some(matrix.context.run);
        Ok(())
    }

    fn solve(&mut self, x: &mut [T]) {
        T::in_lanes(
            #[inline(always)]
            || {
                self.blockwise.solve(
                    x,
                    #[inline(always)]
                    |block, x| self.columns.solve(block, x),
                )
            },
        );
    }
}

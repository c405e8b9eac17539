//! Complete factors of a sparse matrix, by the fastest kernel whose pivots hold.
//!
//! Each matrix is first factored with the pivots of the last, which at the start are the diagonal.
//! Only if those let the entries grow are new ones chosen.

use std::ops::Range;
use std::sync::Arc;

use faer::traits::ComplexField;

use super::blockwise::Blockwise;
use super::columns::{ColumnLu, FIRST_PREFERENCE, PREFERENCE};
use super::general::GeneralLu;
use super::multifrontal::FrontalLu;
use super::structure::{Structure, has_short_columns};
use super::sweep::Sweep;
use crate::{Cost, Entry, Error, Layout, vectorised};

/// Once exchanges have multiplied the predicted fill by this, an order that allows for any wins.
const SPOILT_FILL: f64 = 5.0;

/// The kernel that holds the factors.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Active {
    None,
    Frontal,
    Columns,
    General,
}

pub(super) struct DirectLu<T> {
    structure: Arc<Structure>,
    active: Active,
    frontal: Option<FrontalLu<T>>,
    columns: ColumnLu<T>,
    /// The same factors in another form, if their columns are short.
    sweep: Sweep<T>,
    general: Option<GeneralLu<T>>,
    blockwise: Blockwise<T>,
}

impl<T: Entry + ComplexField> DirectLu<T> {
    pub(super) fn new(structure: Arc<Structure>) -> Result<Self, Error> {
        let n = structure.pattern.size();
        if structure.fill() > Layout::MAX_ENTRIES as f64 {
            return Err(Error::TooLarge);
        }
        Ok(Self {
            active: Active::None,
            frontal: structure.fronts()?.map(FrontalLu::new).transpose()?,
            columns: ColumnLu::new(n),
            sweep: Sweep::default(),
            general: None,
            blockwise: Blockwise::new(Arc::clone(&structure))?,
            structure,
        })
    }

    /// Makes the next factors independent of all earlier matrices.
    pub(super) fn forget(&mut self) {
        self.active = Active::None;
    }

    /// By the fill that the last factors have.
    pub(super) fn cost(&self) -> Cost {
        let (fill, products) = (self.columns.fill() as f64, self.columns.products as f64);
        match self.active {
            Active::None | Active::Frontal => self.structure.direct_cost(),
            Active::Columns | Active::General => {
                self.structure.cost_of_factors(fill, products, false)
            }
        }
    }

    /// Factors the matrix with these finite values.
    pub(super) fn factor(&mut self, values: &[T]) -> Result<(), Error> {
        let structure = Arc::clone(&self.structure);
        let (ordering, reordered) = structure.ordered()?;
        self.blockwise.load(values)?;
        let (inner, most) =
            (&reordered.inner, SPOILT_FILL * ordering.fill.max(values.len() as f64));
        let has_pivots = self.active == Active::Columns;
        let multiplier = match (self.active, &mut self.frontal) {
            (Active::None | Active::Frontal, Some(frontal)) => {
                self.active = Active::Frontal;
                frontal.factor(values).ok()
            }
            (Active::None, None) => {
                self.active = Active::Columns;
                self.columns.factor(inner, values, FIRST_PREFERENCE, most as usize).ok()
            }
            (Active::Columns, _) => self.columns.refactor(inner, values).ok(),
            _ => None,
        };
        if multiplier.is_some_and(|largest| self.trusts(largest, values)) {
            return self.prepare_sweep(!has_pivots);
        }
        if std::mem::replace(&mut self.active, Active::None) != Active::General {
            match self.columns.factor(inner, values, PREFERENCE, most as usize) {
                Err(Error::TooLarge) => {}
                outcome => {
                    outcome?;
                    self.active = Active::Columns;
                    return self.prepare_sweep(true);
                }
            }
        }
        let general = match &mut self.general {
            Some(general) => general,
            none => none.insert(GeneralLu::new(&structure.pattern)?),
        };
        general.factor(&structure.pattern, values, &mut self.blockwise.permuted)?;
        self.active = Active::General;
        Ok(())
    }

    fn sweeps(&self) -> bool {
        let (fill, n) = (self.columns.fill(), self.structure.pattern.size());
        self.active == Active::Columns && has_short_columns(fill as f64, n as f64)
    }

    fn prepare_sweep(&mut self, has_new_pivots: bool) -> Result<(), Error> {
        if self.sweeps() {
            if has_new_pivots {
                let (ordering, reordered) = self.structure.ordered()?;
                self.sweep.plan(&self.columns, ordering, reordered);
            }
            self.sweep.load(&self.columns, &self.blockwise.outer);
        }
        Ok(())
    }

    fn trusts(&mut self, multiplier: f64, values: &[T]) -> bool {
        let Self { active, frontal, columns, blockwise, .. } = self;
        blockwise.trusts(multiplier, values, block_solver(*active, frontal, columns))
    }

    pub(super) fn solve(&mut self, x: &mut [T]) {
        if self.sweeps() {
            return self.sweep.solve(&self.columns, x);
        }
        let Self { active, frontal, columns, general, blockwise, .. } = self;
        match (*active, general) {
            (Active::General, Some(general)) => general.solve(x),
            (Active::Frontal | Active::Columns, _) => {
                blockwise.solve(x, block_solver(*active, frontal, columns));
            }
            _ => {}
        }
    }
}

fn block_solver<'a, T: Entry + ComplexField>(
    active: Active,
    frontal: &'a mut Option<FrontalLu<T>>,
    columns: &'a mut ColumnLu<T>,
) -> impl FnMut(Range<usize>, &mut [T]) + 'a {
    move |block, x| match frontal.as_mut().filter(|_| active == Active::Frontal) {
        Some(frontal) => vectorised(
            #[inline(always)]
            || frontal.solve(block, x),
        ),
        None => columns.solve(block, x),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Pattern;

    fn grid(side: usize) -> Pattern {
        let across = (side..side * side).flat_map(|i| [(i, i - side), (i - side, i)]);
        Pattern::banded(side * side, 1, 1).union(across)
    }

    /// Factors and solves for a known solution, and returns the kernel that did.
    fn check(lu: &mut DirectLu<f64>, entry: impl FnMut((usize, usize)) -> f64) -> Active {
        let pattern = lu.structure.pattern.clone();
        let values: Vec<_> = pattern.entries().map(entry).collect();
        let mut x = vec![0.0; pattern.size()];
        pattern.entries().zip(&values).for_each(|((i, j), a)| x[i] += a * (j as f64).cos());
        lu.factor(&values).unwrap();
        lu.solve(&mut x);
        let error = x.iter().enumerate().map(|(j, x)| (x - (j as f64).cos()).abs());
        let error: f64 = error.sum::<f64>() / x.len() as f64;
        assert!(error < 1e-7, "{error:e} by {:?}", lu.active);
        lu.active
    }

    fn lu(pattern: Pattern) -> DirectLu<f64> {
        DirectLu::new(Arc::new(Structure::new(pattern, crate::LinearSolver::Direct))).unwrap()
    }

    #[test]
    fn pivots_are_kept_until_they_fail() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (side, first) in [(6, Active::Columns), (40, Active::Frontal)] {
            let mut lu = lu(grid(side));
            let mut with_corner = |lu: &mut _, corner: f64| {
                let diagonal = |i| if i % 50 == 0 { corner } else { 5.0 };
                check(lu, |(i, j)| if i == j { diagonal(i) } else { -rng.f64() })
            };
            assert_eq!([5.0, 0.1].map(|corner| with_corner(&mut lu, corner)), [first; 2]);
            for corner in [1e-14, 0.0, 5.0] {
                assert_eq!(with_corner(&mut lu, corner), Active::Columns);
            }
            lu.forget();
            assert_eq!(with_corner(&mut lu, 5.0), first);
        }
    }

    #[test]
    fn the_units_of_the_rows_do_not_unseat_the_diagonal() {
        let unit = |i: usize| [1.0, 1e9, 1e-7][i % 3];
        let entry = |(i, j)| unit(i) * if i == j { 5.0 } else { -1.0 };
        assert_eq!(check(&mut lu(grid(40)), entry), Active::Frontal);
    }

    #[test]
    fn exchanges_that_spoil_the_order_lead_to_another() {
        // The full row is the largest in every column, and fills each row that it is added to.
        let n = 300;
        let mut lu = lu(Pattern::banded(n, 1, 1).union((0..n).flat_map(|i| [(0, i), (i, 0)])));
        let entry = |(i, j): (usize, usize)| match i {
            0 => 1e3 * (2.0 + (j as f64).sin()),
            _ if i == j && (i == 1 || i == n - 1) => 1e-15,
            _ => f64::from(i == j) * 4.0 + 1.0,
        };
        assert_eq!(check(&mut lu, entry), Active::General);
    }

    #[test]
    fn random_patterns_with_blocks_and_hubs_are_solved() {
        let mut rng = fastrand::Rng::with_seed(2);
        for case in 0..40 {
            let (n, hubs) = (rng.usize(1..400), rng.usize(..3));
            let mut entries: Vec<_> =
                (0..n * (case % 5)).map(|_| (rng.usize(..n), rng.usize(..n))).collect();
            entries.extend((0..n * hubs).map(|k| (k / n, k % n)));
            let mut lu = lu(Pattern::banded(n, 0, 0).union(entries));
            for _ in 0..2 {
                check(&mut lu, |(i, j)| if i == j { 4.0 } else { rng.f64() - 0.5 });
            }
        }
    }
}

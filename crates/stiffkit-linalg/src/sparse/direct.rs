//! Complete factors of a sparse matrix, by the fastest kernel whose pivots hold.
//!
//! Each matrix is first factored with the pivots of the last, which at the start are the diagonal.
//! Only if those let the entries grow are new ones chosen.

use std::sync::Arc;

use faer::traits::ComplexField;

use super::columns::ColumnLu;
use super::general::GeneralLu;
use super::multifrontal::FrontalLu;
use super::structure::Structure;
use crate::entry::zeros;
use crate::{Cost, Entry, Error, Layout, vectorised};

/// Pivots are beyond doubt while no multiplier exceeds this.
const SAFE_MULTIPLIER: f64 = 16.0;
/// Larger ones may only reflect the units. They stand if a trial solve is exact for a matrix whose
/// entries differ by the first share on the whole, and by the second in any row.
const BACKWARD_ERROR: [f64; 2] = [5e-14, 1e-9];
/// When pivots are chosen, the diagonal wins unless another candidate is this many times larger.
/// At the start it wins unless it is all but zero.
const PREFERENCE: f64 = 10.0;
const FIRST_PREFERENCE: f64 = 1e30;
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
    general: Option<GeneralLu<T>>,
    /// The entries above the diagonal blocks.
    outer: Vec<T>,
    permuted: Vec<T>,
    /// The solution and the residual of a trial, and the size of the terms of that.
    trial: (Vec<T>, Vec<(T, f64)>),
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
            general: None,
            outer: zeros(structure.ordered()?.1.outer.items.len())?,
            permuted: zeros(n)?,
            trial: (zeros(n)?, vec![Default::default(); n]),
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
        for (outer, &(_, position)) in self.outer.iter_mut().zip(&reordered.outer.items) {
            *outer = values[position as usize];
        }
        let (inner, most) =
            (&reordered.inner, SPOILT_FILL * ordering.fill.max(values.len() as f64));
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
        if multiplier.is_some_and(|largest| largest <= SAFE_MULTIPLIER || self.passes(values)) {
            return Ok(());
        }
        if std::mem::replace(&mut self.active, Active::None) != Active::General {
            match self.columns.factor(inner, values, PREFERENCE, most as usize) {
                Err(Error::TooLarge) => {}
                outcome => return outcome.map(|_| self.active = Active::Columns),
            }
        }
        let general = match &mut self.general {
            Some(general) => general,
            none => none.insert(GeneralLu::new(&structure.pattern)?),
        };
        general.factor(&structure.pattern, values, &mut self.permuted)?;
        self.active = Active::General;
        Ok(())
    }

    /// Whether a trial solve has a small backward error (Oettli and Prager, 1964).
    fn passes(&mut self, values: &[T]) -> bool {
        let (mut x, mut rows) = std::mem::take(&mut self.trial);
        rows.fill(Default::default());
        for ((i, j), &value) in self.structure.pattern.entries().zip(values) {
            // Multiples of the golden ratio are irregular enough not to cancel.
            rows[i].0 += value * (1.0 + (0.618_033_988_749_895 * j as f64).fract());
        }
        x.iter_mut().zip(&rows).for_each(|(x, row)| *x = row.0);
        self.solve(&mut x);
        for ((i, j), &value) in self.structure.pattern.entries().zip(values) {
            rows[i] = (rows[i].0 - value * x[j], rows[i].1 + (value * x[j]).magnitude());
        }
        let sizes = rows.iter().map(|&(residual, terms)| [residual.magnitude(), terms]);
        let total = sizes.clone().fold([0.0; 2], |sum, row| [sum[0] + row[0], sum[1] + row[1]]);
        let is_small = |[residual, terms]: [f64; 2], share: f64| residual <= share * terms;
        let passes = total[1].is_finite()
            && is_small(total, BACKWARD_ERROR[0])
            && sizes.clone().all(|row| is_small(row, BACKWARD_ERROR[1]));
        self.trial = (x, rows);
        passes
    }

    pub(super) fn solve(&mut self, x: &mut [T]) {
        let Self { structure, active, frontal, columns, general, outer, permuted, .. } = self;
        let (ordering, reordered) = match (*active, general, structure.ordered()) {
            (Active::General, Some(general), _) => return general.solve(x),
            (Active::Frontal | Active::Columns, _, Ok(ordered)) => ordered,
            _ => return,
        };
        for (permuted, &i) in permuted.iter_mut().zip(&ordering.order) {
            *permuted = x[i];
        }
        for block in ordering.blocks.windows(2).rev().map(|block| block[0]..block[1]) {
            match frontal.as_mut().filter(|_| *active == Active::Frontal) {
                Some(frontal) => vectorised(
                    #[inline(always)]
                    || frontal.solve(block.clone(), permuted),
                ),
                None => columns.solve(block.clone(), permuted),
            }
            for j in block.clone().take_while(|_| block.start > 0) {
                let (range, known) = (reordered.outer.range(j), permuted[j]);
                for (&(i, _), &entry) in reordered.outer.get(j).iter().zip(&outer[range]) {
                    permuted[i as usize] -= entry * known;
                }
            }
        }
        for (x, &k) in x.iter_mut().zip(&ordering.place) {
            *x = permuted[k];
        }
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

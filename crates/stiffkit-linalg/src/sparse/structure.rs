//! A sparse pattern, with all that is worked out from it once for every factorisation.

use std::sync::{Arc, OnceLock};

use super::fronts::Fronts;
use super::ordering::Ordering;
use super::reordered::Reordered;
use crate::{Cost, Error, Pattern};

/// Dense kernels pay from this many multiplications for each entry of the factors.
const FRONTAL_DEPTH: f64 = 8.0;
/// A short column of the factors has at most so many entries on average.
const SHORT_COLUMN: f64 = 12.0;
/// A factorisation serves about so many solves.
const SOLVES_PER_FACTORIZATION: f64 = 12.0;
/// Iteration is tried if it wins with so many iterations in a solve.
const HOPED_ITERATIONS: f64 = 2.0;
/// Smaller matrices are always factored.
const LEAST_ITERATED: usize = 300;
/// Factors with more entries, half a GiB of them, are not made unless they are asked for.
const AFFORDABLE_FILL: f64 = (1 << 26) as f64;
/// A matrix of this size is first judged by this part of it, since ordering it takes seconds.
const SAMPLED_SIZE: usize = 200_000;
const SAMPLED_PART: usize = 8;

/// How the linear systems of an implicit method are solved.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum LinearSolver {
    /// By whichever of the others counts as less work.
    #[default]
    Auto,
    /// By complete LU factors.
    Direct,
    /// By GMRES with a preconditioner.
    Krylov,
}

pub(crate) struct Structure {
    pub(crate) pattern: Pattern,
    solver: LinearSolver,
    affordable: OnceLock<bool>,
    ordering: OnceLock<Result<Ordering, Error>>,
    reordered: OnceLock<Reordered>,
    fronts: OnceLock<Arc<Fronts>>,
}

impl PartialEq for Structure {
    fn eq(&self, other: &Self) -> bool {
        self.solver == other.solver && self.pattern == other.pattern
    }
}

impl Eq for Structure {}

impl std::fmt::Debug for Structure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.pattern.fmt(f)
    }
}

impl Structure {
    /// The pattern must have its whole diagonal.
    pub(crate) fn new(pattern: Pattern, solver: LinearSolver) -> Self {
        let (affordable, ordering, reordered, fronts) = Default::default();
        Self { pattern, solver, affordable, ordering, reordered, fronts }
    }

    /// The positions of the main diagonal among the entries.
    pub(super) fn diagonal(&self) -> Vec<usize> {
        (0..self.pattern.size()).filter_map(|i| self.pattern.position(i, i)).collect()
    }

    pub(crate) fn starts_iterating(&self) -> bool {
        let hoped = per_solve(self.hoped_cost());
        match self.solver {
            LinearSolver::Auto if self.pattern.size() < LEAST_ITERATED => false,
            LinearSolver::Auto => !self.is_affordable() || hoped < per_solve(self.direct_cost()),
            solver => solver == LinearSolver::Krylov,
        }
    }

    pub(super) fn may_stop_iterating(&self) -> bool {
        self.solver == LinearSolver::Auto && self.is_affordable()
    }

    /// Fill grows at least in proportion to the size, so a part can show it to be too large.
    fn is_affordable(&self) -> bool {
        let n = self.pattern.size();
        let part_fits = || {
            let part = Ordering::new(&self.pattern.leading(n / SAMPLED_PART));
            part.is_ok_and(|part| part.fill * SAMPLED_PART as f64 <= AFFORDABLE_FILL)
        };
        let fits = || (n < SAMPLED_SIZE || part_fits()) && self.fill() <= AFFORDABLE_FILL;
        *self.affordable.get_or_init(fits)
    }

    /// The predicted cost of what is tried first.
    pub(crate) fn cost(&self) -> Cost {
        if self.starts_iterating() { self.hoped_cost() } else { self.direct_cost() }
    }

    fn hoped_cost(&self) -> Cost {
        self.iterative_cost(2 * self.pattern.entry_count(), HOPED_ITERATIONS)
    }

    /// The cost of an incomplete LU, and of a solve whose iterations each pass over so many entries.
    pub(super) fn iterative_cost(&self, entries: usize, iterations: f64) -> Cost {
        let (n, entries) = (self.pattern.size() as f64, entries as f64);
        let iteration = 4.0 * entries + (30.0 + 2.0 * iterations.min(20.0)) * n;
        Cost { factorization: 20.0 * entries, solve: iterations * iteration + 20.0 * n }
    }

    pub(super) fn ordering(&self) -> Result<&Ordering, Error> {
        self.ordering.get_or_init(|| Ordering::new(&self.pattern)).as_ref().map_err(|error| *error)
    }

    pub(super) fn ordered(&self) -> Result<(&Ordering, &Reordered), Error> {
        let ordering = self.ordering()?;
        Ok((ordering, self.reordered.get_or_init(|| Reordered::new(&self.pattern, ordering))))
    }

    /// The plan for dense kernels, if they pay.
    pub(super) fn fronts(&self) -> Result<Option<Arc<Fronts>>, Error> {
        let (ordering, reordered) = self.ordered()?;
        let plan = || Arc::new(Fronts::new(self.pattern.size(), &reordered.inner));
        Ok(is_frontal(ordering).then(|| self.fronts.get_or_init(plan).clone()))
    }

    /// The entries that complete factors are predicted to have.
    pub(super) fn fill(&self) -> f64 {
        self.ordering().map_or(f64::INFINITY, |ordering| ordering.fill)
    }

    /// The predicted cost of complete factors.
    pub(super) fn direct_cost(&self) -> Cost {
        match self.ordering() {
            Ok(ordering) => {
                self.cost_of_factors(ordering.fill, ordering.products, is_frontal(ordering))
            }
            Err(_) => Cost { factorization: f64::INFINITY, solve: f64::MAX },
        }
    }

    /// The cost of factors with this many entries and multiplications. An operation through an
    /// index counts double, and each column has its loops to start.
    pub(super) fn cost_of_factors(&self, fill: f64, products: f64, frontal: bool) -> Cost {
        let (n, entries) = (self.pattern.size() as f64, self.pattern.entry_count() as f64);
        let loops = if has_short_columns(fill, n) { 10.0 } else { 30.0 };
        let (factors, solve) = match frontal {
            true => (0.25 * products + 30.0 * fill + 200.0 * n, 3.0 * fill + 80.0 * n),
            false => (4.0 * products + 10.0 * fill + 40.0 * n, 4.0 * fill + loops * n),
        };
        Cost { factorization: factors + 8.0 * entries, solve: solve + (entries - fill).max(0.0) }
    }
}

/// A solve with its share of a factorisation.
pub(super) fn per_solve(cost: Cost) -> f64 {
    cost.solve + cost.factorization / SOLVES_PER_FACTORIZATION
}

/// Whether a [sweep](super::sweep) solves faster than loops over the columns.
pub(super) fn has_short_columns(fill: f64, n: f64) -> bool {
    fill <= SHORT_COLUMN * n
}

fn is_frontal(ordering: &Ordering) -> bool {
    ordering.products > FRONTAL_DEPTH * ordering.fill
}

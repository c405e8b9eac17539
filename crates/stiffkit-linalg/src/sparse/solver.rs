//! The kernel for a sparse layout. If it starts by iterating and is free to choose, it counts the
//! work, and turns to complete factors once they would have been cheaper. It tries again when the
//! shift has become much smaller.

use std::sync::Arc;

use faer::traits::ComplexField;

use super::direct::DirectLu;
use super::structure::{Structure, per_solve};
use crate::entry::zeros;
use crate::kernel::{Kernel, Shifted};
use crate::krylov::{Gmres, Goal, IncompleteLu};
use crate::{Cost, Entry, Error};

/// A solve that stands in for an exact one leaves at most this residual in units of the tolerance,
/// and at most this share of its right side.
const EXACT_RESIDUAL: f64 = 1e-5;
const EXACT_REDUCTION: f64 = 1e-6;
/// Iteration may fall behind by the cost of this many complete factorisations.
const PATIENCE: f64 = 1.0;
/// It is tried again below this share of the shift at which it did.
const RETRY: f64 = 0.2;

pub(crate) struct SparseSolver<T> {
    structure: Arc<Structure>,
    diagonal: Vec<usize>,
    values: Vec<T>,
    /// Each is allocated on first use.
    direct: Option<DirectLu<T>>,
    iterative: Option<Iterative<T>>,
    iterates: bool,
    /// The work that iteration has lately done beyond what complete factors would have.
    excess: f64,
    /// The size of the shift last factored, and the size below which solves iterate.
    shift: f64,
    limit: f64,
    run: u64,
}

struct Iterative<T> {
    matrix: IncompleteLu<T>,
    gmres: Gmres<T>,
    /// The weights for a solve that brings none.
    usual_weights: Vec<f64>,
    /// The same in the order of elimination.
    of_column: Vec<f64>,
    /// The reciprocal size of each row of the mass matrix, which is the unit of its residual.
    units: Option<Vec<f64>>,
    /// The vector and the weights of a solve, in the order of elimination.
    permuted: (Vec<T>, Vec<f64>),
    iterations: u64,
}

impl<T: Entry + ComplexField> SparseSolver<T> {
    pub(crate) fn new(structure: Arc<Structure>) -> Result<Self, Error> {
        Ok(Self {
            diagonal: structure.diagonal(),
            values: zeros(structure.pattern.entry_count())?,
            direct: None,
            iterative: None,
            iterates: false,
            shift: 0.0,
            limit: first_limit(&structure),
            excess: 0.0,
            run: 0,
            structure,
        })
    }

    fn factor_completely(&mut self) -> Result<(), Error> {
        let direct = match &mut self.direct {
            Some(direct) => direct,
            none => none.insert(DirectLu::new(Arc::clone(&self.structure))?),
        };
        direct.factor(&self.values)
    }

    /// Without a goal, the solve is as good as exact.
    fn solve_by_any_means(&mut self, x: &mut [T], goal: Option<Goal<'_>>) -> bool {
        assert!(x.len() == self.diagonal.len(), "the vector does not have the size of the matrix");
        if let Some(iterative) = self.iterative.as_mut().filter(|_| self.iterates) {
            let converged = iterative.solve(x, goal);
            if !self.structure.may_stop_iterating() {
                return converged;
            }
            let (direct, work) =
                (self.structure.direct_cost(), per_solve(iterative.cost(&self.structure)));
            self.excess = (self.excess + work - per_solve(direct)).max(0.0);
            if converged && self.excess <= PATIENCE * direct.factorization {
                return true;
            }
            // A right side that is not finite is no fault of the iteration.
            if !is_finite(x) || self.factor_completely().is_err() {
                return converged;
            }
            (self.iterates, self.limit, self.excess) = (false, RETRY * self.shift, 0.0);
            if converged {
                return true;
            }
        }
        self.direct.iter_mut().for_each(|direct| direct.solve(x));
        true
    }
}

fn first_limit(structure: &Structure) -> f64 {
    if structure.starts_iterating() { f64::INFINITY } else { 0.0 }
}

fn is_finite<T: Entry>(values: &[T]) -> bool {
    values.iter().fold(true, |finite, value| finite & value.magnitude().is_finite())
}

impl<T: Entry> Iterative<T> {
    fn new(structure: &Structure) -> Result<Self, Error> {
        let n = structure.pattern.size();
        Ok(Self {
            matrix: IncompleteLu::new(&structure.pattern)?,
            gmres: Gmres::default(),
            usual_weights: vec![1.0; n],
            of_column: vec![1.0; n],
            units: None,
            permuted: (zeros(n)?, zeros(n)?),
            iterations: 0,
        })
    }

    fn factor(&mut self, matrix: Shifted<'_, T>, values: &[T]) {
        let n = self.usual_weights.len();
        if let Some(weights) = matrix.context.weights.get(..n) {
            self.usual_weights.copy_from_slice(weights);
        }
        self.units = matrix.mass.map(|mass| {
            let mut sizes = self.units.take().unwrap_or_else(|| vec![0.0; n]);
            sizes.fill(0.0);
            mass.for_each(|i, _, entry| sizes[i] += entry.abs());
            sizes.iter_mut().for_each(|size| *size = if *size > 0.0 { 1.0 / *size } else { 1.0 });
            sizes
        });
        let (of_row, of_column) = (&mut self.permuted.1, &mut self.of_column);
        for (k, &i) in self.matrix.order.iter().enumerate() {
            of_column[k] = self.usual_weights[i];
            of_row[k] = of_column[k] * self.units.as_ref().map_or(1.0, |units| units[i]);
        }
        self.matrix.factor(values, [of_row, of_column]);
    }

    /// The cost of a solve like the last.
    fn cost(&self, structure: &Structure) -> Cost {
        structure.iterative_cost(self.matrix.entries_used(), self.gmres.iterations().max(1) as f64)
    }

    fn solve(&mut self, x: &mut [T], goal: Option<Goal<'_>>) -> bool {
        let given = goal.map_or(&self.usual_weights[..], |goal| goal.weights);
        let (permuted, weights) = &mut self.permuted;
        for (k, &i) in self.matrix.order.iter().enumerate() {
            permuted[k] = x[i];
            weights[k] = given[i] * self.units.as_ref().map_or(1.0, |units| units[i]);
        }
        let exact = || {
            let sizes = permuted.iter().zip(&*weights).map(|(x, weight)| x.magnitude() * weight);
            EXACT_RESIDUAL.min(EXACT_REDUCTION * sizes.sum::<f64>() / x.len() as f64)
        };
        let residual = goal.map_or_else(exact, |goal| goal.residual);
        let converged = self.gmres.solve(&mut self.matrix, permuted, Goal { weights, residual });
        self.iterations += self.gmres.iterations();
        for (&i, &value) in self.matrix.order.iter().zip(&*permuted) {
            x[i] = value;
        }
        converged
    }
}

impl<T: Entry + ComplexField> Kernel<T> for SparseSolver<T> {
    fn factor(&mut self, matrix: Shifted<'_, T>) -> Result<(), Error> {
        if std::mem::replace(&mut self.run, matrix.context.run) != self.run {
            (self.limit, self.excess) = (first_limit(&self.structure), 0.0);
            self.direct.iter_mut().for_each(DirectLu::forget);
            if let Some(iterative) = &mut self.iterative {
                iterative.matrix.forget();
                iterative.iterations = 0;
            }
        }
        self.shift = matrix.shift.magnitude();
        self.iterates = self.shift < self.limit;
        matrix.write_part(0, &mut self.values, self.diagonal.iter().copied());
        if !is_finite(&self.values) {
            return Err(Error::NotFinite);
        }
        if !self.iterates {
            return self.factor_completely();
        }
        let iterative = match &mut self.iterative {
            Some(iterative) => iterative,
            none => none.insert(Iterative::new(&self.structure)?),
        };
        iterative.factor(matrix, &self.values);
        Ok(())
    }

    fn solve(&mut self, x: &mut [T]) {
        if !self.solve_by_any_means(x, None) {
            x.fill(T::from(f64::NAN));
        }
    }

    fn solve_to(&mut self, x: &mut [T], goal: Goal<'_>) -> Result<(), Error> {
        if self.solve_by_any_means(x, Some(goal)) { Ok(()) } else { Err(Error::Unconverged) }
    }

    fn iterates(&self) -> bool {
        self.iterates
    }

    fn take_iterations(&mut self) -> u64 {
        self.iterative.as_mut().map_or(0, |iterative| std::mem::take(&mut iterative.iterations))
    }

    fn cost(&self) -> Option<Cost> {
        match &self.iterative {
            Some(iterative) if self.iterates => Some(iterative.cost(&self.structure)),
            _ => self.direct.as_ref().map(DirectLu::cost),
        }
    }
}

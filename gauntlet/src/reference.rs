//! The true solution of a member.

use std::ops::ControlFlow;

use stiffkit::ndarray::{Array2, s};
use stiffkit::{NamedMethod, Output, Solution};

use crate::member::{Form, Member, Truth};

/// The ratio of the default atol to the default rtol, which all runs keep.
pub const SMALL: f64 = 1e-4;
/// A component changes sign if it gets this far from zero on both sides.
const CLEAR_OF_ZERO: f64 = 1e-6;
/// The rtol of a reference, its least and its most steps, and how well two of them must agree.
const RTOL: f64 = 1e-11;
const FEWEST_STEPS: f64 = 1000.0;
const MOST_STEPS: u64 = 200_000;
const AGREEMENT: f64 = 1e-6;

/// The true rows at a member's times.
#[derive(Debug)]
pub struct Reference {
    rows: Array2<f64>,
    /// For each component, its largest size if it changes sign, and otherwise zero.
    swings: Vec<f64>,
    /// How far the rows may be off, over [`SMALL`] plus their size.
    pub error: f64,
}

impl Reference {
    /// From a closed form, or from two unrelated methods. There is none if the solution ends early.
    pub fn of(member: &Member) -> Result<Option<Self>, String> {
        let mut ranges = Vec::new();
        let mut solve = |method: NamedMethod| {
            let problem = member.problem(Form::File).rtol(RTOL).output(Output::At(member.times()));
            let problem = problem.atol(if member.magnifies { 1e-200 } else { 1e-3 * RTOL });
            let problem = problem.max_step(member.end / FEWEST_STEPS).max_steps(MOST_STEPS);
            let problem = problem.observer(|_, y| {
                widen(&mut ranges, y);
                ControlFlow::Continue(())
            });
            problem
                .solve_with(method)
                .map_err(|error| format!("no reference from {method}: {error}"))
        };
        match &member.truth {
            Truth::Ends => Ok(None),
            Truth::Exact(state) => {
                let rows: Vec<_> = member.times().into_iter().map(state).collect();
                let shape = (rows.len(), rows[0].len());
                rows.iter().for_each(|row| widen(&mut ranges, row));
                Ok(Some(Self::new(Array2::from_shape_fn(shape, |(k, i)| rows[k][i]), &ranges)))
            }
            Truth::Agreed => {
                let (first, second) = (solve(NamedMethod::Radau)?, solve(NamedMethod::Hybrid));
                let second = second.or_else(|_| solve(NamedMethod::Rodas5P))?;
                let reference = Self::new(first.states().to_owned(), &ranges);
                let errors = reference.errors(&second);
                let error = reference.measure(&errors, [1.0, SMALL]).max(reference.error);
                if error > AGREEMENT {
                    return Err(format!("the references differ by {error:.1e}"));
                }
                Ok(Some(Self { error, ..reference }))
            }
        }
    }

    fn new(rows: Array2<f64>, ranges: &[[f64; 2]]) -> Self {
        let swing = |&[low, high]: &[f64; 2]| {
            if low < -CLEAR_OF_ZERO && high > CLEAR_OF_ZERO { high.max(-low) } else { 0.0 }
        };
        Self { swings: ranges.iter().map(swing).collect(), rows, error: 1e-13 }
    }

    /// The largest of the last rows of `errors` over `floor + share * size`.
    pub fn measure(&self, errors: &Array2<f64>, [share, floor]: [f64; 2]) -> f64 {
        let skipped = self.rows.nrows() - errors.nrows();
        let scaled = errors.indexed_iter().map(|((row, i), error)| {
            error.abs() / (floor + share * self.rows[(skipped + row, i)].abs().max(self.swings[i]))
        });
        scaled.fold(0.0, f64::max)
    }

    /// The true rows less those of a solution, which may have only the last.
    pub fn errors(&self, solution: &Solution) -> Array2<f64> {
        let skipped = self.rows.nrows() - solution.times().len();
        &self.rows.slice(s![skipped.., ..]) - &solution.states()
    }
}

/// Takes a state into the least and the greatest value of each component.
fn widen(ranges: &mut Vec<[f64; 2]>, y: &[f64]) {
    ranges.resize(y.len(), [0.0; 2]);
    ranges
        .iter_mut()
        .zip(y)
        .for_each(|([low, high], &y)| (*low, *high) = (low.min(y), high.max(y)));
}

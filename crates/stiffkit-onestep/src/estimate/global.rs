//! The global error of a fixed-step run, from a second run at half the step.

use ndarray::{Array2, ArrayView2};
use stiffkit_core::stepper::Size;
use stiffkit_core::{Error, Method, Output, Problem, Quantity, Solution};

/// A fixed-step solution with an estimate of its error, `(y_h - y_{h/2}) / (1 - 2⁻ᵖ)`.
#[derive(Debug, Clone)]
pub struct GlobalError {
    solution: Solution,
    errors: Array2<f64>,
}

impl GlobalError {
    /// Solves the problem with the steps `h` and `h / 2`, by any method of this `order`.
    pub fn estimate<'a, D: Size>(
        problem: impl Fn() -> Problem<'a, D>,
        method: impl Method,
        order: u32,
        h: f64,
    ) -> Result<Self, Error> {
        Quantity::Order.between(order.into(), 1.0, 64.0)?;
        let solution = problem().fixed_step(h).output(Output::Steps).solve_with(&method)?;
        let times = Output::At(solution.times().to_vec());
        let fine = problem().fixed_step(0.5 * h).output(times).solve_with(&method)?;
        let rows = solution.times().iter().zip(fine.times()).take_while(|(a, b)| a == b).count();
        let (coarse, fine) = (solution.states(), fine.states());
        let factor = 1.0 / (1.0 - 0.5f64.powi(order as i32));
        let errors =
            Array2::from_shape_fn((rows, coarse.ncols()), |at| factor * (coarse[at] - fine[at]));
        Ok(Self { solution, errors })
    }

    /// The solution with the step `h`, at every step.
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// The computed minus the exact solution, one row per time. The rows end early if an event
    /// stops the two runs at different times.
    pub fn errors(&self) -> ArrayView2<'_, f64> {
        self.errors.view()
    }
}

//! A steady state, with what is known about it.

use ndarray::Array2;
use stiffkit_linalg::Complex64;

use crate::{Fate, Stats};

/// A state at which the right side is zero.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SteadyState {
    /// The state, followed by any sensitivities as a row of a solution is.
    pub y: Vec<f64>,
    /// The parameters as events have left them, as [`Integrator::parameters`](crate::Integrator::parameters) gives them.
    pub parameters: Vec<f64>,
    /// The time at which the right side was evaluated.
    pub t: f64,
    /// Whether solutions that start nearby, with the same conserved quantities, stay nearby. With an
    /// eigenvalue on the imaginary axis, that counts as true only if the run has come to rest here.
    pub stable: bool,
    /// Those of the linearised equation, without the zero that each conserved quantity brings, by
    /// falling real part. There are none for more than 1500 unknowns.
    pub eigenvalues: Vec<Complex64>,
    /// What the solution from the initial value does. Unless it settles, it does not reach this state.
    pub fate: Fate,
    /// The number of linear combinations of the state that the equations conserve.
    pub conserved: usize,
    /// The work done.
    pub stats: Stats,
    pub(super) size: usize,
}

impl SteadyState {
    /// The state without any sensitivities.
    pub fn state(&self) -> &[f64] {
        &self.y[..self.size]
    }

    /// The problem's [sensitivities](crate::Problem::sensitivities): entry `(i, k)` is `∂y[i]/∂θ[k]`.
    pub fn sensitivities(&self) -> Array2<f64> {
        let n = self.size;
        Array2::from_shape_fn((n, self.y.len() / n - 1), |(i, k)| self.y[(k + 1) * n + i])
    }
}

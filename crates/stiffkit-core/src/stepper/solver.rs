//! The choice of a solver for the equations of a step.

use super::{Coupled, Implicit, Iteration};

/// The fastest solver for the equations `xᵢ = baseᵢ + h Σ Cᵢⱼ f(xⱼ)`.
#[derive(Debug)]
pub enum Solver {
    /// Each state follows from the ones before it.
    Explicit,
    /// There is one state.
    Single(Box<Implicit>),
    /// Any other equations.
    Coupled(Box<Coupled>),
}

impl Solver {
    /// The solver for implicit equations in states of size `n`, with the square matrix `C`.
    pub fn implicit(n: usize, coupling: Vec<Vec<f64>>, iteration: Iteration) -> Self {
        if coupling.len() == 1 && iteration == Iteration::Simplified {
            Self::Single(Box::new(Implicit::new(n)))
        } else {
            Self::Coupled(Box::new(Coupled::new(n, coupling, iteration)))
        }
    }

    /// Whether there is anything to solve.
    pub fn is_implicit(&self) -> bool {
        !matches!(self, Self::Explicit)
    }

    /// Forgets the Jacobian.
    pub fn reset(&mut self) {
        match self {
            Self::Explicit => {}
            Self::Single(implicit) => implicit.reset(),
            Self::Coupled(coupled) => coupled.reset(),
        }
    }
}

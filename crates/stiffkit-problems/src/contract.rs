//! What a test problem states about itself.

use stiffkit_core::{MassMatrix, Problem, Rhs, State};

/// The source of most problems here.
const TEST_SET: &str = "Test Set for IVP Solvers (CWI Amsterdam and University of Bari)";

/// A right side with an initial value, a span and, where one is known, the solution at the end.
pub trait TestProblem: Rhs + Clone + Send + Sync + 'static {
    /// An array if the size is fixed, and otherwise a `Vec`.
    type State: State;

    /// The short name used in the literature.
    fn name(&self) -> &'static str;

    /// The start and end time.
    fn span(&self) -> (f64, f64);

    /// The state at the start.
    fn initial_value(&self) -> Self::State;

    /// The state at the end.
    fn reference(&self) -> Option<Vec<f64>>;

    /// Where the problem and its reference come from.
    fn source(&self) -> &'static str {
        TEST_SET
    }

    /// The size below which a component does not matter: a fitting `atol / rtol`.
    fn scale(&self) -> f64 {
        1.0
    }

    /// The [`error`](TestProblem::error) of the reference itself.
    fn reference_error(&self) -> f64 {
        1e-11
    }

    /// The parameters of the right side.
    fn parameters(&self) -> Vec<f64> {
        Vec::new()
    }

    /// The mass matrix, if it is not the identity.
    fn mass_matrix(&self) -> Option<MassMatrix> {
        None
    }

    /// The problem, with the default tolerances.
    fn problem(&self) -> Problem<'static, <Self::State as State>::Size> {
        let problem = Problem::generic(self.clone(), self.initial_value(), self.span())
            .parameters(self.parameters());
        self.mass_matrix().into_iter().fold(problem, Problem::mass_matrix)
    }

    /// The largest `|y - reference| / (scale + |reference|)` of an end state.
    fn error(&self, y: &[f64], scale: f64) -> Option<f64> {
        let reference = self.reference().filter(|reference| reference.len() == y.len())?;
        let errors =
            y.iter().zip(reference).map(|(y, exact)| (y - exact).abs() / (scale + exact.abs()));
        errors.max_by(f64::total_cmp)
    }
}

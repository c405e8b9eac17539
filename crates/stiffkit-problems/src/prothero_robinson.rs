//! The test for order reduction.

use stiffkit_core::{Refused, Rhs, Scalar};

use crate::TestProblem;

/// `y' = λ (y - sin t) + cos t` on `[0, 10]`, whose solution is `sin t` for every `λ`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ProtheroRobinson {
    lambda: f64,
    initial_value: f64,
}

impl ProtheroRobinson {
    /// The problem with this eigenvalue.
    pub fn new(lambda: f64) -> Self {
        Self { lambda, initial_value: 0.0 }
    }

    /// Starts from another value, which adds the boundary layer `y(0) exp(λt)` to the solution.
    pub fn starting_at(self, initial_value: f64) -> Self {
        Self { initial_value, ..self }
    }
}

impl Rhs for ProtheroRobinson {
    #[inline]
    fn eval<S: Scalar>(&self, t: S, y: &[S], _: &[S], dy: &mut [S]) -> Result<(), Refused> {
        dy[0] = (y[0] - t.sin()) * self.lambda + t.cos();
        Ok(())
    }

    fn size(&self) -> Option<usize> {
        Some(1)
    }
}

impl TestProblem for ProtheroRobinson {
    type State = [f64; 1];

    fn name(&self) -> &'static str {
        "prothero_robinson"
    }

    fn span(&self) -> (f64, f64) {
        (0.0, 10.0)
    }

    fn initial_value(&self) -> Self::State {
        [self.initial_value]
    }

    fn reference(&self) -> Option<Vec<f64>> {
        let end = self.span().1;
        let layer = if self.initial_value == 0.0 { 0.0 } else { (self.lambda * end).exp() };
        Some(vec![end.sin() + self.initial_value * layer])
    }

    fn source(&self) -> &'static str {
        "Prothero and Robinson, Math. Comp. 28 (1974); closed form"
    }
}

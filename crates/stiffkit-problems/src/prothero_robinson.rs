//! The test for order reduction.

use stiffkit_core::{Refused, Rhs, Scalar};

use crate::TestProblem;

/// `y' = λ (y - sin t) + cos t` on `[0, 10]`, whose solution is `sin t` for every `λ`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ProtheroRobinson {
    lambda: f64,
}

impl ProtheroRobinson {
    /// The problem with this eigenvalue.
    pub fn new(lambda: f64) -> Self {
        Self { lambda }
    }
}

impl Rhs for ProtheroRobinson {
    #[inline]
    fn eval<S: Scalar>(&self, t: S, y: &[S], _: &[S], dy: &mut [S]) -> Result<(), Refused> {
        dy[0] = (y[0] - t.sin()) * self.lambda + t.cos();
        Ok(())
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
        [0.0]
    }

    fn reference(&self) -> Option<Vec<f64>> {
        Some(vec![self.span().1.sin()])
    }

    fn source(&self) -> &'static str {
        "Prothero and Robinson, Math. Comp. 28 (1974); closed form"
    }
}

//! The example of Lambert's paper.

use stiffkit_core::{Refused, Rhs, Scalar};

use crate::TestProblem;

/// `y' = -10 (y - 1)²` on `[0, 5]`, on which Simpson's rule is weakly unstable.
#[derive(Debug, Clone, Copy, Default)]
pub struct InverseDecay;

impl InverseDecay {
    /// The solution, `1 + 1/(1 + 10 t)`.
    pub fn exact(&self, t: f64) -> [f64; 1] {
        [1.0 + 1.0 / (1.0 + 10.0 * t)]
    }
}

impl Rhs for InverseDecay {
    #[inline]
    fn eval<S: Scalar>(&self, _: S, y: &[S], _: &[S], dy: &mut [S]) -> Result<(), Refused> {
        dy[0] = (y[0] - 1.0) * (y[0] - 1.0) * -10.0;
        Ok(())
    }

    fn size(&self) -> Option<usize> {
        Some(1)
    }
}

impl TestProblem for InverseDecay {
    type State = [f64; 1];

    fn name(&self) -> &'static str {
        "inverse_decay"
    }

    fn span(&self) -> (f64, f64) {
        (0.0, 5.0)
    }

    fn initial_value(&self) -> Self::State {
        [2.0]
    }

    fn reference(&self) -> Option<Vec<f64>> {
        Some(self.exact(self.span().1).to_vec())
    }

    fn source(&self) -> &'static str {
        "Lambert, Linear multistep methods with mildly varying coefficients (1970); closed form"
    }
}

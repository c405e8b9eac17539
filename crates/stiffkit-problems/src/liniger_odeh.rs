//! The two problems of Liniger and Odeh. Each has an initial layer, which the paper skips by
//! starting at `t = 1`.

use stiffkit_core::{Refused, Rhs, Scalar};

use crate::TestProblem;

/// P1, after Bjurel: `x' = -2000 x + 1000 y + 1000`, `y' = x - y`, from rest on `[0, 4]`.
#[derive(Debug, Clone, Copy, Default)]
pub struct Bjurel;

impl Bjurel {
    /// The fast and the slow eigenvalue: the roots of `λ² + 2001 λ + 1000`.
    pub fn eigenvalues(&self) -> [f64; 2] {
        let fast = -1000.5 - (1000.5_f64.powi(2) - 1000.0).sqrt();
        [fast, 1000.0 / fast]
    }

    /// The coefficient of each exponential in `x`, and then in `y`.
    pub fn amplitudes(&self) -> [[f64; 2]; 2] {
        let [fast, slow] = self.eigenvalues();
        let y = [slow / (fast - slow), fast / (slow - fast)];
        [[(1.0 + fast) * y[0], (1.0 + slow) * y[1]], y]
    }

    /// The solution.
    pub fn exact(&self, t: f64) -> [f64; 2] {
        let modes = self.eigenvalues().map(|lambda| (lambda * t).exp());
        self.amplitudes().map(|[fast, slow]| 1.0 + fast * modes[0] + slow * modes[1])
    }
}

impl Rhs for Bjurel {
    #[inline]
    fn eval<S: Scalar>(&self, _: S, y: &[S], _: &[S], dy: &mut [S]) -> Result<(), Refused> {
        dy[0] = y[0] * -2000.0 + y[1] * 1000.0 + 1000.0;
        dy[1] = y[0] - y[1];
        Ok(())
    }

    fn size(&self) -> Option<usize> {
        Some(2)
    }
}

impl TestProblem for Bjurel {
    type State = [f64; 2];

    fn name(&self) -> &'static str {
        "bjurel"
    }

    fn span(&self) -> (f64, f64) {
        (0.0, 4.0)
    }

    fn initial_value(&self) -> Self::State {
        [0.0; 2]
    }

    fn reference(&self) -> Option<Vec<f64>> {
        Some(self.exact(self.span().1).to_vec())
    }

    fn source(&self) -> &'static str {
        "Liniger and Odeh, IBM J. Res. Dev. (1972), P1; closed form"
    }
}

/// P2, a reaction after Liniger and Willoughby, on `[0, 81]`. The paper gives no initial value;
/// zero fits the eigenvalues that it quotes.
#[derive(Debug, Clone, Copy, Default)]
pub struct LinigerWilloughby;

impl Rhs for LinigerWilloughby {
    #[inline]
    fn eval<S: Scalar>(&self, _: S, y: &[S], _: &[S], dy: &mut [S]) -> Result<(), Refused> {
        let sum = y[0] + y[1] + 0.01;
        dy[0] = -((y[0] + 1000.0) * (y[0] + 1.0) + 1.0) * sum + 0.01;
        dy[1] = -(y[1] * y[1] + 1.0) * sum + 0.01;
        Ok(())
    }

    fn size(&self) -> Option<usize> {
        Some(2)
    }
}

impl TestProblem for LinigerWilloughby {
    type State = [f64; 2];

    fn name(&self) -> &'static str {
        "liniger_willoughby"
    }

    fn span(&self) -> (f64, f64) {
        (0.0, 81.0)
    }

    fn initial_value(&self) -> Self::State {
        [0.0; 2]
    }

    fn reference(&self) -> Option<Vec<f64>> {
        Some(vec![-0.8154655076556, 0.8055724107605])
    }

    fn source(&self) -> &'static str {
        "Liniger and Odeh, IBM J. Res. Dev. (1972), P2; SciPy's Radau and DOP853 at rtol 1e-13"
    }

    fn scale(&self) -> f64 {
        0.01
    }
}

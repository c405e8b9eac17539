//! The two problems of Sun's paper, from the set of Enright, Hull and Lindberg (BIT 15, 1975).

use stiffkit_core::{Refused, Rhs, Scalar};

use crate::TestProblem;

/// Problem B, Sun's P1: a linear system on `[0, 1]` with the eigenvalues `-10 ± μ i`, -4, -1, -0.5
/// and -0.1.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct EnrightB {
    mu: f64,
}

impl EnrightB {
    const RATES: [f64; 4] = [-4.0, -1.0, -0.5, -0.1];

    /// The problem with this frequency. The set has 3, 8, 25, 50 and 100.
    pub fn new(mu: f64) -> Self {
        Self { mu }
    }

    /// The solution.
    pub fn exact(&self, t: f64) -> [f64; 6] {
        let ((sin, cos), decay) = ((self.mu * t).sin_cos(), (-10.0 * t).exp());
        let [a, b, c, d] = Self::RATES.map(|rate| (rate * t).exp());
        [decay * (cos + sin), decay * (cos - sin), a, b, c, d]
    }
}

impl Rhs for EnrightB {
    #[inline]
    fn eval<S: Scalar>(&self, _: S, y: &[S], _: &[S], dy: &mut [S]) -> Result<(), Refused> {
        dy[0] = y[0] * -10.0 + y[1] * self.mu;
        dy[1] = y[1] * -10.0 - y[0] * self.mu;
        (0..4).for_each(|i| dy[2 + i] = y[2 + i] * Self::RATES[i]);
        Ok(())
    }

    fn size(&self) -> Option<usize> {
        Some(6)
    }
}

impl TestProblem for EnrightB {
    type State = [f64; 6];

    fn name(&self) -> &'static str {
        "enright_b"
    }

    fn span(&self) -> (f64, f64) {
        (0.0, 1.0)
    }

    fn initial_value(&self) -> Self::State {
        [1.0; 6]
    }

    fn reference(&self) -> Option<Vec<f64>> {
        Some(self.exact(self.span().1).to_vec())
    }

    fn source(&self) -> &'static str {
        "Enright, Hull and Lindberg, BIT 15 (1975), as in Sun's P1; closed form"
    }
}

/// Problem E2, Sun's P2: van der Pol's equation `y'' = 5 (1 - y²) y' - y` on `[0, 1]`.
#[derive(Debug, Clone, Copy, Default)]
pub struct EnrightE2;

impl Rhs for EnrightE2 {
    #[inline]
    fn eval<S: Scalar>(&self, _: S, y: &[S], _: &[S], dy: &mut [S]) -> Result<(), Refused> {
        dy[0] = y[1];
        dy[1] = (-y[0] * y[0] + 1.0) * y[1] * 5.0 - y[0];
        Ok(())
    }

    fn size(&self) -> Option<usize> {
        Some(2)
    }
}

impl TestProblem for EnrightE2 {
    type State = [f64; 2];

    fn name(&self) -> &'static str {
        "enright_e2"
    }

    fn span(&self) -> (f64, f64) {
        (0.0, 1.0)
    }

    fn initial_value(&self) -> Self::State {
        [2.0, 0.0]
    }

    fn reference(&self) -> Option<Vec<f64>> {
        Some(vec![1.869438853393128, -0.1482358753771369])
    }

    fn source(&self) -> &'static str {
        "Enright, Hull and Lindberg, BIT 15 (1975), as in Sun's P2; mpmath's Taylor series in 25 digits"
    }
}

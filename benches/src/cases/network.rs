//! A problem with a full Jacobian.

use std::f64::consts::PI;

use stiffkit::prelude::*;
use stiffkit::problems::TestProblem;

/// `y' = A y - y³ + sin t` on `[0, 10]` for 200 unknowns. `A` is full and symmetric, with
/// eigenvalues spread evenly in the logarithm from -0.1 to -1e5.
#[derive(Debug, Clone)]
pub struct DenseNetwork {
    pub(super) matrix: std::sync::Arc<[f64]>,
}

impl DenseNetwork {
    pub(super) const N: usize = 200;
}

impl Default for DenseNetwork {
    fn default() -> Self {
        let n = Self::N;
        let mode = |i: usize, k: usize| (PI * ((i + 1) * (k + 1)) as f64 / (n + 1) as f64).sin();
        let modes: Vec<_> = (0..n * n).map(|e| mode(e / n, e % n)).collect();
        let rates: Vec<_> =
            (0..n).map(|k| 10_f64.powf(6.0 * k as f64 / (n - 1) as f64 - 1.0)).collect();
        let entry = |i: usize, j: usize| {
            (0..n).map(|k| modes[i * n + k] * rates[k] * modes[j * n + k]).sum::<f64>()
        };
        Self { matrix: (0..n * n).map(|e| -2.0 / (n + 1) as f64 * entry(e / n, e % n)).collect() }
    }
}

impl Rhs for DenseNetwork {
    #[inline]
    fn eval<S: Scalar>(&self, t: S, y: &[S], _: &[S], dy: &mut [S]) -> Result<(), Refused> {
        let forcing = t.sin();
        for (dy, &y) in dy.iter_mut().zip(y) {
            *dy = forcing - y * y * y;
        }
        for (column, &y) in self.matrix.chunks_exact(Self::N).zip(y) {
            for (dy, &entry) in dy.iter_mut().zip(column) {
                *dy += y * entry;
            }
        }
        Ok(())
    }
}

impl TestProblem for DenseNetwork {
    type State = Vec<f64>;

    fn name(&self) -> &'static str {
        "dense200"
    }

    fn span(&self) -> (f64, f64) {
        (0.0, 10.0)
    }

    fn initial_value(&self) -> Vec<f64> {
        (0..Self::N).map(|i| 1.0 + (i as f64).sin()).collect()
    }

    fn reference(&self) -> Option<Vec<f64>> {
        None
    }

    fn source(&self) -> &'static str {
        "stiffkit's benchmarks"
    }

    fn scale(&self) -> f64 {
        1e-2
    }
}

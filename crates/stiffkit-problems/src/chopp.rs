//! The examples in Chopp's lecture notes. The stiff one of his section 5 is
//! [`ProtheroRobinson`](crate::ProtheroRobinson).

use std::f64::consts::TAU;

use stiffkit_core::stepper::Complex64;
use stiffkit_core::{Refused, Rhs, Scalar};

use crate::TestProblem;

const SOURCE: &str = "Chopp, Numerical Methods for Ordinary Differential Equations; closed form";

/// `y' = y²` from `y(0) = 1`, whose solution `1 / (1 - t)` blows up at `t = 1`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Quadratic {
    end: f64,
}

impl Quadratic {
    /// The problem up to this time. It has a reference only before the pole.
    pub fn new(end: f64) -> Self {
        Self { end }
    }
}

impl Rhs for Quadratic {
    #[inline]
    fn eval<S: Scalar>(&self, _: S, y: &[S], _: &[S], dy: &mut [S]) -> Result<(), Refused> {
        dy[0] = y[0] * y[0];
        Ok(())
    }

    fn size(&self) -> Option<usize> {
        Some(1)
    }
}

impl TestProblem for Quadratic {
    type State = [f64; 1];

    fn name(&self) -> &'static str {
        "quadratic"
    }

    fn span(&self) -> (f64, f64) {
        (0.0, self.end)
    }

    fn initial_value(&self) -> Self::State {
        [1.0]
    }

    fn reference(&self) -> Option<Vec<f64>> {
        (self.end < 1.0).then(|| vec![1.0 / (1.0 - self.end)])
    }

    fn source(&self) -> &'static str {
        SOURCE
    }
}

/// `uₜ = α uₓ` for `x` and `t` in `[0, 1]`, by the method of lines: `U' = α D U` on a grid.
///
/// The wave is `u = sin 2π(x + αt)`. The reference is the exact solution of the grid's equations,
/// so it measures the error in time alone.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Advection {
    points: usize,
    alpha: f64,
    upwind: bool,
}

impl Advection {
    /// One-sided differences, of order 1, from the end where the wave flows in and is given:
    /// `x = 1` if `α > 0`, and otherwise `x = 0`. The eigenvalues are all `-|α| n`.
    pub fn upwind(points: usize, alpha: f64) -> Self {
        Self { points, alpha, upwind: true }
    }

    /// Central differences, of order 2, on a periodic grid. The eigenvalues are imaginary, up to
    /// `|α| n` in size.
    pub fn central(points: usize, alpha: f64) -> Self {
        Self { points, alpha, upwind: false }
    }

    /// The wave of the partial differential equation at the grid points.
    pub fn wave(&self, t: f64) -> Vec<f64> {
        (0..self.points).map(|j| (TAU * (self.x(j) + self.alpha * t)).sin()).collect()
    }

    /// The solution of the grid's equations.
    pub fn exact(&self, t: f64) -> Vec<f64> {
        let n = self.points as f64;
        if !self.upwind {
            return self.wave(t * n / TAU * (TAU / n).sin());
        }
        // Each point follows its upwind neighbour with this gain and lag.
        let response = Complex64::new(1.0, TAU * self.alpha.signum() / n).inv();
        let inflow = Complex64::cis(TAU * self.alpha * t);
        let distance = |j: usize| if self.alpha > 0.0 { self.points - j } else { j + 1 };
        (0..self.points).map(|j| (inflow * response.powf(distance(j) as f64)).im).collect()
    }

    /// The grid leaves out the end at which the wave flows in.
    fn x(&self, j: usize) -> f64 {
        (j + usize::from(self.alpha <= 0.0)) as f64 / self.points as f64
    }
}

impl Rhs for Advection {
    #[inline]
    fn eval<S: Scalar>(&self, t: S, u: &[S], _: &[S], du: &mut [S]) -> Result<(), Refused> {
        let (n, rate) = (u.len(), self.alpha * u.len() as f64);
        let inflow = (t * (TAU * self.alpha)).sin();
        for j in 0..n {
            du[j] = if self.upwind {
                let neighbour = if self.alpha > 0.0 { j + 1 } else { j.wrapping_sub(1) };
                (u.get(neighbour).copied().unwrap_or(inflow) - u[j]) * rate.abs()
            } else {
                (u[(j + 1) % n] - u[(j + n - 1) % n]) * (0.5 * rate)
            };
        }
        Ok(())
    }

    fn size(&self) -> Option<usize> {
        Some(self.points)
    }
}

impl TestProblem for Advection {
    type State = Vec<f64>;

    fn name(&self) -> &'static str {
        if self.upwind { "advection_upwind" } else { "advection_central" }
    }

    fn span(&self) -> (f64, f64) {
        (0.0, 1.0)
    }

    fn initial_value(&self) -> Self::State {
        self.exact(0.0)
    }

    fn reference(&self) -> Option<Vec<f64>> {
        Some(self.exact(1.0))
    }

    fn source(&self) -> &'static str {
        SOURCE
    }
}

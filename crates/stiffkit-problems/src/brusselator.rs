//! The Brusselator with diffusion, by central differences. The unknowns `u` and `v` of each grid
//! point lie side by side.

use std::f64::consts::TAU;

use stiffkit_core::{Refused, Rhs, Scalar};

use crate::{TestProblem, references};

const SOURCE: &str =
    "After Hairer and Wanner, Solving Ordinary Differential Equations II; computed reference";

/// The rates of `u` and `v` for the feed `b`, given their diffusion terms.
#[inline(always)]
fn rates<S: Scalar>(b: f64, u: S, v: S, diffusion: [S; 2]) -> [S; 2] {
    let conversion = u * u * v - u * b;
    [conversion - u + 1.0 + diffusion[0], diffusion[1] - conversion]
}

/// `u' = 1 + u²v - 4u + uₓₓ/50` and `v' = 3u - u²v + vₓₓ/50` on `[0, 1]` up to `t = 10`, with
/// `u = 1` and `v = 3` at both ends, from `u = 1 + sin 2πx` and `v = 3`. The Jacobian has
/// half-bandwidth 2. There is a reference for 500 points.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Brusselator1d {
    points: usize,
}

impl Brusselator1d {
    /// The problem on this many inner points, with twice as many unknowns.
    pub fn new(points: usize) -> Self {
        Self { points }
    }
}

impl Rhs for Brusselator1d {
    #[inline]
    fn eval<S: Scalar>(&self, _: S, y: &[S], _: &[S], dy: &mut [S]) -> Result<(), Refused> {
        let (y, dy) = (y.as_chunks::<2>().0, dy.as_chunks_mut::<2>().0);
        let coefficient = ((self.points + 1) as f64).powi(2) / 50.0;
        let point = |left: [S; 2], here: [S; 2], right: [S; 2]| {
            let diffusion = |k: usize| (left[k] - here[k] * 2.0 + right[k]) * coefficient;
            rates(3.0, here[0], here[1], [diffusion(0), diffusion(1)])
        };
        let boundary = [S::from(1.0), S::from(3.0)];
        let Some(last) = y.len().checked_sub(1) else { return Ok(()) };
        for (dy, y) in dy[1..].iter_mut().zip(y.windows(3)) {
            *dy = point(y[0], y[1], y[2]);
        }
        let at = |i: usize| y.get(i).copied().unwrap_or(boundary);
        for i in [0, last] {
            dy[i] = point(at(i.wrapping_sub(1)), y[i], at(i + 1));
        }
        Ok(())
    }

    fn size(&self) -> Option<usize> {
        Some(2 * self.points)
    }
}

impl TestProblem for Brusselator1d {
    type State = Vec<f64>;

    fn name(&self) -> &'static str {
        "bruss"
    }

    fn span(&self) -> (f64, f64) {
        (0.0, 10.0)
    }

    fn initial_value(&self) -> Vec<f64> {
        let spacing = 1.0 / (self.points + 1) as f64;
        (1..=self.points).flat_map(|i| [1.0 + (TAU * i as f64 * spacing).sin(), 3.0]).collect()
    }

    fn reference(&self) -> Option<Vec<f64>> {
        (self.points == 500).then(references::brusselator_1d)?
    }

    fn source(&self) -> &'static str {
        SOURCE
    }
}

/// `u' = 1 + u²v - 4.4u + Δu/10` and `v' = 3.4u - u²v + Δv/10` on the periodic unit square up to
/// `t = 11.5`, from `u = 22 y (1 - y)^1.5` and `v = 27 x (1 - x)^1.5`. The Jacobian is sparse, with
/// no narrow band. There is a reference for 8 by 8 points.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Brusselator2d {
    side: usize,
}

impl Brusselator2d {
    /// The problem on `side` by `side` points, with twice as many unknowns.
    pub fn new(side: usize) -> Self {
        Self { side }
    }
}

impl Rhs for Brusselator2d {
    #[inline]
    fn eval<S: Scalar>(&self, _: S, y: &[S], _: &[S], dy: &mut [S]) -> Result<(), Refused> {
        let (y, dy, side) = (y.as_chunks::<2>().0, dy.as_chunks_mut::<2>().0, self.side);
        let coefficient = 0.1 * (side * side) as f64;
        let around = |i: usize| {
            (if i == 0 { side - 1 } else { i - 1 }, if i + 1 == side { 0 } else { i + 1 })
        };
        for row in 0..side {
            let (below, above) = around(row);
            for column in 0..side {
                let (left, right) = around(column);
                let here = y[row * side + column];
                let diffusion = |k: usize| {
                    let across = y[row * side + left][k] + y[row * side + right][k];
                    let along = y[below * side + column][k] + y[above * side + column][k];
                    (across + along - here[k] * 4.0) * coefficient
                };
                dy[row * side + column] =
                    rates(3.4, here[0], here[1], [diffusion(0), diffusion(1)]);
            }
        }
        Ok(())
    }

    fn size(&self) -> Option<usize> {
        Some(2 * self.side * self.side)
    }
}

impl TestProblem for Brusselator2d {
    type State = Vec<f64>;

    fn name(&self) -> &'static str {
        "bruss2d"
    }

    fn span(&self) -> (f64, f64) {
        (0.0, 11.5)
    }

    fn initial_value(&self) -> Vec<f64> {
        let hump = |i: usize| {
            let x = i as f64 / self.side as f64;
            x * (1.0 - x) * (1.0 - x).sqrt()
        };
        (0..self.side * self.side)
            .flat_map(|k| [22.0 * hump(k / self.side), 27.0 * hump(k % self.side)])
            .collect()
    }

    fn reference(&self) -> Option<Vec<f64>> {
        (self.side == 8).then(references::brusselator_2d)?
    }

    fn source(&self) -> &'static str {
        SOURCE
    }
}

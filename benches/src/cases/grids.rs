//! Large systems on grids.

use std::f64::consts::TAU;

use stiffkit::prelude::*;
use stiffkit::problems::TestProblem;

use super::{Case, Structure, brusselator_point};

/// `u' = 1 + u²v - 4.4u + Δu/10` and `v' = 3.4u - u²v + Δv/10` on the periodic unit cube up to
/// `t = 2`, by when diffusion has nearly levelled it.
#[derive(Debug, Clone, Copy)]
pub struct Brusselator3d(pub usize);

impl Brusselator3d {
    fn coefficient(self) -> f64 {
        0.1 * (self.0 * self.0) as f64
    }

    /// The first points of the four lines of the grid that lie beside this one.
    #[inline(always)]
    fn beside(self, line: usize) -> [usize; 4] {
        let (side, plane, row) = (self.0, line / self.0, line % self.0);
        let around = |i: usize| [(i + side - 1) % side, (i + 1) % side];
        let ([a, b], [c, d]) = (around(row), around(plane));
        [plane * side + a, plane * side + b, c * side + row, d * side + row].map(|line| line * side)
    }
}

impl Rhs for Brusselator3d {
    #[inline]
    fn eval<S: Scalar>(&self, _: S, y: &[S], _: &[S], dy: &mut [S]) -> Result<(), Refused> {
        let (y, side, coefficient) = (y.as_chunks::<2>().0, self.0, self.coefficient());
        for (line, dy) in dy.as_chunks_mut::<2>().0.chunks_exact_mut(side).enumerate() {
            let [a, b, c, d] = self.beside(line).map(|first| &y[first..first + side]);
            let here = &y[line * side..][..side];
            for i in 0..side {
                let left = here[if i == 0 { side - 1 } else { i - 1 }];
                let right = here[if i + 1 == side { 0 } else { i + 1 }];
                let diffusion = |k: usize| {
                    let sum = (left[k] + right[k]) + (a[i][k] + b[i][k]) + (c[i][k] + d[i][k]);
                    (sum - here[i][k] * 6.0) * coefficient
                };
                let [u, v] = here[i];
                let conversion = u * u * v - u * 3.4;
                dy[i] = [conversion - u + 1.0 + diffusion(0), diffusion(1) - conversion];
            }
        }
        Ok(())
    }
}

impl TestProblem for Brusselator3d {
    type State = Vec<f64>;

    fn name(&self) -> &'static str {
        "bruss3d"
    }

    fn span(&self) -> (f64, f64) {
        (0.0, 2.0)
    }

    fn initial_value(&self) -> Vec<f64> {
        let side = self.0;
        let x = |i: usize| (i % side) as f64 / side as f64;
        let hump = |i: usize| x(i) * (1.0 - x(i)).powf(1.5);
        let point = |k: usize| {
            let wave = 1.0 + 0.5 * (TAU * x(k / (side * side))).sin();
            [22.0 * hump(k / side) * wave, 27.0 * hump(k)]
        };
        (0..side.pow(3)).flat_map(point).collect()
    }

    fn reference(&self) -> Option<Vec<f64>> {
        None
    }

    fn source(&self) -> &'static str {
        "The 2-D Brusselator on a cube"
    }
}

impl Case for Brusselator3d {
    const STRUCTURE: Structure = Structure::Sparse;

    fn jacobian(&self, _: f64, y: &[f64], mut add: impl FnMut(usize, usize, f64)) {
        let (side, coefficient) = (self.0, self.coefficient());
        for point in 0..side.pow(3) {
            brusselator_point(3.4, -6.0 * coefficient, y, 2 * point, &mut add);
            let (line, i) = (point / side, point % side);
            let along = [side - 1, 1].map(|shift| line * side + (i + shift) % side);
            for other in self.beside(line).map(|first| first + i).into_iter().chain(along) {
                (0..2).for_each(|k| add(2 * point + k, 2 * other + k, coefficient));
            }
        }
    }
}

/// `u' = Δu + u (1 - u)` on the unit square with `u = 0` around it, up to `t = 0.2`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Diffusion {
    pub(crate) side: usize,
    pub(crate) mean: Mean,
}

/// Whether a last unknown `z' = mean(u) - z` is added.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mean {
    Absent,
    /// It makes a full row.
    Observed,
    /// It also takes the place of `u` in the factor `1 - u`, which makes a full column too.
    FedBack,
}

impl Diffusion {
    pub(crate) fn initial_value(self) -> Vec<f64> {
        let n = self.side * self.side;
        let is_inside = |i: usize| (self.side / 4..self.side / 2).contains(&i);
        let spot = (0..n).map(|k| f64::from(is_inside(k / self.side) && is_inside(k % self.side)));
        spot.chain((self.mean != Mean::Absent).then_some(0.0)).collect()
    }
}

impl Rhs for Diffusion {
    fn eval<S: Scalar>(&self, _: S, y: &[S], _: &[S], dy: &mut [S]) -> Result<(), Refused> {
        let (side, n) = (self.side, self.side * self.side);
        let at = |is_inside: bool, k: usize| if is_inside { y[k] } else { S::from(0.0) };
        for i in 0..side {
            for (j, k) in (i * side..(i + 1) * side).enumerate() {
                let across = at(j > 0, k.wrapping_sub(1)) + at(j + 1 < side, k + 1);
                let along = at(i > 0, k.wrapping_sub(side)) + at(i + 1 < side, k + side);
                let crowd = if self.mean == Mean::FedBack { y[n] } else { y[k] };
                dy[k] = (across + along - y[k] * 4.0) * ((side + 1) as f64).powi(2)
                    + y[k] * (1.0 - crowd);
            }
        }
        if self.mean != Mean::Absent {
            dy[n] = y[..n].iter().copied().sum::<S>() / n as f64 - y[n];
        }
        Ok(())
    }
}

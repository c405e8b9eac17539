//! The problems that are timed, each with a Jacobian in closed form that every solver is given.

mod grids;
mod network;
mod reactions;

use std::f64::consts::PI;

pub use grids::Brusselator3d;
pub(crate) use grids::{Diffusion, Mean};
pub use network::DenseNetwork;
pub use reactions::{Reaction, Reactions};
use stiffkit::State;
use stiffkit::prelude::*;
use stiffkit::problems::{
    Brusselator1d, Brusselator2d, Hires, Oregonator, Pollution, RingModulator, Robertson,
    TestProblem, VanDerPol,
};
use stiffkit::stepper::Size;

/// The nonzero structure of a Jacobian.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Structure {
    /// Full.
    Dense,
    /// This many diagonals on each side of the main one.
    Banded(usize),
    /// The entries that [`Case::jacobian`] adds.
    Sparse,
}

/// A test problem with its Jacobian.
pub trait Case: TestProblem {
    /// The structure of the Jacobian.
    const STRUCTURE: Structure = Structure::Dense;

    /// Calls `add(row, column, value)` for the same entries at any state. An entry may come twice.
    fn jacobian(&self, t: f64, y: &[f64], add: impl FnMut(usize, usize, f64));

    /// The positions of the entries, column by column.
    fn pattern(&self) -> Pattern {
        let (y, mut entries) = (self.initial_value().into_vec(), Vec::new());
        self.jacobian(0.0, &y, |i, j, _| entries.push((i, j)));
        Pattern::new(y.len(), entries).expect("the Jacobian stays within its matrix")
    }
}

/// The right side for a peer, compiled for a constant size just as it is for stiffkit.
#[inline(always)]
pub fn rhs<C: TestProblem>(
    case: &C,
    t: f64,
    y: &[f64],
    p: &[f64],
    dy: &mut [f64],
) -> Result<(), Refused> {
    let n = <C::State as State>::Size::len(y.len());
    dy[..n].fill(0.0);
    case.eval(t, &y[..n], p, &mut dy[..n])
}

#[inline(always)]
fn add_rows<const N: usize>(rows: [[f64; N]; N], mut add: impl FnMut(usize, usize, f64)) {
    for i in 0..N {
        for j in 0..N {
            add(i, j, rows[i][j]);
        }
    }
}

#[inline(always)]
fn robertson_jacobian(
    [slow, medium, fast]: [f64; 3],
    y: &[f64],
    add: impl FnMut(usize, usize, f64),
) {
    let (a, b, c) = (medium * y[2], medium * y[1], 2.0 * fast * y[1]);
    add_rows([[-slow, a, b], [slow, -a - c, -b], [0.0, c, 0.0]], add);
}

impl Case for Robertson {
    #[inline]
    fn jacobian(&self, _: f64, y: &[f64], add: impl FnMut(usize, usize, f64)) {
        robertson_jacobian([0.04, 1e4, 3e7], y, add);
    }
}

/// Robertson's problem with other rate constants.
#[derive(Debug, Clone, Copy)]
pub struct Rates(pub(crate) [f64; 3]);

impl Rhs for Rates {
    #[inline]
    fn eval<S: Scalar>(&self, t: S, y: &[S], p: &[S], dy: &mut [S]) -> Result<(), Refused> {
        Robertson.eval(t, y, p, dy)
    }
}

impl TestProblem for Rates {
    type State = [f64; 3];

    fn name(&self) -> &'static str {
        Robertson.name()
    }

    fn span(&self) -> (f64, f64) {
        Robertson.span()
    }

    fn initial_value(&self) -> [f64; 3] {
        Robertson.initial_value()
    }

    fn reference(&self) -> Option<Vec<f64>> {
        None
    }

    fn scale(&self) -> f64 {
        Robertson.scale()
    }

    fn parameters(&self) -> Vec<f64> {
        self.0.to_vec()
    }
}

impl Case for Rates {
    #[inline]
    fn jacobian(&self, _: f64, y: &[f64], add: impl FnMut(usize, usize, f64)) {
        robertson_jacobian(self.0, y, add);
    }
}

impl Case for VanDerPol {
    #[inline]
    fn jacobian(&self, _: f64, y: &[f64], add: impl FnMut(usize, usize, f64)) {
        let (damping, spring) = if *self == Self::Scaled { (1e6, 1e6) } else { (1e3, 1.0) };
        add_rows(
            [[0.0, 1.0], [-2.0 * damping * y[0] * y[1] - spring, damping * (1.0 - y[0] * y[0])]],
            add,
        );
    }
}

impl Case for Oregonator {
    #[inline]
    fn jacobian(&self, _: f64, y: &[f64], add: impl FnMut(usize, usize, f64)) {
        let (s, inverse) = (77.27, 1.0 / 77.27);
        let first = [s * (1.0 - y[1] - 1.675e-5 * y[0]), s * (1.0 - y[0]), 0.0];
        add_rows(
            [first, [-y[1] * inverse, -(1.0 + y[0]) * inverse, inverse], [0.161, 0.0, -0.161]],
            add,
        );
    }
}

impl Case for Hires {
    #[inline]
    fn jacobian(&self, _: f64, y: &[f64], mut add: impl FnMut(usize, usize, f64)) {
        let (a, b) = (280.0 * y[7], 280.0 * y[5]);
        #[rustfmt::skip]
        let entries = [
            (0, 0, -1.71), (0, 1, 0.43), (0, 2, 8.32), (1, 0, 1.71), (1, 1, -8.75),
            (2, 2, -10.03), (2, 3, 0.43), (2, 4, 0.035), (3, 1, 8.32), (3, 2, 1.71), (3, 3, -1.12),
            (4, 4, -1.745), (4, 5, 0.43), (4, 6, 0.43),
            (5, 3, 0.69), (5, 4, 1.71), (5, 5, -a - 0.43), (5, 6, 0.69), (5, 7, -b),
            (6, 5, a), (6, 6, -1.81), (6, 7, b), (7, 5, -a), (7, 6, 1.81), (7, 7, -b),
        ];
        for (i, j, value) in entries.into_iter() {
            add(i, j, value);
        }
    }
}

impl Case for Pollution {
    #[inline]
    fn jacobian(&self, _: f64, y: &[f64], mut add: impl FnMut(usize, usize, f64)) {
        for (constant, left, right) in Self::REACTIONS {
            for &species in left {
                let others = left.iter().filter(|&&other| other != species);
                let slope = others.fold(constant, |slope, other| slope * y[other - 1]);
                for row in left.iter() {
                    add(row - 1, species - 1, -slope);
                }
                for row in right.iter() {
                    add(row - 1, species - 1, slope);
                }
            }
        }
    }
}

impl Case for RingModulator {
    #[inline]
    fn jacobian(&self, t: f64, y: &[f64], mut add: impl FnMut(usize, usize, f64)) {
        let (c, cs, cp, lh, ls1, ls2) = (1.0 / 1.6e-8, 1.0 / 2e-12, 1e8, 1.0 / 4.45, 500.0, 2000.0);
        #[rustfmt::skip]
        let linear = [
            (0, 0, -c / 25000.0), (0, 7, c), (0, 9, -0.5 * c), (0, 10, 0.5 * c), (0, 13, c),
            (1, 1, -c / 25000.0), (1, 8, c), (1, 11, -0.5 * c), (1, 12, 0.5 * c), (1, 14, c),
            (2, 9, cs), (3, 10, -cs), (4, 11, cs), (5, 12, -cs), (6, 6, -cp / 50.0),
            (7, 0, -lh), (8, 1, -lh),
            (9, 0, 0.5 * ls2), (9, 2, -ls2), (9, 9, -17.3 * ls2),
            (10, 0, -0.5 * ls2), (10, 3, ls2), (10, 10, -17.3 * ls2),
            (11, 1, 0.5 * ls2), (11, 4, -ls2), (11, 11, -17.3 * ls2),
            (12, 1, -0.5 * ls2), (12, 5, ls2), (12, 12, -17.3 * ls2),
            (13, 0, -ls1), (13, 13, -86.3 * ls1), (14, 1, -ls1), (14, 14, -636.3 * ls1),
        ];
        for (i, j, value) in linear.into_iter() {
            add(i, j, value);
        }
        // A diode drains the nodes that its voltage is made of, with the same signs.
        let carrier = 2.0 * (20000.0 * PI * t).sin();
        for nodes in [
            [(2, 1.0), (4, -1.0), (6, -1.0)],
            [(3, -1.0), (5, 1.0), (6, -1.0)],
            [(3, 1.0), (4, 1.0), (6, 1.0)],
            [(2, -1.0), (5, -1.0), (6, 1.0)],
        ] {
            let voltage =
                nodes.iter().map(|&(i, sign)| sign * y[i]).sum::<f64>() + nodes[2].1 * carrier;
            let conductance = 40.67286402e-9 * 17.7493332 * (17.7493332 * voltage).exp();
            for (i, row_sign) in nodes {
                let drain = -row_sign * conductance * if i == 6 { cp } else { cs };
                for (j, sign) in nodes.into_iter() {
                    add(i, j, drain * sign);
                }
            }
        }
    }
}

/// The reaction terms of one Brusselator point with the feed `b`, plus `diagonal`.
#[inline(always)]
fn brusselator_point(
    b: f64,
    diagonal: f64,
    y: &[f64],
    u: usize,
    add: &mut impl FnMut(usize, usize, f64),
) {
    let (by_u, by_v) = (2.0 * y[u] * y[u + 1] - b, y[u] * y[u]);
    add_rows([[by_u - 1.0 + diagonal, by_v], [-by_u, diagonal - by_v]], |i, j, value| {
        add(u + i, u + j, value)
    });
}

impl Case for Brusselator1d {
    const STRUCTURE: Structure = Structure::Banded(2);

    #[inline]
    fn jacobian(&self, _: f64, y: &[f64], mut add: impl FnMut(usize, usize, f64)) {
        let coefficient = ((y.len() / 2 + 1) as f64).powi(2) / 50.0;
        for u in (0..y.len()).step_by(2) {
            brusselator_point(3.0, -2.0 * coefficient, y, u, &mut add);
        }
        for i in 2..y.len() {
            add(i, i - 2, coefficient);
            add(i - 2, i, coefficient);
        }
    }
}

impl Case for Brusselator2d {
    const STRUCTURE: Structure = Structure::Sparse;

    #[inline]
    fn jacobian(&self, _: f64, y: &[f64], mut add: impl FnMut(usize, usize, f64)) {
        let (n, row) = (y.len(), 2 * (y.len() / 2).isqrt());
        let coefficient = 0.1 * (n / 2) as f64;
        for u in (0..n).step_by(2) {
            brusselator_point(3.4, -4.0 * coefficient, y, u, &mut add);
        }
        for i in 0..n {
            for j in [i / row * row + (i + 2) % row, (i + row) % n] {
                add(i, j, coefficient);
                add(j, i, coefficient);
            }
        }
    }
}

impl Case for DenseNetwork {
    #[inline]
    fn jacobian(&self, _: f64, y: &[f64], mut add: impl FnMut(usize, usize, f64)) {
        for (j, column) in self.matrix.chunks_exact(Self::N).enumerate() {
            for (i, &entry) in column.iter().enumerate() {
                add(i, j, entry);
            }
            add(j, j, -3.0 * y[j] * y[j]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(case: impl Case) {
        let (t, p) = (1e-5, case.parameters());
        let y: Vec<_> = (0..case.pattern().size()).map(|i| 0.1 + 0.05 * (i as f64).sin()).collect();
        let direction: Vec<_> = (0..y.len()).map(|i| (3.0 * i as f64).cos()).collect();
        let [ahead, behind] = [1e-6, -1e-6].map(|step| {
            let moved: Vec<_> = y.iter().zip(&direction).map(|(y, d)| y + step * d).collect();
            let mut f = vec![0.0; y.len()];
            case.eval(t, &moved, &p, &mut f).unwrap();
            f
        });
        let mut rows = vec![(0.0, 0.0); y.len()];
        case.jacobian(t, &y, |i, j, value| {
            rows[i] = (rows[i].0 + value * direction[j], rows[i].1 + value.abs())
        });
        for (i, (product, size)) in rows.into_iter().enumerate() {
            assert!(
                (product - (ahead[i] - behind[i]) / 2e-6).abs() <= 1e-7 * size,
                "{}, row {i}",
                case.name()
            );
        }
    }

    #[test]
    fn the_jacobians_agree_with_central_differences() {
        check(Robertson);
        check(Hires);
        check(VanDerPol::Scaled);
        check(VanDerPol::Unscaled);
        check(Oregonator);
        check(Pollution);
        check(RingModulator);
        check(Brusselator1d::new(5));
        check(Brusselator3d(4));
        check(Brusselator2d::new(4));
        check(DenseNetwork::default());
    }
}

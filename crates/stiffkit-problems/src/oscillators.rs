//! Mechanical problems from the Test Set for IVP Solvers.

use stiffkit_core::{Refused, Rhs, Scalar};

use crate::{TestProblem, references};

/// Van der Pol's relaxation oscillator.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum VanDerPol {
    /// `1e-6 y'' = (1 - y²) y' - y` on `[0, 2]`.
    Scaled,
    /// `y'' = 1000 (1 - y²) y' - y` on `[0, 2000]`.
    Unscaled,
}

impl Rhs for VanDerPol {
    #[inline]
    fn eval<S: Scalar>(&self, _: S, y: &[S], _: &[S], dy: &mut [S]) -> Result<(), Refused> {
        let damping = (-y[0] * y[0] + 1.0) * y[1];
        dy[0] = y[1];
        dy[1] = match self {
            Self::Scaled => (damping - y[0]) * 1e6,
            Self::Unscaled => damping * 1e3 - y[0],
        };
        Ok(())
    }

    fn size(&self) -> Option<usize> {
        Some(2)
    }
}

impl TestProblem for VanDerPol {
    type State = [f64; 2];

    fn name(&self) -> &'static str {
        if *self == Self::Scaled { "vdpol" } else { "vdpol_mu" }
    }

    fn span(&self) -> (f64, f64) {
        (0.0, if *self == Self::Scaled { 2.0 } else { 2000.0 })
    }

    fn initial_value(&self) -> Self::State {
        [2.0, 0.0]
    }

    fn reference(&self) -> Option<Vec<f64>> {
        Some(if *self == Self::Scaled { references::VDPOL } else { references::VDPOL_MU }.to_vec())
    }

    fn scale(&self) -> f64 {
        if *self == Self::Scaled { 1.0 } else { 1e-3 }
    }
}

/// Seven bodies of masses 1 to 7 in a plane, with close encounters. It is not stiff.
#[derive(Debug, Clone, Copy, Default)]
pub struct Pleiades;

impl Rhs for Pleiades {
    #[inline]
    fn eval<S: Scalar>(&self, _: S, y: &[S], _: &[S], dy: &mut [S]) -> Result<(), Refused> {
        let (velocity, acceleration) = dy.split_at_mut(14);
        velocity.copy_from_slice(&y[14..28]);
        for i in 0..7 {
            for j in 0..i {
                let apart = [y[j] - y[i], y[7 + j] - y[7 + i]];
                let square = apart[0] * apart[0] + apart[1] * apart[1];
                let inverse_cube = (square * square.sqrt()).recip();
                for axis in 0..2 {
                    let pull = apart[axis] * inverse_cube;
                    acceleration[7 * axis + i] += pull * (j + 1) as f64;
                    acceleration[7 * axis + j] -= pull * (i + 1) as f64;
                }
            }
        }
        Ok(())
    }

    fn size(&self) -> Option<usize> {
        Some(28)
    }
}

impl TestProblem for Pleiades {
    type State = [f64; 28];

    fn name(&self) -> &'static str {
        "pleiades"
    }

    fn span(&self) -> (f64, f64) {
        (0.0, 3.0)
    }

    fn initial_value(&self) -> Self::State {
        [
            3.0, 3.0, -1.0, -3.0, 2.0, -2.0, 2.0, 3.0, -3.0, 2.0, 0.0, 0.0, -4.0, 4.0, 0.0, 0.0,
            0.0, 0.0, 0.0, 1.75, -1.5, 0.0, 0.0, 0.0, -1.25, 1.0, 0.0, 0.0,
        ]
    }

    fn reference(&self) -> Option<Vec<f64>> {
        Some(references::PLEIADES.to_vec())
    }
}

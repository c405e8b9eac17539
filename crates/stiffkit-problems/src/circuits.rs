//! Electrical circuits from the Test Set for IVP Solvers.

use std::f64::consts::PI;

use stiffkit_core::{MassMatrix, Refused, Rhs, Scalar};

use crate::{TestProblem, references};

/// `exp(x) - 1` for a diode, refusing a trial state at which it would overflow.
#[inline(always)]
fn diode<S: Scalar>(x: S) -> Result<S, Refused> {
    if x > 300.0 { Err(Refused) } else { Ok(x.exp() - 1.0) }
}

/// A two-stage transistor amplifier: a DAE of index 1 whose mass matrix has no zero row.
#[derive(Debug, Clone, Copy, Default)]
pub struct TransistorAmplifier;

impl Rhs for TransistorAmplifier {
    #[inline]
    fn eval<S: Scalar>(&self, t: S, y: &[S], _: &[S], dy: &mut [S]) -> Result<(), Refused> {
        let (r0, r, supply, gain) = (1000.0, 9000.0, 6.0, 0.99);
        let input = (t * (200.0 * PI)).sin() * 0.1;
        dy[0] = (y[0] - input) / r0;
        for base in [1, 4] {
            let current = diode((y[base] - y[base + 1]) / 0.026)? * 1e-6;
            dy[base] = (y[base] * 2.0 - supply) / r + current * (1.0 - gain);
            dy[base + 1] = y[base + 1] / r - current;
            dy[base + 2] = (y[base + 2] - supply) / r + current * gain;
        }
        dy[7] = y[7] / r;
        Ok(())
    }

    fn size(&self) -> Option<usize> {
        Some(8)
    }
}

impl TestProblem for TransistorAmplifier {
    type State = [f64; 8];

    fn name(&self) -> &'static str {
        "transamp"
    }

    fn span(&self) -> (f64, f64) {
        (0.0, 0.2)
    }

    fn initial_value(&self) -> Self::State {
        [0.0, 3.0, 3.0, 6.0, 3.0, 3.0, 6.0, 0.0]
    }

    fn reference(&self) -> Option<Vec<f64>> {
        Some(references::TRANSAMP.to_vec())
    }

    fn mass_matrix(&self) -> Option<MassMatrix> {
        let between =
            |i: usize, c: f64| [(i, i, -c), (i, i + 1, c), (i + 1, i, c), (i + 1, i + 1, -c)];
        let floating = [between(0, 1e-6), between(3, 3e-6), between(6, 5e-6)].concat();
        Some(MassMatrix::from_entries(
            8,
            floating.into_iter().chain([(2, 2, -2e-6), (5, 5, -4e-6)]),
        ))
    }
}

/// Horneber's ring modulator, as an ODE. It is stiff and oscillates fast, so it is costly.
#[derive(Debug, Clone, Copy, Default)]
pub struct RingModulator;

impl Rhs for RingModulator {
    #[inline]
    fn eval<S: Scalar>(&self, t: S, y: &[S], _: &[S], dy: &mut [S]) -> Result<(), Refused> {
        let (c, cs, cp) = (1.6e-8, 2e-12, 1e-8);
        let (r, rp, ri, rc, rg1, rg2) = (25000.0, 50.0, 50.0, 600.0, 36.3, 17.3);
        let (lh, ls1, ls2) = (4.45, 2e-3, 5e-4);
        let (signal, carrier) = ((t * (2000.0 * PI)).sin() * 0.5, (t * (20000.0 * PI)).sin() * 2.0);
        let current = |voltage: S| Ok(diode(voltage * 17.7493332)? * 40.67286402e-9);
        let q1 = current(y[2] - y[4] - y[6] - carrier)?;
        let q2 = current(y[5] - y[3] - y[6] - carrier)?;
        let q3 = current(y[3] + y[4] + y[6] + carrier)?;
        let q4 = current(y[6] - y[2] - y[5] + carrier)?;
        dy[0] = (y[7] + (y[10] - y[9]) * 0.5 + y[13] - y[0] / r) / c;
        dy[1] = (y[8] + (y[12] - y[11]) * 0.5 + y[14] - y[1] / r) / c;
        dy[2] = (y[9] - q1 + q4) / cs;
        dy[3] = (q2 - y[10] - q3) / cs;
        dy[4] = (y[11] + q1 - q3) / cs;
        dy[5] = (q4 - y[12] - q2) / cs;
        dy[6] = (q1 + q2 - q3 - q4 - y[6] / rp) / cp;
        dy[7] = -y[0] / lh;
        dy[8] = -y[1] / lh;
        dy[9] = (y[0] * 0.5 - y[2] - y[9] * rg2) / ls2;
        dy[10] = (y[3] - y[0] * 0.5 - y[10] * rg2) / ls2;
        dy[11] = (y[1] * 0.5 - y[4] - y[11] * rg2) / ls2;
        dy[12] = (y[5] - y[1] * 0.5 - y[12] * rg2) / ls2;
        dy[13] = (signal - y[0] - y[13] * (ri + rg1)) / ls1;
        dy[14] = (-y[1] - y[14] * (rc + rg1)) / ls1;
        Ok(())
    }

    fn size(&self) -> Option<usize> {
        Some(15)
    }
}

impl TestProblem for RingModulator {
    type State = [f64; 15];

    fn name(&self) -> &'static str {
        "ringmod"
    }

    fn span(&self) -> (f64, f64) {
        (0.0, 1e-3)
    }

    fn initial_value(&self) -> Self::State {
        [0.0; 15]
    }

    fn reference(&self) -> Option<Vec<f64>> {
        Some(references::RINGMOD.to_vec())
    }

    fn scale(&self) -> f64 {
        1e-2
    }

    /// The published value has been confirmed independently to 7.5 digits.
    fn reference_error(&self) -> f64 {
        3e-8
    }
}

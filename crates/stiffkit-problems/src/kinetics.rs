//! Chemical kinetics from the Test Set for IVP Solvers.

use std::ops::Mul;

use stiffkit_core::{MassMatrix, Refused, Rhs, Scalar};

use crate::{TestProblem, references};

/// Robertson's three reactions, over eleven decades of time. The rate constants are parameters.
#[derive(Debug, Clone, Copy, Default)]
pub struct Robertson;

impl Rhs for Robertson {
    #[inline]
    fn eval<S: Scalar>(&self, _: S, y: &[S], p: &[S], dy: &mut [S]) -> Result<(), Refused> {
        let (slow, medium, fast) = (p[0] * y[0], p[1] * y[1] * y[2], p[2] * y[1] * y[1]);
        dy[0] = medium - slow;
        dy[1] = slow - medium - fast;
        dy[2] = fast;
        Ok(())
    }

    fn size(&self) -> Option<usize> {
        Some(3)
    }

    fn parameter_count(&self) -> Option<usize> {
        Some(3)
    }
}

impl TestProblem for Robertson {
    type State = [f64; 3];

    fn name(&self) -> &'static str {
        "rober"
    }

    fn span(&self) -> (f64, f64) {
        (0.0, 1e11)
    }

    fn initial_value(&self) -> Self::State {
        [1.0, 0.0, 0.0]
    }

    fn reference(&self) -> Option<Vec<f64>> {
        Some(references::ROBER.to_vec())
    }

    fn scale(&self) -> f64 {
        1e-6
    }

    fn parameters(&self) -> Vec<f64> {
        vec![0.04, 1e4, 3e7]
    }
}

/// Schäfer's model of the response of a plant to high irradiance.
#[derive(Debug, Clone, Copy, Default)]
pub struct Hires;

impl Hires {
    const RATES: [f64; 3] = [1.71, 8.32, 280.0];

    #[inline(always)]
    fn rates_of_change<S: Scalar, K: Copy + Mul<S, Output = S>>(
        y: &[S],
        [k1, k2, k3]: [K; 3],
        dy: &mut [S],
    ) {
        let binding = k3 * (y[5] * y[7]);
        dy[0] = 0.43 * y[1] - k1 * y[0] + k2 * y[2] + 0.0007;
        dy[1] = k1 * y[0] - 8.75 * y[1];
        dy[2] = -10.03 * y[2] + 0.43 * y[3] + 0.035 * y[4];
        dy[3] = k2 * y[1] + 1.71 * y[2] - 1.12 * y[3];
        dy[4] = -1.745 * y[4] + 0.43 * y[5] + 0.43 * y[6];
        dy[5] = 0.69 * y[3] + 1.71 * y[4] - 0.43 * y[5] + 0.69 * y[6] - binding;
        dy[6] = binding - 1.81 * y[6];
        dy[7] = -dy[6];
    }
}

impl Rhs for Hires {
    #[inline]
    fn eval<S: Scalar>(&self, _: S, y: &[S], _: &[S], dy: &mut [S]) -> Result<(), Refused> {
        Self::rates_of_change(y, Self::RATES, dy);
        Ok(())
    }

    fn size(&self) -> Option<usize> {
        Some(8)
    }
}

impl TestProblem for Hires {
    type State = [f64; 8];

    fn name(&self) -> &'static str {
        "hires"
    }

    fn span(&self) -> (f64, f64) {
        (0.0, 321.8122)
    }

    fn initial_value(&self) -> Self::State {
        [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0057]
    }

    fn reference(&self) -> Option<Vec<f64>> {
        Some(references::HIRES.to_vec())
    }

    fn scale(&self) -> f64 {
        1e-4
    }
}

/// [`Hires`] with three of its rate constants as parameters.
#[derive(Debug, Clone, Copy, Default)]
pub struct ParametricHires;

impl Rhs for ParametricHires {
    #[inline]
    fn eval<S: Scalar>(&self, _: S, y: &[S], p: &[S], dy: &mut [S]) -> Result<(), Refused> {
        Hires::rates_of_change(y, [p[0], p[1], p[2]], dy);
        Ok(())
    }

    fn size(&self) -> Option<usize> {
        Some(8)
    }

    fn parameter_count(&self) -> Option<usize> {
        Some(3)
    }
}

impl TestProblem for ParametricHires {
    type State = [f64; 8];

    fn name(&self) -> &'static str {
        Hires.name()
    }

    fn span(&self) -> (f64, f64) {
        Hires.span()
    }

    fn initial_value(&self) -> Self::State {
        Hires.initial_value()
    }

    fn reference(&self) -> Option<Vec<f64>> {
        Hires.reference()
    }

    fn scale(&self) -> f64 {
        Hires.scale()
    }

    fn parameters(&self) -> Vec<f64> {
        Hires::RATES.to_vec()
    }
}

/// Field and Noyes's model of the oscillating Belousov-Zhabotinsky reaction.
#[derive(Debug, Clone, Copy, Default)]
pub struct Oregonator;

impl Rhs for Oregonator {
    #[inline]
    fn eval<S: Scalar>(&self, _: S, y: &[S], _: &[S], dy: &mut [S]) -> Result<(), Refused> {
        dy[0] = (y[1] + y[0] * (-y[1] + 1.0 - y[0] * 8.375e-6)) * 77.27;
        dy[1] = (y[2] - (y[0] + 1.0) * y[1]) * (1.0 / 77.27);
        dy[2] = (y[0] - y[2]) * 0.161;
        Ok(())
    }

    fn size(&self) -> Option<usize> {
        Some(3)
    }
}

impl TestProblem for Oregonator {
    type State = [f64; 3];

    fn name(&self) -> &'static str {
        "orego"
    }

    fn span(&self) -> (f64, f64) {
        (0.0, 360.0)
    }

    fn initial_value(&self) -> Self::State {
        [1.0, 2.0, 3.0]
    }

    fn reference(&self) -> Option<Vec<f64>> {
        Some(references::OREGO.to_vec())
    }

    fn scale(&self) -> f64 {
        1e-4
    }
}

/// Datta's pyrolysis, whose concentrations span twenty decades.
#[derive(Debug, Clone, Copy, Default)]
pub struct E5;

impl Rhs for E5 {
    #[inline]
    fn eval<S: Scalar>(&self, _: S, y: &[S], _: &[S], dy: &mut [S]) -> Result<(), Refused> {
        let (p1, p2) = (y[0] * 7.89e-10, y[0] * y[2] * 1.1e7);
        let (p3, p4) = (y[1] * y[2] * 1.13e9, y[3] * 1.13e3);
        dy[0] = -p1 - p2;
        dy[1] = p1 - p3;
        dy[3] = p2 - p4;
        // Formed like this, rounding disturbs the invariant y2 - y3 - y4 least.
        dy[2] = dy[1] - dy[3];
        Ok(())
    }

    fn size(&self) -> Option<usize> {
        Some(4)
    }
}

impl TestProblem for E5 {
    type State = [f64; 4];

    fn name(&self) -> &'static str {
        "e5"
    }

    fn span(&self) -> (f64, f64) {
        (0.0, 1e13)
    }

    fn initial_value(&self) -> Self::State {
        [1.76e-3, 0.0, 0.0, 0.0]
    }

    fn reference(&self) -> Option<Vec<f64>> {
        Some(references::E5.to_vec())
    }

    fn scale(&self) -> f64 {
        1e-22
    }

    /// Rounding errors in the invariant reach this size in any solve of the four equations.
    fn reference_error(&self) -> f64 {
        1e-2
    }
}

/// Verwer's air pollution chemistry: 25 reactions between 20 species.
#[derive(Debug, Clone, Copy, Default)]
pub struct Pollution;

impl Pollution {
    /// The rate constant, reactants and products of each mass-action reaction. The species are
    /// numbered from 1.
    pub const REACTIONS: [(f64, &'static [usize], &'static [usize]); 25] = [
        (0.35, &[1], &[2, 3]),
        (26.6, &[2, 4], &[1]),
        (12300.0, &[5, 2], &[1, 6]),
        (0.00086, &[7], &[5, 5, 8]),
        (0.00082, &[7], &[8]),
        (15000.0, &[7, 6], &[5, 8]),
        (0.00013, &[9], &[5, 8, 10]),
        (24000.0, &[9, 6], &[11]),
        (16500.0, &[11, 2], &[1, 10, 12]),
        (9000.0, &[11, 1], &[13]),
        (0.022, &[13], &[1, 11]),
        (12000.0, &[10, 2], &[1, 14]),
        (1.88, &[14], &[5, 7]),
        (16300.0, &[1, 6], &[15]),
        (4800000.0, &[3], &[4]),
        (0.00035, &[4], &[16]),
        (0.0175, &[4], &[3]),
        (100000000.0, &[16], &[6, 6]),
        (444000000000.0, &[16], &[3]),
        (1240.0, &[17, 6], &[5, 18]),
        (2.1, &[19], &[2]),
        (5.78, &[19], &[1, 3]),
        (0.0474, &[1, 4], &[19]),
        (1780.0, &[19, 1], &[20]),
        (3.12, &[20], &[1, 19]),
    ];
}

impl Rhs for Pollution {
    #[inline]
    fn eval<S: Scalar>(&self, _: S, y: &[S], _: &[S], dy: &mut [S]) -> Result<(), Refused> {
        // Unrolled, so that it compiles to what one would write out.
        seq_macro::seq!(K in 0..25 {
            let (constant, left, right) = Self::REACTIONS[K];
            let rate = left[1..].iter().fold(y[left[0] - 1] * constant, |rate, species| rate * y[species - 1]);
            for species in left.iter() { dy[species - 1] -= rate; }
            for species in right.iter() { dy[species - 1] += rate; }
        });
        Ok(())
    }

    fn size(&self) -> Option<usize> {
        Some(20)
    }
}

impl TestProblem for Pollution {
    type State = [f64; 20];

    fn name(&self) -> &'static str {
        "pollu"
    }

    fn span(&self) -> (f64, f64) {
        (0.0, 60.0)
    }

    fn initial_value(&self) -> Self::State {
        let mut y = [0.0; 20];
        (y[1], y[3], y[6], y[7], y[8], y[16]) = (0.2, 0.04, 0.1, 0.3, 0.01, 0.007);
        y
    }

    fn reference(&self) -> Option<Vec<f64>> {
        Some(references::POLLU.to_vec())
    }

    fn scale(&self) -> f64 {
        1e-6
    }
}

/// The Akzo Nobel reaction: a DAE of index 1 whose right side refuses a negative `y2`.
#[derive(Debug, Clone, Copy, Default)]
pub struct AkzoNobel;

impl Rhs for AkzoNobel {
    #[inline]
    fn eval<S: Scalar>(&self, _: S, y: &[S], _: &[S], dy: &mut [S]) -> Result<(), Refused> {
        if y[1] < 0.0 {
            return Err(Refused);
        }
        let root = y[1].sqrt();
        let (r1, r2) = (y[0].powi(4) * root * 18.7, y[2] * y[3] * 0.58);
        let (r3, r4) = (y[0] * y[4] * (0.58 / 34.4), y[0] * y[3] * y[3] * 0.09);
        let (r5, inflow) = (y[5] * y[5] * root * 0.42, (-y[1] + 0.9 / 737.0) * 3.3);
        dy[0] = r1 * -2.0 + r2 - r3 - r4;
        dy[1] = inflow - (r1 + r5) * 0.5 - r4;
        dy[2] = r1 - r2 + r3;
        dy[3] = r3 - r2 - r4 * 2.0;
        dy[4] = r2 - r3 + r5;
        dy[5] = y[0] * y[3] * 115.83 - y[5];
        Ok(())
    }

    fn size(&self) -> Option<usize> {
        Some(6)
    }
}

impl TestProblem for AkzoNobel {
    type State = [f64; 6];

    fn name(&self) -> &'static str {
        "chemakzo"
    }

    fn span(&self) -> (f64, f64) {
        (0.0, 180.0)
    }

    fn initial_value(&self) -> Self::State {
        [0.444, 0.00123, 0.0, 0.007, 0.0, 115.83 * 0.444 * 0.007]
    }

    fn reference(&self) -> Option<Vec<f64>> {
        Some(references::CHEMAKZO.to_vec())
    }

    fn scale(&self) -> f64 {
        1e-3
    }

    fn mass_matrix(&self) -> Option<MassMatrix> {
        Some(MassMatrix::diagonal([1.0, 1.0, 1.0, 1.0, 1.0, 0.0]))
    }
}

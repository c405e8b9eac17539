//! Integrals of many functions at once, by the Gauss-Kronrod pair of 7 and 15 points.

use stiffkit_linalg::{all_finite, vectorised};

use crate::step::Step;
use crate::{Cause, Obstacle};

/// Each node on one side of the middle, with its weights in the rules of Kronrod and of Gauss.
const RULE: [[f64; 3]; 8] = [
    [0.0, 0.209_482_141_084_727_83, 0.417_959_183_673_469_4],
    [0.207_784_955_007_898_48, 0.204_432_940_075_298_89, 0.0],
    [0.405_845_151_377_397_2, 0.190_350_578_064_785_42, 0.381_830_050_505_118_9],
    [0.586_087_235_467_691_1, 0.169_004_726_639_267_9, 0.0],
    [0.741_531_185_599_394_5, 0.140_653_259_715_525_92, 0.279_705_391_489_276_64],
    [0.864_864_423_359_769_1, 0.104_790_010_322_250_19, 0.0],
    [0.949_107_912_342_758_5, 0.063_092_092_629_978_56, 0.129_484_966_168_869_7],
    [0.991_455_371_120_812_6, 0.022_935_322_010_529_224, 0.0],
];
/// The estimate shrinks with this power of the width while the integrand is smooth. The true order
/// is higher, but the knots of interpolants spoil it.
const EXPONENT: f64 = 8.0;
/// The bounds on the ratio of one width to the last, and the factor of safety within them.
const RATIOS: [f64; 2] = [0.25, 8.0];
const SAFETY: f64 = 0.9;
/// A panel may make an error of `rtol` times this share of all that has been summed so far.
const SHARE_OF_TOTAL: f64 = 0.01;
/// A panel this narrow beside the time is accepted, and so many in one stretch end the run.
const NARROWEST: f64 = 100.0 * f64::EPSILON;
const MOST_PANELS: u32 = 1_000_000;
/// The start of a panel is sampled this share of the width inside, clear of any jump there.
const INSET: f64 = 1e-9;

/// All nodes from -1 to 1, as in [`RULE`].
#[inline(always)]
pub(super) fn kronrod_rule() -> [[f64; 3]; 15] {
    const {
        let (mut rule, mut k) = ([[0.0; 3]; 15], 0);
        while k < RULE.len() {
            let [node, kronrod, gauss] = RULE[k];
            (rule[7 - k], rule[7 + k]) = ([-node, kronrod, gauss], RULE[k]);
            k += 1;
        }
        rule
    }
}

pub(super) struct Quadrature {
    pub(super) sums: Vec<f64>,
    /// The error that a panel may make in any case.
    pub(super) floors: Vec<f64>,
    /// The integrals of the absolute values.
    totals: Vec<f64>,
    rtol: f64,
    width: f64,
    values: Vec<f64>,
    /// Over one panel: Kronrod's sum, its excess over Gauss's, the sum of absolute values, and how
    /// far the polynomial through all nodes misses the value at the start.
    panel: [Vec<f64>; 4],
    /// The weight of each node in that polynomial there.
    to_start: [f64; 15],
}

impl Quadrature {
    pub(super) fn new(count: usize, rtol: f64) -> Self {
        let [sums, floors, totals, values, panel @ ..] = [(); 8].map(|()| vec![0.0; count]);
        let nodes = kronrod_rule().map(|row| row[0]);
        let to_start = nodes.map(|own| {
            let others = nodes.iter().filter(|&&node| node != own);
            others.map(|node| (2.0 * INSET - 1.0 - node) / (own - node)).product()
        });
        Self { sums, floors, totals, rtol, width: f64::INFINITY, values, panel, to_start }
    }

    /// Adds the integrals of what `integrand(panel, fraction, values)` writes. `limit(t, end)` is where
    /// a panel from `t` must end at the latest, if it is to go towards `end`.
    pub(super) fn add(
        &mut self,
        (mut t, to): (f64, f64),
        limit: impl Fn(f64, f64) -> f64,
        mut integrand: impl FnMut(Step, f64, &mut [f64]) -> Result<(), Cause>,
    ) -> Result<(), Cause> {
        for _ in 0..MOST_PANELS {
            if t == to {
                return Ok(());
            }
            let narrowest = (NARROWEST * t.abs()).max(f64::MIN_POSITIVE);
            let wanted = self.width.max(narrowest);
            let end =
                limit(t, if (to - t).abs() <= wanted { to } else { t + wanted.copysign(to - t) });
            let (error, width) = (self.sum_panel(t, end, &mut integrand)?, (end - t).abs());
            let next = width * (SAFETY * error.powf(-1.0 / EXPONENT)).clamp(RATIOS[0], RATIOS[1]);
            if error > 1.0 && wanted > narrowest {
                self.width = next;
                continue;
            }
            // A panel that was cut short says little about the width that is possible.
            (t, self.width) = (end, if width < 0.5 * wanted { wanted } else { next });
            for j in 0..self.sums.len() {
                self.sums[j] += self.panel[0][j];
                self.totals[j] += self.panel[2][j];
            }
        }
        Err(Cause::StepBudget)
    }

    /// Returns the largest error, in units of what is allowed.
    fn sum_panel(
        &mut self,
        from: f64,
        to: f64,
        integrand: &mut impl FnMut(Step, f64, &mut [f64]) -> Result<(), Cause>,
    ) -> Result<f64, Cause> {
        let (values, panel, half) = (&mut self.values, &mut self.panel, 0.5 * (to - from));
        panel.iter_mut().for_each(|sums| sums.fill(0.0));
        let [sum, excess, size, miss] = panel.each_mut().map(|sums| &mut sums[..values.len()]);
        let whole = Step { t: from, h: to - from, end: to };
        // An adjoint can have all its weight between the start and the first node.
        integrand(whole, INSET, miss)?;
        for ([node, kronrod, gauss], to_start) in kronrod_rule().into_iter().zip(self.to_start) {
            integrand(whole, 0.5 * (1.0 + node), values)?;
            let (weight, difference) = (half * kronrod, half * (kronrod - gauss));
            vectorised(
                #[inline(always)]
                || {
                    let count = values.len();
                    let (sum, excess) = (&mut sum[..count], &mut excess[..count]);
                    let (size, miss) = (&mut size[..count], &mut miss[..count]);
                    for (j, &value) in values.iter().enumerate() {
                        sum[j] += weight * value;
                        excess[j] += difference * value;
                        size[j] += (weight * value).abs();
                        miss[j] -= to_start * value;
                    }
                },
            );
        }
        if !all_finite(size) {
            return Err(Obstacle::Infinite.into());
        }
        let allowed =
            |j: usize| self.floors[j] + self.rtol * (size[j] + SHARE_OF_TOTAL * self.totals[j]);
        let strip = half * (1.0 - RULE[7][0]);
        let unseen = |j: usize| if miss[j].is_finite() { strip * miss[j] } else { 0.0 };
        let error = |j: usize| excess[j].abs().max(unseen(j).abs()) / allowed(j);
        Ok((0..sum.len()).map(error).fold(0.0, f64::max))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rules_are_exact_to_their_degrees() {
        for (column, degree) in [(1, 22), (2, 12)] {
            let sum: f64 = RULE.iter().map(|row| 2.0 * row[column] * row[0].powi(degree)).sum();
            assert!((sum - 2.0 / f64::from(degree + 1)).abs() < 1e-15);
        }
    }

    #[test]
    fn an_oscillation_and_a_corner_are_resolved_backwards() {
        let mut quadrature = Quadrature::new(2, 1e-10);
        let both = |panel: Step, s: f64, values: &mut [f64]| {
            let t = panel.at(s);
            values.copy_from_slice(&[(100.0 * t).cos(), (t - 0.3).abs()]);
            Ok(())
        };
        quadrature.add((1.0, 0.0), |_, end| end, both).unwrap();
        assert!((quadrature.sums[0] + f64::sin(100.0) / 100.0).abs() < 1e-10);
        assert!((quadrature.sums[1] + 0.29).abs() < 1e-8);
    }
}

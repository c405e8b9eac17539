//! The hybrid formulas on an uneven grid, in Newton's basis.
//!
//! In the fraction `x` of the present step, the past points lie at `x₀ = 0 > x₁ > …`, and
//! `ωⱼ(x) = (x - x₀) … (x - xⱼ₋₁)`. The auxiliary formula is the polynomial through `k` past
//! values of `y` that also matches `Y` and its slope. The principal formula is the quadrature on
//! `k` past slopes, the end and `ν`, where `ν` is placed so that it gains one more order.

use super::stages::Coupling;

/// The most past points that a formula uses.
pub(super) const MOST_STEPS: usize = 7;
/// Choosing the order looks three divided differences further.
pub(super) const DEPTH: usize = MOST_STEPS + 3;

/// The Newton basis for one step.
#[derive(Debug, Clone, Default)]
pub(super) struct Grid {
    pub(super) nodes: [f64; DEPTH],
    /// `ωⱼ(1)` and `ωⱼ'(1)`.
    pub(super) at_end: [[f64; 2]; DEPTH],
    /// `ωⱼ(ν)`.
    pub(super) at_nu: [f64; DEPTH],
    /// `ωⱼ'(0)`.
    pub(super) start_slope: [f64; DEPTH],
    /// `∫ ωⱼ(x) (x - 1)ⁱ dx` over the step, for `i` = 0, 1, 2.
    pub(super) moments: [[f64; 3]; DEPTH],
    pub(super) coupling: Coupling,
}

impl Grid {
    /// Lays out the `k`-step formulas for a step `h`, where the past points lie `ages` back.
    #[inline]
    pub(super) fn update(&mut self, ages: &[f64; DEPTH], h: f64, k: usize) {
        let inverse = -1.0 / h;
        self.nodes = ages.map(|age| age * inverse);
        let mut moments: [f64; DEPTH + 2] = const { monomial_moments() };
        let (mut value, mut slope, mut start_slope) = (1.0, 0.0, 0.0);
        for j in 0..k + 2 {
            (self.at_end[j], self.start_slope[j]) = ([value, slope], start_slope);
            self.moments[j] = [moments[0], moments[1], moments[2]];
            let distance = 1.0 - self.nodes[j];
            (value, slope) = (value * distance, value + slope * distance);
            start_slope = if j == 0 { 1.0 } else { -self.nodes[j] * start_slope };
            for i in 0..DEPTH + 1 {
                moments[i] = moments[i + 1] + distance * moments[i];
            }
        }

        let [m0, m1, m2] = self.moments[k];
        let offset = m2 / m1;
        let mut value = 1.0;
        for j in 0..k + 2 {
            self.at_nu[j] = value;
            value *= 1.0 + offset - self.nodes[j];
        }
        let (inverse, slope) = (1.0 / self.at_end[k][0], self.at_end[k][1]);
        let lagrange = self.at_nu[k] * inverse;
        self.coupling = Coupling {
            nu: 1.0 + offset,
            end_weight: (m0 - m1 / offset) * inverse,
            off_weight: m1 / (self.at_nu[k] * offset),
            a: lagrange * (1.0 - slope * inverse * offset),
            b: lagrange * offset,
        };
    }
}

/// `∫ (x - 1)ⁱ dx` from 0 to 1.
const fn monomial_moments<const N: usize>() -> [f64; N] {
    let (mut moments, mut i) = ([0.0; N], 0);
    while i < N {
        moments[i] = if i % 2 == 0 { 1.0 } else { -1.0 } / (i + 1) as f64;
        i += 1;
    }
    moments
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Sun's coefficients for k = 3, as exact fractions.
    #[test]
    fn an_even_grid_gives_the_published_method() {
        let mut grid = Grid::default();
        grid.update(&std::array::from_fn(|j| 0.1 * j as f64), 0.1, 3);
        let Coupling { nu, end_weight, off_weight, a, b } = grid.coupling;
        let exact = [
            97.0 / 38.0 - 2.0,
            851.0 / 6120.0,
            19808792.0 / 30646665.0,
            16625315.0 / 25021632.0,
            -681037.0 / 4170272.0,
        ];
        for (found, exact) in [nu, end_weight, off_weight, a, b].into_iter().zip(exact) {
            assert!((found - exact).abs() < 1e-14, "{found} is not {exact}");
        }
    }
}

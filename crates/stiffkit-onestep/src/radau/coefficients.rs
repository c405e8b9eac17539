//! The Radau IIA methods, computed from their definition.
//!
//! The stage increments `Z` are the values, at the zeros of `ω = P*ₛ - P*ₛ₋₁` (shifted Legendre
//! polynomials), of a polynomial `u` of degree `s` with `u(0) = 0`. The inverse of the Butcher
//! matrix differentiates `u`. So an eigenvector has `u' - λ u = ω`, that is
//! `u = -Σ ω⁽ʲ⁾ / λʲ⁺¹`, and the eigenvalues are those `λ` for which this vanishes at zero.

use std::sync::OnceLock;

use stiffkit_linalg::{Bundle, Complex64, Layout, Lu, Matrix};

use super::lanes::Row;

/// The modes are the eigenvectors of the Butcher matrix. Their real coordinates are the real and
/// imaginary part for each conjugate pair, and last the one real mode.
#[derive(Debug, Default)]
#[repr(align(32))]
pub(super) struct Coefficients {
    pub(super) nodes: Row,
    /// One for each stage, and zero in the padding.
    pub(super) ones: Row,
    /// Row `k` holds column `k` of the Butcher matrix.
    pub(super) butcher: [Row; 7],
    /// The eigenvalues `1 / λ` of the Butcher matrix: one of each pair, then the real one in all
    /// other lanes.
    pub(super) shifts: Bundle,
    /// Row `k` holds the coordinates of stage `k`.
    pub(super) to_modes: [Bundle; 7],
    /// Row `m` holds the stage values of coordinate `m`.
    pub(super) to_stages: [Row; 7],
    /// Row `k` holds the share of stage `k` in each divided difference of `u` from the first to
    /// the last, on the [`Coefficients::newton_nodes`].
    pub(super) to_differences: [Row; 7],
    /// The nodes from the last to the first, then zero.
    pub(super) newton_nodes: Row,
    /// The weights of the stages in `u'(0)`.
    pub(super) start_slope: Row,
    /// And in `u'(1)`.
    pub(super) end_slope: Row,
}

impl Coefficients {
    /// The method with 3, 5 or 7 stages.
    #[inline]
    pub(super) fn of(stages: usize) -> &'static Self {
        static METHODS: [OnceLock<Coefficients>; 3] = [const { OnceLock::new() }; 3];
        METHODS[stages / 2 - 1].get_or_init(|| Self::compute(stages))
    }

    fn compute(s: usize) -> Self {
        let omega: Vec<_> = (0..=s).map(|j| legendre(s, j) - legendre(s - 1, j)).collect();
        let mut method = Self::default();
        let mut nodes: Vec<_> = roots(&omega).iter().map(|root| root.re).collect();
        nodes.sort_by(f64::total_cmp);
        nodes[s - 1] = 1.0;
        (0..s).for_each(|k| (method.nodes[k], method.ones[k]) = (nodes[k], 1.0));
        method.compute_butcher(&nodes);
        method.compute_modes(s, &omega);
        method.compute_differences(&nodes);
        method
    }

    /// Integrates the Lagrange basis up to each node with the method's own quadrature, whose
    /// weights are `c / (s P*ₛ₋₁(c))²`.
    fn compute_butcher(&mut self, c: &[f64]) {
        let s = c.len();
        let previous: Vec<_> = (0..s).map(|j| legendre(s - 1, j)).collect();
        let weight =
            |q: usize| c[q] / (s as f64 * accurate_value(&previous, c[q].into()).re).powi(2);
        for k in 0..s {
            let basis = |x: f64| {
                (0..s).filter(|&j| j != k).map(|j| (x - c[j]) / (c[k] - c[j])).product::<f64>()
            };
            for i in 0..s {
                self.butcher[k][i] =
                    c[i] * (0..s).map(|q| weight(q) * basis(c[i] * c[q])).sum::<f64>();
            }
        }
    }

    fn compute_modes(&mut self, s: usize, omega: &[f64]) {
        // Σ ω⁽ʲ⁾(0) μʲ = 0 for μ = 1 / λ.
        let at_zero: Vec<_> = omega.iter().enumerate().map(|(j, c)| c * factorial(j)).collect();
        let mut shifts = roots(&at_zero);
        shifts.sort_by(|a, b| b.im.total_cmp(&a.im));
        shifts[s / 2].im = 0.0;
        self.shifts = Bundle::new(shifts[..s / 2].iter().copied(), shifts[s / 2].re);

        for (m, &shift) in shifts[..=s / 2].iter().enumerate() {
            // The coefficients of Σ μʲ ω⁽ʲ⁾ follow from the top: p = ω + μ p'.
            let mut u = vec![Complex64::ZERO; s + 2];
            (1..=s).rev().for_each(|j| u[j] = omega[j] + shift * (j + 1) as f64 * u[j + 1]);
            let value = |x: f64| u.iter().rev().fold(Complex64::ZERO, |sum, c| sum * x + c);
            for k in 0..s {
                let entry = value(self.nodes[k]) / value(1.0);
                self.to_stages[2 * m][k] = entry.re;
                if 2 * m + 1 < s {
                    self.to_stages[2 * m + 1][k] = -entry.im;
                }
            }
        }

        let entries = (0..s * s).map(|e| (e % s, e / s, self.to_stages[e / s][e % s]));
        let mut lu = Lu::new();
        Matrix::from_entries(Layout::dense(s), entries)
            .and_then(|basis| lu.factor(Some(&basis), 0.0, &basis))
            .expect("eigenvectors of distinct eigenvalues are independent");
        for k in 0..s {
            let mut modes: [f64; 7] = std::array::from_fn(|j| f64::from(j == k));
            lu.solve(&mut modes[..s]);
            let pairs = modes[..s].chunks_exact(2).map(|pair| Complex64::new(pair[0], pair[1]));
            self.to_modes[k] = Bundle::new(pairs, modes[s - 1]);
        }
    }

    fn compute_differences(&mut self, c: &[f64]) {
        let s = c.len();
        (0..s).for_each(|j| self.newton_nodes[j] = self.nodes[s - 1 - j]);
        let x = self.newton_nodes;
        for k in 0..s {
            let own = s - 1 - k;
            for order in own.max(1)..=s {
                let others = (0..=order).filter(|&j| j != own);
                self.to_differences[k][order - 1] =
                    1.0 / others.map(|j| x[own] - x[j]).product::<f64>();
            }
        }
        for k in 0..s {
            // The Lagrange basis of stage k is x / cₖ times factors for the other nodes.
            let others = |x: f64, skip: usize| {
                (0..s)
                    .filter(|&j| j != k && j != skip)
                    .map(|j| (x - c[j]) / (c[k] - c[j]))
                    .product::<f64>()
                    / c[k]
            };
            self.start_slope[k] = others(0.0, k);
            self.end_slope[k] = if k + 1 < s {
                others(1.0, s - 1) / (c[k] - 1.0)
            } else {
                1.0 + c[..k].iter().map(|c| 1.0 / (1.0 - c)).sum::<f64>()
            };
        }
    }
}

fn factorial(n: usize) -> f64 {
    (1..=n).product::<usize>() as f64
}

/// The coefficient of `xʲ` in `P*ₙ`.
fn legendre(n: usize, j: usize) -> f64 {
    let size = |rest| factorial(n + j) / (factorial(j).powi(2) * factorial(rest));
    n.checked_sub(j).map_or(0.0, |rest| (-1.0_f64).powi(rest as i32) * size(rest))
}

/// The simple roots of a polynomial, all near the unit disc, by Weierstrass's iteration. Unlike
/// an eigenvalue routine, it gives the same bits with every backend.
fn roots(polynomial: &[f64]) -> Vec<Complex64> {
    let degree = polynomial.len() - 1;
    let mut roots: Vec<_> = (1..=degree).map(|k| Complex64::new(0.3, 0.7).powu(k as u32)).collect();
    for _ in 0..40 {
        for k in 0..degree {
            let z = roots[k];
            let others: Complex64 = (0..degree).filter(|&j| j != k).map(|j| z - roots[j]).product();
            roots[k] -= accurate_value(polynomial, z) / (polynomial[degree] * others);
        }
    }
    roots
}

/// Horner's rule with the rounding errors carried along, for the terms cancel heavily at a root.
fn accurate_value(polynomial: &[f64], z: Complex64) -> Complex64 {
    // a b + c d + e, and its rounding error.
    let exact = |[a, b, c, d, e]: [f64; 5]| {
        let two_sum =
            |x: f64, y: f64| (x + y, (x - ((x + y) - ((x + y) - x))) + (y - ((x + y) - x)));
        let (products, first) = two_sum(a * b, c * d);
        let (sum, second) = two_sum(products, e);
        (sum, a.mul_add(b, -a * b) + c.mul_add(d, -c * d) + first + second)
    };
    let (value, error) =
        polynomial.iter().rev().fold((Complex64::ZERO, Complex64::ZERO), |(v, error), &c| {
            let (re, im) =
                (exact([v.re, z.re, -v.im, z.im, c]), exact([v.re, z.im, v.im, z.re, 0.0]));
            (Complex64::new(re.0, im.0), error * z + Complex64::new(re.1, im.1))
        });
    value + error
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Row `i` of the Butcher matrix integrates polynomials of degree below `s` up to its node,
    /// and the last row those up to degree `2 s - 2`.
    #[test]
    fn the_butcher_matrix_is_that_of_a_collocation_method_of_full_order() {
        for s in [3, 5, 7] {
            let method = Coefficients::of(s);
            for i in 0..s {
                for q in 1..=if i == s - 1 { 2 * s - 1 } else { s } as i32 {
                    let sum: f64 =
                        (0..s).map(|k| method.butcher[k][i] * method.nodes[k].powi(q - 1)).sum();
                    let defect = sum - method.nodes[i].powi(q) / f64::from(q);
                    assert!(defect.abs() < 1e-15, "s = {s}, row {i}, degree {q}: {defect:e}");
                }
            }
        }
        assert!((Coefficients::of(3).nodes[0] - (4.0 - 6.0_f64.sqrt()) / 10.0).abs() < 1e-16);
    }

    #[test]
    fn the_modes_are_eigenvectors_of_the_butcher_matrix() {
        for (s, m) in [3, 5, 7].into_iter().flat_map(|s| (0..=s / 2).map(move |m| (s, m))) {
            let method = Coefficients::of(s);
            let imaginary =
                |k: usize| if m < s / 2 { -method.to_stages[2 * m + 1][k] } else { 0.0 };
            let mode = |k: usize| Complex64::new(method.to_stages[2 * m][k], imaginary(k));
            for i in 0..s {
                let product: Complex64 = (0..s).map(|k| method.butcher[k][i] * mode(k)).sum();
                // An error of the modes only adds to the rate of convergence.
                assert!(
                    (product - method.shifts.lane(m) * mode(i)).norm() < 1e-11,
                    "s = {s}, mode {m}"
                );
            }
        }
    }
}

//! Implicit Runge-Kutta methods on Gauss, Radau and Lobatto points.

use std::f64::consts::PI;

use super::tableau::DOUBLE_DIGITS;
use crate::error::require;
use crate::field::{Matrix, zip_with};
use crate::{Error, Limit, Number, Polynomial, Tableau};

/// Digits kept of nodes and weights that need more than one square root.
const DIGITS: usize = 30;

/// A family of implicit Runge-Kutta methods with `s` stages.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Quadrature {
    /// Collocation of order `2s`.
    Gauss,
    /// Order `2s - 1`, with a stage at the start of the step.
    RadauIA,
    /// Collocation of order `2s - 1`, with a stage at the end of the step.
    RadauIIA,
    /// Collocation of order `2s - 2`, with stages at both ends.
    LobattoIIIA,
    /// Order `2s - 2`; the symplectic partner of IIIA.
    LobattoIIIB,
    /// Order `2s - 2`, and L-stable.
    LobattoIIIC,
}

impl Tableau {
    /// The member of a family with this many stages. It is exact for up to three stages, or five
    /// for Lobatto, and is rounded to 30 digits beyond.
    pub fn from_quadrature(family: Quadrature, stages: usize) -> Result<Self, Error> {
        use Quadrature::*;
        Limit::QuadratureStages.check(stages)?;
        let (left, right) = match family {
            Gauss => (0, 0),
            RadauIA => (1, 0),
            RadauIIA => (0, 1),
            LobattoIIIA | LobattoIIIB | LobattoIIIC => (1, 1),
        };
        require(stages >= (left + right).max(1), "a tableau needs one stage, or two for Lobatto")?;
        let (c, is_exact) = nodes(stages, left, right);
        let round = |x: &Number| if is_exact { x.clone() } else { x.round_to_digits(DIGITS) };

        let basis: Vec<_> = (0..stages).map(|j| lagrange(&c, j)).collect();
        let integrals: Vec<_> = basis
            .iter()
            .map(|l| {
                l.integral()
                    .map(|x| if is_exact { x.clone() } else { x.round_to_digits(2 * DIGITS) })
            })
            .collect();
        let up_to =
            |end: &Number| integrals.iter().map(|integral| integral.at(end)).collect::<Vec<_>>();
        let (b, collocation): (_, Matrix) = (up_to(&Number::ONE), c.iter().map(up_to).collect());
        let entry = |i: usize, j: usize| match family {
            Gauss | RadauIIA | LobattoIIIA => collocation[i][j].clone(),
            // The conditions D(s).
            RadauIA | LobattoIIIB => &b[j] * (Number::ONE - &collocation[j][i] / &b[i]),
            // The conditions C(s-1) leave free a multiple of the highest divided difference,
            // which sets the first column to b_1.
            LobattoIIIC => {
                &collocation[i][j]
                    + (&b[0] - &collocation[i][0]) * basis[j].leading() / basis[0].leading()
            }
        };
        let a = (0..stages).map(|i| (0..stages).map(|j| round(&entry(i, j))).collect()).collect();
        let tableau = Self::new(a, b.iter().map(round).collect())?.with_c(c)?;
        Ok(if is_exact { tableau } else { tableau.rounded_to(DOUBLE_DIGITS) })
    }
}

fn linear_factor(root: &Number) -> Polynomial {
    Polynomial::new(vec![-root, Number::ONE])
}

/// The polynomial that is 1 at node `j` and 0 at the others.
fn lagrange(nodes: &[Number], j: usize) -> Polynomial {
    let others = nodes.iter().filter(|&node| *node != nodes[j]);
    let product =
        others.fold(Polynomial::constant(Number::ONE), |p, node| &p * &linear_factor(node));
    product.scaled(&(Number::ONE / product.at(&nodes[j])))
}

/// The quadrature points on `[0, 1]`, with `left` and `right` of them at the ends, and whether
/// they are exact.
fn nodes(stages: usize, left: usize, right: usize) -> (Vec<Number>, bool) {
    // Rodrigues's formula.
    let weight = &linear_factor(&Number::ZERO).pow(stages - right)
        * &linear_factor(&Number::ONE).pow(stages - left);
    let mut rest = (left + right..stages).fold(weight, |p, _| p.derivative());
    let mut nodes = Vec::new();
    for node in [Number::ZERO, Number::ratio(1, 2), Number::ONE] {
        if rest.at(&node).is_zero() {
            rest = rest.divide(&linear_factor(&node)).0;
            nodes.push(node);
        }
    }
    let exact = radical_roots(&rest);
    let is_exact = exact.is_some();
    nodes.extend(exact.unwrap_or_else(|| rounded_roots(&rest)));
    nodes.sort();
    (nodes, is_exact)
}

fn radical_roots(p: &Polynomial) -> Option<Vec<Number>> {
    match p.coefficients() {
        [_] => Some(Vec::new()),
        [c, b] => Some(vec![-c / b]),
        [c, b, a] => {
            let middle = -b / (a + a);
            let radius = (middle.pow(2) - c / a).sqrt()?;
            Some(vec![&middle - &radius, middle + radius])
        }
        _ => None,
    }
}

/// The roots of a polynomial whose roots are simple, in `(0, 1)`, and spaced like Chebyshev points.
fn rounded_roots(p: &Polynomial) -> Vec<Number> {
    let cells = 16 * p.degree();
    let point = |i: usize| Number::from_f64((0.5 * PI * i as f64 / cells as f64).sin().powi(2));
    let grid: Vec<_> = (0..=cells).filter_map(point).collect();
    let signs: Vec<_> = grid.iter().map(|x| p.at(x).is_negative()).collect();
    let changes = zip_with(&signs, &signs[1..], |a, b| a != b);
    let slope = p.derivative();
    let newton = |x: Number, _| (&x - p.at(&x) / slope.at(&x)).round_to_digits(DIGITS);
    let starts = grid.into_iter().zip(changes).filter(|(_, changes)| *changes);
    starts.map(|(start, _)| (0..8).fold(start, newton)).collect()
}

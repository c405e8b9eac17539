//! Data for plots.

use stiffkit_stability::Complex64;
use stiffkit_stability::coeffs::{Formula, Tableau};

use crate::{assert_near, stability};

#[test]
fn eulers_region_is_a_disc() {
    let (euler, re, im) = (stability(Tableau::euler()), [-2.5, -1.0, 0.5], [0.0, 0.75]);
    let (region, star) = (euler.region(&re, &im), euler.order_star(&re, &im));
    assert_eq!(region.dim(), (2, 3));
    for ((row, column), &radius) in region.indexed_iter() {
        assert_near(radius, (1.0 + re[column]).hypot(im[row]), 1e-15);
        assert_near(star[[row, column]], radius / re[column].exp(), 1e-13);
    }
    assert_eq!(euler.region(&[], &im).dim(), (2, 0));
    assert_eq!([0, 1].map(|points| euler.boundary_locus(points).dim()), [(0, 1), (1, 1)]);
}

#[test]
fn locus_branches_are_continuous_and_on_the_circle() {
    let locus = stability(Tableau::rk4()).boundary_locus(361);
    for ((row, column), &z) in locus.indexed_iter() {
        let factor = 1.0 + z * (1.0 + z / 2.0 * (1.0 + z / 3.0 * (1.0 + z / 4.0)));
        assert_near((factor - Complex64::cis((row as f64).to_radians())).norm(), 0.0, 1e-13);
        assert!(row == 0 || (z - locus[[row - 1, column]]).norm() < 0.1);
    }
    let trapezoid = stability(Formula::adams_moulton(1)).boundary_locus(5);
    assert_near((trapezoid[[1, 0]] - 2.0 * Complex64::I).norm(), 0.0, 1e-15);
}

//! The results of Sun, of Liniger and Odeh, of Goyal and Serbin, and of Lambert.

use stiffkit_stability::coeffs::goyal_serbin::{TwoStage, baker_bramble, critical_gamma_squared};
use stiffkit_stability::coeffs::lambert::VaryingFormula;
use stiffkit_stability::coeffs::liniger_odeh::{Average, operator, simpson_operator};
use stiffkit_stability::coeffs::{Formula, Number, Polynomial, sun};
use stiffkit_stability::{Complex64, LinigerCriterion, Stability, a_stable_domain};

use crate::{analysis, assert_near, number, stability};

#[test]
fn enright_and_h2m_have_the_same_angles() {
    // From an independent scan of the locus at 200,001 points.
    let angles = [90.0, 90.0, 87.883, 82.028, 73.097, 59.949, 37.608];
    let abscissae = [0.0, 0.0, 0.1034, 0.5262, 1.3394, 2.7281, 5.1821];
    for k in 1..=7 {
        for found in
            [analysis(Formula::enright(k)), analysis(sun::h2m(k, &sun::optimal_nu(k).unwrap()))]
        {
            assert_near(found.a_alpha_degrees, angles[k - 1], 6e-4);
            assert_near(found.stiff_abscissa, abscissae[k - 1], 6e-5);
            assert_eq!(
                (found.order, found.l_stable, found.stable_at_infinity),
                (k + 2, Some(k <= 2), Some(true))
            );
        }
    }
    assert_eq!(analysis(Formula::enright(8)).a_alpha_degrees, None);
}

#[test]
fn liniger_willoughby_is_a_stable_from_a_equal_zero() {
    for (a, is_stable, damping) in
        [("-1/1000", false, 1.003 / 0.997), ("0", true, 1.0), ("1/3", true, 0.0), ("1", true, 0.5)]
    {
        let found = analysis(Formula::liniger_willoughby(&number(a), &number("1/3")));
        assert_eq!(found.a_stable, Some(is_stable));
        assert_near(found.damping_at_infinity, damping, 1e-14);
    }
}

fn fractions(range: std::ops::RangeInclusive<i64>, denominator: i64) -> Vec<Number> {
    range.map(|numerator| Number::ratio(numerator, denominator)).collect()
}

fn criterion(formula: &Formula) -> bool {
    LinigerCriterion::of(formula).unwrap().holds()
}

#[test]
fn the_wedges_hold_up_to_their_edges() {
    let (rs, cs) = (fractions(-3..=40, 12), fractions(1..=16, 8));
    for (p, lower, upper) in [(1, "0*c", "2*c - 1"), (2, "2*c/3 - 1/4", "2*c - 11/12")] {
        let member = |r: &Number, c: &Number| operator(p, p + 1, c, std::slice::from_ref(r));
        for ((row, column), &is_stable) in a_stable_domain(&rs, &cs, member).unwrap().indexed_iter()
        {
            let (r, c) = (&rs[column], &cs[row]);
            let [lower, upper] =
                [lower, upper].map(|bound| number(&bound.replace('c', &format!("({c})"))));
            // On the upper edge sigma has the root -1: N1 fails, but the formula is still A-stable.
            assert_eq!(criterion(&member(r, c).unwrap()), lower <= *r && *r < upper, "{p} {r} {c}");
            assert_eq!(is_stable, lower <= *r && *r <= upper, "{p} {r} {c}");
        }
    }
}

#[test]
fn the_four_step_domain_is_where_the_quadratic_is_not_negative() {
    let c = Number::from(4);
    let member = |r: &Number, s: &Number| operator(2, 4, &c, &[r.clone(), s.clone()]);
    let (rs, ss) = (fractions(0..=24, 2), fractions(-1..=24, 4));
    let domain = a_stable_domain(&rs, &ss, member).unwrap();
    for ((row, column), &is_stable) in domain.indexed_iter() {
        let (r, s) = (rs[column].to_f64(), ss[row].to_f64());
        let (a, b, c) = (87.0 - 24.0 * s, 12.0 * r - 43.0, 6.0 * r + 12.0 * s - 44.0);
        let dips_inside = b.abs() < 2.0 * a && b * b > 4.0 * a * c;
        assert_eq!(is_stable, a + b + c >= 0.0 && a - b + c >= 0.0 && !dips_inside, "{r} {s}");
    }
    assert!(domain.iter().filter(|&&is_stable| is_stable).count() > 100);
    // The paper's P4, P6 and P7 are on the ellipse and in the domain; P3 and P5 end its open edge.
    for (r, s, outward, holds) in [
        ("131/60", "131/40", "1e-30", true),
        ("43/12", "15/8", "-1e-30", true),
        ("127/12", "1/8", "-1e-30", true),
        ("127/12", "15/8", "1e-30", false),
        ("43/12", "43/8", "1e-30", false),
    ] {
        let (r, s) = (number(r), number(s));
        assert_eq!(criterion(&member(&r, &s).unwrap()), holds, "{r} {s}");
        assert_eq!(stability(member(&r, &s)).is_a_stable(), Ok(true), "{r} {s}");
        assert_eq!(
            stability(member(&r, &(&s + number(outward)))).is_a_stable(),
            Ok(false),
            "{r} {s}"
        );
    }
}

#[test]
fn the_simpson_operator_has_its_domain() {
    let found =
        LinigerCriterion::of(&simpson_operator(&(-1).into(), &(-9).into()).unwrap()).unwrap();
    // -4 (2 u1 + 1) (6 u1 - u2) (x - 1)^2, over the square of the leading coefficient 9.
    assert_eq!(found.polynomial, Polynomial::from_integers(&[1, -2, 1]).scaled(&number("12/81")));
    for (u1, u2, holds) in
        [("-1", "-9", true), ("-1", "-6", false), ("-1/2", "-9", false), ("-0.51", "-3.1", true)]
    {
        assert_eq!(criterion(&simpson_operator(&number(u1), &number(u2)).unwrap()), holds);
    }
}

#[test]
fn an_average_is_as_stable_as_its_weakest_member() {
    let (c, point) = (Number::from(4), |r: i32, s: i32| vec![Number::from(r), s.into()]);
    let full = analysis(Average::adams(2, 4, &c, &[point(7, 2), point(5, 2), point(7, 1)]));
    assert_eq!((full.order, full.zero_stable, full.a_stable), (4, Some(true), Some(true)));
    assert_near(full.damping_at_infinity, 0.920100, 1e-6);
    let a4 = analysis(Average::linearised(2, 4, &c, &point(7, 2)));
    assert_eq!((a4.order, a4.a_stable), (4, Some(true)));
    assert_near(a4.damping_at_infinity, 0.875f64.sqrt(), 1e-14);
    assert_eq!(
        analysis(Average::adams(2, 4, &c, &[point(7, 2), point(5, 2), point(1, 1)])).a_stable,
        Some(false)
    );
}

#[test]
fn goyal_serbin_theorem_4_is_sharp() {
    let at = |g: &Number| Stability::from_polynomial(&baker_bramble(2, g).unwrap()).unwrap();
    let (critical, tiny) = (critical_gamma_squared(), number("1e-50"));
    assert_eq!(at(&critical).is_i_stable(), Ok(true));
    assert_eq!(at(&(&critical + &tiny)).is_i_stable(), Ok(true));
    assert_eq!(at(&(&critical - &tiny)).imaginary_interval(), Ok(0.0));
    assert_eq!(at(&number("(3 - sqrt(7))/12")).imaginary_interval(), Ok(0.0));
    for g in [0.0, 0.01, 0.02, 0.029] {
        // The bound (46).
        let bound = ((576.0 * g - 288.0) * g + 8.0) / (((624.0 - 1152.0 * g) * g - 48.0) * g + 1.0);
        assert_near(
            at(&Number::from_f64(g).unwrap()).imaginary_interval().unwrap().powi(2),
            bound,
            1e-12,
        );
    }
    for set in [TwoStage::TABLE_3, TwoStage::TABLE_4_FIRST, TwoStage::TABLE_4_SECOND] {
        let found = analysis(set.scheme());
        assert_eq!(
            (found.i_stable, found.a_stable, found.periodicity_interval),
            (Some(true), Some(false), Some(0.0))
        );
        assert_near(found.damping_at_infinity, 0.9372539331937718, 1e-15);
    }
}

#[test]
fn lambert_removes_the_weak_instability() {
    let best = analysis(VaryingFormula::two_step(&number("1/6")));
    assert_eq!((best.real_interval, best.strongly_stable), (Some(f64::INFINITY), Some(false)));
    assert_eq!(best.parasitic_roots[0].growth_parameter, Some(Complex64::ZERO));
    assert_eq!(analysis(VaryingFormula::two_step(&number("1/3"))).real_interval, Some(0.0));
    // (3.23) is stable on the real axis, but grows slightly on every other ray near the origin.
    let four = analysis(VaryingFormula::four_step(&Number::ZERO, &Number::ZERO));
    assert_eq!(four.real_interval, Some(f64::INFINITY));
    assert_near(four.a_alpha_degrees, 0.0, 1e-4);
    assert_near(four.imaginary_interval, 1.42, 5e-3);
}

//! The classical multistep families, and formulas at the edge of each verdict.

use stiffkit_stability::Complex64;
use stiffkit_stability::coeffs::{
    ErrorKind, Formula, Limit, Number, Polynomial, PredictorCorrector, Warning,
};

use crate::{analysis, assert_near, stability, typed};

#[test]
fn bdf_angles_match_their_closed_forms() {
    // The tangents of the angles for k = 3, 4 and 6.
    let tangents = [
        329.0 * 1.4f64.sqrt() / 27.0,
        699.0 * 1.5f64.sqrt() / 256.0,
        45503.0 / (10125.0 * 195f64.sqrt()),
    ];
    for (k, tangent) in [3, 4, 6].into_iter().zip(tangents) {
        assert_near(analysis(Formula::bdf(k)).a_alpha_degrees, tangent.atan().to_degrees(), 1e-6);
    }
    let largest_parasitic = [0.0, 0.333333, 0.426401, 0.560862, 0.708711, 0.863380];
    for (k, angle) in (1..).zip([90.0, 90.0, 86.03, 73.35, 51.84, 17.84]) {
        let bdf = analysis(Formula::bdf(k));
        assert_near(bdf.a_alpha_degrees, angle, 5e-3);
        assert_near(
            bdf.parasitic_roots.first().map_or(0.0, |p| p.root.norm()),
            largest_parasitic[k - 1],
            1e-6,
        );
        assert_eq!(
            [bdf.a_stable, bdf.l_stable, bdf.strongly_stable],
            [Some(k <= 2), Some(k <= 2), Some(true)]
        );
        assert_eq!((bdf.real_interval, bdf.damping_at_infinity), (Some(f64::INFINITY), Some(0.0)));
    }
    assert_near(analysis(Formula::bdf(3)).stiff_abscissa, 1.0 / 12.0, 1e-9);
    assert_near(analysis(Formula::bdf(4)).stiff_abscissa, 2.0 / 3.0, 1e-9);
}

#[test]
fn bdf7_is_not_zero_stable() {
    let bdf = analysis(Formula::bdf(7));
    assert_eq!(
        (bdf.zero_stable, bdf.a_stable, bdf.a_alpha_degrees),
        (Some(false), Some(false), None)
    );
    assert_eq!(bdf.warnings, [Warning::NotZeroStable]);
    assert_near(bdf.parasitic_roots[0].root.norm(), 1.022218, 1e-6);
    assert_eq!(analysis(Formula::bdf(40)).zero_stable, Some(false));
}

#[test]
fn adams_intervals_match() {
    for (k, explicit, implicit) in [(2, 1.0, 6.0), (3, 6.0 / 11.0, 3.0), (4, 0.3, 90.0 / 49.0)] {
        assert_near(analysis(Formula::adams_bashforth(k)).real_interval, explicit, 1e-15);
        assert_near(analysis(Formula::adams_moulton(k)).real_interval, implicit, 1e-15);
    }
    assert_eq!(analysis(Formula::adams_bashforth(2)).imaginary_interval, Some(0.0));
    assert_near(
        analysis(Formula::adams_bashforth(3)).imaginary_interval,
        12.0 / (5.0 * 11f64.sqrt()),
        1e-15,
    );
    // With many steps, the root still leaves through -1.
    let long = Formula::adams_bashforth(24).unwrap();
    let at_end = |p: Polynomial| p.at(&Number::from(-1)).to_f64();
    let expected = -at_end(long.rho().unwrap()) / at_end(long.sigma().unwrap());
    assert_near(analysis(Ok(long)).real_interval, expected, 1e-14 * expected);
}

#[test]
fn predictor_corrector_modes_differ() {
    // Heun's method, and the same pair without its last evaluation.
    let pair = PredictorCorrector::adams(1, 2).unwrap();
    assert_eq!(analysis(Ok(pair.clone())).real_interval, Some(2.0));
    assert_eq!(analysis(Ok(pair.without_final_evaluation())).real_interval, Some(1.0));
    assert_near(analysis(PredictorCorrector::adams(4, 4)).real_interval, 1.285, 1e-3);
}

#[test]
fn weakly_stable_formulas_have_growing_parasitic_roots() {
    for (formula, growth, imaginary) in
        [(Formula::nystrom(2), -1.0, 1.0), (Formula::milne_simpson(2), -1.0 / 3.0, 3f64.sqrt())]
    {
        let weak = analysis(formula);
        assert_eq!(
            (weak.zero_stable, weak.strongly_stable, weak.real_interval),
            (Some(true), Some(false), Some(0.0))
        );
        assert_near(weak.imaginary_interval, imaginary, 1e-15);
        assert_eq!(weak.parasitic_roots.len(), 1);
        assert_near(
            (weak.parasitic_roots[0].growth_parameter.unwrap() - Complex64::from(growth)).norm(),
            0.0,
            1e-15,
        );
    }
    let double = typed("y[n+3] + y[n+2] - y[n+1] - y[n] = 4*h*f[n+3]");
    assert_eq!(
        (double.zero_stable, double.parasitic_roots[0].growth_parameter),
        (Some(false), None)
    );
}

#[test]
fn verdicts_are_exact_at_the_edge() {
    let theta = |t: &str| typed(&format!("y[n+1] = y[n] + h*(({t})*f[n+1] + (1 - ({t}))*f[n])"));
    let trapezoid = theta("1/2");
    assert_eq!(
        [trapezoid.a_stable, trapezoid.l_stable, trapezoid.stable_at_infinity],
        [Some(true), Some(false), Some(false)]
    );
    assert_eq!(theta("1/2 + 1e-40").stable_at_infinity, Some(true));
    let short = theta("1/2 - 1e-40");
    assert_eq!(short.a_stable, Some(false));
    assert_near(short.real_interval, 1e40, 1e25);
    // A shared root of rho and sigma on the circle, and a pole on the left behind a stable axis.
    assert_eq!(typed("y[n+2] = y[n] + h*(f[n+2] + f[n+1])").l_stable, Some(false));
    assert_eq!(typed("y[n+2] = y[n] + h*(f[n+2] + f[n+1])").a_stable, Some(true));
    let reversed = typed("y[n+1] = y[n] - h*f[n+1]");
    assert_eq!([reversed.i_stable, reversed.a_stable], [Some(true), Some(false)]);
}

#[test]
fn rounded_weights_keep_the_verdict_of_the_formula_they_round() {
    for rest in ["0.3333333333*y[n] + 0.6666666667", "0.3333333334*y[n] + 0.6666666666"] {
        let bdf2 = typed(&format!("y[n+2] = 1.3333333334*y[n+1] - {rest}*h*f[n+2]"));
        assert_eq!((bdf2.order, bdf2.l_stable), (2, Some(true)));
    }
    let off = typed("y[n+1] = y[n] + h*(0.5000001234*f[n] + 0.4999998766*f[n+1])");
    assert_eq!((off.order, off.a_stable), (1, Some(false)));
}

#[test]
fn second_order_formulas_have_periodicity_intervals() {
    let numerov = analysis(Formula::numerov());
    assert_eq!((numerov.order, numerov.zero_stable, numerov.a_stable), (4, Some(true), None));
    assert_near(numerov.periodicity_interval, 6.0, 1e-14);
    let second = |right: &str| {
        typed(&format!("y[n+1] - 2*y[n] + y[n-1] = h^2*({right})")).periodicity_interval
    };
    assert_eq!(second("g[n]"), Some(4.0));
    assert_eq!(second("(g[n+1] + 2*g[n] + g[n-1])/4"), Some(f64::INFINITY));
    assert_eq!(second("g[n+1]"), Some(0.0));
    assert_eq!(analysis(Formula::bdf(2)).periodicity_interval, None);
}

#[test]
fn what_cannot_be_decided_is_left_out_with_a_reason() {
    let reason = |warnings: &[Warning]| match warnings {
        [.., Warning::NoStability(cause)] => cause.kind().clone(),
        _ => panic!("{warnings:?}"),
    };
    let midpoint = typed("y[n+1] = y[n] + h*f[n+1/2]");
    assert_eq!((midpoint.order, midpoint.a_stable), (2, None));
    assert_eq!(reason(&midpoint.warnings), ErrorKind::OffStep("n+1/2".into()));
    let terms: String = (0..3).map(|j| format!(" + h*f[n+{j}]/(3 + {j}e390)")).collect();
    let huge = typed(&format!("y[n+64] = y[n+63] + h^3*y'''[n+5]{terms}"));
    assert_eq!((huge.zero_stable, huge.real_interval), (Some(true), None));
    assert_eq!(reason(&huge.warnings), ErrorKind::Limit(Limit::StabilityWork));
    assert_eq!(stability(Formula::bdf(1)).spectral_radius(Complex64::ONE), f64::INFINITY);
}

#[cfg(feature = "serde")]
#[test]
fn json_has_fractions_and_unbounded_lengths_as_text() {
    let json = serde_json::to_value(analysis(Formula::bdf(2))).unwrap();
    assert_eq!(json["formula"], "y[n+2] = 4/3*y[n+1] - 1/3*y[n] + 2/3*h*f[n+2]");
    assert_eq!([&json["error_constant"], &json["real_interval"]], ["-2/9", "inf"]);
    assert!(json["stage_order"].is_null() && json["l_stable"] == true);
}

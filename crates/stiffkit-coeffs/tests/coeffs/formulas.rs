//! The classical families, and pairs of formulas.

use stiffkit_coeffs::{Definition, Formula, Number, Polynomial, PredictorCorrector, Warning};

use crate::{formula, number, numbers, random_fraction, weights};

#[test]
fn adams_and_bdf_have_the_textbook_constants() {
    let explicit = numbers("1/2, 5/12, 3/8, 251/720, 95/288");
    let implicit = numbers("-1/2, -1/12, -1/24, -19/720, -3/160");
    for order in 1..=5 {
        let [ab, am] = [Formula::adams_bashforth(order), Formula::adams_moulton(order - 1)]
            .map(Result::unwrap);
        assert_eq!((ab.order(), ab.error_constant()), (order, &explicit[order - 1]));
        assert_eq!((am.order(), am.error_constant()), (order, &implicit[order - 1]));
        assert!(ab.is_explicit() && !am.is_explicit());
    }
    for k in 1..=12 {
        let bdf = Formula::bdf(k).unwrap();
        assert_eq!(bdf.order(), k);
        assert_eq!(bdf.normalised_error_constant().unwrap(), Number::ratio(-1, k as i64 + 1));
    }
    let (rho, sigma) = Formula::bdf(4).unwrap().normalised().unwrap();
    assert_eq!(rho.coefficients(), numbers("1/4, -4/3, 3, -4, 25/12"));
    assert_eq!(sigma, Polynomial::monomial(Number::ONE, 4));
    assert_eq!(
        weights(&Formula::adams_bashforth(4).unwrap(), 1, 3),
        numbers("-9/24, 37/24, -59/24, 55/24")
    );
}

#[test]
fn other_families_have_their_known_errors() {
    let third = number("1/3");
    for (formula, order, constant) in [
        (Formula::nystrom(2), 2, "1/3"),
        (Formula::milne_simpson(2), 4, "-1/90"),
        (Formula::newton_cotes(4), 6, "-8/945"),
        (Formula::obrechkoff(1, 2), 4, "1/720"),
        (Formula::obrechkoff(1, 3), 6, "-1/100800"),
        (Formula::liniger_willoughby(&Number::ZERO, &third), 4, "1/720"),
        (Formula::liniger_willoughby(&third, &third), 3, "1/72"),
        (Formula::numerov(), 4, "-1/240"),
    ] {
        let formula = formula.unwrap();
        assert_eq!(
            (formula.order(), formula.error_constant()),
            (order, &number(constant)),
            "{formula}"
        );
    }
    assert_eq!(Formula::adams_bashforth(64).unwrap().order(), 64);
}

#[test]
fn chopps_unstable_example_has_order_three() {
    let typed = formula("1/6*(y[n+1] + 4*y[n] - 5*y[n-1]) = h/6*(4*f[n] + 2*f[n-1])");
    assert_eq!((typed.order(), typed.normalised_error_constant().unwrap()), (3, number("1/36")));
    assert_eq!(formula("y[n+1] = ?*y[n] + ?*y[n-1] + h*(?*f[n] + ?*f[n-1])"), typed);
}

#[test]
fn floating_point_weights_run_from_the_oldest_point() {
    let weights = formula("y[n+1] = y[n] + h*(3/2*f[n] - 1/2*f[n-1])").to_f64().unwrap();
    assert_eq!((weights.y(), weights.f()), (&[0.0, 1.0, 0.0][..], &[-0.5, 1.5, 0.0][..]));
    assert_eq!((weights.steps(), weights.highest_derivative()), (2, 1));
    assert_eq!(weights.derivative(5), [0.0; 3]);
}

#[test]
fn each_correction_gains_one_order() {
    for (predictor, corrector, corrections, order) in
        [(1, 2, 1, 2), (1, 3, 1, 2), (2, 4, 1, 3), (1, 4, 2, 3), (4, 4, 1, 4)]
    {
        let pair = PredictorCorrector::adams(predictor, corrector).unwrap();
        assert_eq!(pair.with_corrections(corrections).unwrap().order(), order);
    }
}

/// The first term of `Φ(exp(z), z)`, with the newest `y` scaled to 1.
fn linear_residual(method: &Definition) -> (usize, Number) {
    let phi = method.stability_polynomials().unwrap().remove(0);
    let series = phi.at(&Polynomial::exponential(12));
    let power = series.coefficients().iter().position(|c| !c.is_zero()).unwrap();
    (power - 1, series.coefficient(power) / phi.leading().coefficient(0))
}

#[test]
fn pairs_have_the_error_of_their_stability_polynomial() {
    let mut methods = Vec::new();
    for (predictor, corrector) in [(1, 2), (2, 3), (3, 3), (2, 5)] {
        for (corrections, evaluates) in [(1, true), (2, true), (1, false), (2, false)] {
            let pair = PredictorCorrector::adams(predictor, corrector).unwrap();
            let pair = pair.with_corrections(corrections).unwrap();
            methods.push(Definition::from(if evaluates {
                pair
            } else {
                pair.without_final_evaluation()
            }));
        }
    }
    for text in [
        "y[n+1] = y[n] + h*f[n+1/2]; y[n+1/2] = y[n] + h/2*f[n]",
        "y[n+1] = ?*y[n] + ?*y[n+1/2] + ?*h*f[n+1]; y[n+1/2] = y[n] + h/4*(f[n] + f[n+1/2])",
        "y[n+1] = ?*y[n] + ?*y[n+1/3] + ?*h*f[n+1]; y[n+1/3] = ?*y[n] + ?*y[n+1] + ?*h*f[n]",
    ] {
        methods.push(text.parse().unwrap());
    }
    for method in methods {
        let accuracy = method.accuracy();
        assert_eq!(
            (accuracy.order, accuracy.error_constant.unwrap()),
            linear_residual(&method),
            "{method:?}"
        );
    }
}

#[test]
fn random_quadrature_nodes_integrate_polynomials() {
    let mut rng = fastrand::Rng::with_seed(3);
    for _ in 0..40 {
        let mut nodes: Vec<_> = (0..rng.usize(1..6)).map(|_| random_fraction(&mut rng)).collect();
        nodes.sort();
        nodes.dedup();
        let unknown = nodes.iter().map(|node| (1, node.clone())).chain([(0, Number::ZERO)]);
        let derived = Formula::derive(1, [], unknown).unwrap();
        for power in 0..nodes.len() {
            let sum: Number =
                nodes.iter().map(|x| derived.weight(1, x.clone()) * x.pow(power)).sum();
            assert_eq!(sum, Number::ratio(1, power as i64 + 1));
        }
        assert_eq!(formula(&derived.to_string()), derived);
    }
}

#[test]
fn rounded_weights_are_checked_to_a_tolerance() {
    let accuracy = |text: &str| text.parse::<Definition>().unwrap().accuracy();
    let text = "y[n+2] = 1.333333333*y[n+1] - 0.3333333333*y[n] + 0.6666666667*h*f[n+2]";
    assert_eq!((accuracy(text).order, accuracy(text).warnings), (2, vec![Warning::Rounded(1e-9)]));
    assert_eq!(formula(text).to_string(), text);
    let short = accuracy("y[n+2] = 1.3333*y[n+1] - 0.3333*y[n] + 0.6667*h*f[n+2]");
    assert!(short.order == 1 && matches!(short.warnings[..], [Warning::NearMiss(_)]));
    assert_eq!(accuracy("y[n+1] = y[n] + h*(1.5*f[n] - 0.5*f[n-1])").warnings, []);
}

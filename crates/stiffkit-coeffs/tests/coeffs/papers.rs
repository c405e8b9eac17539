//! The formulas of Sun, of Liniger and Odeh, and of Lambert.

use std::collections::HashMap;

use stiffkit_coeffs::lambert::{self, VaryingFormula};
use stiffkit_coeffs::liniger_odeh::{self, Average};
use stiffkit_coeffs::{Definition, ErrorKind, Formula, HybridPair, Number, sun};

use crate::{formula, number, numbers, random_fraction, weights};

#[test]
fn sun_coefficients_match_for_every_k() {
    let blocks: Vec<_> = include_str!("sun.txt").split("k = ").skip(1).collect();
    assert_eq!(blocks.len(), 7);
    for (k, block) in (1..).zip(blocks) {
        let expected: HashMap<_, _> =
            block.lines().filter_map(|line| line.split_once(" = ")).collect();
        let check = |name: &str, found: Vec<Number>| {
            let wanted = numbers(expected[name]);
            if expected[name].contains('.') {
                assert!(
                    found.iter().zip(&wanted).all(|(x, y)| (x - y).to_f64().abs() < 1e-15),
                    "{name}, k = {k}"
                );
            } else {
                assert_eq!(found, wanted, "{name}, k = {k}");
            }
        };
        let (enright, nu) = (Formula::enright(k).unwrap(), sun::optimal_nu(k).unwrap());
        let hybrid = sun::h2m(k, &nu).unwrap();
        let (principal, auxiliary) = (hybrid.principal(), hybrid.auxiliary());
        check("nu", vec![nu.clone()]);
        check("beta", weights(&enright, 1, k));
        check("gamma", vec![enright.weight(2, k)]);
        check("C", vec![enright.error_constant().clone()]);
        check("B", weights(principal, 1, k));
        check("Bnu", vec![principal.weight(1, nu.clone())]);
        check("a", weights(auxiliary, 0, k));
        check("b", vec![auxiliary.weight(1, k)]);
        let improved = sun::improved(k).unwrap();
        let scale = (&nu - Number::from(k)) * auxiliary.weight(1, k);
        check(
            "e",
            (0..=k)
                .map(|j| (improved.auxiliary().weight(0, j) - auxiliary.weight(0, j)) / &scale)
                .collect(),
        );
        assert_eq!(
            [principal.order(), auxiliary.order(), hybrid.order(), improved.order()],
            [k + 3, k + 1, k + 2, k + 3]
        );
    }
}

#[test]
fn theorems_one_and_two_are_inverse_and_the_residual_is_3_5() {
    for k in 1..=7 {
        let enright = Formula::enright(k).unwrap();
        for nu in [number("3/7"), Number::from(k + 1), number("-1"), number("sqrt(2)")] {
            let hybrid = sun::h2m(k, &nu).unwrap();
            assert_eq!(hybrid.to_second_derivative().unwrap(), enright);
            assert_eq!(hybrid.stability_polynomial(), enright.stability_polynomial().unwrap());
            let e =
                (&nu - Number::from(k)) * enright.weight(2, k) / Number::from((k + 1) * (k + 2));
            assert_eq!(hybrid.error_terms(), (enright.error_constant() - &e, e));
            assert_eq!(hybrid.to_string().parse::<Definition>().unwrap(), hybrid.into());
        }
    }
    let mismatched = sun::auxiliary(1, &number("1/2")).unwrap();
    assert!(
        HybridPair::from_second_derivative(&Formula::obrechkoff(1, 2).unwrap(), mismatched)
            .is_err()
    );
    assert_eq!(sun::h2m(3, &number("2")).unwrap_err().kind(), &ErrorKind::NuOnNode("2".into()));
}

#[test]
fn one_step_hybrids_equal_their_second_derivative_formulas() {
    let hybrid = sun::fourth_order().unwrap();
    assert_eq!(hybrid.auxiliary(), &formula("y[n+1/2] = (y[n] + y[n+1])/2 + h/8*(f[n] - f[n+1])"));
    assert_eq!(hybrid.to_second_derivative().unwrap(), Formula::obrechkoff(1, 2).unwrap());
    let floats = hybrid.to_f64().unwrap();
    assert_eq!((hybrid.order(), floats.nu, floats.off_step), (4, 0.5, 2.0 / 3.0));
    assert_eq!(floats.auxiliary.f(), [0.125, -0.125]);
    let family = sun::two_parameter(&number("2/5"), &number("3/2")).unwrap();
    let expected = Formula::liniger_willoughby(&number("7/15"), &number("1/3")).unwrap();
    assert_eq!((family.order(), family.to_second_derivative().unwrap()), (3, expected));
}

#[test]
fn liniger_odeh_operators_have_the_published_sigma() {
    let mut rng = fastrand::Rng::with_seed(4);
    for _ in 0..10 {
        let [c, r, s] = [(); 3].map(|()| random_fraction(&mut rng));
        let fill = |text: &str| {
            numbers(
                &text
                    .replace('c', &format!("({c})"))
                    .replace('r', &format!("({r})"))
                    .replace('s', &format!("({s})")),
            )
        };
        for (p, k, u, sigma) in [
            (1, 2, "r", "c-r-1/2, 3/2-2*c+r, c"),
            (2, 3, "r", "5/12-c+r, 3*c-2*r-4/3, 23/12-3*c+r, c"),
            (2, 4, "r, s", "c-s-3/8, 37/24-4*c+r+3*s, 6*c-2*r-3*s-59/24, 55/24-4*c+r+s, c"),
        ] {
            let operator = liniger_odeh::operator(p, k, &c, &fill(u)).unwrap();
            assert_eq!(weights(&operator, 1, k), fill(sigma));
            assert!(r.is_zero() || (operator.order(), operator.error_constant()) == (p, &-&r));
        }
    }
    assert_eq!(
        liniger_odeh::simpson_operator(&Number::ZERO, &Number::ZERO),
        Formula::milne_simpson(2)
    );
}

#[test]
fn averaging_weights_match() {
    let points = |text: &str| text.split(' ').map(numbers).collect::<Vec<_>>();
    for (p, k, at, expected) in [
        (2, 4, "7,2 5,2 7,1", "-9/2, 7/2, 2"),
        (1, 3, "1/2,1/2 1/4,1/2 1/2,3/4 3/4,1/2", "-1, 3, -2, 1"),
        (2, 5, "4,3,3 5,3,3 6,3,3 5,4,3 5,3,4", "15, -18, 10, -3, -3"),
        (
            2,
            6,
            "4,2,5,3 5,2,5,3 6,2,5,3 5,1,5,3 6,1,5,3 5,1,6,3 5,2,4,4",
            "15, -33, 20, 20, -10, -8, -3",
        ),
    ] {
        assert_eq!(
            Average::adams(p, k, &number("4"), &points(at)).unwrap().weights(),
            numbers(expected)
        );
    }
    let simpson = [[-1, -9], [-1, -12], [-2, -15], [-2, -21]].map(|u| u.map(Number::from));
    assert_eq!(Average::simpson(&simpson).unwrap().weights(), numbers("4, -2, -3/2, 1/2"));
    let collinear = liniger_odeh::weights(2, 4, &points("1,1 2,2 3,3"));
    assert_eq!(collinear.unwrap_err().kind(), &ErrorKind::DegeneratePoints);
    let too_few = liniger_odeh::weights(2, 4, &points("1,1 2,3"));
    assert!(matches!(too_few.unwrap_err().kind(), ErrorKind::Length { expected: 3, found: 2, .. }));
}

#[test]
fn lambert_families_have_their_error_terms() {
    for k in numbers("0, 1/6, 1/3, -2") {
        let family = VaryingFormula::two_step(&k).unwrap();
        assert_eq!((family.order(), family.error_terms()), (4, (number("-1/90"), number("-1/72"))));
    }
    let best = VaryingFormula::two_step(&number("1/6")).unwrap();
    assert_eq!(best.coefficients().b, numbers("-1/12, 0, 1/12"));
    for (c, kappa, first, second) in
        [("0", "0", "-8/945", "-23/2160"), ("1/2", "3", "-37/3780", "-53/4320")]
    {
        let family = VaryingFormula::four_step(&number(c), &number(kappa)).unwrap();
        assert_eq!((family.order(), family.error_terms()), (6, (number(first), number(second))));
    }
    let printed = "(1 + 2)*y[n+2] - 2*y[n+1] - y[n] = h/12*((4 + 10)*f[n+2] + 4*(4 + 4)*f[n+1] + (4 - 2)*f[n])";
    assert_eq!(lambert::brunner(&number("2")).unwrap(), formula(printed));
}

#[test]
fn equal_roots_make_a_perfect_square() {
    let betas = "2 + sqrt(2), (4 + sqrt(6))/3, (12 + 3*sqrt(5))/11, 24/25 + sqrt(1419)/75, 120/137 + 5*sqrt(5118)/822, 40/49 + sqrt(117573)/882";
    for (k, beta) in (1..).zip(numbers(betas)) {
        let formula = sun::equal_roots(k).unwrap();
        assert_eq!((formula.order(), formula.weight(2, k)), (k + 1, -beta.pow(2) / number("4")));
        assert_eq!(formula.weight(1, k), beta);
        assert_eq!(sun::equal_roots_hybrid(k).unwrap().to_second_derivative().unwrap(), formula);
    }
}

/// The expansion (28) of the global error, with the functions that (29) defines, on `y' = -y²`.
#[test]
fn the_error_of_operator_38_follows_liniger_and_odehs_expansion() {
    // With s = 1 + t, y = 1/s and L = d/dt + 2/s. Then L η₀₀ = -y⁽³⁾ = 6/s⁴, L η₁₁ = -y⁽⁴⁾ = -24/s⁵
    // and L η₁₀ = -(L η₀₀)'/2 = 12/s⁵.
    let eta = |s: f64| [-6.0 / s.powi(3), 12.0 / s.powi(4), -6.0 / s.powi(4)];
    for (r, u2) in [(7, 2), (5, 2), (7, 1)] {
        let formula = liniger_odeh::operator(2, 4, &4.into(), &[r.into(), u2.into()]).unwrap();
        let (beta, mu1, mu2) =
            (formula.to_f64().unwrap().f().to_vec(), -f64::from(r), f64::from(r - u2));
        // How far the solution that starts on the expansion has left it at s = 2, in units of h³.
        let remainder = |steps: usize| {
            let h = 1.0 / steps as f64;
            let expansion = |n: usize| {
                let s = 1.0 + n as f64 * h;
                let [eta00, eta11, eta10] = eta(s);
                1.0 / s + h * h * (mu1 * eta00 + h * (mu1 * eta10 + mu2 * eta11))
            };
            let mut x: Vec<_> = (0..4).map(expansion).collect();
            for n in 4..=steps {
                let known =
                    x[n - 1] - h * (0..4).map(|j| beta[j] * x[n - 4 + j].powi(2)).sum::<f64>();
                x.push(2.0 * known / (1.0 + (1.0 + 4.0 * h * beta[4] * known).sqrt()));
            }
            (x[steps] - expansion(steps)) / h.powi(3)
        };
        let (coarse, fine) = (remainder(1000), remainder(2000));
        assert!((coarse / fine - 2.0).abs() < 0.1, "({r}, {u2}): {coarse}, {fine}");
    }
}

//! Exact verdicts on random methods, against their roots in floating point.

use fastrand::Rng;
use stiffkit_stability::coeffs::{Formula, Number, Polynomial, Tableau, Term};
use stiffkit_stability::{Complex64, Definition, LinigerCriterion, ParasiticRoot, Stability};

fn fraction(rng: &mut Rng, least: i64, most: i64) -> Number {
    Number::ratio(rng.i64(least..=most), 16)
}

/// A consistent formula whose `rho` has roots inside the circle, on it, or now and then outside.
fn random_formula(rng: &mut Rng) -> Formula {
    let (k, derivatives) = (rng.usize(1..=4), rng.usize(1..=2));
    let factor = |root: Number| Polynomial::new(vec![-root, Number::ONE]);
    let rho = (1..k).fold(factor(Number::ONE), |rho, _| &rho * &factor(fraction(rng, -17, 12)));
    let mut terms: Vec<_> = (0..k).map(|j| Term::new(0, j, -rho.coefficient(j))).collect();
    terms.extend((0..k).map(|j| Term::new(1, j, fraction(rng, -6, 5))));
    if derivatives == 2 {
        terms
            .extend([Term::new(2, k, fraction(rng, -8, 1)), Term::new(2, 0, fraction(rng, -2, 2))]);
    }
    Formula::derive(k, terms, [(1, k.into())]).unwrap()
}

fn random_tableau(rng: &mut Rng) -> Tableau {
    let (stages, width) = (rng.usize(1..=4), rng.usize(..3));
    let a = (0..stages)
        .map(|i| (0..stages.min(i + width)).map(|_| fraction(rng, -3, 14)).collect())
        .collect();
    let mut b: Vec<_> = (1..stages).map(|_| fraction(rng, -2, 8)).collect();
    b.push(Number::ONE - b.iter().cloned().sum::<Number>());
    Tableau::new(a, b).unwrap()
}

fn distances() -> impl Iterator<Item = f64> {
    (-60..=100).map(|i| 1.1f64.powi(i))
}

fn largest_radius(stability: &Stability, points: impl Iterator<Item = Complex64>) -> f64 {
    points.map(|z| stability.spectral_radius(z)).fold(0.0, f64::max)
}

fn ray(degrees: f64) -> impl Iterator<Item = Complex64> {
    distances().map(move |r| -Complex64::from_polar(r, degrees.to_radians()))
}

fn check_intervals(stability: &Stability, method: &Definition) {
    for (length, direction) in [
        (stability.real_interval(), -Complex64::ONE),
        (stability.imaginary_interval(), Complex64::I),
    ] {
        let length = length.unwrap();
        let inside = distances().chain([0.999 * length]).filter(|&r| r < 0.9999 * length);
        assert!(
            largest_radius(stability, inside.map(|r| r * direction)) <= 1.0 + 1e-9,
            "{method:?}"
        );
        if length.is_finite() {
            let beyond =
                [1e-6, 1e-4, 1e-2, 1e-1].map(|step| (length + step * length.max(1.0)) * direction);
            assert!(largest_radius(stability, beyond.into_iter()) > 1.0, "{method:?}");
        }
    }
}

fn check_sector(stability: &Stability, angle: f64, method: &Definition) {
    for share in [0.5, 0.9, 0.9999] {
        assert!(largest_radius(stability, ray(share * angle)) <= 1.0 + 1e-9, "{angle} {method:?}");
    }
    if !stability.is_a_stable().unwrap() {
        let fine = (-1500..=2500).map(|i| {
            -Complex64::from_polar(1.005f64.powi(i), (angle + 0.05).min(90.0).to_radians())
        });
        assert!(largest_radius(stability, fine) > 1.0, "{angle} {method:?}");
    }
}

fn check_abscissa(stability: &Stability, abscissa: f64, method: &Definition) {
    let line = |re: f64| (0..3000).map(move |i| Complex64::new(re, (0.004 * f64::from(i)).sinh()));
    assert!(
        largest_radius(stability, line(-1.001 * abscissa - 1e-6)) <= 1.0 + 1e-9,
        "{abscissa} {method:?}"
    );
    assert!(
        abscissa < 1e-2 || largest_radius(stability, line(-0.98 * abscissa)) > 1.0,
        "{abscissa} {method:?}"
    );
}

#[test]
fn verdicts_agree_with_numerical_roots() {
    let mut rng = Rng::with_seed(7);
    // Not zero-stable, a bounded real interval, a sector, A-stable.
    let mut kinds = [0; 4];
    for round in 0..600 {
        let method = if round % 3 == 0 {
            random_tableau(&mut rng).into()
        } else {
            Definition::from(random_formula(&mut rng))
        };
        let stability = Stability::of(&method).unwrap();
        if !stability.is_zero_stable().unwrap() {
            let is_double = |root: &ParasiticRoot| {
                root.growth_parameter.is_none() && root.root.norm() > 1.0 - 1e-12
            };
            assert!(
                stability.spectral_radius(Complex64::ZERO) > 1.01
                    || stability.parasitic_roots().unwrap().iter().any(is_double)
            );
            kinds[0] += 1;
            continue;
        }
        check_intervals(&stability, &method);
        let angle = stability.a_alpha_degrees().unwrap();
        angle.into_iter().for_each(|angle| check_sector(&stability, angle, &method));
        stability
            .stiff_abscissa()
            .unwrap()
            .into_iter()
            .for_each(|d| check_abscissa(&stability, d, &method));
        let damping = stability.damping_at_infinity().unwrap();
        assert_eq!(stability.is_stable_at_infinity(), Ok(damping < 1.0 - 1e-12), "{method:?}");
        kinds[1 + usize::from(angle.is_some()) + usize::from(stability.is_a_stable().unwrap())] +=
            1;
    }
    assert!(kinds.iter().all(|&count| count >= 15), "{kinds:?}");
}

#[test]
fn linigers_criterion_agrees_with_the_general_test() {
    let mut rng = Rng::with_seed(8);
    for formula in (0..600)
        .map(|_| random_formula(&mut rng))
        .filter(|formula| formula.highest_derivative() == 1)
    {
        let criterion = LinigerCriterion::of(&formula).unwrap();
        let stability = Stability::of(&formula.clone().into()).unwrap();
        let expected =
            stability.is_a_stable().unwrap() && stability.is_stable_at_infinity().unwrap();
        assert_eq!(criterion.holds() && stability.is_zero_stable().unwrap(), expected, "{formula}");
    }
}

//! The schemes of Goyal and Serbin.

use stiffkit_coeffs::goyal_serbin::{Closure, Coefficients, Scheme, TwoStage, baker_bramble};
use stiffkit_coeffs::{ErrorKind, Number, Polynomial, Trees};

use crate::{number, numbers, random_fraction};

fn parameters(set: &TwoStage) -> [f64; 10] {
    [set.eta, set.a, set.b, set.c, set.d, set.e, set.phi, set.theta, set.m1, set.m2]
}

#[test]
fn the_solver_recovers_each_published_set_from_two_digits() {
    for (set, closure, norm) in [
        (TwoStage::TABLE_3, Closure::FewestEvaluations, 0.135),
        (TwoStage::TABLE_4_FIRST, Closure::AnyGamma, 0.103),
        (TwoStage::TABLE_4_SECOND, Closure::AnyGamma, 0.126),
    ] {
        let [eta, a, b, c, d, e, phi, theta, m1, m2] =
            parameters(&set).map(|x| format!("{x:.1e}").parse().unwrap());
        let found =
            TwoStage { eta, a, b, c, d, e, phi, theta, m1, m2, ..set }.solve(closure).unwrap();
        for (found, published) in parameters(&found).iter().zip(parameters(&set)) {
            assert!((found - published).abs() < 1e-11, "{found} against {published}");
        }
        let order = set.scheme().unwrap().order();
        assert_eq!(order.order, 4);
        assert!((order.error_norm.unwrap() - norm).abs() < 5e-4);
    }
    assert_eq!(
        TwoStage::default().solve(Closure::AnyGamma).unwrap_err().kind(),
        &ErrorKind::NoConvergence
    );
}

#[test]
fn table_3_needs_its_gamma_and_its_correction() {
    let order = |set: TwoStage| set.scheme().unwrap().order().order;
    assert_eq!(order(TwoStage { m2: 0.2080352101413627, ..TwoStage::TABLE_3 }), 0);
    assert_eq!(order(TwoStage { gamma_squared: 0.5, ..TwoStage::TABLE_3 }), 2);
    assert_eq!(order(TwoStage { gamma_squared: 0.5, ..TwoStage::TABLE_4_FIRST }), 4);
    // A root of the paper's polynomial (29).
    let half =
        TwoStage { gamma_squared: 0.5, ..TwoStage::TABLE_3 }.solve(Closure::FewestEvaluations);
    assert!((half.unwrap().eta - 0.539360130682471).abs() < 1e-12);
}

#[test]
fn the_series_of_a_random_scheme_agrees_with_its_stability_function() {
    let mut rng = fastrand::Rng::with_seed(5);
    let mut list = |length| (0..length).map(|_| random_fraction(&mut rng)).collect::<Vec<_>>();
    let [a, b, c, d, e] = [(); 5].map(|()| (0..3).map(&mut list).collect());
    let [phi, theta, m] = [3; 3].map(&mut list);
    let scheme =
        Scheme::new(Coefficients { gamma_squared: number("2/7"), a, b, c, d, e, phi, theta, m })
            .unwrap();
    let (trees, errors) = (Trees::up_to(6).unwrap(), scheme.error_coefficients(6).unwrap());
    // On y' = λy only the chains count, and a chain is the last tree of its order.
    let chains = (1..=6).map(|order| errors[trees.of_order(order).end - 1].clone());
    let series = &std::iter::once(Number::ZERO).chain(chains).collect::<Polynomial>()
        + &Polynomial::exponential(6);
    assert!(scheme.stability_polynomial().unwrap().at(&series).truncated(6).is_zero());
}

#[test]
fn baker_bramble_has_the_published_numerator() {
    let phi = baker_bramble(2, &number("1/2")).unwrap();
    assert_eq!(phi.coefficient(0).coefficients(), numbers("-1, -1, 1/2, 5/6, 5/24"));
}

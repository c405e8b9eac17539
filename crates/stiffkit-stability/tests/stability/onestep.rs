//! Runge-Kutta and Rosenbrock methods.

use stiffkit_stability::Stability;
use stiffkit_stability::coeffs::tables::*;
use stiffkit_stability::coeffs::{
    Bivariate, Number, Polynomial, Quadrature, Ring, Rosenbrock, Tableau,
};

use crate::{analysis, assert_near, stability};

/// Ketcheson's method of order 3 with `n²` stages: Euler steps, and one average with an earlier stage.
fn ssp3(n: usize) -> Tableau {
    let (stages, count) = (n * n, |x: usize| Number::from(x));
    let mut rows = vec![vec![Number::ZERO; stages]];
    for i in 1..=stages {
        let mut row = rows[i - 1].clone();
        row[i - 1] = Number::ONE / count(stages - n);
        if i == n * (n + 1) / 2 {
            let earlier = &rows[(n - 1) * (n - 2) / 2];
            row = row
                .iter()
                .zip(earlier)
                .map(|(a, b)| (a * count(n - 1) + b * count(n)) / count(2 * n - 1))
                .collect();
        }
        rows.push(row);
    }
    let b = rows.pop().unwrap();
    Tableau::new(rows, b).unwrap()
}

#[test]
fn imaginary_intervals_survive_rounding() {
    let ssp33 =
        Tableau::from_toml("a = [[], [1], [0.25, 0.25]]\nb = ['1/6', '1/6', '2/3']").unwrap();
    let heun = Tableau::two_stage(&Number::ratio(1, 2)).unwrap();
    for (tableau, order, expected) in [
        (Tableau::rk4().unwrap(), 4, 8f64.sqrt()),
        (ssp33, 3, 3f64.sqrt()),
        (heun, 2, 0.0),
        (ssp3(4), 3, 5.98496900627),
    ] {
        let floats = tableau.to_f64();
        for found in [analysis(Ok(tableau)), analysis(Tableau::from_f64(&floats.a, &floats.b))] {
            assert_eq!(
                (found.order, found.a_stable, found.a_alpha_degrees),
                (order, Some(false), None)
            );
            assert_near(found.imaginary_interval, expected, 1e-11 * expected);
        }
    }
    assert_near(analysis(Tableau::rk4()).real_interval, 2.78529356341, 1e-11);
}

#[test]
fn touching_the_circle_does_not_end_an_interval() {
    // The Chebyshev polynomial T_s(1 + z/s²) touches 1 or -1 at s - 1 points.
    for s in [3, 10, 25] {
        let x = Polynomial::new(vec![Number::ONE, Number::ratio(1, s * s)]);
        let next = |(before, now): (Polynomial, Polynomial), _| {
            (now.clone(), &(&(&x + &x) * &now) - &before)
        };
        let (_, chebyshev) = (1..s).fold((Polynomial::integer(1), x.clone()), next);
        let phi = Bivariate::new(vec![chebyshev, Polynomial::integer(-1)]);
        assert_eq!(
            Stability::from_polynomial(&phi).unwrap().real_interval(),
            Ok((2 * s * s) as f64)
        );
    }
}

#[test]
fn quadrature_families_have_their_verdicts_exact_or_rounded() {
    use Quadrature::*;
    for (family, is_l_stable) in [
        (Gauss, false),
        (RadauIA, true),
        (RadauIIA, true),
        (LobattoIIIA, false),
        (LobattoIIIB, false),
        (LobattoIIIC, true),
    ] {
        for stages in [2, 3, 5, 9] {
            let tableau = Tableau::from_quadrature(family, stages).unwrap();
            let floats = tableau.to_f64();
            for found in
                [stability(Ok(tableau)), stability(Tableau::from_f64(&floats.a, &floats.b))]
            {
                assert_eq!(
                    (found.is_a_stable(), found.is_l_stable()),
                    (Ok(true), Ok(is_l_stable)),
                    "{family:?} {stages}"
                );
                assert_eq!(found.damping_at_infinity(), Ok(f64::from(!is_l_stable)));
            }
        }
    }
}

#[test]
fn one_root_of_the_sdirk_condition_is_a_stable() {
    let sdirk = |g: &str| {
        analysis(Tableau::from_toml(&format!(
            "a = [['{g}'], ['1 - 2*({g})', '{g}']]\nb = [0.5, 0.5]"
        )))
    };
    let (good, bad) = (sdirk("(3 + sqrt(3))/6"), sdirk("(3 - sqrt(3))/6"));
    assert_eq!((good.order, good.a_stable, good.l_stable), (3, Some(true), Some(false)));
    assert_near(good.damping_at_infinity, 3f64.sqrt() - 1.0, 1e-15);
    assert_eq!((bad.order, bad.a_stable), (3, Some(false)));
    assert_near(bad.real_interval, 6.0 + 4.0 * 3f64.sqrt(), 1e-14);
    assert_eq!(sdirk("1 - sqrt(2)/2").l_stable, Some(true));
    assert_eq!(sdirk("0.2928932188").l_stable, Some(true));
}

#[test]
fn a_stage_that_nothing_uses_adds_no_pole() {
    assert_eq!(analysis(Tableau::from_toml("a = [[1], [0, -1]]\nb = [1, 0]")).l_stable, Some(true));
}

#[test]
fn shipped_stiff_tables_are_l_stable() {
    let rodas = [
        Rosenbrock::from_table(&RODAS5P),
        Rosenbrock::from_table(&RODAS4P),
        Rosenbrock::from_table(&RODAS4),
    ];
    for method in rodas {
        assert_eq!(analysis(method).l_stable, Some(true));
    }
    let esdirk = Tableau::from_table(&ARK436L2SA_ESDIRK).unwrap();
    let floats = esdirk.to_f64();
    assert_eq!(analysis(Ok(esdirk)).l_stable, Some(true));
    let embedded = analysis(Tableau::from_f64(&floats.a, &floats.b_embedded.unwrap()));
    assert_eq!((embedded.a_stable, embedded.l_stable), (Some(true), Some(false)));
    assert_near(embedded.damping_at_infinity, 0.15, 1e-12);
}

//! Trees, Runge-Kutta and Rosenbrock conditions, and the shipped tables.

use stiffkit_coeffs::tables::*;
use stiffkit_coeffs::{
    Definition, Number, Polynomial, Quadrature, Rosenbrock, Tableau, Trees, Warning,
};

use crate::{number, numbers};

#[test]
fn trees_have_the_known_counts_and_labellings() {
    let trees = Trees::up_to(14).unwrap();
    let counts = [1, 1, 2, 4, 9, 20, 48, 115, 286, 719, 1842, 4766, 12486, 32973];
    for (order, count) in (1..).zip(counts) {
        assert_eq!(trees.of_order(order).len(), count);
        // Cayley's formula for labelled trees, and (n-1)! for monotone labellings.
        let (n, of_order) = (order as u64, &trees.as_slice()[trees.of_order(order)]);
        let factorial: u64 = (1..=n).product();
        assert_eq!(
            of_order.iter().map(|t| factorial / t.symmetry).sum::<u64>(),
            n.pow(order as u32 - 1)
        );
        assert_eq!(
            of_order.iter().map(|t| factorial / t.symmetry / t.density).sum::<u64>(),
            factorial / n
        );
    }
    let names: Vec<_> = trees.of_order(4).map(|index| trees.name(index).unwrap()).collect();
    assert_eq!(names, ["[.,.,.]", "[.,[.]]", "[[.,.]]", "[[[.]]]"]);
    assert!(Trees::up_to(15).is_err());
}

#[test]
fn rk4_has_its_known_error() {
    let rk4 = Tableau::rk4().unwrap();
    let errors = rk4.error_coefficients(5).unwrap();
    assert!(errors[..8].iter().all(Number::is_zero));
    assert_eq!(
        errors.iter().map(|e| e * e).sum::<Number>().sqrt(),
        Some(number("sqrt(1745)/2880"))
    );
    assert_eq!((rk4.order().order, rk4.order().tolerance, rk4.stage_order()), (4, None, 1));
    assert_eq!(Tableau::two_stage(&number("3/4")).unwrap().order().order, 2);
}

#[test]
fn the_linear_test_equation_can_overstate_the_order() {
    let tableau = Tableau::from_toml("a = [[], ['1/3'], [0, '1/2']]\nb = [0, 0, 1]").unwrap();
    assert!(tableau.stability_polynomial().unwrap().at(&Polynomial::exponential(3)).is_zero());
    assert_eq!(tableau.order().order, 2);
}

#[test]
fn quadrature_families_have_their_orders() {
    use Quadrature::*;
    for (family, lost, stage_lost, exact_to) in [
        (Gauss, 0, 0, 3),
        (RadauIA, 1, 1, 3),
        (RadauIIA, 1, 0, 3),
        (LobattoIIIA, 2, 0, 5),
        (LobattoIIIB, 2, 2, 5),
        (LobattoIIIC, 2, 1, 5),
    ] {
        for s in 3..=6 {
            let tableau = Tableau::from_quadrature(family, s).unwrap();
            assert_eq!(
                (tableau.order().order, tableau.stage_order()),
                (2 * s - lost, s - stage_lost),
                "{family:?} {s}"
            );
            assert_eq!(
                (tableau.tolerance().is_none(), tableau.row_sum_mismatch()),
                (s <= exact_to, None)
            );
        }
    }
    let gauss = Tableau::from_quadrature(Gauss, 2).unwrap();
    assert_eq!(gauss.a()[0], numbers("1/4, 1/4 - sqrt(3)/6"));
    assert_eq!(
        Tableau::from_quadrature(RadauIIA, 3).unwrap().b(),
        numbers("(16 - sqrt(6))/36, (16 + sqrt(6))/36, 1/9")
    );
    let large = Definition::from(Tableau::from_quadrature(Gauss, 8).unwrap()).accuracy();
    assert!(large.order == 14 && large.warnings.contains(&Warning::OrderAtLimit));
}

#[test]
fn the_exact_esdirk_matches_its_table() {
    let exact = Tableau::from_toml(include_str!("ark436.toml")).unwrap();
    let accuracy = Definition::from(exact.clone()).accuracy();
    assert_eq!(
        (accuracy.order, accuracy.embedded_order, accuracy.stage_order),
        (4, Some(3), Some(2))
    );
    assert_eq!(accuracy.warnings, []);
    assert_eq!(exact.to_f64().a, ARK436L2SA_ESDIRK.a);
    let phi = exact.stability_polynomial().unwrap();
    assert_eq!(
        phi.coefficient(0).scaled(&number("-768")),
        Polynomial::from_integers(&[768, -192, -96, 8, 7])
    );
}

const NUDGE: f64 = 1e-6;

/// Checks the stated orders, and that a nudge to any one entry that matters loses the order.
fn check_pair(tableau: Tableau, order: usize, embedded: usize) {
    assert_eq!((tableau.order().order, tableau.embedded_order().unwrap().order), (order, embedded));
    assert_eq!(tableau.row_sum_mismatch(), None);
    assert!(tableau.tolerance().unwrap() < 2e-12);
    let floats = tableau.to_f64();
    let used = floats.b.iter().rposition(|&b| b != 0.0).unwrap();
    for i in 0..=used {
        for j in 0..=i {
            let (mut a, mut b) = (floats.a.clone(), floats.b.clone());
            *(if j < i { &mut a[i][j] } else { &mut b[i] }) += NUDGE;
            assert!(Tableau::from_f64(&a, &b).unwrap().order().order < order, "entry {i}, {j}");
        }
    }
}

#[test]
fn runge_kutta_tables_have_their_orders_and_lose_them() {
    check_pair(Tableau::from_table(&TSIT5).unwrap(), 5, 4);
    check_pair(Tableau::from_table(&VERN7).unwrap(), 7, 6);
    check_pair(Tableau::from_table(&ARK436L2SA_ESDIRK).unwrap(), 4, 3);
    check_pair(Tableau::from_dop853(&DOP853).unwrap(), 8, 5);
    let third: Vec<_> = DOP853.b.iter().zip(DOP853.e3).map(|(b, e)| b - e).collect();
    assert_eq!(Tableau::from_f64(&DOP853.a, &third).unwrap().order().order, 3);
}

fn check_rosenbrock<const S: usize>(table: RosenbrockTable<S>, order: usize) {
    let method = Rosenbrock::from_table(&table).unwrap();
    assert_eq!((method.order().order, method.embedded_order().unwrap().order), (order, order - 1));
    assert_eq!((table.order, table.embedded_order), (order, order - 1));
    assert_eq!(method.tableau().row_sum_mismatch(), None);
    for (row, d) in method.gamma().iter().zip(table.d) {
        assert!((row.iter().cloned().sum::<Number>().to_f64() - d).abs() < 1e-13);
    }
    let lost = |change: &dyn Fn(&mut RosenbrockTable<S>)| {
        let mut nudged = table;
        change(&mut nudged);
        Rosenbrock::from_table(&nudged).unwrap().order().order < order
    };
    assert!(lost(&|t| t.gamma += NUDGE));
    for i in 0..S {
        assert!(lost(&|t| t.m[i] += NUDGE), "m {i}");
        for j in 0..i {
            assert!(lost(&|t| t.a[i][j] += NUDGE), "a {i} {j}");
            assert!(lost(&|t| t.c[i][j] += NUDGE), "c {i} {j}");
        }
    }
}

#[test]
fn rosenbrock_tables_have_their_orders_and_lose_them() {
    check_rosenbrock(RODAS5P, 5);
    check_rosenbrock(RODAS4P, 4);
    check_rosenbrock(RODAS4, 4);
}

/// The order of the step to the middle, which is a method with everything doubled.
fn midpoint_order<const S: usize>(a: &[[f64; S]; S], weight: impl Fn(usize) -> f64) -> usize {
    let b: Vec<_> = (0..S).map(|i| 2.0 * weight(i)).collect();
    let doubled = Tableau::from_f64(&a.map(|row| row.map(|x| 2.0 * x)), &b).unwrap();
    doubled.with_tolerance(1e-11).unwrap().order().order
}

fn dense_order<const S: usize>(table: &RungeKuttaTable<S>) -> usize {
    midpoint_order(&table.a, |i| {
        table.dense.iter().rev().fold(0.0, |sum, row| 0.5 * (sum + row[i]))
    })
}

#[test]
fn dense_weights_have_their_orders() {
    assert_eq!(
        [dense_order(&TSIT5), dense_order(&VERN7), dense_order(&ARK436L2SA_ESDIRK)],
        [4, 6, 3]
    );
    let weight = |i: usize| {
        let (b, first, last) = (DOP853.b[i], f64::from(i == 0), f64::from(i == 12));
        let terms = [b, first - b, 2.0 * b - first - last]
            .into_iter()
            .chain(DOP853.dense.map(|row| row[i]));
        terms.rev().fold(0.0, |sum, term| 0.5 * (sum + term))
    };
    assert_eq!(midpoint_order(&DOP853.a, weight), 7);
}

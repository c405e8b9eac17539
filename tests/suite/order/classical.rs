//! Tableaux, Taylor methods, typed formulas and the methods for second-order systems.

use stiffkit::coeffs::goyal_serbin::TwoStage;
use stiffkit::coeffs::tables::{ARK436L2SA_ESDIRK, TSIT5};
use stiffkit::coeffs::{Definition, Formula, PredictorCorrector, Quadrature, Tableau};
use stiffkit::multistep::Linear;
use stiffkit::onestep::{
    Controlled, GoyalSerbin, GoyalSerbinGeneral, Iteration, RungeKutta, Taylor,
};
use stiffkit::prelude::*;
use stiffkit::{Classical, Method};

use super::{SPANS, assert_near, assert_order, error_between_steps, exact, observed, ode};

const ITERATIONS: [Iteration; 3] =
    [Iteration::Simplified, Iteration::Newton, Iteration::FixedPoint];

fn quadrature(family: Quadrature, stages: usize) -> RungeKutta {
    RungeKutta::new(&Tableau::from_quadrature(family, stages).unwrap()).unwrap()
}

fn typed(text: &str) -> Linear {
    let method = match text.parse().unwrap() {
        Definition::Formula(formula) => Linear::new(&formula),
        Definition::Hybrid(pair) => Linear::hybrid(&pair),
        Definition::PredictorCorrector(pair) => Linear::predictor_corrector(&pair),
        other => panic!("{other:?} is not a formula"),
    };
    method.unwrap().named(text.to_owned())
}

#[test]
fn named_methods_and_their_definitions() {
    use Classical::*;
    let families = (1..=6).flat_map(|p| [AdamsBashforth, AdamsMoulton, Bdf].map(|of| (of(p), p)));
    let others = [
        (Euler, 1),
        (ImprovedEuler, 2),
        (Rk4, 4),
        (Taylor, 2),
        (ImplicitTaylor, 2),
        (GoyalSerbin, 4),
    ];
    for (method, order) in families.chain(others) {
        assert_order(method, order.into(), 64);
        assert_eq!(method.definition().unwrap().accuracy().order, usize::from(order));
        assert_eq!(method.name().parse(), Ok(NamedMethod::Classical(method)));
    }
}

#[test]
fn tableaux() {
    use Quadrature::*;
    let cases = [
        (Gauss, 2, 4.0),
        (Gauss, 3, 6.0),
        (RadauIA, 2, 3.0),
        (RadauIIA, 3, 5.0),
        (LobattoIIIA, 3, 4.0),
        (LobattoIIIB, 3, 4.0),
        (LobattoIIIC, 3, 4.0),
    ];
    let esdirk = RungeKutta::new(&Tableau::from_table(&ARK436L2SA_ESDIRK).unwrap()).unwrap();
    for iteration in ITERATIONS {
        for (family, stages, order) in cases {
            assert_order(quadrature(family, stages).iteration(iteration), order, 16);
        }
        assert_order(esdirk.clone().iteration(iteration), 4.0, 32);
        assert_order(Taylor::Implicit(iteration), 2.0, 64);
    }
    assert_order(RungeKutta::new(&Tableau::from_table(&TSIT5).unwrap()).unwrap(), 5.0, 64);
    // The second stage lies two steps ahead, and so beyond the span.
    let far = Tableau::two_stage(&"1/4".parse().unwrap()).unwrap();
    assert_order(RungeKutta::new(&far).unwrap(), 2.0, 64);
}

#[test]
fn local_extrapolation_gains_an_order() {
    let radau = || quadrature(Quadrature::RadauIIA, 2);
    for (method, order) in [
        (Controlled::step_doubling(Taylor::Explicit), 2.0),
        (Controlled::half_steps(RungeKutta::rk4()), 4.0),
        (Controlled::pair(radau(), RungeKutta::rk4()).unwrap(), 3.0),
        (Controlled::forward_backward(radau()).unwrap(), 3.0),
    ] {
        assert_order(&method, order, 32);
        assert_order(method.extrapolated(), order + 1.0, 32);
    }
}

#[test]
fn typed_formulas() {
    let cases = [
        ("y[n+2] = y[n] + h*(?*f[n] + ?*f[n+1] + ?*f[n+2])", 4.0),
        ("y[n+2] = y[n+1] + h*(?*f[n] + ?*f[n+1] + ?*f[n+2]) + h^2*?*g[n+2]", 4.0),
        ("y[n+1] = y[n] + h*(?*f[n] + ?*f[n+1]) + h^2*(?*g[n] + ?*g[n+1])", 4.0),
        ("y[n+2] = y[n+1] + h*(?*f[n] + ?*f[n+1]) + h^2*(?*g[n] + ?*g[n+1])", 4.0),
        (
            "y[n+1] = y[n] + h*(?*f[n] + ?*f[n+1] + ?*f[n+2]); y[n+2] = ?*y[n] + ?*y[n+1] + ?*h*f[n+1]",
            3.0,
        ),
        (
            "y[n+1] = y[n] + h*(?*f[n] + ?*f[n+1/2] + ?*f[n+1]); y[n+1/2] = ?*y[n] + ?*y[n+1] + h*(?*f[n] + ?*f[n+1])",
            4.0,
        ),
        ("y[n+1] = y[n] + h*(?*f[n+1/3]) + h^2*?*g[n+1/3]; y[n+1/3] = y[n] + h/3*f[n+1/3]", 2.0),
        (
            "y[n+1] = y[n] + h*f[n] + h^2/2*g[n]; y[n+1] = y[n] + h*(?*f[n] + ?*f[n+1]) + h^2*?*g[n+1]",
            3.0,
        ),
    ];
    for (text, order) in cases {
        for iteration in ITERATIONS {
            assert_order(typed(text).iteration(iteration), order, 64);
        }
    }
}

#[test]
fn predictor_corrector_pairs() {
    for (p, q, corrections, order) in
        [(1, 3, 1, 2.0), (2, 3, 1, 3.0), (2, 4, 1, 3.0), (2, 4, 2, 4.0)]
    {
        let pair = PredictorCorrector::adams(p, q).unwrap().with_corrections(corrections).unwrap();
        assert_order(Linear::predictor_corrector(&pair).unwrap(), order, 1024);
    }
    let lean = PredictorCorrector::adams(3, 3).unwrap().without_final_evaluation();
    assert_order(Linear::predictor_corrector(&lean).unwrap(), 3.0, 256);
}

#[test]
fn cubic_interpolants() {
    fn check(method: impl Method) {
        for span in SPANS {
            assert_near(&method, observed(|| ode(span), &method, 64, error_between_steps), 4.0);
        }
    }
    check(RungeKutta::rk4());
    check(quadrature(Quadrature::Gauss, 2));
    check(GoyalSerbin::default());
}

/// `U'' = G(U, t)`, coupled and nonlinear, with the solution `U = exact(t)`.
fn second_order(span: (f64, f64)) -> Problem<'static> {
    let g = |t: f64, u: &[f64], g: &mut [f64]| {
        let x = exact(t);
        g[0] = 0.5 * (x[0] * x[1] - u[0] * u[1]) - 4.0 * (2.0 * t).sin();
        g[1] = 0.1 * (u[1] * u[0] * u[0] - x[1] * x[0] * x[0]) + x[1];
    };
    Problem::new(g, exact(span.0), span).second_order(velocity(span.0))
}

fn velocity(t: f64) -> [f64; 2] {
    [2.0 * (2.0 * t).cos(), -(-t).exp()]
}

fn assert_order_in_u_and_v(method: impl Method, order: f64) {
    fn largest(solution: &Solution, first: usize, exact: impl Fn(f64) -> Vec<f64>) -> f64 {
        let times = solution.times().windows(2).flat_map(|t| [0.6 * t[0] + 0.4 * t[1], t[1]]);
        let errors = times.map(|t| (solution.at(t).unwrap(), exact(t)));
        errors.map(|(y, x)| (y[first] - x[0]).hypot(y[first + 1] - x[1])).fold(0.0, f64::max)
    }
    let errors: [fn(&Solution) -> f64; 2] =
        [|run| largest(run, 0, exact), |run| largest(run, 2, |t| velocity(t).to_vec())];
    for (span, error) in SPANS.into_iter().flat_map(|span| errors.map(|error| (span, error))) {
        assert_near(&method, observed(|| second_order(span), &method, 64, error), order);
    }
}

#[test]
fn second_order_systems() {
    let other_gamma = TwoStage { gamma_squared: 1.0, ..TwoStage::TABLE_4_FIRST };
    for set in [TwoStage::TABLE_3, TwoStage::TABLE_4_FIRST, TwoStage::TABLE_4_SECOND, other_gamma] {
        assert_order_in_u_and_v(GoyalSerbin::new(set).unwrap(), 4.0);
        assert_order(GoyalSerbinGeneral::new(&set.scheme().unwrap()).unwrap(), 4.0, 64);
    }
    for iteration in ITERATIONS {
        assert_order_in_u_and_v(Linear::numerov().unwrap().iteration(iteration), 4.0);
    }
    let stormer = "y[n+2] = 2*y[n+1] - y[n] + h^2*g[n+1]";
    assert_order_in_u_and_v(typed(stormer), 2.0);
    assert_order_in_u_and_v(typed(&format!("{stormer}; {}", Formula::numerov().unwrap())), 4.0);
    assert_order_in_u_and_v(RungeKutta::rk4(), 4.0);
}

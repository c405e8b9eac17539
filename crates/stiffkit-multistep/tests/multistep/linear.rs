//! Typed formulas against closed forms and against the one-step methods that they equal.

use stiffkit_coeffs::{Definition, Formula, Number, PredictorCorrector, Tableau};
use stiffkit_multistep::Linear;
use stiffkit_multistep::core::stepper::Iteration;
use stiffkit_multistep::core::{Cause, Error, InputError, Method, Output, Problem, Quantity};
use stiffkit_onestep::{RungeKutta, Taylor};

/// Chopp's Example 3.2, with the roots 1 and -5.
const UNSTABLE: &str = "y[n+2] = -4*y[n+1] + 5*y[n] + h*(4*f[n+1] + 2*f[n])";

fn typed(text: &str) -> Result<Linear, InputError> {
    match text.parse().unwrap() {
        Definition::Formula(formula) => Linear::new(&formula),
        Definition::Hybrid(pair) => Linear::hybrid(&pair),
        Definition::PredictorCorrector(pair) => Linear::predictor_corrector(&pair),
        other => panic!("{other:?} is not a formula"),
    }
}

fn scalar(f: impl Fn(f64, f64) -> f64 + 'static, y0: f64, end: f64) -> Problem<'static> {
    Problem::new(move |t, y: &[f64], dy: &mut [f64]| dy[0] = f(t, y[0]), vec![y0], (0.0, end))
}

fn end(problem: Problem<'_>, h: f64, method: impl Method) -> f64 {
    problem.fixed_step(h).solve_with(method).unwrap().final_state()[0]
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found:e} is not {expected:e} ± {tolerance:e}");
}

fn refusal(problem: Problem<'_>, method: Linear) -> InputError {
    match problem.fixed_step(0.1).solve_with(method) {
        Err(Error::Input(error)) => error,
        other => panic!("not refused: {other:?}"),
    }
}

#[test]
fn one_step_formulas_equal_their_one_step_methods() {
    let run = |method: Linear| end(scalar(|t, y| t.cos() - y * y, 1.0, 1.0), 0.1, method);
    let problem = || scalar(|t, y| t.cos() - y * y, 1.0, 1.0);
    let tableau = |tableau: Result<Tableau, _>| RungeKutta::new(&tableau.unwrap()).unwrap();
    let cases = [
        ("y[n+1] = y[n] + h*f[n]", RungeKutta::euler()),
        (
            "y[n+1] = y[n] + h*f[n]; y[n+1] = y[n] + h/2*(f[n] + f[n+1])",
            RungeKutta::improved_euler(),
        ),
        (
            "y[n+1] = y[n] + h*f[n+1/2]; y[n+1/2] = y[n] + h/2*f[n]",
            tableau(Tableau::two_stage(&Number::ONE)),
        ),
        (
            "y[n+1] = y[n] + h*f[n+1/2]; y[n+1/2] = y[n]/2 + y[n+1]/2",
            tableau(Tableau::from_f64(&[[0.5]], &[1.0])),
        ),
        (
            "y[n+1] = 2*y[n+1/2] - y[n]; y[n+1/2] = y[n] + h/2*f[n+1/2]",
            tableau(Tableau::from_f64(&[[0.5]], &[1.0])),
        ),
    ];
    for (text, method) in cases {
        assert_close(run(typed(text).unwrap()), end(problem(), 0.1, method), 1e-14);
    }
    let implicit = Taylor::Implicit(Iteration::Newton);
    for (text, method) in
        [("f[n] + h^2/2*g[n]", Taylor::Explicit), ("f[n+1] - h^2/2*g[n+1]", implicit)]
    {
        let formula = typed(&format!("y[n+1] = y[n] + h*{text}")).unwrap();
        assert_close(run(formula), end(problem(), 0.1, method), 1e-11);
    }
}

#[test]
fn a_formula_is_exact_on_polynomials_up_to_its_order() {
    let mut rng = fastrand::Rng::with_seed(2);
    for order in 1..=6 {
        for family in [Linear::adams_bashforth, Linear::adams_moulton, Linear::bdf] {
            let (method, shift, p) = (family(order).unwrap(), rng.f64(), order as i32);
            let exact = move |t: f64| (t + shift).powi(p);
            let f = move |t: f64, y| f64::from(p) * (t + shift).powi(p - 1) + 0.1 * (exact(t) - y);
            let given = (1..method.steps()).map(|j| [exact(0.1 * j as f64)]);
            let found = end(scalar(f, exact(0.0), 2.0), 0.1, method.starting_values(given));
            assert_close(found, exact(2.0), 1e-10);
        }
    }
}

#[test]
fn a_pair_without_a_final_evaluation_keeps_the_predicted_slope() {
    let pair = PredictorCorrector::adams(1, 2).unwrap().without_final_evaluation();
    let (mut y, mut f) = (1.0, -1.0);
    for _ in 0..10 {
        let predicted = -(y + 0.1 * f);
        (y, f) = (y + 0.05 * (f + predicted), predicted);
    }
    let problem = scalar(|_, y| -y, 1.0, 1.0).fixed_step(0.1);
    let solution = problem.solve_with(Linear::predictor_corrector(&pair).unwrap()).unwrap();
    assert_close(solution.final_state()[0], y, 1e-15);
    assert_eq!(solution.stats().f_calls, 11);
}

#[test]
fn newton_solves_a_stiff_problem_that_substitution_cannot() {
    let stiff = || scalar(|t, y| -1e6 * (y - t.sin()) + t.cos(), 1.0, 1.0);
    let enright = Linear::new(&Formula::enright(2).unwrap()).unwrap();
    let hybrid =
        "y[n+1] = y[n] + h*(3/4*f[n+1/3] + 1/4*f[n+1]); y[n+1/3] = ?*y[n] + ?*y[n+1] + ?*h*f[n+1]";
    for method in [Linear::bdf(3).unwrap(), enright, typed(hybrid).unwrap()] {
        for iteration in [Iteration::Simplified, Iteration::Newton] {
            assert_close(end(stiff(), 0.05, method.clone().iteration(iteration)), 1f64.sin(), 1e-7);
        }
    }
    let substitution = Linear::bdf(1).unwrap().iteration(Iteration::FixedPoint);
    let error = stiff().fixed_step(0.05).solve_with(substitution).unwrap_err();
    assert_eq!(error.failure().unwrap().cause(), Cause::NoConvergence);
}

#[test]
fn backward_differences_keep_to_the_physical_root_of_robertsons_problem() {
    let robertson = |_t, y: &[f64; 3], dy: &mut [f64; 3]| {
        dy[0] = -0.04 * y[0] + 1e4 * y[1] * y[2];
        dy[2] = 3e7 * y[1] * y[1];
        dy[1] = -dy[0] - dy[2];
    };
    for (order, h) in (1..=6).flat_map(|order| [(order, 0.01), (order, 0.1), (order, 1.0)]) {
        let problem = Problem::new(robertson, [1.0, 0.0, 0.0], (0.0, 40.0)).into_dynamic();
        let tolerance = if order == 1 { 5e-3 * h } else { 2e-3 * h * h };
        assert_close(end(problem, h, Linear::bdf(order).unwrap()), 0.7158270687, tolerance);
    }
}

#[test]
fn a_zero_unstable_formula_runs_only_on_request() {
    let still = || scalar(|_, _| 0.0, 1e-9, 1.0);
    for method in [typed(UNSTABLE).unwrap(), Linear::bdf(7).unwrap()] {
        assert!(matches!(refusal(still(), method), InputError::NotZeroStable(_)));
    }
    let method = typed(UNSTABLE).unwrap().starting_values([[-5e-9]]).allow_zero_unstable();
    assert_close(end(still(), 0.1, method), 1e-9 * 5f64.powi(10), 1e-15);
}

#[test]
fn numerov_is_stable_exactly_below_its_limit() {
    let largest = |h_squared: f64| {
        let spring = scalar(move |_, u| -h_squared * u, 1.0, 400.0).second_order([0.0]);
        let solution = spring.fixed_step(1.0).output(Output::Steps);
        let solution = solution.solve_with(Linear::numerov().unwrap()).unwrap();
        solution.rows().map(|(_, y)| y[0].abs()).fold(0.0, f64::max)
    };
    assert!(largest(5.99) < 10.0 && largest(6.01) > 1e6);
}

#[test]
fn bad_formulas_and_starts_are_named() {
    assert_eq!(typed("y[n+1] = y[n] + h/2*f[n]"), Err(InputError::InconsistentMethod));
    assert_eq!(typed("y[n+1] = y[n] + h*f[n+1/2]"), Err(InputError::UndefinedNode));
    let third = Formula::obrechkoff(1, 3).unwrap();
    assert_eq!(Linear::new(&third), Err(InputError::DerivativeTooHigh(3)));
    for order in [0, Linear::HIGHEST_ORDER + 1] {
        assert!(matches!(Linear::adams_moulton(order), Err(InputError::OutOfRange { .. })));
    }
    let decay = || scalar(|_, y| -y, 1.0, 1.0);
    let numerov = refusal(decay(), Linear::numerov().unwrap());
    assert_eq!(numerov, InputError::NeedsSecondOrder("numerov".into()));
    let short = refusal(decay(), Linear::bdf(3).unwrap().starting_values([[0.9]]));
    let quantity = Quantity::StartingValues;
    assert_eq!(short, InputError::SizeMismatch { quantity, expected: 2, found: 1 });
}

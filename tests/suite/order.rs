//! The observed order of every stepper, on a nonlinear, time-dependent system, in both directions.

mod classical;
mod fixed_multistep;

use stiffkit::onestep::RadauOrder;
use stiffkit::prelude::*;
use stiffkit::{Method, stepper::Size};

/// A coupled system whose solution is [`exact`]. With `algebraic`, its second row is a constraint.
#[derive(Clone, Copy)]
pub(crate) struct Manufactured {
    algebraic: bool,
}

pub(crate) fn exact(t: f64) -> Vec<f64> {
    vec![2.0 + (2.0 * t).sin(), (-t).exp()]
}

impl Rhs for Manufactured {
    fn eval<S: Scalar>(&self, t: S, y: &[S], _: &[S], dy: &mut [S]) -> Result<(), Refused> {
        let (u, v) = ((t * 2.0).sin() + 2.0, (-t).exp());
        dy[0] = (u * v - y[0] * y[1]) * 0.5 + (t * 2.0).cos() * 2.0;
        dy[1] = (y[1] * y[0] * y[0] - v * u * u) * 0.1;
        if !self.algebraic {
            dy[1] -= v;
        }
        Ok(())
    }
}

pub(crate) const SPANS: [(f64, f64); 2] = [(0.0, 2.0), (2.0, 0.0)];

pub(crate) fn ode(span: (f64, f64)) -> Problem<'static> {
    Problem::generic(Manufactured { algebraic: false }, exact(span.0), span)
}

fn dae(span: (f64, f64)) -> Problem<'static> {
    Problem::generic(Manufactured { algebraic: true }, exact(span.0), span)
        .mass_matrix(MassMatrix::diagonal([1.0, 0.0]))
}

fn distance(y: &[f64], t: f64) -> f64 {
    y.iter().zip(exact(t)).map(|(y, exact)| (y - exact).abs()).fold(0.0, f64::max)
}

/// The largest error over all rows, which unlike the error at the end cannot vanish by chance.
pub(crate) fn error_at_steps(solution: &Solution) -> f64 {
    solution.rows().map(|(t, y)| distance(y, t)).fold(0.0, f64::max)
}

fn error_between_steps(solution: &Solution) -> f64 {
    let inner = solution.times().windows(2).map(|step| 0.7 * step[0] + 0.3 * step[1]);
    inner.map(|t| distance(&solution.at(t).unwrap().to_vec(), t)).fold(0.0, f64::max)
}

/// How far an observed order may be from the true one, either way.
const MARGIN: f64 = 0.5;

/// The order seen between `steps` and twice as many fixed steps.
fn observed<D: Size>(
    problem: impl Fn() -> Problem<'static, D>,
    method: &impl Method,
    steps: u32,
    error: fn(&Solution) -> f64,
) -> f64 {
    let error = |steps: u32| {
        error(&problem().fixed_step(2.0 / f64::from(steps)).solve_with(method).unwrap())
    };
    (error(steps) / error(2 * steps)).log2()
}

#[track_caller]
fn assert_near(method: &impl Method, found: f64, order: f64) {
    assert!((found - order).abs() < MARGIN, "{}: order {found:.2}, not {order}", method.name());
}

/// Checks the order at the steps, forward and backward, from `steps` fixed steps on.
#[track_caller]
pub(crate) fn assert_order(method: impl Method, order: f64, steps: u32) {
    for span in SPANS {
        assert_near(&method, observed(|| ode(span), &method, steps, error_at_steps), order);
    }
}

#[test]
fn one_step_methods() {
    assert_order(Hybrid::with_max_k(1), 3.0, 64);
    assert_order(Tsit5, 5.0, 96);
    assert_order(Dop853, 8.0, 12);
    assert_order(Rodas4P, 4.0, 64);
    assert_order(Rodas5P, 5.0, 32);
    assert_order(Radau::with_order(RadauOrder::Five), 5.0, 16);
    assert_order(Radau::with_order(RadauOrder::Nine), 9.0, 4);
    // Order 13 reaches rounding level before it is asymptotic; its conditions are checked in full
    // where the coefficients are computed.
    for span in SPANS {
        assert!(
            observed(|| ode(span), &Radau::with_order(RadauOrder::Thirteen), 1, error_at_steps)
                > 11.0
        );
    }
}

#[test]
fn interpolants() {
    fn check(method: impl Method, order: f64, steps: u32) {
        for span in SPANS {
            assert_near(
                &method,
                observed(|| ode(span), &method, steps, error_between_steps),
                order,
            );
        }
    }
    check(Tsit5, 5.0, 32);
    check(Dop853, 8.0, 8);
    check(Rodas4P, 4.0, 64);
    check(Rodas5P, 5.0, 32);
    check(Radau::with_order(RadauOrder::Five), 4.0, 32);
    check(Radau::with_order(RadauOrder::Nine), 6.0, 16);
    check(Radau::with_order(RadauOrder::Thirteen), 8.0, 2);
}

#[test]
fn one_step_methods_on_a_dae() {
    fn check(method: impl Method, order: f64, steps: u32) {
        for span in SPANS {
            assert_near(&method, observed(|| dae(span), &method, steps, error_at_steps), order);
        }
    }
    check(Hybrid::with_max_k(1), 3.0, 128);
    check(Rodas4P, 4.0, 768);
    check(Rodas5P, 5.0, 64);
    check(Radau::with_order(RadauOrder::Five), 5.0, 16);
}

/// A self-starting multistep method begins at its lowest order, so its order shows in how the
/// error falls with the number of steps as the tolerance tightens.
fn assert_adaptive_order(method: impl Method, order: f64, tolerances: [f64; 2]) {
    for (problem, span) in
        [ode, dae].into_iter().flat_map(|problem| SPANS.map(|span| (problem, span)))
    {
        let [coarse, fine] = tolerances.map(|tolerance| {
            let solution =
                problem(span).rtol(tolerance).atol(tolerance).solve_with(&method).unwrap();
            // The steps that the start takes hardly depend on the tolerance.
            let late = solution.times().iter().filter(|t| (*t - span.0).abs() > 0.3).count();
            (error_at_steps(&solution), late as f64)
        });
        let found = (coarse.0 / fine.0).ln() / (fine.1 / coarse.1).ln();
        assert!(
            (0.85..1.3).contains(&(found / order)),
            "{}: order {found:.2}, not {order}",
            method.name()
        );
    }
}

#[test]
fn variable_step_multistep_methods() {
    for order in 1..=5 {
        assert_adaptive_order(
            Bdf::with_max_order(order),
            order as f64,
            if order == 1 { [1e-5, 1e-7] } else { [1e-7, 1e-12] },
        );
    }
    for k in 2..=7 {
        assert_adaptive_order(Hybrid::with_max_k(k), k as f64 + 2.0, [1e-8, 1e-13]);
    }
}

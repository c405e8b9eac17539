//! Local and global error estimates, and the steps that they choose.

use stiffkit_coeffs::{Quadrature, Tableau};
use stiffkit_onestep::core::{Cause, InputError, Method, Output, Quantity};
use stiffkit_onestep::{Controlled, GlobalError, Iteration, RungeKutta, Taylor};

use crate::runge_kutta::implicit;
use crate::{assert_close, cause, refusal, relaxing, square};

fn kutta3() -> RungeKutta {
    let a = [vec![], vec![0.5], vec![-1.0, 2.0]];
    RungeKutta::new(&Tableau::from_f64(&a, &[1.0 / 6.0, 2.0 / 3.0, 1.0 / 6.0]).unwrap()).unwrap()
}

fn all_estimates(method: &RungeKutta) -> Vec<Controlled> {
    let mut all = vec![Controlled::step_doubling(method.clone())];
    all.push(Controlled::half_steps(method.clone()));
    all.extend(Controlled::pair(method.clone(), implicit(Quadrature::Gauss, 3)));
    all.extend(Controlled::forward_backward(method.clone()));
    all
}

#[test]
fn each_estimate_is_the_local_error() {
    let h = 0.01;
    let step = |method| square(h).fixed_step(h).solve_with(method).unwrap().final_state()[0];
    for method in [RungeKutta::euler(), RungeKutta::improved_euler(), kutta3()] {
        for controlled in all_estimates(&method) {
            let plain = step(controlled.clone());
            let mut run = square(h).fixed_step(h).integrator(&controlled).unwrap();
            run.step().unwrap();
            let estimate = run.error_estimate().unwrap()[0];
            assert_close(step(controlled.extrapolated()), plain + estimate, 1e-15);
            assert_close(estimate / (1.0 / (1.0 - h) - plain), 1.0, 0.03);
        }
    }
}

#[test]
fn each_estimate_makes_a_method_adaptive() {
    let estimates = all_estimates(&kutta3());
    assert_eq!(estimates.len(), 4);
    for method in estimates {
        let solution = relaxing(-2.0, 1.0, 5.0).rtol(1e-8).atol(1e-8).solve_with(&method).unwrap();
        assert!(solution.stats().steps < 500, "{}", method.name());
        for t in (0..=50).map(|i| f64::from(i) / 10.0) {
            assert_close(solution.at(t).unwrap()[0], (-2.0 * t).exp() + t.sin(), 1e-6);
        }
        assert_eq!(cause(square(2.0).solve_with(method)), Cause::BlowUp);
    }
}

#[test]
fn implicit_methods_take_long_steps_on_a_stiff_problem() {
    let radau = Controlled::half_steps(implicit(Quadrature::RadauIIA, 2));
    for method in [radau, Controlled::half_steps(Taylor::Implicit(Iteration::Simplified))] {
        let problem = relaxing(-1e6, 1.0, 5.0).atol(1e-6).output(Output::End);
        let solution = problem.solve_with(method).unwrap();
        assert!(solution.stats().steps < 200, "{:?}", solution.stats());
        assert_close(solution.final_state()[0], 5f64.sin(), 1e-5);
    }
}

/// The expected figures are those of an independent implementation of Chopp's section 4.3.
#[test]
fn error_per_unit_step_follows_chopps_controller() {
    let cases = [(0.5, 1e-3, 19.0, 1.6), (0.5, 1e-5, 176.0, 1.9), (0.9, 1e-5, 2122.0, 30.0)];
    for (end, tolerance, steps, excess) in cases {
        let method = Controlled::step_doubling(RungeKutta::improved_euler());
        let problem = square(end).rtol(0.0).atol(tolerance).first_step(0.01).output(Output::End);
        let solution = problem.solve_with(method.per_unit_step(end).largest_growth(2.0)).unwrap();
        assert_close(solution.stats().steps as f64, steps, 1.0 + 0.02 * steps);
        let error = 1.0 / (1.0 - end) - solution.final_state()[0];
        assert_close(error / tolerance, excess, 0.1 * excess);
    }
}

#[test]
fn two_runs_estimate_the_global_error() {
    for (method, order) in [(RungeKutta::euler(), 1), (RungeKutta::rk4(), 4)] {
        let global = GlobalError::estimate(|| square(0.5), method, order, 0.005).unwrap();
        assert_eq!(global.errors().nrows(), 101);
        for ((t, y), estimate) in global.solution().rows().zip(global.errors()).skip(10) {
            assert_close(estimate / (y[0] - 1.0 / (1.0 - t)), 1.0, 0.02);
        }
    }
}

#[test]
fn bad_estimates_are_refused() {
    let (euler, rk4) = (RungeKutta::euler, RungeKutta::rk4);
    assert_eq!(Controlled::forward_backward(rk4()).unwrap_err(), InputError::EvenOrder(4));
    assert_eq!(Controlled::pair(rk4(), euler()).unwrap_err(), InputError::PairOrders(4, 1));
    let refused = |method| refusal(square(0.5).solve_with(method));
    let doubling = Controlled::step_doubling(euler());
    let no_length = doubling.clone().per_unit_step(0.0);
    assert_eq!(refused(no_length), InputError::NotPositive(Quantity::SpanLength));
    assert!(matches!(refused(doubling.largest_growth(0.5)), InputError::OutOfRange { .. }));
    assert!(GlobalError::estimate(|| square(0.5), euler(), 0, 0.1).is_err());
}

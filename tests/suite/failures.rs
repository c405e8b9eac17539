//! Runs that cannot finish must say so, soon, and keep what they have.

use std::time::Duration;

use stiffkit::Cause;
use stiffkit::prelude::*;
use stiffkit::problems::{Robertson, TestProblem};

use crate::{ALL, STIFF, assert_close, each, failure, scalar};

#[test]
fn nan_from_the_right_side() {
    each(ALL, |method| {
        for good_until in [-1.0, 0.0, 0.5] {
            let spoiled = || {
                scalar(move |t, _| if t <= good_until { 1.0 } else { f64::NAN }, 0.0, (0.0, 1.0))
            };
            let causes = [Cause::NotFinite, Cause::JacobianNotFinite];
            let adaptive = failure(spoiled().solve_with(method), &causes);
            assert_close(
                &[adaptive.time(), adaptive.solution().final_state()[0]],
                &[good_until.max(0.0); 2],
                1e-9,
            );
            assert!(
                adaptive.solution().stats().f_calls < 5000,
                "{:?}",
                adaptive.solution().stats()
            );
            failure(spoiled().fixed_step(0.1).solve_with(method), &causes);
        }
    });
}

#[test]
fn blow_up() {
    type Slope = fn(f64) -> f64;
    each(ALL, |method| {
        for rtol in [1e-2, 1e-3, 1e-6, 1e-10] {
            let cases: [(Slope, f64, f64); 4] = [
                (|y| y * y, 1.0, 1.0),
                (|y| 1.0 + y * y, 0.0, std::f64::consts::FRAC_PI_2),
                (|y| y.powi(3), 1.0, 0.5),
                (f64::exp, 0.0, 1.0),
            ];
            for (f, y0, pole) in cases {
                let result = scalar(|_, y| f(y), y0, (0.0, 2.0))
                    .rtol(rtol)
                    .output(Output::Steps)
                    .solve_with(method);
                let failure =
                    failure(result, &[Cause::BlowUp, Cause::StepUnderflow, Cause::NotFinite]);
                assert_close(&[failure.time()], &[pole], (300.0 * rtol).min(0.1));
            }
        }
        let failure =
            failure(scalar(|_, y| y * y, 1.0, (0.0, 2.0)).solve_with(method), &[Cause::BlowUp]);
        assert_close(&failure.solution().at(0.5).unwrap().to_vec(), &[2.0], 1e-3);
    });
}

#[test]
fn an_error_estimate_of_zero_lets_the_steps_grow() {
    each(ALL, |method| {
        let still = Problem::new(|_, _: &[f64], _: &mut [f64]| {}, vec![1.0; 3], (0.0, 10.0));
        let solution = still.solve_with(method).unwrap();
        assert_eq!(solution.final_state(), [1.0; 3]);
        assert!(solution.stats().steps < 30, "{:?}", solution.stats());
    });
}

#[test]
fn a_refused_state_shortens_the_step() {
    each(ALL, |method| {
        // y = (1 - t / 2)² touches the edge of the domain at t = 2.
        let drain = |_, y: &[f64], dy: &mut [f64]| {
            dy[0] = -y[0].sqrt();
            if y[0] < 0.0 { Err(Refused) } else { Ok(()) }
        };
        let solution = Problem::new(drain, vec![1.0], (0.0, 1.99))
            .first_step(1.99)
            .solve_with(method)
            .unwrap();
        assert_close(solution.final_state(), &[2.5e-5], 1e-6);

        let wall = |t: f64, _: &[f64], _: &mut [f64]| if t > 0.5 { Err(Refused) } else { Ok(()) };
        let failure = failure(
            Problem::new(wall, vec![1.0], (0.0, 1.0)).solve_with(method),
            &[Cause::Refused],
        );
        assert_close(&[failure.time()], &[0.5], 1e-12);
    });
}

#[test]
fn budgets_of_steps_and_time() {
    each(ALL, |method| {
        let long = || scalar(|t, _| t.cos(), 0.0, (0.0, 1e12));
        let spent = failure(long().max_steps(50).solve_with(method), &[Cause::StepBudget]);
        assert_eq!(spent.solution().stats().steps + spent.solution().stats().rejected, 50);
        assert_close(spent.solution().final_state(), &[spent.time().sin()], 1e-4);
        failure(
            long().time_limit(Duration::from_millis(2)).solve_with(method),
            &[Cause::TimeLimit],
        );
    });
}

#[test]
fn a_singular_iteration_matrix_at_a_fixed_step() {
    // The first step of Rodas4P factors 1 - h J / 4.
    let growth = scalar(|_, y| 4.0 * y, 1.0, (0.0, 2.0)).jacobian(|_, _, j| j[(0, 0)] = 4.0);
    let failure = failure(growth.fixed_step(1.0).solve_with(Rodas4P), &[Cause::SingularMatrix]);
    assert_eq!(
        failure.to_string().split(';').next(),
        Some("integration failed at t = 0.0: the iteration matrix is singular")
    );
}

#[test]
fn concentrations_stay_non_negative() {
    each(STIFF, |method| {
        let robertson = || Robertson.problem().into_dynamic();
        let tight = robertson().rtol(1e-9).atol(1e-12).solve_with(method).unwrap();
        assert_close(
            &[tight.final_state()[0], tight.final_state().iter().sum()],
            &[2.0833e-8, 1.0],
            2e-11,
        );

        for tolerance in [1e-2, 1e-3, 1e-4, 1e-5] {
            let loose = robertson()
                .rtol(tolerance)
                .atol(tolerance)
                .non_negative(0..3)
                .solve_with(method)
                .unwrap();
            assert_close(
                &[loose.final_state()[0], loose.final_state().iter().sum()],
                &[2.0833e-8, 1.0],
                tolerance,
            );
            assert!(loose.states().iter().all(|&y| y >= 0.0));
        }
    });
}

#[test]
fn equations_that_demand_a_negative_value_are_named() {
    each(ALL, |method| {
        let result = scalar(|_, _| -1.0, 1.0, (0.0, 2.0)).non_negative([0]).solve_with(method);
        assert_close(&[failure(result, &[Cause::Negative { component: 0 }]).time()], &[1.0], 1e-6);
    });
}

#[test]
fn a_solution_that_runs_into_a_pole_ends_there() {
    // y = sqrt(1 - 2t)
    each(ALL, |method| {
        for tolerance in [1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 1e-8] {
            let problem = scalar(|_, y| -1.0 / y, 1.0, (0.0, 2.0)).rtol(tolerance).atol(tolerance);
            let result = problem.max_steps(20_000).output(Output::End).solve_with(method);
            assert_close(&[failure(result, &[Cause::Pole]).time()], &[0.5], 20.0 * tolerance);
        }
    });
}

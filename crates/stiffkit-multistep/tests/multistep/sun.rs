//! Sun's hybrid methods and the second-derivative ones, against independent computations.

use stiffkit_core::{InputError, Method, Problem, Quantity};
use stiffkit_multistep::{Guess, H2m, SecondDerivative};
use stiffkit_problems::{EnrightB, EnrightE2, TestProblem};

use crate::common::{assert_close, assert_ratio, scalar, solve};

fn end(problem: impl TestProblem, method: impl Method) -> Vec<f64> {
    solve(problem.problem().into_dynamic(), 0.1, method).final_state().to_vec()
}

#[test]
fn on_a_linear_system_one_iteration_of_h2m_is_enrights_method() {
    let expected = [3.9327290e-5, -7.2754458e-5, 1.8256445e-2, 0.36787446, 0.60653014, 0.90483742];
    let enright = end(EnrightB::new(8.0), SecondDerivative::enright(1).unwrap());
    assert_close(&enright, &expected, 5e-9);
    for nu in [0.5, 1.5, 2.0] {
        let method = H2m::with_nu(1, nu).unwrap();
        assert_close(&end(EnrightB::new(8.0), &method), &enright, 1e-14);
        let once = method.iterations(1, Guess::AdamsBashforth);
        assert_close(&end(EnrightB::new(8.0), once), &enright, 1e-14);
    }
    for k in 2..=7 {
        let enright = end(EnrightB::new(8.0), SecondDerivative::enright(k).unwrap());
        assert_close(&end(EnrightB::new(8.0), H2m::new(k).unwrap()), &enright, 1e-13);
    }
}

#[test]
fn converged_values_on_van_der_pols_equation() {
    let start = [[1.993569563549, -0.103718332994], [1.981724391281, -0.127741531257]];
    for (k, nu, expected) in [
        (1, None, [1.869433601584, -0.148236635513]),
        (1, Some(0.5), [1.869436929147, -0.148236236661]),
        (1, Some(1.5), [1.869426816513, -0.148237508672]),
        (1, Some(2.0), [1.869416568377, -0.148238856914]),
        (3, None, [1.869437572340, -0.148236096444]),
        (3, Some(1.5), [1.869439833418, -0.148235777360]),
        (3, Some(2.5), [1.869438712195, -0.148235936929]),
        (3, Some(4.0), [1.869434642887, -0.148236504865]),
    ] {
        let start = &start[..k - 1];
        let found = match nu {
            Some(nu) => end(EnrightE2, H2m::with_nu(k, nu).unwrap().starting_values(start)),
            None => end(EnrightE2, SecondDerivative::enright(k).unwrap().starting_values(start)),
        };
        assert_close(&found, &expected, 2e-12);
    }
}

#[test]
fn one_step_families_have_their_stability_functions() {
    let mut random = fastrand::Rng::with_seed(2);
    // The roots of the iteration matrix are complex for `a < 2.15`, and real beyond.
    for a in [0.0, 1.0 / 3.0, 1.0, 2.0 / 3.0_f64.sqrt() + 1.0, 3.0, 10.0] {
        let (q, b, nu) = (-20.0 * random.f64(), 1.0 / 3.0, 0.2 + 0.6 * random.f64());
        let growth = (1.0 + (1.0 - a) / 2.0 * q + (b - a) / 4.0 * q * q)
            / (1.0 - (1.0 + a) / 2.0 * q + (b + a) / 4.0 * q * q);
        let decay = || scalar(|_, y| q * y, 1.0, 1.0).jacobian(|_, _, j| j[(0, 0)] = q);
        let direct = SecondDerivative::liniger_willoughby(a, b).unwrap();
        let hybrid = H2m::two_parameter((3.0 * a - 1.0) / (2.0 * (nu - 1.0)), nu).unwrap();
        assert_close(solve(decay(), 1.0, direct).final_state(), &[growth], 1e-13);
        assert_close(solve(decay(), 1.0, hybrid).final_state(), &[growth], 1e-13);
    }
    let (decay, pade) = (|| scalar(|_, y| -3.0 * y, 1.0, 1.0), 3.0 / 39.0);
    assert_close(solve(decay(), 1.0, H2m::fourth_order().unwrap()).final_state(), &[pade], 1e-13);
    let obrechkoff = solve(decay(), 1.0, SecondDerivative::obrechkoff().unwrap());
    assert_close(obrechkoff.final_state(), &[pade], 1e-11);
}

#[test]
fn liniger_and_willoughbys_family_contains_the_trapezoidal_rule() {
    let trapezoidal = SecondDerivative::liniger_willoughby(0.0, 0.0).unwrap();
    assert_close(
        solve(scalar(|_, y| -y, 1.0, 1.0), 1.0, trapezoidal).final_state(),
        &[1.0 / 3.0],
        1e-14,
    );
}

/// `y' = λ (y - exp t) + exp t`.
fn prothero_robinson(lambda: f64) -> Problem<'static> {
    scalar(move |t, y| lambda * (y - t.exp()) + t.exp(), 1.0, 1.0)
}

fn exact_start(k: usize, h: f64) -> impl Iterator<Item = [f64; 1]> {
    (1..k).map(move |j| [(j as f64 * h).exp()])
}

#[test]
fn errors_on_the_prothero_robinson_problem() {
    for (k, lambda, expected) in
        [(1, -1.0, 2.549e-7), (2, -1.0, 2.197e-9), (3, -1.0, 2.621e-11), (1, -1e8, 1.403e-12)]
    {
        let method = H2m::new(k).unwrap().starting_values(exact_start(k, 0.025));
        let y = solve(prothero_robinson(lambda), 0.025, method).final_state()[0];
        assert_ratio((y - 1.0_f64.exp()).abs(), expected, 2e-3);
    }
}

#[test]
fn the_four_step_estimate_follows_the_local_error() {
    for (q, ratios) in [(-0.01, 0.98..1.0), (-1.0, 0.85..0.92), (-1e3, 0.48..0.6)] {
        for k in 1..=3 {
            let method = H2m::with_error_estimate(k).unwrap().starting_values(exact_start(k, 0.05));
            let mut run = prothero_robinson(q / 0.05).fixed_step(0.05).integrator(method).unwrap();
            for _ in 0..k {
                assert_eq!(run.error_estimate(), None);
                run.step().unwrap();
            }
            let ratio = run.error_estimate().unwrap()[0] / (run.t().exp() - run.y()[0]);
            assert!(ratios.contains(&ratio), "k = {k}, q = {q}: {ratio}");
        }
    }
}

#[test]
fn bad_parameters_are_named() {
    for k in [0, 8, usize::MAX] {
        for error in
            [H2m::new(k).err(), H2m::with_nu(k, 0.5).err(), SecondDerivative::enright(k).err()]
        {
            assert!(matches!(
                error,
                Some(InputError::OutOfRange { quantity: Quantity::PastPoints, .. })
            ));
        }
    }
    assert!(H2m::with_nu(3, 2.0).unwrap_err().to_string().contains("nu = 2 lies on a node"));
    assert_eq!(H2m::with_nu(1, 1.0 + 1e-12), Err(InputError::IllConditionedMethod));
    assert_eq!(H2m::with_nu(7, 40.0), Err(InputError::IllConditionedMethod));
    assert_eq!(H2m::with_nu(1, f64::NAN), Err(InputError::NotFinite(Quantity::MethodParameter)));
    let idle = H2m::new(1).unwrap().iterations(0, Guess::Leapfrog);
    let error = prothero_robinson(-1.0).fixed_step(0.1).integrator(idle).unwrap_err();
    assert!(matches!(error, InputError::OutOfRange { quantity: Quantity::Iterations, .. }));
}

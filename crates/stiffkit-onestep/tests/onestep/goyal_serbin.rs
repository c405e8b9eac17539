//! Second-order systems, and the schemes of Goyal and Serbin.

use stiffkit_coeffs::Number;
use stiffkit_coeffs::goyal_serbin::{Coefficients, Scheme, TwoStage};
use stiffkit_onestep::core::{
    Cause, InputError, Matrix, Output, Problem, Quantity, Refused, Rhs, Scalar, Storage,
};
use stiffkit_onestep::{GoyalSerbin, GoyalSerbinGeneral, Radau};

use crate::{assert_close, cause, refusal, square};

/// `U'' = cos t - sin U`.
struct Pendulum;

impl Rhs for Pendulum {
    fn eval<S: Scalar>(&self, t: S, u: &[S], _: &[S], g: &mut [S]) -> Result<(), Refused> {
        g[0] = t.cos() - u[0].sin();
        Ok(())
    }
}

/// The pendulum with dual numbers, with a given Jacobian, and with differences.
fn pendulums() -> [(Problem<'static>, f64); 3] {
    let (u, span) = (vec![1.0], (0.5, 0.75));
    let plain =
        || Problem::new(|t, u: &[f64], g: &mut [f64]| Pendulum.eval(t, u, &[], g), u.clone(), span);
    let given = plain().jacobian(|_, u, j| j[(0, 0)] = -u[0].cos());
    [(Problem::generic(Pendulum, u.clone(), span), 2e-15), (given, 1e-11), (plain(), 1e-11)]
        .map(|(problem, tolerance)| (problem.second_order([0.5]).fixed_step(0.25), tolerance))
}

fn spring(omega: f64, end: f64) -> Problem<'static> {
    let g = move |_, u: &[f64], g: &mut [f64]| g[0] = -omega * omega * u[0];
    Problem::new(g, vec![1.0], (0.0, end)).second_order([0.0])
}

#[test]
fn both_forms_give_independently_computed_steps() {
    let cases = [
        (TwoStage::TABLE_3, [1.124034546324183, 0.4839926931783347]),
        (TwoStage::TABLE_4_FIRST, [1.124042737585864, 0.4839991110367058]),
        (TwoStage::TABLE_4_SECOND, [1.124053456241761, 0.4839847312603137]),
    ];
    let named = [GoyalSerbin::TABLE_3, GoyalSerbin::TABLE_4_FIRST, GoyalSerbin::TABLE_4_SECOND];
    for ((parameters, expected), method) in cases.into_iter().zip(named) {
        assert_eq!(GoyalSerbin::new(parameters), Ok(method));
        let general = GoyalSerbinGeneral::new(&parameters.scheme().unwrap()).unwrap();
        for ((first, tolerance), (second, _)) in pendulums().into_iter().zip(pendulums()) {
            for solution in [first.solve_with(method), second.solve_with(&general)] {
                let state = solution.unwrap().final_state().to_vec();
                (0..2).for_each(|i| assert_close(state[i], expected[i], tolerance));
            }
        }
    }
}

#[test]
fn a_first_order_form_takes_the_same_step() {
    let f = |t: f64, y: &[f64], dy: &mut [f64]| (dy[0], dy[1]) = (y[1], t.cos() - y[0].sin());
    let problem = Problem::new(f, vec![1.0, 0.5], (0.5, 0.75)).fixed_step(0.25);
    let solution = problem.solve_with(GoyalSerbin::default()).unwrap();
    assert_close(solution.final_state()[0], 1.124034546324183, 1e-11);
}

#[test]
fn a_step_follows_the_baker_bramble_approximation() {
    let cases = [
        (1.0, 0.570453399584501, 0.8205541568107819),
        (10.0, -0.879112797894602, 0.3397256989029094),
    ];
    for (omega, real, imaginary) in cases {
        let solution = spring(omega, 1.0).fixed_step(1.0).solve_with(GoyalSerbin::TABLE_3).unwrap();
        assert_close(solution.final_state()[0], real, 1e-9);
        assert_close(solution.final_state()[1], -omega * imaginary, 1e-8);
    }
}

#[test]
fn no_step_adds_energy_even_between_its_ends() {
    let mut rng = fastrand::Rng::with_seed(9);
    for _ in 0..30 {
        let omega = 10f64.powf(6.0 * rng.f64() - 1.0);
        let gamma_squared = 0.471 + rng.f64();
        let method = GoyalSerbin::new(TwoStage { gamma_squared, ..TwoStage::TABLE_4_SECOND });
        let problem = spring(omega, 20.0).jacobian(move |_, _, j| j[(0, 0)] = -omega * omega);
        let problem = problem.fixed_step(1.0).output(Output::Every(0.25));
        for (t, y) in problem.solve_with(method.unwrap()).unwrap().rows() {
            let bound = if t.fract() == 0.0 { 1.0 + 1e-9 } else { 1.1 };
            assert!(y[0].hypot(y[1] / omega) <= bound, "ω = {omega}, t = {t}: {y:?}");
        }
    }
}

#[test]
fn one_stage_has_order_two() {
    let (zero, half) = (vec![vec![]], Number::ratio(1, 2));
    let [a, b, c, d, e] = [(); 5].map(|()| zero.clone());
    let (phi, theta, m) = (vec![half.clone()], vec![Number::ZERO], vec![Number::ONE]);
    let scheme = Scheme::new(Coefficients { gamma_squared: half, a, b, c, d, e, phi, theta, m });
    let method = GoyalSerbinGeneral::new(&scheme.unwrap()).unwrap();
    let error = |h| square(0.5).fixed_step(h).solve_with(&method).unwrap().final_state()[0] - 2.0;
    assert_close(error(0.002) / error(0.001), 4.0, 0.05);
}

#[test]
fn a_chain_keeps_its_structure_in_both_forms() {
    let n = 200;
    let angle = std::f64::consts::PI / (n + 1) as f64;
    let chain = |_, u: &[f64], g: &mut [f64]| {
        let at = |i: usize| u.get(i).copied().unwrap_or(0.0);
        (0..n).for_each(|i| g[i] = 1e4 * (at(i.wrapping_sub(1)) - 2.0 * u[i] + at(i + 1)));
    };
    let jacobian = |_, _: &[f64], j: &mut Matrix| {
        (0..n).for_each(|i| j[(i, i)] = -2e4);
        (1..n).for_each(|i| (j[(i, i - 1)], j[(i - 1, i)]) = (1e4, 1e4));
    };
    let mode: Vec<_> = (1..=n).map(|i| (angle * i as f64).sin()).collect();
    let problem = |given: bool, half_width| {
        let problem = Problem::new(chain, mode.clone(), (0.0, 1.0)).banded(half_width, half_width);
        if given { problem.jacobian(jacobian) } else { problem }.second_order(vec![0.0; n])
    };
    let exact = mode[n / 2] * (200.0 * (0.5 * angle).sin()).cos();
    for given in [false, true] {
        let own = problem(given, 1).solve_with(GoyalSerbin::default()).unwrap();
        let first_order = problem(given, 1).solve_with(Radau).unwrap();
        for (solution, storage) in [(own, Storage::Banded), (first_order, Storage::Sparse)] {
            assert_eq!(solution.stats().storage, Some(storage));
            assert_close(solution.final_state()[n / 2], exact, 1e-5);
        }
    }
    let stray = || problem(false, 1).jacobian(|_, _, j| j[(7, 100)] = 1.0);
    assert_eq!(cause(stray().solve_with(Radau)), Cause::OutsidePattern { row: 7 });
    assert_eq!(cause(stray().solve_with(GoyalSerbin::TABLE_3)), Cause::OutsidePattern { row: 7 });
}

#[test]
fn a_mass_matrix_belongs_to_the_second_derivative() {
    let solution = spring(2.0, 1.0).mass_matrix([[4.0]]).solve_with(Radau).unwrap();
    assert_close(solution.final_state()[0], 1f64.cos(), 1e-6);
    let refused = refusal(spring(2.0, 1.0).mass_matrix([[4.0]]).solve_with(GoyalSerbin::TABLE_3));
    assert!(matches!(refused, InputError::MassMatrixUnsupported(_)));
}

#[test]
fn adaptive_steps_cross_a_jump_and_see_parameters() {
    // A force p acts from t = 1 on, so U = p (1 - cos(t - 1)) after that.
    let g = |t: f64, u: &[f64], p: &[f64], g: &mut [f64]| g[0] = p[0] * f64::from(t >= 1.0) - u[0];
    let problem = Problem::parametric(g, vec![0.0], (0.0, 3.0)).parameters([2.0]);
    let problem = problem.second_order([0.0]).discontinuities([1.0]).rtol(1e-8).atol(1e-8);
    let solution = problem.solve_with(GoyalSerbin::default()).unwrap();
    assert_close(solution.final_state()[0], 2.0 * (1.0 - 2f64.cos()), 1e-6);
    assert_close(solution.at(2.0).unwrap()[1], 2.0 * 1f64.sin(), 1e-6);
}

#[test]
fn a_restarted_run_repeats_the_first() {
    let problem = spring(3.0, 2.0);
    let mut integrator = problem.integrator(GoyalSerbin::default()).unwrap();
    let first = integrator.solve().unwrap();
    integrator.restart(&[1.0, 0.0], &[]).unwrap();
    let second = integrator.solve().unwrap();
    assert_eq!((first.final_state(), first.stats()), (second.final_state(), second.stats()));
}

#[test]
fn bad_input_is_named() {
    let first_order = refusal(square(0.5).solve_with(GoyalSerbin::default()));
    assert_eq!(first_order, InputError::NeedsFixedStep("goyal-serbin".into()));
    let long = refusal(square(0.5).second_order([0.0; 2]).solve_with(GoyalSerbin::default()));
    let quantity = Quantity::InitialVelocity;
    assert_eq!(long, InputError::SizeMismatch { quantity, expected: 1, found: 2 });

    let with =
        |gamma_squared| GoyalSerbin::new(TwoStage { gamma_squared, ..TwoStage::TABLE_4_FIRST });
    assert!(matches!(with(0.25), Err(InputError::OutOfRange { .. })));
    assert_eq!(with(f64::NAN), Err(InputError::NotFinite(Quantity::GammaSquared)));
    assert!(with(0.02).is_ok() && with(0.5).is_ok());
    let misprinted = TwoStage { m2: 0.2080352101413627, ..TwoStage::TABLE_3 };
    assert_eq!(GoyalSerbin::new(misprinted), Err(InputError::InconsistentMethod));
}

//! Forward sensitivities against closed forms and central differences, and what is refused.

use stiffkit::prelude::*;
use stiffkit::problems::{
    Brusselator1d, Brusselator2d, Hires, ParametricHires, Robertson, TestProblem,
};
use stiffkit::{Cause, Error, InputError};

use crate::{ALL, STIFF, assert_close, each, failure};

/// The jumps compare plain values, so that nothing shows how they move.
#[derive(Clone, Copy)]
enum Toy {
    /// `y' = -p₀ t y²`.
    Riccati,
    /// `y' = -p₀ y`, or `U'' = -p₀ U`.
    Linear,
    /// `x' = -z`, `0 = z³ - (p₀ x)³`.
    Algebraic,
    /// `y' = p₀` until `t = p₁`, and then zero.
    Dose,
    /// `y' = p₀` below `y = 1`, and `3 p₀` above.
    Threshold,
    /// `y' = max(t - p₀, 0)`.
    Ramp,
    /// `y' = sin 3t - p₂ y`, plus `p₀` from `t = p₁` on.
    Forced,
    /// `y' = p₁ (p₀ - y²)`.
    Balance,
}

impl Rhs for Toy {
    fn eval<S: Scalar>(&self, t: S, y: &[S], p: &[S], dy: &mut [S]) -> Result<(), Refused> {
        dy[0] = match self {
            Self::Riccati => -p[0] * t * y[0] * y[0],
            Self::Linear => -p[0] * y[0],
            Self::Algebraic => {
                dy[1] = y[1].powi(3) - (p[0] * y[0]).powi(3);
                -y[1]
            }
            Self::Dose => p[0] * f64::from(t.value() < p[1].value()),
            Self::Threshold => p[0] * if y[0].value() < 1.0 { 1.0 } else { 3.0 },
            Self::Ramp => (t - p[0]).max(0.0),
            Self::Forced => {
                (t * 3.0).sin() - p[2] * y[0] + p[0] * f64::from(t.value() > p[1].value())
            }
            Self::Balance => p[1] * (p[0] - y[0] * y[0]),
        };
        Ok(())
    }
}

fn toy(rhs: Toy, y0: &[f64], p: &[f64]) -> Problem<'static> {
    Problem::generic(rhs, y0, (0.0, 2.0)).parameters(p).rtol(1e-9).atol(1e-11)
}

#[track_caller]
fn refusal(result: Result<Solution, Error>) -> InputError {
    match result {
        Err(Error::Input(error)) => error,
        other => panic!("not refused: {other:?}"),
    }
}

#[test]
fn dense_output_matches_a_closed_form() {
    // More directions than one dual number holds, one of them of a parameter that is unused.
    let (k, y0) = (Wrt::Parameter(0), Wrt::InitialValue(0));
    each(ALL, |method| {
        let problem =
            toy(Toy::Riccati, &[3.0], &[0.7, 0.0]).sensitivities([k, y0, 1.into(), y0, k, y0]);
        let solution = problem.solve_with(method).unwrap();
        for t in [0.0, 0.31, 1.27, 2.0] {
            let y = 1.0 / (1.0 / 3.0 + 0.35 * t * t);
            let (by_k, by_y0) = (-0.5 * t * t * y * y, y * y / 9.0);
            assert_close(
                &solution.at(t).unwrap().to_vec(),
                &[y, by_k, by_y0, 0.0, by_y0, by_k, by_y0],
                1e-6,
            );
        }
    });
}

#[test]
fn a_sensitivity_is_controlled_where_the_state_is_constant() {
    each(ALL, |method| {
        let problem = toy(Toy::Linear, &[0.0], &[3.0]).sensitivities([Wrt::InitialValue(0)]);
        assert_close(
            problem.solve_with(method).unwrap().final_state(),
            &[0.0, f64::exp(-6.0)],
            1e-6,
        );
    });
}

#[test]
fn rosenbrock_methods_keep_their_order() {
    for (method, order) in [(NamedMethod::Rodas4P, 4.0), (NamedMethod::Rodas5P, 5.0)] {
        let [coarse, fine] = [0.1, 0.05].map(|h| {
            let problem = toy(Toy::Riccati, &[3.0], &[0.7]).sensitivities([0]).fixed_step(h);
            problem.solve_with(method).unwrap().final_state()[1]
                + 2.0 / f64::powi(1.0 / 3.0 + 1.4, 2)
        });
        assert!((coarse / fine).abs().log2() > order - 0.5, "{method}: {coarse:e}, {fine:e}");
    }
}

/// Compares `θ ∂y/∂θ` at the end with central differences of tight solves, relative to `y`.
fn assert_matches_differences<P: TestProblem>(
    test: &P,
    end: f64,
    wrt: &[Wrt],
    methods: &[NamedMethod],
) {
    let (y0, p) = (stiffkit::State::into_vec(test.initial_value()), test.parameters());
    let pose = |y0: Vec<f64>, p: Vec<f64>, rtol: f64| {
        let problem = Problem::generic(test.clone(), y0, (0.0, end)).parameters(p);
        problem.rtol(rtol).atol(1e-2 * rtol * test.scale()).output(Output::End)
    };
    let changed = |wrt: Wrt, factor: f64| {
        let (mut y0, mut p) = (y0.clone(), p.clone());
        let value = match wrt {
            Wrt::Parameter(j) => &mut p[j],
            Wrt::InitialValue(i) => &mut y0[i],
            _ => unreachable!(),
        };
        *value *= factor;
        (
            *value / factor,
            pose(y0, p, 1e-12).solve_with(NamedMethod::Radau).unwrap().at(end).unwrap(),
        )
    };
    let sides: Vec<_> =
        wrt.iter().map(|&wrt| [changed(wrt, 1.0 + 1e-5), changed(wrt, 1.0 - 1e-5)]).collect();
    each(methods, |method| {
        let problem = pose(y0.clone(), p.clone(), 1e-9).sensitivities(wrt.to_vec());
        for ((i, k), found) in
            problem.solve_with(method).unwrap().sensitivities(end).unwrap().indexed_iter()
        {
            let [(value, above), (_, below)] = &sides[k];
            let expected = (above[i] - below[i]) / 2e-5;
            let allowed = 1e-5 * (expected.abs() + 0.05 * above[i].abs());
            assert!(
                (value * found - expected).abs() <= allowed,
                "{i}, {k}: {} for {expected}",
                value * found
            );
        }
    });
}

#[test]
fn rober_and_hires_match_central_differences() {
    let wrt = [0.into(), 1.into(), 2.into(), Wrt::InitialValue(0)];
    assert_matches_differences(&Robertson, 40.0, &wrt, STIFF);
    assert_matches_differences(&Robertson, 1e11, &wrt[..3], STIFF);
    assert_matches_differences(&ParametricHires, ParametricHires.span().1, &wrt, STIFF);
    assert_matches_differences(&Hires, Hires.span().1, &[0, 7].map(Wrt::InitialValue), STIFF);
}

#[test]
fn banded_and_sparse_systems_match_central_differences() {
    let (wrt, methods) =
        ([20, 21].map(Wrt::InitialValue), [NamedMethod::Radau, NamedMethod::Rodas5P]);
    assert_matches_differences(&Brusselator1d::new(30), 1.0, &wrt, &methods);
    assert_matches_differences(&Brusselator2d::new(8), 0.1, &wrt, &methods);
}

#[test]
fn algebraic_unknowns_get_consistent_sensitivities() {
    each(STIFF, |method| {
        let problem =
            toy(Toy::Algebraic, &[2.0, 5.0], &[0.7]).mass_matrix([[2.0, 0.0], [0.0, 0.0]]);
        let wrt = [Wrt::Parameter(0), Wrt::InitialValue(0), Wrt::InitialValue(1)];
        let solution = problem.sensitivities(wrt).solve_with(method).unwrap();
        for t in [0.0, 0.9, 2.0] {
            let x = 2.0 * f64::exp(-0.35 * t);
            let expected =
                [x, 0.7 * x, -0.5 * t * x, x - 0.35 * t * x, 0.5 * x, 0.35 * x, 0.0, 0.0];
            assert_close(&solution.at(t).unwrap().to_vec(), &expected, 1e-6);
        }
    });
}

#[test]
fn second_order_systems_have_sensitivities() {
    each(ALL, |method| {
        let problem = toy(Toy::Linear, &[1.0], &[4.0]).second_order([0.0]).sensitivities([0]);
        let (sin, cos) = f64::sin_cos(4.0);
        let expected = [cos, -2.0 * sin, -0.5 * sin, -0.25 * sin - cos];
        assert_close(problem.solve_with(method).unwrap().final_state(), &expected, 1e-6);
    });
}

#[test]
fn fixed_jumps_corners_watching_events_and_bounds_are_followed() {
    each(ALL, |method| {
        for declared in [None, Some(1.3)] {
            let dose =
                toy(Toy::Dose, &[0.0], &[2.0, 1.3]).discontinuities(declared).non_negative([0]);
            let dose = dose.event(Event::new(|_, y| y.iter().sum::<f64>() - 1.0));
            let solution = dose.sensitivities([0]).solve_with(method).unwrap();
            assert_close(solution.final_state(), &[2.6, 1.3], 1e-5);
            assert_close(&[solution.events()[0].t], &[0.5], 1e-6);
            let ramp = toy(Toy::Ramp, &[0.0], &[1.3]).discontinuities(declared).sensitivities([0]);
            assert_close(ramp.solve_with(method).unwrap().final_state(), &[0.245, -0.7], 1e-5);
        }
    });
}

#[test]
fn a_hidden_jump_that_moves_ends_the_run() {
    each(ALL, |method| {
        for rtol in [1e-4, 1e-6, 1e-9] {
            for problem in [
                toy(Toy::Dose, &[0.0], &[2.0, 1.3]).sensitivities([0, 1]),
                toy(Toy::Dose, &[0.0], &[2.0, 1.3]).sensitivities([1]).discontinuities([1.3]),
                toy(Toy::Threshold, &[0.0], &[1.0 / 1.3]).sensitivities([0]),
                toy(Toy::Threshold, &[0.0], &[1.0 / 1.3]).sensitivities([Wrt::InitialValue(0)]),
            ] {
                assert!(
                    failure(problem.rtol(rtol).solve_with(method), &[Cause::MovingJump]).time()
                        <= 1.301
                );
            }
        }
    });
}

#[test]
fn a_jump_is_found_beside_smooth_change() {
    let mut random = fastrand::Rng::with_seed(3);
    each(ALL, |method| {
        for _ in 0..100 {
            let p = [
                10_f64.powf(1.0 - 3.0 * random.f64()),
                0.1 + 1.8 * random.f64(),
                10_f64.powf(3.0 * random.f64() - 1.0),
            ];
            let rtol = 10_f64.powi(random.i32(-10..=-6));
            let outcome =
                toy(Toy::Forced, &[1.0], &p).rtol(rtol).sensitivities([1]).solve_with(method);
            failure(outcome, &[Cause::MovingJump]);
        }
    });
}

#[test]
fn rounding_at_a_steady_state_is_no_jump() {
    let mut random = fastrand::Rng::with_seed(4);
    each(STIFF, |method| {
        for _ in 0..30 {
            let p = [0.1 + random.f64(), 10_f64.powf(9.0 * random.f64())];
            let problem =
                Problem::generic(Toy::Balance, vec![p[0].sqrt() * (1.0 + 1e-15)], (0.0, 1e10));
            let problem = problem.parameters(p).rtol(1e-10).first_step(1.0).sensitivities([0]);
            assert_close(
                &problem.solve_with(method).unwrap().final_state()[1..],
                &[0.5 / p[0].sqrt()],
                1e-8,
            );
        }
    });
}

#[test]
fn what_cannot_be_differentiated_is_refused() {
    let (auto, decay) = (NamedMethod::Auto, || toy(Toy::Linear, &[1.0], &[1.0]).sensitivities([0]));
    let half = || Event::new(|_, y| y[0] - 0.5);
    for event in [half().terminal(), half().then(|_, y, _| y[0] = 1.0)] {
        let problem = decay().event(half()).event(event);
        assert_eq!(refusal(problem.solve_with(auto)), InputError::SensitivityAcrossEvent(1));
    }
    for wrt in [Wrt::Parameter(1), Wrt::InitialValue(1)] {
        assert_eq!(
            refusal(decay().sensitivities([wrt]).solve_with(auto)),
            InputError::NoSuchSensitivity(wrt)
        );
    }
    assert_eq!(refusal(decay().atol(0.0).solve_with(auto)), InputError::SensitivityNeedsAtol(0));
    let closure = crate::scalar(|_, y| -y, 1.0, (0.0, 1.0)).sensitivities([Wrt::InitialValue(0)]);
    assert_eq!(refusal(closure.solve_with(auto)), InputError::NeedsGenericRhs);
    for method in NamedMethod::all().filter(|method| !method.is_adaptive()) {
        let error = refusal(decay().fixed_step(0.1).solve_with(method));
        assert!(error.to_string().contains(&method.to_string()), "{error}");
    }
}

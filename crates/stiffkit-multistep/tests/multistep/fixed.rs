//! What the fixed-step methods share: starts, restarts, dense output and kinds of Jacobian.

use stiffkit_core::stepper::{Size, Stepper};
use stiffkit_core::{Event, InputError, MassMatrix, Method, Ode, Problem, Quantity, Storage};
use stiffkit_multistep::{Average, H2m, Lambert, LinigerOdeh, SecondDerivative, Stabiliser};
use stiffkit_problems::{Robertson, TestProblem};

use crate::common::{assert_close, scalar, solve};
use crate::liniger_odeh::SIMPSON_POINTS;

type Builder = Box<dyn Fn(&Ode<'_>) -> Result<Box<dyn Stepper>, InputError>>;

/// A method of any type.
struct Any(String, Builder);

impl Method for Any {
    fn name(&self) -> std::borrow::Cow<'static, str> {
        self.0.clone().into()
    }

    fn stepper<D: Size>(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        self.1(ode)
    }
}

fn any(method: Result<impl Method + 'static, InputError>) -> Any {
    let method = method.unwrap();
    Any(method.name().into(), Box::new(move |ode| method.stepper::<stiffkit_core::Dynamic>(ode)))
}

/// One method of each kind, all of order 4 or more.
fn methods() -> [Any; 9] {
    [
        any(H2m::new(3)),
        any(H2m::fourth_order()),
        any(SecondDerivative::enright(4)),
        any(SecondDerivative::obrechkoff()),
        any(LinigerOdeh::a4_damped()),
        any(Average::simpson(SIMPSON_POINTS)),
        any(Lambert::fourth_order()),
        any(Lambert::sixth_order().map(|method| method.stabiliser(Stabiliser::Middle))),
        any(H2m::with_error_estimate(2)),
    ]
}

/// `y = 1/(2 + sin t)`.
fn wave(end: f64) -> Problem<'static> {
    scalar(|t, y| -t.cos() * y * y, 0.5, end)
}

#[test]
fn shortened_steps_keep_the_accuracy_and_the_dense_output() {
    let mut random = fastrand::Rng::with_seed(1);
    for method in methods() {
        let end = 2.0 + random.f64();
        let stops: Vec<_> =
            (0..4).map(|_| end * random.f64()).chain([0.505, 1.0 + 1e-13]).collect();
        let solution = solve(wave(end).stop_times(stops.clone()), 0.01, &method);
        assert!(stops.iter().all(|stop| solution.times().contains(stop)));
        for t in (0..=1000).map(|i| end * (f64::from(i) / 1000.0)) {
            assert_close(&solution.at(t).unwrap().to_vec(), &[1.0 / (2.0 + t.sin())], 1e-7);
        }
    }
}

#[test]
fn no_history_survives_a_jump_or_an_event() {
    for method in methods() {
        let switched = scalar(|t, y| if t < 0.5 { -y } else { y }, 1.0, 1.0).discontinuities([0.5]);
        assert_close(solve(switched, 0.01, &method).final_state(), &[1.0], 1e-7);

        let refill = Event::new(|_, y| y[0] - 0.5).then(|_, y, _| y[0] = 1.0);
        let solution = solve(scalar(|_, y| -y, 1.0, 1.0).event(refill), 0.01, &method);
        assert_close(solution.final_state(), &[2.0 * (-1.0_f64).exp()], 1e-7);
    }
}

#[test]
fn a_restarted_integrator_repeats_its_run() {
    for method in methods() {
        let mut integrator = wave(1.03).fixed_step(0.05).integrator(&method).unwrap();
        let first = integrator.solve().unwrap();
        integrator.restart(&[0.5], &[]).unwrap();
        assert!(integrator.solve().unwrap() == first, "{}", method.name());
    }
}

#[test]
fn the_statistics_tell_the_starter_from_the_formula() {
    let solution = solve(wave(1.05), 0.1, H2m::new(4).unwrap());
    let legs: Vec<_> = solution.stats().legs.iter().map(|leg| (&*leg.method, leg.steps)).collect();
    assert_eq!(legs, [("radau", 3), ("h2m4", 7), ("radau", 1)]);
}

/// Diffusion with a source that makes every component `exp(-t)`.
fn diffusion(n: usize) -> Problem<'static> {
    let f = move |t: f64, y: &[f64], dy: &mut [f64]| {
        let at = |i: usize| y.get(i).copied().unwrap_or((-t).exp());
        for i in 0..n {
            let source = (-2.0 * t).exp() - (-t).exp();
            dy[i] = 1e3 * (at(i.wrapping_sub(1)) - 2.0 * y[i] + at(i + 1)) - y[i] * y[i] + source;
        }
    };
    Problem::new(f, vec![1.0; n], (0.0, 0.5))
}

#[test]
fn a_stiff_banded_system_with_a_difference_jacobian() {
    for method in methods() {
        let solution = solve(diffusion(60).banded(1, 1), 0.02, &method);
        assert_eq!(solution.stats().storage, Some(Storage::Banded));
        assert_close(solution.final_state(), &[(-0.5_f64).exp(); 60], 1e-6);
    }
}

#[test]
fn the_starter_crosses_a_nonlinear_initial_layer() {
    for k in 1..=4 {
        let problem = Problem::generic(Robertson, vec![1.0, 0.0, 0.0], (0.0, 40.0));
        let solution =
            solve(problem.parameters(Robertson.parameters()), 0.01, H2m::new(k).unwrap());
        assert_close(solution.final_state(), &[0.7158270687, 9.185535e-6, 0.2841637457], 1e-5);
    }
}

#[test]
fn given_starting_values_are_used_and_checked() {
    let run = |values: &[&[f64]]| {
        wave(1.0).fixed_step(0.1).solve_with(H2m::new(3).unwrap().starting_values(values))
    };
    let solution = run(&[&[0.47], &[0.46]]).unwrap();
    assert_eq!(solution.states().column(0).to_vec()[..3], [0.5, 0.47, 0.46]);
    assert_close(&solution.at(0.1 - 1e-9).unwrap().to_vec(), &[0.47], 1e-8);

    let refusal = |values: &[&[f64]]| match run(values) {
        Err(stiffkit_core::Error::Input(error)) => error,
        other => panic!("{other:?}"),
    };
    let mismatch =
        |quantity, expected, found| InputError::SizeMismatch { quantity, expected, found };
    assert_eq!(refusal(&[&[0.47]]), mismatch(Quantity::StartingValues, 2, 1));
    assert_eq!(refusal(&[&[0.5], &[0.47], &[0.46]]), mismatch(Quantity::StartingValues, 2, 3));
    assert_eq!(refusal(&[&[0.47], &[]]), mismatch(Quantity::StartingValue(1), 1, 0));
    assert_eq!(refusal(&[&[f64::NAN], &[0.4]]), InputError::NotFinite(Quantity::StartingValue(0)));
}

#[test]
fn starting_values_and_separate_solutions_need_a_fixed_step() {
    let given = H2m::new(2).unwrap().starting_values([[1.0]]);
    assert_eq!(wave(1.0).integrator(given).unwrap_err(), InputError::NeedsFixedStep("h2m2".into()));
    let average = Average::adams(1, 2, 1.0, [[0.5], [0.25]]).unwrap();
    assert!(
        average.solve_in_parallel(|| wave(1.0)).unwrap_err().to_string().contains("fixed step")
    );
}

#[test]
fn a_mass_matrix_is_refused() {
    for method in methods() {
        let name = method.name().to_string();
        let refusal = |problem: Problem<'_>| problem.integrator(&method).unwrap_err();
        let weighted = wave(1.0).fixed_step(0.1).mass_matrix(MassMatrix::diagonal([2.0]));
        assert_eq!(refusal(weighted), InputError::MassMatrixUnsupported(name));
    }
}

#[test]
fn a_right_side_that_turns_to_nan_fails_with_the_solution_so_far() {
    for method in methods() {
        let problem = scalar(|t, y| if t > 0.95 { f64::NAN } else { -y }, 1.0, 2.0);
        let (_, time) = crate::common::failure(problem.fixed_step(0.1).solve_with(&method));
        assert_eq!(time, 0.9, "{}", method.name());
    }
}

//! Tableaux, Taylor methods and the iterations that solve them.

use stiffkit_coeffs::tables::{ARK436L2SA_ESDIRK, DOP853, TSIT5};
use stiffkit_coeffs::{Number, Quadrature, Tableau};
use stiffkit_onestep::core::{Cause, HigherOrder, InputError, Output, Problem, Quantity, Storage};
use stiffkit_onestep::{Iteration, OneStep, RungeKutta, Taylor};

use crate::{assert_close, cause, refusal, relaxing, square};

const ITERATIONS: [Iteration; 3] =
    [Iteration::Simplified, Iteration::Newton, Iteration::FixedPoint];

pub(crate) fn implicit(family: Quadrature, stages: usize) -> RungeKutta {
    RungeKutta::new(&Tableau::from_quadrature(family, stages).unwrap()).unwrap()
}

fn one_step(z: f64, method: impl OneStep) -> f64 {
    let decay = |_, y: &[f64], dy: &mut [f64]| dy[0] = z * y[0];
    let problem = Problem::new(decay, vec![1.0], (0.0, 1.0)).fixed_step(1.0);
    problem.solve_with(method).unwrap().final_state()[0]
}

#[test]
fn named_methods_give_independently_computed_values() {
    let heun = Tableau::two_stage(&Number::ratio(1, 2));
    let cases = [
        (RungeKutta::euler(), Tableau::euler(), [1.8844096837187359, 1.93704678369088]),
        (RungeKutta::improved_euler(), heun, [1.9954022845737396, 1.9987988873501124]),
        (RungeKutta::rk4(), Tableau::rk4(), [1.999997607735835, 1.999999848729616]),
    ];
    for (method, tableau, values) in cases {
        let exact = RungeKutta::new(&tableau.unwrap()).unwrap();
        assert_eq!(exact.named(""), method.clone().named(""));
        for (h, value) in [0.05, 0.025].into_iter().zip(values) {
            let solution = square(0.5).fixed_step(h).solve_with(&method).unwrap();
            assert_close(solution.final_state()[0], value, 4e-15);
        }
    }
}

#[test]
fn implicit_methods_follow_their_pade_approximants() {
    let mut rng = fastrand::Rng::with_seed(4);
    for _ in 0..40 {
        let z = -10f64.powf(8.0 * rng.f64() - 2.0);
        let (one_two, zero_two) = (1.0 - 2.0 * z / 3.0 + z * z / 6.0, 1.0 - z + z * z / 2.0);
        let two_two = (1.0 + z / 2.0 + z * z / 12.0) / (1.0 - z / 2.0 + z * z / 12.0);
        let cases = [
            (Quadrature::RadauIIA, 1, 1.0 / (1.0 - z)),
            (Quadrature::LobattoIIIA, 2, (2.0 + z) / (2.0 - z)),
            (Quadrature::RadauIA, 2, (1.0 + z / 3.0) / one_two),
            (Quadrature::LobattoIIIC, 2, 1.0 / zero_two),
            (Quadrature::Gauss, 2, two_two),
            (Quadrature::LobattoIIIB, 3, two_two),
        ];
        for iteration in &ITERATIONS[..if z > -0.5 { 3 } else { 2 }] {
            let tolerance = 1e-11 - 1e-14 * z;
            for (family, stages, value) in cases {
                let method = implicit(family, stages).iteration(*iteration);
                assert_close(one_step(z, method), value, tolerance);
            }
            assert_close(one_step(z, Taylor::Implicit(*iteration)), 1.0 / zero_two, tolerance);
        }
        assert_close(one_step(z, Taylor::Explicit), 1.0 + z + z * z / 2.0, 1e-9 * (1.0 + z * z));
    }
}

#[test]
fn fixed_point_iteration_needs_a_contraction() {
    let method = implicit(Quadrature::RadauIIA, 1).iteration(Iteration::FixedPoint);
    let solution = relaxing(-9.0, 1.0, 0.1).fixed_step(0.1).solve_with(&method).unwrap();
    let exact = (1.0 + 0.9 * 0.1f64.sin() + 0.1 * 0.1f64.cos()) / 1.9;
    assert_close(solution.final_state()[0], exact, 1e-11);
    assert_eq!(solution.stats().jacobians, 0);
    // The iterates alternate about the solution, also where that passes through zero.
    let solution = relaxing(-9.0, 1.0, 10.0).fixed_step(0.1).solve_with(&method).unwrap();
    assert_close(solution.final_state()[0], 10f64.sin(), 3e-3);
    let outcome = relaxing(-11.0, 1.0, 1.0).fixed_step(0.1).solve_with(&method);
    assert_eq!(cause(outcome), Cause::NoConvergence);
}

#[test]
fn an_equation_without_a_root_is_a_named_failure() {
    // y = 1 + y² has no real solution.
    for iteration in &ITERATIONS[..2] {
        let method = implicit(Quadrature::RadauIIA, 1).iteration(*iteration);
        let cause = cause(square(1.0).fixed_step(1.0).solve_with(method));
        assert!(matches!(cause, Cause::NoConvergence | Cause::SingularMatrix), "{cause}");
    }
}

#[test]
fn long_fixed_steps_cross_robertsons_transient() {
    let robertson = |_t, y: &[f64; 3], dy: &mut [f64; 3]| {
        dy[0] = -0.04 * y[0] + 1e4 * y[1] * y[2];
        dy[2] = 3e7 * y[1] * y[1];
        dy[1] = -dy[0] - dy[2];
    };
    let problem = || Problem::new(robertson, [1.0, 0.0, 0.0], (0.0, 40.0)).fixed_step(0.1);
    for (stages, tolerance) in [(1, 1e-3), (3, 1e-7)] {
        let solution = problem().solve_with(implicit(Quadrature::RadauIIA, stages)).unwrap();
        assert_close(solution.final_state()[0], 0.7158270687, tolerance);
    }
    let solution = problem().solve_with(Taylor::Implicit(Iteration::Simplified)).unwrap();
    assert_close(solution.final_state()[0], 0.7158270687, 1e-4);
}

#[test]
fn embedded_weights_control_steps_and_dense_output() {
    let cases = [
        (Tableau::from_table(&TSIT5), -2.0),
        (Tableau::from_dop853(&DOP853), -2.0),
        (Tableau::from_table(&ARK436L2SA_ESDIRK), -1e6),
    ];
    for (tableau, lambda) in cases {
        let method = RungeKutta::new(&tableau.unwrap()).unwrap();
        let problem = relaxing(lambda, 1.0, 5.0).rtol(1e-7).atol(1e-7);
        let solution = problem.solve_with(method).unwrap();
        // Stiff components are interpolated linearly, which takes about 5 / √(8 atol) steps.
        assert!(solution.stats().steps < 6000, "{:?}", solution.stats());
        for t in (0..=500).map(|i| f64::from(i) / 100.0) {
            assert_close(solution.at(t).unwrap()[0], (lambda * t).exp() + t.sin(), 2e-6);
        }
    }
}

#[test]
fn the_last_stage_serves_the_next_step() {
    let method = RungeKutta::new(&Tableau::from_table(&TSIT5).unwrap()).unwrap();
    let solution = square(0.5).fixed_step(0.05).solve_with(method).unwrap();
    assert_eq!(solution.stats().f_calls, 1 + 6 * 10);
}

#[test]
fn dense_output_does_not_overshoot_a_stiff_transient() {
    let problem = relaxing(-1e8, 1.0, 1.0).fixed_step(0.1).output(Output::Every(0.01));
    let solution = problem.solve_with(implicit(Quadrature::RadauIIA, 2)).unwrap();
    for (t, y) in solution.rows() {
        assert_close(y[0], t.sin(), if t < 0.1 { 1.0 } else { 2e-3 });
    }
}

#[test]
fn coupled_stages_keep_a_band() {
    let n = 3000;
    let angle = std::f64::consts::PI / (n + 1) as f64;
    let heat = |_, u: &[f64], du: &mut [f64]| {
        let at = |i: usize| u.get(i).copied().unwrap_or(0.0);
        (0..n).for_each(|i| du[i] = 1e6 * (at(i.wrapping_sub(1)) - 2.0 * u[i] + at(i + 1)));
    };
    let mode: Vec<_> = (1..=n).map(|i| (angle * i as f64).sin()).collect();
    let problem = Problem::new(heat, mode.clone(), (0.0, 1.0)).banded(1, 1).fixed_step(0.1);
    let solution = problem.solve_with(implicit(Quadrature::RadauIIA, 3)).unwrap();
    assert_eq!(solution.stats().storage, Some(Storage::Banded));
    let decay = (-4e6 * (0.5 * angle).sin().powi(2)).exp();
    assert_close(solution.final_state()[n / 2], decay * mode[n / 2], 1e-8);
}

#[test]
fn an_equation_of_third_order_reduces() {
    // y''' = -y' from (0, 1, 0) is the sine.
    let third = || HigherOrder::new(3, 1, |_: f64, y: &[f64], top: &mut [f64]| top[0] = -y[1]);
    let problem = Problem::from_system(third(), [0.0, 1.0, 0.0], (0.0, 1.0)).fixed_step(0.01);
    let solution = problem.solve_with(RungeKutta::rk4()).unwrap();
    for (&found, exact) in solution.final_state().iter().zip([1f64.sin(), 1f64.cos(), -1f64.sin()])
    {
        assert_close(found, exact, 1e-9);
    }
    let short = Problem::from_system(third(), [0.0, 1.0], (0.0, 1.0)).solve_with(Taylor::Explicit);
    let quantity = Quantity::InitialState;
    assert_eq!(refusal(short), InputError::SizeMismatch { quantity, expected: 3, found: 2 });
}

#[test]
fn useless_tableaux_are_refused() {
    let half = || vec![Number::ratio(1, 2)];
    let tableau = Tableau::new(vec![vec![]], half()).unwrap();
    assert_eq!(RungeKutta::new(&tableau), Err(InputError::InconsistentMethod));
    let embedded = |weights| Tableau::euler().unwrap().with_embedded(weights).unwrap();
    assert_eq!(RungeKutta::new(&embedded(half())), Err(InputError::InconsistentMethod));
    // An estimate that is always zero would accept every step.
    let blind = RungeKutta::new(&embedded(vec![Number::ONE])).unwrap();
    assert!(matches!(refusal(square(0.5).solve_with(blind)), InputError::NeedsFixedStep(_)));
}

//! The standard stiff problems, and the automatic choice of method.

use stiffkit::prelude::*;
use stiffkit::problems::{E5, Pleiades, TestProblem, zoo};

use crate::{STIFF, assert_close, each, scalar};

#[test]
fn the_standard_problems_meet_their_references() {
    let standard = ["rober", "hires", "vdpol", "orego", "pollu", "bruss", "chemakzo", "transamp"];
    for problem in zoo().iter().filter(|problem| standard.contains(&problem.name())) {
        each(STIFF, |method| {
            for rtol in [1e-4, 1e-7] {
                let solution =
                    problem.problem(rtol).output(Output::End).solve_with(method).unwrap();
                let error = problem.error(solution.final_state()).unwrap();
                assert!(error <= 100.0 * rtol, "{} at {rtol:e}: {error:e}", problem.name());
            }
        });
    }
}

#[test]
fn e5_ends_at_its_reference() {
    let e5 = zoo().into_iter().find(|problem| problem.name() == "e5").unwrap();
    each(&[NamedMethod::Auto, NamedMethod::Radau, NamedMethod::Hybrid], |method| {
        for rtol in [1e-4, 1e-7, 1e-10] {
            let error =
                e5.error(e5.problem(rtol).solve_with(method).unwrap().final_state()).unwrap();
            assert!(error <= e5.reference_error(), "at {rtol:e}: {error:e}");
        }
    });
}

/// The values are SciPy's Radau and LSODA, which agree, on the three equations that remain when
/// the invariant is used.
#[test]
fn e5_is_right_in_each_component_however_small() {
    let expected = [
        [1.6180770e-3, 1.3822370e-10, 8.2515735e-12, 1.2997213e-10],
        [4.7150334e-10, 1.8188896e-14, 1.8188812e-14, 8.3484020e-20],
        [3.1317148e-14, 1.4840958e-16, 1.4840958e-16, 4.5243728e-26],
    ];
    let methods = [NamedMethod::Auto, NamedMethod::Radau, NamedMethod::Hybrid, NamedMethod::Bdf];
    each(&methods, |method| {
        let e5 = Problem::generic(E5, E5.initial_value().to_vec(), (0.0, 1e9)).rtol(1e-8);
        let e5 = e5.atol(1e-32).output(Output::At(vec![1e3, 1e7, 1e9]));
        let solution = e5.solve_with(method).unwrap();
        let ratios: Vec<_> = solution
            .states()
            .iter()
            .zip(expected.as_flattened())
            .map(|(y, exact)| y / exact)
            .collect();
        assert_close(&ratios, &[1.0; 12], 1e-5);
    });
}

#[test]
fn hybrid_sees_its_error_when_the_jacobian_is_zero() {
    for tolerance in [1e-4, 1e-6, 1e-8, 1e-10] {
        let quadrature = scalar(|t, _| t.cos(), 0.0, (0.0, 20.0)).rtol(tolerance).atol(tolerance);
        let solution = quadrature.output(Output::End).solve_with(Hybrid).unwrap();
        assert_close(solution.final_state(), &[20.0_f64.sin()], tolerance);
    }
}

fn methods(solution: &Solution) -> Vec<&str> {
    solution.stats().legs.iter().map(|leg| &*leg.method).collect()
}

#[test]
fn auto_detects_stiffness() {
    let oscillator = |_, y: &[f64], dy: &mut [f64]| {
        dy.copy_from_slice(&[y[1], 1000.0 * (1.0 - y[0] * y[0]) * y[1] - y[0]])
    };
    let solution = Problem::new(oscillator, vec![0.5, 0.5], (0.0, 500.0)).solve().unwrap();
    assert_close(
        &[solution.final_state()[0], 1e3 * solution.final_state()[1]],
        &[-1.7487692, 0.8496617],
        1e-5,
    );
    assert!(solution.stats().f_calls < 3500, "{:?}", solution.stats());
}

#[test]
fn auto_switches_both_ways() {
    // At a tight tolerance, only a larger system is better off without Radau.
    for (rtol, explicit, n) in [(1e-3, "tsit5", 1), (1e-9, "dop853", 24)] {
        // Stiff around t = 10 only.
        let rhs = |t: f64, y: &[f64], dy: &mut [f64]| {
            let (rate, mean) =
                (1e7 * (-(t - 10.0).powi(2)).exp(), y.iter().sum::<f64>() / n as f64);
            dy.iter_mut()
                .zip(y)
                .for_each(|(dy, y)| *dy = rate * (2.0 * t.sin() - y - mean) + t.cos());
        };
        let passing = Problem::new(rhs, vec![0.0; n], (0.0, 100.0));
        let solution = passing.rtol(rtol).atol(rtol).solve().unwrap();
        assert_close(solution.final_state(), &vec![100.0_f64.sin(); n], 100.0 * rtol);
        let ran = methods(&solution);
        assert!(ran.len() >= 3 && ran[0] == explicit && ran[ran.len() - 1] == explicit, "{ran:?}");
        assert_eq!(
            solution.stats().legs.iter().map(|leg| leg.steps).sum::<u64>(),
            solution.stats().steps
        );
    }
}

#[test]
fn auto_detects_stiffness_at_tight_tolerances() {
    for rtol in [1e-10, 1e-11, 1e-12, 1e-13] {
        let forced = scalar(|t, y| 1e3 * (t.sin() - y) + t.cos(), 0.0, (0.0, 10.0));
        let solution = forced.rtol(rtol).atol(rtol).output(Output::End).solve().unwrap();
        assert_close(solution.final_state(), &[10.0_f64.sin()], 100.0 * rtol);
        // An explicit method needs over 1,500 steps for stability alone.
        assert!(solution.stats().steps < 300, "at {rtol:e}: {:?}", solution.stats());
    }
}

#[test]
fn auto_finds_the_method_that_does_less_work() {
    let calls = |problem: Problem<'_>, method: NamedMethod| {
        let solution = problem.output(Output::End).solve_with(method).unwrap();
        assert_close(solution.final_state(), &[30.0_f64.sin()], 1e-5);
        solution.stats().f_calls
    };
    let forced = |rate: f64| scalar(move |t, y| rate * (t.sin() - y) + t.cos(), 0.0, (0.0, 30.0));
    for rate in [10.0, 50.0, 200.0] {
        let smooth = || forced(rate).rtol(1e-12).atol(1e-12);
        assert!(calls(smooth(), NamedMethod::Auto) < 2 * calls(smooth(), NamedMethod::Radau));
    }
    // Under a longest step, the cheapest step wins.
    for (rate, best) in [(1.0, NamedMethod::Tsit5), (1e6, NamedMethod::Bdf)] {
        let capped = || forced(rate).max_step(0.003);
        assert!(4 * calls(capped(), NamedMethod::Auto) < 5 * calls(capped(), best));
    }
}

#[test]
fn auto_finds_stiffness_again_after_many_calm_stretches() {
    let rate = |t: f64| if t % 10.0 < 9.0 { 0.1 } else { 1e5 };
    let problem = scalar(move |t, y| rate(t) * (t.sin() - y) + t.cos(), 0.0, (0.0, 200.0));
    let jumps = (1..=20).flat_map(|k| [1.0, 0.0].map(|early| f64::from(10 * k) - early));
    let solution = problem.discontinuities(jumps).max_step(0.1).solve().unwrap();
    assert_close(solution.final_state(), &[200.0_f64.sin()], 1e-5);
    // An explicit method needs 15,000 steps for each stiff stretch.
    assert!(solution.stats().steps < 15_000, "{:?}", solution.stats());
}

#[test]
fn auto_leaves_a_fast_mode_to_the_explicit_method_unless_the_run_outlasts_it() {
    // y = exp(-8 t) (cos 90 t, sin 90 t)
    let ringing = |end: f64| {
        let rhs = |_t, y: &[f64; 2], dy: &mut [f64; 2]| {
            *dy = [-8.0 * y[0] - 90.0 * y[1], 90.0 * y[0] - 8.0 * y[1]];
        };
        Problem::new(rhs, [1.0, 0.0], (0.0, end)).rtol(1e-3).atol(1e-3).solve().unwrap()
    };
    assert_eq!(methods(&ringing(1.0)), ["tsit5"]);
    assert_eq!(methods(&ringing(100.0)), ["tsit5", "rodas5p"]);
}

#[test]
fn auto_stays_explicit_on_an_orbit() {
    let loose = Pleiades.problem().into_dynamic().rtol(1e-4).atol(1e-4).solve().unwrap();
    assert_eq!(methods(&loose), ["tsit5"]);
    for (rtol, atol) in [(1e-9, 1e-10), (1e-9, 1e-9), (1e-12, 1e-12), (0.0, 1e-9)] {
        let solution = Pleiades.problem().into_dynamic().rtol(rtol).atol(atol).solve().unwrap();
        let stats = solution.stats();
        assert_eq!(methods(&solution)[0], "dop853");
        assert!(30 * stats.jacobians < stats.steps, "{stats:?}");
        assert!(Pleiades.error(solution.final_state(), 1.0).unwrap() < 1e-6);
    }
}

/// Thirty barely damped oscillators with frequencies from 100 to 3000, each following `sin t`.
fn oscillators() -> Problem<'static> {
    let rhs = |t: f64, y: &[f64], dy: &mut [f64]| {
        for k in 0..30 {
            let (frequency, a, b) =
                (100.0 * (k + 1) as f64, y[2 * k] - t.sin(), y[2 * k + 1] - t.sin());
            dy[2 * k] = t.cos() + frequency * (b - 0.02 * a);
            dy[2 * k + 1] = t.cos() - frequency * (a + 0.02 * b);
        }
    };
    Problem::new(rhs, vec![0.0; 60], (0.0, 50.0)).atol(1e-6).output(Output::End)
}

#[test]
fn stiff_oscillations_that_have_died_do_not_hold_back_the_step() {
    // Resolving the fastest oscillation would take over 100,000 steps.
    for (method, most) in
        [(NamedMethod::Auto, 3000), (NamedMethod::Hybrid, 6000), (NamedMethod::Bdf, 30_000)]
    {
        let solution = oscillators().solve_with(method).unwrap();
        println!("with {method}: {:?}", solution.stats());
        assert_close(solution.final_state(), &[50.0_f64.sin(); 60], 1e-4);
        assert!(solution.stats().steps < most, "{method}: {:?}", solution.stats());
    }
}

#[test]
fn auto_starts_with_a_stiff_method_on_smooth_diffusion() {
    const N: usize = 2000;
    let spacing = std::f64::consts::PI / (N + 1) as f64;
    let heat = |_: f64, y: &[f64], dy: &mut [f64]| {
        for i in 0..N {
            let [left, right] = [i.wrapping_sub(1), i + 1].map(|j| y.get(j).unwrap_or(&0.0));
            dy[i] = (left - 2.0 * y[i] + right) / (spacing * spacing);
        }
    };
    let mode: Vec<_> = (1..=N).map(|i| (i as f64 * spacing).sin()).collect();
    let solution = Problem::new(heat, mode.clone(), (0.0, 1.0)).banded(1, 1).solve().unwrap();
    let exact: Vec<_> = mode.iter().map(|y| y / std::f64::consts::E).collect();
    assert_close(solution.final_state(), &exact, 1e-4);
    assert_eq!(solution.stats().legs[0].method, "bdf");
}

#[test]
fn auto_takes_no_explicit_step_that_is_accurate_but_unstable() {
    let brusselator = stiffkit::problems::Brusselator1d::new(500);
    for rtol in [1e-2, 1e-3, 1e-4] {
        let solution = brusselator.problem().into_dynamic().rtol(rtol).atol(rtol).solve().unwrap();
        assert_eq!(methods(&solution), ["bdf"]);
    }
}

#[test]
fn auto_does_not_stir_up_a_fast_oscillation_that_starts_at_rest() {
    let lattice = zoo().into_iter().find(|problem| problem.name() == "fpu_stiff").unwrap();
    for rtol in [1e-3, 1e-4, 1e-5, 1e-6] {
        let solution = lattice.problem(rtol).output(Output::End).solve().unwrap();
        assert!(lattice.error(solution.final_state()).unwrap() < rtol);
        // An explicit method needs 30 steps for stability alone.
        assert!(solution.stats().steps < 10, "{rtol}: {:?}", solution.stats());
    }
}

#[test]
fn auto_keeps_the_rounding_of_times_out_of_a_late_pulse() {
    let pulse: stiffkit::model::Model = "x' = 1e4*exp(-((t-75)*1e4)^2)".parse().unwrap();
    let solution = pulse.problem((0.0, 200.0)).rtol(1e-11).atol(1e-15).solve().unwrap();
    // One rounding of the time is 1e-10 of the width.
    assert_close(solution.final_state(), &[std::f64::consts::PI.sqrt()], 3e-11);
    assert_eq!(methods(&solution), ["dop853", "radau"]);
}

#[test]
fn auto_lets_radau_damp_stiff_oscillations_at_any_tolerance() {
    for rtol in [1e-3, 3e-4, 1e-4, 1e-5, 3e-7, 1e-7, 1e-8] {
        let solution = oscillators().rtol(rtol).atol(rtol).solve().unwrap();
        assert_close(solution.final_state(), &[50.0_f64.sin(); 60], 100.0 * rtol);
        assert!(solution.stats().steps < 3000, "{rtol}: {:?}", solution.stats());
    }
}

#[test]
fn bdf_rises_from_first_order_on_a_solution_that_changes_slowly() {
    for first_step in [1e-6, 3e-4, 1e-3, 0.1] {
        let solution =
            scalar(|_, y| y, 1.0, (0.0, 10.0)).first_step(first_step).solve_with(Bdf).unwrap();
        assert!(solution.stats().steps < 300, "{:?}", solution.stats());
    }
}

#[test]
fn bdf_is_right_in_every_component_of_a_long_state() {
    // Long enough to be taken by cache lines, with three components left over.
    let initial: Vec<f64> = (0..65_539).map(|i| 1.0 + f64::from(i % 7)).collect();
    let exact: Vec<f64> = initial.iter().map(|y| y / (1.0 + 0.5 * y)).collect();
    let rhs = |t: f64, y: &[f64], dy: &mut [f64]| {
        dy.iter_mut().zip(y).for_each(|(dy, y)| *dy = -t * y * y);
    };
    let problem = Problem::new(rhs, initial, (0.0, 1.0)).banded(1, 1).output(Output::End);
    assert_close(problem.solve_with(Bdf).unwrap().final_state(), &exact, 1e-5);
}

/// `z` follows `sin t` at the rate `10 t²`, beside an oscillator. A power of two changes no rounding.
#[test]
fn auto_notices_a_fast_mode_whatever_its_unit() {
    let end = 20.0;
    let legs = [1.0, 0.5_f64.powi(60)].map(|unit| {
        let f = move |t: f64, &[x, v, z]: &[f64; 3], dy: &mut [f64; 3]| {
            *dy = [v, -x, 10.0 * t * t * (unit * t.sin() - z) + unit * t.cos()];
        };
        let atol = vec![1e-7, 1e-7, 1e-7 * unit];
        let problem = Problem::new(f, [1.0, 0.0, 0.0], (0.0, end)).rtol(1e-7).atol(atol);
        let solution = problem.output(Output::End).solve().unwrap();
        let y = solution.final_state();
        assert_close(&[y[0], y[2] / unit], &[end.cos(), end.sin()], 1e-5);
        solution.stats().legs.clone()
    });
    assert!(legs[0].len() > 1 && legs[0][..2] == legs[1][..2], "{legs:?}");
}

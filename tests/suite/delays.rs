//! Delay equations, with every adaptive method.

use std::f64::consts::{E, FRAC_PI_2};
use std::ops::ControlFlow;

use stiffkit::model::Model;
use stiffkit::prelude::*;
use stiffkit::{Cause, InputError};

use crate::{ALL, STIFF, assert_close, each, failure};

const RTOL: f64 = 1e-8;

/// `y' = f(t, y, z)`, where `z` is the delayed value.
fn delayed<'a>(
    f: impl Fn(f64, f64, f64) -> f64 + 'a,
    delay: Delay<'a>,
    y0: f64,
    span: (f64, f64),
) -> Problem<'a> {
    let f = move |t, y: &[f64], p: &[f64], dy: &mut [f64]| dy[0] = f(t, y[0], p[0]);
    Problem::parametric(f, vec![y0], span).delay(delay.reads(0, 0)).rtol(RTOL)
}

/// The last row of a model's columns.
#[track_caller]
fn last_row(text: &str, method: NamedMethod) -> Vec<f64> {
    let model: Model = text.parse().unwrap();
    let problem = model.problem(model.settings().span()).rtol(RTOL).output(Output::End);
    let mut run = problem.integrator(method).unwrap();
    run.solve().unwrap();
    model.columns().row(run.t(), run.y(), run.parameters()).unwrap().to_vec()
}

/// Problem A1 of Enright and Hayashi's test set (1997), and the delayed Oregonator of Epstein and
/// Luo (1991). The values are from SciPy's DOP853 and LSODA by the method of steps, at rtol 1e-13.
#[test]
fn mackey_glass_and_the_stiff_oregonator_are_within_100_rtol() {
    each(ALL, |method| {
        let blood = |_, y, z: f64| 0.2 * z / (1.0 + z.powi(10)) - 0.1 * y;
        let solution = delayed(blood, Delay::constant(14.0), 0.5, (0.0, 500.0)).solve_with(method);
        assert_close(solution.unwrap().final_state(), &[1.010_443_111_70], 100.0 * RTOL);
    });
    let oregonator = "a=1.34*.06*v\nb=1.6e9*u*delay(v,.15)\nc=8e3*.06*u\nu'=a-b+c-8e7*u^2\nv'=c-a-b
        u(0)=1e-10\nv(0)=1e-5\n@ total=100.5, atoler=1e-20";
    each(STIFF, |method| {
        let end = last_row(oregonator, method);
        assert_close(
            &[end[0] / 2.749_853_02e-10, end[1] / 3.559_048_987e-7],
            &[1.0; 2],
            100.0 * RTOL,
        );
    });
}

#[test]
fn steps_end_where_a_jump_at_the_start_comes_back() {
    each(ALL, |method| {
        // With y = 0 before the start, y = Σ (-1)ᵏ (t - k)ᵏ / k! over k ≤ t.
        let problem = delayed(|_, _, z| -z, Delay::constant(1.0), 1.0, (0.0, 4.5));
        let solution = problem.history(|_, _, y| y[0] = 0.0).solve_with(method).unwrap();
        let exact = 1.0 - 3.5 + 6.25 / 2.0 - 3.375 / 6.0 + 0.0625 / 24.0;
        assert_close(solution.final_state(), &[exact], 10.0 * RTOL);
        for echo in [1.0, 2.0, 3.0, 4.0] {
            assert!(
                solution.times().iter().any(|t| (t - echo).abs() < 1e-13),
                "no step ends at {echo}"
            );
        }
    });
}

/// Neves's y' = y(t) y(ln y(t)) / t, with y = 1 up to t = 1, has breaks at e and e².
#[test]
fn the_breaks_of_a_state_dependent_delay_are_located() {
    each(ALL, |method| {
        let delay = Delay::varying(|t, y, _| t - y[0].ln());
        let solution =
            delayed(|t, y, z| y * z / t, delay, 1.0, (1.0, 10.0)).solve_with(method).unwrap();
        let exact = (E / (3.0 - 10_f64.ln())).powf(E);
        assert_close(solution.final_state(), &[exact], 100.0 * RTOL * exact);
        for echo in [E, E * E] {
            assert!(
                solution.times().iter().any(|t| (t - echo).abs() < 1e-6),
                "no step ends at {echo}"
            );
        }
    });
}

#[test]
fn a_delay_may_vanish_or_be_far_shorter_than_the_steps() {
    each(ALL, |method| {
        // y' = y(t/2) has the series Σ tᵏ / (k! 2^(k(k-1)/2)).
        let pantograph = delayed(|_, _, z| z, Delay::varying(|t, _, _| 0.5 * t), 1.0, (0.0, 3.0));
        let terms = (0..30).scan(1.0, |term, k| {
            Some(std::mem::replace(term, *term * 3.0 / f64::from(k + 1) / 2_f64.powi(k)))
        });
        assert_close(
            pantograph.solve_with(method).unwrap().final_state(),
            &[terms.sum()],
            1e3 * RTOL,
        );
        for length in [0.0, 1e-6_f64] {
            let problem = delayed(
                move |_, _, z| -z * (-length).exp(),
                Delay::constant(length),
                1.0,
                (0.0, 3.0),
            );
            let solution = problem.history(|t, _, y| y[0] = (-t).exp()).solve_with(method).unwrap();
            assert_close(solution.final_state(), &[(-3_f64).exp()], 10.0 * RTOL);
            assert!(solution.stats().steps < 1000, "{:?}", solution.stats());
        }
    });
}

#[test]
fn a_delay_that_reads_backwards_crosses_a_jump_both_ways() {
    each(ALL, |method| {
        // It reads the time sin t, which is after the start from 0 to π and from 2π on.
        let delay = Delay::varying(|t, _, _| t - t.sin());
        let problem = delayed(|_, _, z| f64::from(z > -1.0), delay, 0.0, (0.0, 7.0));
        let solution = problem.history(|_, _, y| y[0] = -2.0).solve_with(method).unwrap();
        assert_close(solution.final_state(), &[7.0 - std::f64::consts::PI], 10.0 * RTOL);
    });
}

#[test]
fn a_smooth_spike_is_not_stepped_over_when_it_comes_back() {
    let text = "x'=-2e4*(t-3)*exp(-1e4*(t-3)^2)\ny'=delay(x,500)\n@ total=1000, atoler=1e-12";
    each(ALL, |method| {
        assert_close(&last_row(text, method)[1..], &[0.01 * std::f64::consts::PI.sqrt()], 1e-5);
    });
}

#[test]
fn events_rows_and_restarts_see_the_past() {
    each(ALL, |method| {
        // y = sin t, and the delayed value is -cos t.
        let problem = || {
            let problem = delayed(|_, _, z| -z, Delay::constant(FRAC_PI_2), 0.0, (0.0, 6.0));
            problem.history(|t, _, y| y[0] = t.sin()).event(Event::parametric(|_, _, p| p[0]))
        };
        let mut rows = Vec::new();
        let streamed = problem().output(Output::Every(0.5)).stream(|t, _, p| {
            rows.push(p[0] + t.cos());
            ControlFlow::Continue(())
        });
        streamed.solve_with(method).unwrap();
        assert_close(&rows, &[0.0; 13], 100.0 * RTOL);

        let mut run = problem().integrator(method).unwrap();
        let first = run.solve().unwrap();
        let times: Vec<_> = first.events().iter().map(|event| event.t).collect();
        assert_close(&times, &[FRAC_PI_2, 3.0 * FRAC_PI_2], 100.0 * RTOL);
        run.restart(&[0.0], &[0.0]).unwrap();
        assert_eq!(run.solve().unwrap().states(), first.states());
    });
}

#[test]
fn a_model_has_xppauts_history_and_the_jumps_of_its_events_come_back() {
    let cases: [(&str, &[f64]); 8] = [
        ("x'=0\ny'=delay(x,1)\nx(0)=3", &[3.0, 6.0]),
        ("x'=0\ny'=delay(x,1)\ninit x=3", &[3.0, 3.0]),
        ("x[1..1]'=0\ny'=delay(x1,1)\nx[1..1](0)=3", &[3.0, 3.0]),
        ("x'=1\nq=4*x+t\ny'=delay(q,1)", &[2.0, 2.0]),
        ("x'=0\ny'=delay(x,1)\nx(0)=3+2*t", &[3.0, 5.0]),
        ("x'=0\ny'=delay(x,1)\nglobal 1 t-.25 {x=4}", &[4.0, 3.0]),
        ("par tau=0\nx'=1\ny'=del_shft(x,0,tau)\nglobal 1 t-1 {tau=1}", &[2.0, 1.0]),
        ("x'=2*t\naux rise=x-delay(x,.5)", &[4.0, 1.75]),
    ];
    each(ALL, |method| {
        for (text, expected) in cases {
            assert_close(&last_row(&format!("{text}\n@ total=2"), method), expected, 10.0 * RTOL);
        }
    });
    // The jump of an algebraic variable comes back for ever.
    let neutral = "x'=u\nsolve u=0\n0=u-delay(u,1)-1\n@ total=12.5";
    each(STIFF, |method| assert_close(&last_row(neutral, method), &[84.5, 13.0], 1e-6));
}

#[test]
fn the_past_is_kept_in_bounded_memory() {
    let [short, long] = [100.0, 3000.0].map(|end| {
        let problem = delayed(|_, y, z| 2.0 * y * (1.0 - z), Delay::constant(1.0), 0.5, (0.0, end));
        let mut run = problem.rtol(1e-5).output(Output::End).integrator(NamedMethod::Auto).unwrap();
        allocation_counter::measure(|| drop(run.solve().unwrap())).bytes_total
    });
    // Keeping every step would take 30 times as much.
    assert!(long < 3 * short, "{short} and {long} bytes");
}

#[test]
fn a_fixed_step_reads_the_past_too() {
    let problem = delayed(|_, _, z| -z, Delay::constant(FRAC_PI_2), 0.0, (0.0, 6.0));
    let problem = problem.history(|t, _, y| y[0] = t.sin()).fixed_step(0.02);
    let solution = problem.solve_with("rk4".parse::<NamedMethod>().unwrap()).unwrap();
    assert_close(solution.final_state(), &[6_f64.sin()], 1e-8);
}

#[test]
fn an_impossible_delay_is_refused_or_ends_the_run() {
    let solve = |delay, span| delayed(|t, _, z| t.cos() - z, delay, 1.0, span).solve();
    let invalid = [Cause::InvalidDelay { delay: 0 }];
    failure(solve(Delay::constant(-1.0), (0.0, 5.0)), &invalid);
    failure(solve(Delay::constant(f64::NAN), (0.0, 5.0)), &invalid);
    failure(solve(Delay::varying(|t, _, _| 2.0 - t), (0.0, 5.0)), &invalid);
    failure(solve(Delay::varying(|t, _, _| 0.9 * t).at_most(1.0), (0.0, 500.0)), &invalid);
    let backwards = solve(Delay::constant(1.0), (5.0, 0.0)).unwrap_err();
    assert!(matches!(backwards, stiffkit::Error::Input(InputError::DelayUnsupported(_))));
    assert!(solve(Delay::constant(1.0).reads(1, 0), (0.0, 5.0)).unwrap_err().failure().is_none());
}

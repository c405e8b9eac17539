//! Spans, output times, stop times and step-by-step use.

use std::ops::ControlFlow;

use stiffkit::InputError;
use stiffkit::prelude::*;
use stiffkit::problems::{ProtheroRobinson, Robertson, TestProblem};

use crate::{ALL, STIFF, assert_close, each, scalar};

fn decay(span: (f64, f64)) -> Problem<'static> {
    scalar(|_, y| -y, 1.0, span)
}

#[test]
fn a_span_of_zero_length_gives_one_row() {
    each(ALL, |method| {
        for output in
            [Output::Dense, Output::Steps, Output::End, Output::At(vec![2.0]), Output::Every(0.1)]
        {
            let solution =
                scalar(|_, y| -y, 3.0, (2.0, 2.0)).output(output).solve_with(method).unwrap();
            assert_eq!(solution.rows().collect::<Vec<_>>(), [(2.0, &[3.0][..])]);
            assert_eq!((solution.status(), solution.at(2.0).unwrap()[0]), (Status::Completed, 3.0));
        }
    });
}

#[test]
fn grids_end_exactly_and_add_no_sliver() {
    each(ALL, |method| {
        let tenths: Vec<_> = (0..=10).map(|k| f64::from(k) / 10.0).collect();
        assert_eq!(
            decay((0.0, 1.0)).output(Output::Every(0.1)).solve_with(method).unwrap().times(),
            tenths
        );
        assert_eq!(decay((0.0, 1.0)).fixed_step(0.1).solve_with(method).unwrap().times(), tenths);
        for (span, h, rows) in [
            ((0.0, 2.1), 0.3, 8),
            ((0.7, -1.4), 0.7, 4),
            ((1e6, 1e6 + 0.9), 0.3, 4),
            ((0.0, 1.0), 0.3, 5),
            ((0.0, 1.0), 7.0, 2),
        ] {
            for problem in [decay(span).fixed_step(h), decay(span).output(Output::Every(h))] {
                let solution = problem.solve_with(method).unwrap();
                assert_eq!((solution.times().len(), solution.times()[rows - 1]), (rows, span.1));
            }
        }
    });
}

#[test]
fn the_right_side_is_never_called_outside_the_span() {
    each(ALL, |method| {
        for end in [1e-4_f64, -1e-4] {
            let guarded = |t: f64, y| {
                assert!((0.0..=1.0).contains(&(t / end)), "called at {t}");
                2.0 * y
            };
            assert_close(
                scalar(guarded, 1.0, (0.0, end)).solve_with(method).unwrap().final_state(),
                &[(2.0 * end).exp()],
                1e-7,
            );
        }
    });
}

#[test]
fn a_stop_time_swallows_no_output() {
    each(ALL, |method| {
        for sign in [1.0, -1.0] {
            let ramp =
                || scalar(|_, _| 1.0, 0.0, (0.0, 2.0 * sign)).stop_times([1.5 * sign, 9.0, 0.0]);
            let solution = ramp().output(Output::Every(0.1)).solve_with(method).unwrap();
            assert_eq!(
                solution.times(),
                (0..=20).map(|k| sign * f64::from(k) / 10.0).collect::<Vec<_>>()
            );
            assert_close(&solution.states().column(0).to_vec(), solution.times(), 1e-12);
            assert!(ramp().solve_with(method).unwrap().times().contains(&(1.5 * sign)));
        }
    });
}

#[test]
fn stop_times_one_rounding_apart_do_no_harm() {
    each(ALL, |method| {
        let times = [0.3, 0.1 + 0.2, 0.3, 1.0_f64.next_down(), 1e-200];
        for problem in
            [decay((0.0, 1.0)).stop_times(times), decay((0.0, 1.0)).discontinuities(times)]
        {
            assert_close(
                problem.rtol(1e-8).solve_with(method).unwrap().final_state(),
                &[(-1.0_f64).exp()],
                1e-6,
            );
        }
    });
}

#[test]
fn a_short_pulse_is_seen_if_declared_or_with_a_largest_step() {
    each(ALL, |method| {
        let open = |t: f64| 1.0 < t && t < 1.05;
        let closed = |t: f64| (1.0..=1.05).contains(&t);
        for inside in [open, closed] {
            let pulse = |y0, span| {
                scalar(move |t, y| -y + if inside(t) { 20.0 } else { 0.0 }, y0, span).rtol(1e-9)
            };
            let end = 0.512566928898;
            let declared =
                pulse(1.0, (0.0, 2.0)).discontinuities([1.05, 1.0]).solve_with(method).unwrap();
            assert_close(declared.final_state(), &[end], 1e-7);
            assert!(declared.stats().rejected < 10, "{:?}", declared.stats());
            let back =
                pulse(end, (2.0, 0.0)).discontinuities([1.0, 1.05]).solve_with(method).unwrap();
            assert_close(back.final_state(), &[1.0], 1e-6);

            let limited = pulse(1.0, (0.0, 2.0)).max_step(0.01).solve_with(method).unwrap();
            assert_close(limited.final_state(), &[end], 1e-6);
            assert!(limited.times().windows(2).all(|step| step[1] - step[0] < 0.01 + 1e-14));
        }
    });
}

#[test]
fn dense_output_holds_where_stiffness_allows_huge_steps() {
    each(STIFF, |method| {
        let problem = || ProtheroRobinson::new(-1e9).problem().into_dynamic().rtol(1e-7).atol(1e-7);
        let dense = problem().solve_with(method).unwrap();
        let rows = problem().output(Output::Every(0.37)).solve_with(method).unwrap();
        for (t, y) in rows.rows() {
            assert_close(&[y[0], dense.at(t).unwrap()[0]], &[t.sin(); 2], 3e-6);
        }
    });
}

#[test]
fn at_refuses_times_that_were_not_reached_or_kept() {
    let dense = decay((0.0, 1.0)).solve().unwrap();
    assert!(matches!(dense.at(1.1), Err(InputError::OutOfRange { .. })));
    assert!(matches!(dense.at(f64::NAN), Err(InputError::NotFinite(_))));
    let rows = decay((1.0, 0.0)).output(Output::At(vec![0.5, 0.5, 0.25])).solve().unwrap();
    assert_close(
        &[rows.at(0.5).unwrap()[0], rows.final_state()[0]],
        &[0.5_f64.exp(), 1.0_f64.exp()],
        1e-5,
    );
    assert_eq!((rows.times().len(), rows.at(0.3)), (3, Err(InputError::NotKept(0.3))));
}

#[test]
fn stepping_by_hand_gives_the_same_solution() {
    each(ALL, |method| {
        let mut integrator = decay((0.0, 3.0)).integrator(method).unwrap();
        let mut before = integrator.t();
        while integrator.step().unwrap() {
            let middle = 0.5 * (std::mem::replace(&mut before, integrator.t()) + integrator.t());
            assert_close(&[integrator.at(middle).unwrap()[0]], &[(-middle).exp()], 1e-5);
        }
        assert_eq!(integrator.into_solution(), decay((0.0, 3.0)).solve_with(method).unwrap());
    });
}

#[test]
fn a_restarted_integrator_repeats_a_new_one_bit_for_bit() {
    each(STIFF, |method| {
        let problem =
            || Robertson.problem().into_dynamic().atol(1e-18).event(Event::new(|_, y| y[0] - 0.5));
        let mut integrator = problem().parameters([0.4, 1e3, 1e7]).integrator(method).unwrap();
        integrator.solve().unwrap();
        integrator.restart(&Robertson.initial_value(), &Robertson.parameters()).unwrap();
        assert_eq!(integrator.solve().unwrap(), problem().solve_with(method).unwrap());
    });
}

#[test]
fn observers_and_streams_can_cancel() {
    let until = |t: f64| if t >= 0.5 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    let observed = decay((0.0, 100.0)).observer(|t, _| until(t)).solve().unwrap();
    assert_eq!(observed.status(), Status::Cancelled);
    assert_eq!(observed.times().iter().filter(|&&t| t >= 0.5).count(), 1);

    let mut rows = Vec::new();
    let sink = |t, _: &[f64], _: &[f64]| {
        rows.push(t);
        until(t)
    };
    let streamed = decay((0.0, 100.0)).output(Output::Every(0.25)).stream(sink).solve().unwrap();
    assert_eq!(
        (streamed.status(), streamed.times().len(), rows),
        (Status::Cancelled, 0, vec![0.0, 0.25, 0.5])
    );
}

#[test]
fn a_solution_at_rest_is_woken_by_a_smooth_pulse() {
    each(ALL, |method| {
        for centre in [30.0, 50.0, 77.0] {
            let pulse =
                scalar(move |t, _| (-((t - centre) / 3.0).powi(2)).exp(), 0.0, (0.0, 100.0));
            let area = 3.0 * std::f64::consts::PI.sqrt();
            assert_close(pulse.solve_with(method).unwrap().final_state(), &[area], 1e-4);
        }
    });
}

#[test]
fn the_unit_of_time_does_not_matter() {
    each(ALL, |method| {
        for unit in [1e-200, 1e-20, 1e20, 1e100] {
            let solution =
                scalar(move |_, y| -y / unit, 1.0, (0.0, unit)).solve_with(method).unwrap();
            assert_close(solution.final_state(), &[(-1.0_f64).exp()], 1e-5);
        }
    });
}

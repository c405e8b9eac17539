//! Events that established solvers miss, repeat or loop on.

use std::f64::consts::PI;
use std::ops::ControlFlow;

use stiffkit::Cause;
use stiffkit::prelude::*;

use crate::{ALL, assert_close, each, failure, scalar};

fn times(solution: &Solution) -> Vec<f64> {
    solution.events().iter().map(|event| event.t).collect()
}

/// A body at height `x` with velocity `v`.
fn falling(
    acceleration: impl Fn(f64) -> f64 + 'static,
    start: [f64; 2],
    span: (f64, f64),
) -> Problem<'static> {
    let motion =
        move |_, y: &[f64], dy: &mut [f64]| dy.copy_from_slice(&[y[1], acceleration(y[1])]);
    Problem::new(motion, start.to_vec(), span).rtol(1e-9).atol(1e-11)
}

fn height() -> Event<'static> {
    Event::new(|_, y| y[0])
}

#[test]
fn all_roots_within_one_step_are_found() {
    each(ALL, |method| {
        let cubic = |y0, span| scalar(|t, _| 3.0 * t * t + 12.0 * t - 4.0, y0, span).rtol(1e-9);
        let solution = cubic(-120.0, (-8.0, 4.0)).event(height()).solve_with(method).unwrap();
        assert_close(&times(&solution), &[-6.0, -2.0, 2.0], 1e-5);
        assert_close(solution.final_state(), &[120.0], 1e-4);

        let backward =
            cubic(120.0, (4.0, -8.0)).event(height().falling()).solve_with(method).unwrap();
        assert_close(&times(&backward), &[2.0, -6.0], 1e-5);
    });
}

#[test]
fn a_function_that_varies_faster_than_the_solution_is_followed() {
    each(ALL, |method| {
        let close_pair = Event::new(|t, _| (t - 7.0) * (t - 7.000001));
        let grazing = Event::new(|t, _| (9.0 * t).cos() + 0.999);
        let problem =
            scalar(|_, _| 0.0, 1.0, (0.0, 10.0)).event(Event::new(|t, _| (100.0 * t).sin()));
        let solution = problem
            .event(close_pair)
            .event(grazing)
            .event(Event::new(|_, _| 0.0))
            .solve_with(method)
            .unwrap();
        let of = |index| {
            solution.events().iter().filter(|e| e.index == index).map(|e| e.t).collect::<Vec<_>>()
        };
        assert_close(
            &of(0),
            &(1..=318).map(|k| f64::from(k) * PI / 100.0).collect::<Vec<_>>(),
            1e-13,
        );
        assert_close(&of(1), &[7.0, 7.000001], 1e-13);
        assert_eq!((of(2).len(), of(3).len()), (28, 0));
        assert!(times(&solution).is_sorted());
    });
}

#[test]
fn a_zero_at_the_start_is_not_an_event() {
    each(ALL, |method| {
        for fixed in [None, Some(0.5)] {
            let throw = |start, span| {
                let problem = falling(|_| -0.5, start, span).event(height().terminal());
                fixed.into_iter().fold(problem, Problem::fixed_step).solve_with(method).unwrap()
            };
            // At a fixed step BDF starts at order 1, and keeps that error.
            let tolerance = if fixed.is_some() && method == NamedMethod::Bdf { 0.1 } else { 1e-6 };
            let first = throw([0.0, 10.0], (0.0, 100.0));
            assert_eq!(first.status(), Status::Stopped);
            assert_close(&[first.final_time(), first.final_state()[1]], &[40.0, -10.0], tolerance);

            let (t, y) = (first.final_time(), first.final_state());
            for v in [y[1], 100.0] {
                let second = throw([y[0], v], (t, 100.0));
                assert_eq!((second.status(), second.events().len()), (Status::Completed, 0));
            }
        }
    });
}

#[test]
fn bounces_that_pile_up_end_the_run() {
    each(ALL, |method| {
        for (floor, restitution, one_way) in [
            (0.0, 0.5, false),
            (0.0, 0.5, true),
            (3.0, 0.5, false),
            (3.0, 0.9, true),
            (1.0, 0.0, false),
        ] {
            let bounce =
                Event::new(move |_, y| y[0] - floor).then(move |_, y, _| y[1] *= -restitution);
            let ball = falling(|_| -2.0, [floor + 1.0, 0.0], (0.0, 40.0));
            let result =
                ball.event(if one_way { bounce.falling() } else { bounce }).solve_with(method);
            let failure = failure(result, &[Cause::EventsPileUp { event: 0 }]);
            assert_close(
                &[failure.time()],
                &[(1.0 + restitution) / (1.0 - restitution)],
                2e-3 / (1.0 - restitution),
            );
            assert!(failure.solution().rows().all(|(_, y)| y[0] > floor - 1e-6));
            if restitution == 0.5 {
                assert_close(&times(failure.solution())[..5], &[1.0, 2.0, 2.5, 2.75, 2.875], 1e-6);
            }
        }
    });
}

#[test]
fn a_ball_never_falls_through_the_floor_at_any_tolerance() {
    let mut rng = fastrand::Rng::with_seed(7);
    for _ in 0..30 {
        let (floor, restitution, tolerance) =
            (10.0 * rng.f64(), 0.8 * rng.f64(), 10_f64.powf(-2.0 - 8.0 * rng.f64()));
        each(ALL, |method| {
            let bounce =
                Event::new(move |_, y| y[0] - floor).then(move |_, y, _| y[1] *= -restitution);
            let ball = falling(|_| -2.0, [floor + 1.0, 0.0], (0.0, 400.0))
                .rtol(tolerance)
                .atol(tolerance)
                .event(bounce);
            let failure = failure(ball.solve_with(method), &[Cause::EventsPileUp { event: 0 }]);
            assert!(failure.solution().rows().all(|(_, y)| y[0] > floor - 1e-6));
        });
    }
}

#[test]
fn a_root_on_a_step_boundary_or_at_the_end_counts_once() {
    each(ALL, |method| {
        let decay = |end| scalar(|_, y| -y, 1.0, (0.0, end)).event(Event::new(|t, _| 1.0 - t));
        assert_eq!(times(&decay(2.0).fixed_step(0.25).solve_with(method).unwrap()), [1.0]);
        assert_eq!(times(&decay(2.0).discontinuities([1.0]).solve_with(method).unwrap()), [1.0]);
        let at_end = decay(1.0).solve_with(method).unwrap();
        assert_eq!(times(&at_end), [1.0]);
        assert_close(&at_end.events()[0].y, &[0.36787944117], 1e-5);
    });
}

#[test]
fn an_event_function_that_turns_nan_is_named_after_its_root() {
    each(ALL, |method| {
        let root = || Event::new(|_, y| y[0].sqrt() - 0.5);
        let drain = |event| scalar(|_, _| -1.0, 1.0, (0.0, 2.0)).event(event).solve_with(method);
        assert_close(&[drain(root().terminal()).unwrap().final_time()], &[0.75], 1e-9);

        let failure = failure(drain(root()), &[Cause::EventNotFinite { event: 0 }]);
        assert_close(&times(failure.solution()), &[0.75], 1e-9);
        assert_close(&[failure.time()], &[1.0], 1e-6);

        let spoiled = drain(height().then(|_, y, _| y[0] = f64::NAN));
        crate::failure(spoiled, &[Cause::EventNotFinite { event: 0 }]);
    });
}

#[test]
fn a_terminal_event_between_output_times_is_the_last_row() {
    each(ALL, |method| {
        let grid: Vec<_> = (0..100).map(|k| 40.0 * f64::from(k) / 99.0).collect();
        let drop = falling(|v| -10.0 + 0.01 * v * v, [1000.0, 0.0], (0.0, 40.0))
            .output(Output::At(grid.clone()));
        let solution = drop.event(height().terminal()).solve_with(method).unwrap();
        let (t, y) = solution.rows().next_back().unwrap();
        assert_close(&[t, y[0], y[1]], &[33.8147004443, 0.0, -31.622776569], 1e-5);
        assert_eq!(solution.times()[..solution.times().len() - 1], grid[..84]);
    });
}

#[test]
fn actions_change_parameters_and_state() {
    each(ALL, |method| {
        // A thermostat between 1 and 2, heating and cooling at rate 1, that stops at its fifth switch.
        let heater = |_, _: &[f64], p: &[f64], dy: &mut [f64]| dy[0] = p[0];
        let mut switches = 0;
        let switch = Event::parametric(|_, y, p| y[0] - 1.5 - 0.5 * p[0]).then_decide(|_, _, p| {
            (p[0], switches) = (-p[0], switches + 1);
            if switches == 5 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        let problem = Problem::parametric(heater, vec![0.0], (0.0, 100.0)).parameters([1.0]);
        assert_close(
            &times(&problem.event(switch).solve_with(method).unwrap()),
            &[2.0, 3.0, 4.0, 5.0, 6.0],
            1e-9,
        );

        // A sawtooth: both sides of each jump are rows, and dense output is right on both.
        let reset = Event::new(|_, y| y[0] - 1.0).then(|_, y, _| y[0] = 0.0);
        let saw = scalar(|_, _| 1.0, 0.0, (0.0, 2.5)).event(reset).solve_with(method).unwrap();
        let jump = saw.events()[0].t;
        assert_close(
            &saw.rows().filter(|row| row.0 == jump).map(|row| row.1[0]).collect::<Vec<_>>(),
            &[1.0, 0.0],
            1e-9,
        );
        assert_close(
            &[0.99, jump, 1.01, 2.25].map(|t| saw.at(t).unwrap()[0]),
            &[0.99, 0.0, 0.01, 0.25],
            1e-9,
        );
    });
}

#[test]
fn simultaneous_events_all_fire_at_any_scale_of_time() {
    each(ALL, |method| {
        for (origin, unit) in [(0.0, 1e-15), (0.0, 1e12), (1e9, 1.0)] {
            let ramp = scalar(move |_, _| 1.0 / unit, 0.0, (origin, origin + unit));
            let events = ramp
                .event(Event::new(|_, y| y[0] - 0.3).terminal())
                .event(Event::new(|_, y| 0.9 - 3.0 * y[0]));
            let found: Vec<_> = times(&events.solve_with(method).unwrap())
                .iter()
                .map(|t| (t - origin) / unit)
                .collect();
            assert_close(&found, &[0.3, 0.3], 1e-12 + 1e-15 * origin);
        }
    });
}

//! Models that an error estimate alone gets wrong, each with a closed form.

use std::f64::consts::PI;

use stiffkit::model::Model;
use stiffkit::prelude::*;
use stiffkit::{MassMatrix, System};

use crate::{ALL, STIFF, assert_close, each, scalar};

const BUDGET: u64 = 20_000;

fn model(lines: &str) -> Model {
    lines.replace(" | ", "\n").parse().unwrap()
}

/// The same equations as a closure, which hides their formulas.
fn closure(model: &Model, end: f64) -> Problem<'static> {
    let ((y, p), mut system) = (model.start(0.0), model.system());
    let mass = (0..y.len()).map(|i| f64::from(i < model.differential_count()));
    let mass = MassMatrix::diagonal(mass);
    let rhs = move |t, y: &[f64], dy: &mut [f64]| system.rhs(t, y, &p, dy);
    Problem::new(rhs, y, (0.0, end)).mass_matrix(mass)
}

#[track_caller]
fn assert_ends(problem: Problem<'_>, method: NamedMethod, expected: &[f64]) {
    let solution = problem.max_steps(BUDGET).output(Output::End).solve_with(method).unwrap();
    for (found, expected) in solution.final_state().iter().zip(expected) {
        assert_close(&[*found], &[*expected], 1e-3 * expected.abs() + 1e-7);
    }
}

/// Checks the first components at the end, as a model and as a closure.
#[track_caller]
fn check(methods: &[NamedMethod], lines: &str, end: f64, expected: &[f64]) {
    let model = model(lines);
    each(methods, |method| {
        assert_ends(model.problem((0.0, end)), method, expected);
        assert_ends(closure(&model, end), method, expected);
    });
}

#[test]
fn an_exponential_wall_holds() {
    // The source is constant from the start, and the diode alone carries it in the end.
    check(STIFF, "v' = 1e3*(2 - 1e-14*exp(v/0.025))", 50.0, &[0.025 * 2e14_f64.ln()]);
}

#[test]
fn a_substrate_runs_out_under_a_tiny_saturation_constant() {
    check(STIFF, "r = x*s/(1e-7+s) | s' = -r | x' = 0.4*r | init s=30, x=0.1", 90.0, &[0.0, 12.1]);
}

#[test]
fn a_smooth_pulse_is_seen() {
    check(ALL, "x' = 1e-3*t + exp(-((t-61.3)/0.4)^2)", 100.0, &[5.0 + 0.4 * PI.sqrt()]);
    let narrow = model("x' = 1e6*exp(-((t-613)/1e-6)^2)");
    each(ALL, |method| assert_ends(narrow.problem((0.0, 1e3)), method, &[PI.sqrt()]));
}

#[test]
fn a_straight_step_onto_an_edge_passes_over_nothing() {
    // Far in the tail of this pulse, rounding makes the right side jump to zero.
    let (height, width) = (1.209357176246931e3, 5.168826599062979e-4);
    let pulse = model(&format!("x' = {height}*(1-tanh(2*(t-62.014417564580754)/{width})^2)"));
    each(ALL, |method| {
        assert_ends(pulse.problem((0.0, 109.68541702299355)), method, &[height * width])
    });
    // A pulse of area √π shortly before a ramp that starts at t = 50.
    for k in 1..40 {
        let lines =
            format!("y' = 1e5*exp(-((x-50+{k}/7)*1e5)^2) + heav(x-50) + heav(x-20) | x' = 1");
        let kicked = model(&lines);
        each(ALL, |method| assert_ends(kicked.problem((0.0, 60.0)), method, &[50.0 + PI.sqrt()]));
    }
}

#[test]
fn a_window_in_the_state_is_seen() {
    let window = model("y' = 200*heav(x-41)*heav(41.01-x) | x' = 1");
    each(ALL, |method| assert_ends(window.problem((0.0, 90.0)), method, &[2.0]));
}

#[test]
fn a_window_that_is_narrower_than_the_tolerance_shows_in_the_estimate() {
    let window = model(
        "x' = 7.24911325209672 | y' = if((x>6.550366864040468)&(x<6.550494013025208))then(57012.74978269447)else(0)",
    );
    each(ALL, |method| {
        let problem = window.problem((0.0, 1.3794790689892475)).rtol(1e-3).atol(1e-7);
        let judged = problem.output(Output::End).error_estimate().solve_with(method).unwrap();
        let error = (judged.final_state()[1] - 1.0).abs();
        assert!(error < 0.01 || judged.doubt().is_some(), "off by {error}");
    });
}

#[test]
fn a_pulse_that_only_the_stages_of_an_interpolant_meet_is_seen() {
    // A rectifier in its periodic state is the same at the same phase.
    let rectifier = model("v' = 5e-10*exp((7*sin(20*t)-v)/0.05) - v/7.4 | init v=5.8");
    let at = |periods: u32| rectifier.problem((0.0, 0.1 * PI * (f64::from(periods) + 0.75)));
    let settled = at(4).max_step(1e-3).solve_with(Radau).unwrap().final_state()[0];
    for periods in 4..40 {
        assert_ends(at(periods).rtol(1e-9), NamedMethod::Dop853, &[settled]);
    }
}

#[test]
fn auto_follows_a_root_of_an_amount_that_has_all_but_vanished() {
    for (rate, order) in [(88.59367512460763, 0.6742088520789999), (23.3, 0.507), (60.0, 0.6)] {
        // e' = exp(-rate order t) - e
        let lines = format!("c' = -{rate}*c | e' = c^{order} - e | init c=1");
        let (decay, end) = (rate * order, 7.0_f64);
        let expected = ((-end).exp() - (-decay * end).exp()) / (decay - 1.0);
        check(&[NamedMethod::Auto], &lines, end, &[0.0, expected]);
    }
}

#[test]
fn a_solution_slides_along_a_switch() {
    check(ALL, "u' = 5 - u + 30*heav(18-u) | init u=9", 40.0, &[18.0]);
    // Each half swing loses twice the friction: 1, -0.7, 0.4, and at rest at -0.1.
    check(ALL, "x' = v | v' = -x - 0.15*sign(v) | init x=1", 30.0, &[-0.1, 0.0]);
}

#[test]
fn a_narrow_pulse_is_seen_while_friction_holds() {
    // The kick gives the speed 1, which friction takes away over the distance 1 / (2 · 0.5).
    let kicked = model("x' = v | v' = 1e6*exp(-((t-613)*1e6)^2)/sqrt(pi) - 0.5*sign(v) | init v=1");
    each(ALL, |method| assert_ends(kicked.problem((0.0, 1e3)), method, &[2.0, 0.0]));
}

#[test]
fn what_has_been_found_is_reached_in_a_few_attempts() {
    let cases = [
        ("y' = 200*heav(x-41)*heav(41.01-x) | x' = 1", 2.0, 8),
        ("x' = 1e4*exp(-((t-61.3)*1e4)^2)", PI.sqrt(), 20),
    ];
    for (lines, expected, most) in cases {
        each(&[NamedMethod::Auto, NamedMethod::Tsit5, NamedMethod::Radau], |method| {
            let solution = model(lines).problem((0.0, 90.0)).solve_with(method).unwrap();
            assert_close(&solution.final_state()[..1], &[expected], 1e-2 * expected);
            assert!(solution.stats().rejected <= most, "{:?}", solution.stats());
        });
    }
}

#[test]
fn a_closure_slides_along_a_curved_surface_that_it_declares() {
    let target = |t: f64| 0.5 * t.sin();
    each(ALL, |method| {
        let relay = scalar(move |t, y| (target(t) - y).signum(), 1.0, (0.0, 20.0));
        let relay = relay.switching_surface(move |t, y| y[0] - target(t));
        assert_ends(relay, method, &[target(20.0)]);
    });
}

#[test]
fn an_amount_runs_out_at_a_fractional_order() {
    check(ALL, "h' = -3*sqrt(h) | q' = 3*sqrt(h) | init h=4", 5.0, &[0.0, 4.0]);
    // At rest, the method with the fewest stages takes steps of a tenth of the span.
    let emptied = model("h' = -3*sqrt(h) | init h=4").problem((0.0, 5.0)).solve().unwrap();
    let last = emptied.stats().legs.last().unwrap();
    assert!(last.method == "tsit5" && last.steps < 15, "{:?}", emptied.stats());
}

#[test]
fn an_algebraic_unknown_far_below_atol_is_controlled() {
    // h (h + b) = 1e-14, and the integral of 1e-14 / h is that of b wherever b > 0.
    let titration = "q' = 1e-14/h | b' = 1e-2 | 0 = h*(h+b) - 1e-14 | solve h=1e-2 | init b=-1e-2";
    check(STIFF, titration, 3.0, &[0.02, 0.02]);
}

#[test]
fn a_transient_shorter_than_the_spacing_of_times_is_resolved() {
    let late = model("r = 1e11*a*b | a' = -r | b' = -r | init b=3 | global 1 t-2e8 {a=a+1}");
    each(STIFF, |method| assert_ends(late.problem((0.0, 3e8)), method, &[0.0, 2.0]));
}

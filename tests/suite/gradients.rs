//! Gradients in both modes, across events and jumps, against closed forms and each other.

mod scale;
mod transients;

use stiffkit::model::Model;
use stiffkit::prelude::*;
use stiffkit::problems::{ParametricHires, Robertson, TestProblem};
use stiffkit::{Cause, Error, Gradient, GradientMode, InputError, Obstacle};

use crate::{ALL, STIFF, each};

const MODES: [GradientMode; 2] = [GradientMode::Forward, GradientMode::Adjoint];

/// The sum of one component at some times, and perhaps the integral of `t` times its square.
struct Probe {
    component: usize,
    times: Vec<f64>,
    integrates: bool,
}

fn probe(component: usize, times: &[f64]) -> Probe {
    Probe { component, times: times.to_vec(), integrates: false }
}

impl Loss for Probe {
    fn times(&self) -> &[f64] {
        &self.times
    }

    fn term<S: Scalar>(&self, _: usize, y: &[S], _: &[S]) -> S {
        y[self.component]
    }

    fn integrand<S: Scalar>(&self, t: S, y: &[S], _: &[S]) -> Option<S> {
        self.integrates.then(|| t * y[self.component].powi(2))
    }
}

#[track_caller]
fn assert_relative(found: &[f64], expected: &[f64], tolerance: f64, what: &str) {
    let floor = 1e-3 * expected.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    let close = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * b.abs().max(floor);
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(close),
        "{what}: found {found:?}, expected {expected:?}"
    );
}

/// The value of a formula and its derivatives, by differences that are good to 1e-9.
fn differentiated(formula: impl Fn(&[f64]) -> f64, at: &[f64]) -> Vec<f64> {
    let slope = |k: usize| {
        let [above, below] = [1e-6, -1e-6].map(|change| {
            let mut moved = at.to_vec();
            moved[k] += change;
            formula(&moved)
        });
        (above - below) / 2e-6
    };
    [formula(at)].into_iter().chain((0..at.len()).map(slope)).collect()
}

fn flat(gradient: Gradient) -> Vec<f64> {
    [vec![gradient.value], gradient.slopes].concat()
}

/// Checks both modes against the first variable's closed form at two times, and against each other
/// with an integral.
fn assert_follows<'a>(
    methods: &[NamedMethod],
    pose: impl Fn() -> Problem<'a>,
    (wrt, values): (&[Wrt], &[f64]),
    exact: fn(f64, &[f64]) -> f64,
    what: &str,
) {
    let expected = differentiated(|p| exact(0.9, p) + exact(2.0, p), values);
    each(methods, |method| {
        let gradient = |loss: &Probe, mode| {
            let gradient =
                pose().rtol(1e-9).atol(1e-11).gradient_with(method, loss, wrt.to_vec(), mode);
            flat(gradient.unwrap_or_else(|error| panic!("{what}, {mode:?}: {error}")))
        };
        for mode in MODES {
            assert_relative(
                &gradient(&probe(0, &[0.9, 2.0]), mode),
                &expected,
                1e-6,
                &format!("{what}, {mode:?}"),
            );
        }
        let [forward, adjoint] = MODES
            .map(|mode| gradient(&Probe { integrates: true, ..probe(0, &[0.0, 1.7, 1.7]) }, mode));
        assert_relative(&adjoint, &forward, 1e-6, what);
    });
}

fn assert_model_follows(
    methods: &[NamedMethod],
    text: &str,
    free: &[(&str, f64)],
    exact: fn(f64, &[f64]) -> f64,
) {
    let mut model: Model = text.replace("; ", "\n").parse().unwrap();
    free.iter().for_each(|&(name, value)| model.set(name, value).unwrap());
    let (wrt, values): (Vec<_>, Vec<_>) =
        free.iter().map(|&(name, value)| (model.find(name).unwrap(), value)).unzip();
    assert_follows(methods, || model.problem((0.0, 2.0)), (&wrt, &values), exact, text);
}

/// What is left at `t` of a unit that was added at `from` and decays at the rate `k`.
fn left(k: f64, from: f64, t: f64) -> f64 {
    if t > from { (-k * (t - from)).exp() } else { 0.0 }
}

#[test]
fn doses_at_fixed_and_moving_times_are_followed() {
    let free = [("k", 0.7), ("d", 2.0), ("on", 0.6), ("x", 3.0)];
    let model = "par k=1, d=1, on=1; x'=-k*x; global 1 t-on {x=x+d}; global 1 t-1.5 {x=x+d*t}";
    assert_model_follows(ALL, model, &free, |t, p| {
        p[3] * left(p[0], 0.0, t) + p[1] * (left(p[0], p[2], t) + 1.5 * left(p[0], 1.5, t))
    });
    let model = "par k=1, d=1, on=1; x'=-k*x; global 0 t {x=d*x}; global 1 heav(t-on)-0.5 {x=x+t}";
    assert_model_follows(ALL, model, &free, |t, p| {
        p[1] * p[3] * left(p[0], 0.0, t) + p[2] * left(p[0], p[2], t)
    });
}

#[test]
fn infusions_that_repeat_are_followed() {
    let model =
        "par k=1, every=1, lasting=1; x'=if(mod(t,every)<lasting)then(1/lasting)else(0)-k*x";
    assert_model_follows(ALL, model, &[("k", 0.7), ("every", 0.55), ("lasting", 0.1)], |t, p| {
        let since = |from: f64| (1.0 - left(p[0], from, t)) * f64::from(t > from);
        (0..4)
            .map(|j| f64::from(j) * p[1])
            .map(|from| since(from) - since(from + p[2]))
            .sum::<f64>()
            / (p[0] * p[2])
    });
}

#[test]
fn events_and_switches_on_the_state_are_followed() {
    let ball = "par g=1, keep=1; x'=v; v'=-g; global -1 x {v=-keep*v}";
    assert_model_follows(ALL, ball, &[("g", 9.8), ("keep", 0.8), ("x", 1.0)], |mut t, p| {
        let mut speed = (2.0 * p[0] * p[2]).sqrt();
        t += speed / p[0];
        while t > 2.0 * speed / p[0] {
            t -= 2.0 * speed / p[0];
            speed *= p[1];
        }
        speed * t - 0.5 * p[0] * t * t
    });
    // It grows at the rate `a` up to `c`, and at the rate `b` from there.
    let two_rates = |t: f64, p: &[f64]| p[2] * (p[1] * (t - (p[2] / p[3]).ln() / p[0])).exp();
    for model in [
        "par a=1, b=1, c=1; x'=x*if(x<c)then(a)else(b)",
        "par a=1, b=1, c=1; x'=x*(a+(b-a)*heav(x-c))",
        "par a=1, b=1, c=1; x'=a*x; global 1 x-c {a=b}",
    ] {
        assert_model_follows(
            ALL,
            model,
            &[("a", 1.3), ("b", 0.4), ("c", 2.0), ("x", 1.0)],
            two_rates,
        );
    }
}

#[test]
fn an_event_passes_derivatives_on_through_a_parameter() {
    let model = "par a=1, c=1, r=0; x'=r; z'=a; global 1 z-c {r=t*z}";
    assert_model_follows(ALL, model, &[("a", 1.3), ("c", 0.8)], |t, p| {
        p[1] * p[1] / p[0] * (t - p[1] / p[0])
    });
}

#[test]
fn algebraic_equations_with_events_and_switches_are_followed() {
    let free = [("k", 0.7), ("d", 0.9), ("x", 3.0)];
    // `z` is `k x`, and the event occurs where that has fallen to 1.5.
    let model = "par k=1, d=1; x'=-z; 0=z^3-(k*x)^3; solve z=2; global -1 z-1.5 {x=x+d*z*z}";
    assert_model_follows(STIFF, model, &free, |t, p| {
        p[2] * left(p[0], 0.0, t)
            + 2.25 * p[1] * left(p[0], (p[0] * p[2] / 1.5).ln() / p[0], t)
            + 2.25
                * p[1]
                * left(p[0], ((p[0] * p[2] / 1.5).ln() + (1.0 + 1.5 * p[0] * p[1]).ln()) / p[0], t)
    });
    let model = "par k=1, d=1; x'=-z; 0=z-k*x*heav(t-d/2); solve z=2";
    assert_model_follows(STIFF, model, &free, |t, p| p[2] * left(p[0], 0.5 * p[1], t));
    let model = "par k=1, d=1; x'=-z*if(z>(2*d))then(1)else(2); 0=z^3-(k*x)^3; solve z=2";
    assert_model_follows(STIFF, model, &free, |t, p| {
        2.0 * p[1] / p[0] * left(2.0 * p[0], (0.5 * p[0] * p[2] / p[1]).ln() / p[0], t)
    });
}

enum Toy {
    /// `y' = -p₀ y` until `t = p₁`, and `-2 p₀ y` from then on.
    Timed,
    /// `y' = p₀` below `y = p₁`, and `3 p₀` above.
    Threshold,
    /// `x' + 2 z' = -x - 2 z`, `0 = z - p₀ x`, with the equations mixed.
    Mixed,
    /// `y' = -p₀ y` times a narrow pulse of area `√π`.
    Pulse,
    /// `y' = p₀ sin 50t`.
    Forced,
    /// `y' = -sign y`.
    Friction,
}

impl Rhs for Toy {
    fn eval<S: Scalar>(&self, t: S, y: &[S], p: &[S], dy: &mut [S]) -> Result<(), Refused> {
        dy[0] = match self {
            Self::Timed => -p[0] * y[0] * if t < p[1] { 1.0 } else { 2.0 },
            Self::Threshold => p[0] * if y[0] <= p[1] { 1.0 } else { 3.0 },
            Self::Mixed => {
                dy[1] = 3.0 * (-y[0] - 2.0 * y[1]) + y[1] - p[0] * y[0];
                -y[0] - 2.0 * y[1]
            }
            Self::Pulse => -p[0] * y[0] * 100.0 * (-((t - 1.3) * 100.0).powi(2)).exp(),
            Self::Forced => p[0] * (t * 50.0).sin(),
            Self::Friction => p[0] * if y[0] > 0.0 { -1.0 } else { 1.0 },
        };
        Ok(())
    }
}

/// Doubles the state and the first parameter where the state passes 2.
struct Doubling;

impl GenericEvent for Doubling {
    fn function<S: Scalar>(&self, _: S, y: &[S], _: &[S]) -> S {
        y[0] - 2.0
    }

    fn action<S: Scalar>(&self, _: S, y: &mut [S], p: &mut [S]) {
        (y[0], p[0]) = (2.0 * y[0], 2.0 * p[0]);
    }
}

fn toy(rhs: Toy, y0: &[f64], p: &[f64]) -> Problem<'static> {
    Problem::generic(rhs, y0, (0.0, 2.0)).parameters(p)
}

#[test]
fn generic_right_sides_and_events_are_followed() {
    let at = (&[0.into(), 1.into(), Wrt::InitialValue(0)][..], &[0.7, 1.3, 1.0][..]);
    for declared in [None, Some(1.3)] {
        let pose = || toy(Toy::Timed, &[1.0], &[0.7, 1.3]).discontinuities(declared);
        assert_follows(
            ALL,
            pose,
            at,
            |t, p| p[2] * (-p[0] * (t + (t - p[1]).max(0.0))).exp(),
            "timed",
        );
    }
    let pose = || toy(Toy::Threshold, &[1.0], &[0.7, 1.3]).event(Event::generic(Doubling));
    let exact = |t: f64, p: &[f64]| {
        let doubled = (p[1] - p[2] + (2.0 - p[1]) / 3.0) / p[0];
        4.0 + 6.0 * p[0] * (t - doubled)
    };
    assert_follows(ALL, pose, at, exact, "threshold");
    let pose = || toy(Toy::Pulse, &[1.0], &[0.7, 1.3]);
    assert_follows(
        ALL,
        pose,
        at,
        |t, p| p[2] * (-p[0] * std::f64::consts::PI.sqrt() * f64::from(t > 1.3)).exp(),
        "pulse",
    );
}

#[test]
fn an_algebraic_adjoint_crosses_the_joints_of_interpolants() {
    let model: Model = "par k=0.7\nx'=-z\n0=z^3-(k*x)^3\nsolve z=2\ninit x=3".parse().unwrap();
    each(STIFF, |method| {
        for rtol in [1e-4, 1e-6, 1e-8] {
            let problem = model.problem((0.0, 2.0)).rtol(rtol);
            let found =
                problem.gradient_with(method, &probe(0, &[2.0]), [0], GradientMode::Adjoint);
            assert_relative(
                &found.unwrap().slopes,
                &[-6.0 * f64::exp(-1.4)],
                100.0 * rtol,
                "decay",
            );
        }
    });
}

#[test]
fn a_term_on_an_algebraic_unknown_counts_under_any_mass_matrix() {
    let expected =
        differentiated(|p| p[0] * p[1] / (1.0 + 2.0 * p[0]) * (1.0 + f64::exp(-1.5)), &[0.7, 3.0]);
    each(STIFF, |method| {
        for mode in MODES {
            let problem = toy(Toy::Mixed, &[3.0, 0.0], &[0.7])
                .mass_matrix([[1.0, 2.0], [3.0, 6.0]])
                .rtol(1e-9);
            let found = problem.gradient_with(
                method,
                &probe(1, &[0.0, 1.5]),
                [0.into(), Wrt::InitialValue(0)],
                mode,
            );
            assert_relative(&flat(found.unwrap()), &expected, 1e-6, "mixed");
        }
    });
}

#[test]
fn an_integral_sees_the_time_of_an_event_and_runs_either_way() {
    let integral = Probe { integrates: true, ..probe(0, &[]) };
    let model: Model = "par d=2, on=0.6\nx'=0\nglobal 0 t-on {x=x+d}\ninit x=1".parse().unwrap();
    let exact = |[before, after]: [f64; 2], on: f64| {
        0.5 * (before * before * on * on + after * after * (4.0 - on * on))
    };
    for mode in MODES {
        let gradient = |span| {
            flat(
                model
                    .problem(span)
                    .rtol(1e-9)
                    .gradient_with(Auto, &integral, [0, 1], mode)
                    .unwrap(),
            )
        };
        assert_relative(
            &gradient((0.0, 2.0)),
            &differentiated(|p| exact([1.0, 1.0 + p[0]], p[1]), &[2.0, 0.6]),
            1e-6,
            "forwards",
        );
        assert_relative(
            &gradient((2.0, 0.0)),
            &differentiated(|p| -exact([1.0 + p[0], 1.0], p[1]), &[2.0, 0.6]),
            1e-6,
            "backwards",
        );
    }
}

#[test]
fn a_parameter_that_is_zero_has_its_derivative() {
    for mode in MODES {
        let found = toy(Toy::Forced, &[1.0], &[0.0]).rtol(1e-9).gradient_with(
            Auto,
            &probe(0, &[2.0]),
            [0],
            mode,
        );
        assert_relative(&found.unwrap().slopes, &[(1.0 - f64::cos(100.0)) / 50.0], 1e-6, "forced");
    }
}

#[test]
fn the_modes_agree_on_stiff_problems() {
    fn compare(test: &impl TestProblem, end: f64, component: usize) {
        let loss = probe(component, &[1e-3 * end, 0.1 * end, end]);
        let gradient = |method, rtol: f64, mode| {
            let problem = Problem::generic(
                test.clone(),
                stiffkit::State::into_vec(test.initial_value()),
                (0.0, end),
            );
            let problem =
                problem.parameters(test.parameters()).rtol(rtol).atol(1e-2 * rtol * test.scale());
            let slopes = problem.gradient_with(method, &loss, [0, 1, 2], mode).unwrap().slopes;
            slopes.iter().zip(test.parameters()).map(|(slope, p)| slope * p).collect::<Vec<_>>()
        };
        let expected = gradient(NamedMethod::Radau, 1e-12, GradientMode::Forward);
        each(STIFF, |method| {
            assert_relative(
                &gradient(method, 1e-9, GradientMode::Adjoint),
                &expected,
                1e-6,
                test.name(),
            )
        });
    }
    compare(&Robertson, 40.0, 1);
    compare(&Robertson, 1e5, 0);
    compare(&ParametricHires, ParametricHires.span().1, 5);
}

#[test]
fn what_has_no_derivative_fails_with_the_reason() {
    let cases = [
        ("x'=a*if(x>0)then(-1)else(1); init x=1", Obstacle::Sliding),
        ("x'=a; global 1 t-a {x=2*x}; global 1 t-1 {x=x+1}", Obstacle::Coincidence),
        ("x'=heav(t-a)*heav(t-1)", Obstacle::Coincidence),
        ("x'=heav(t+1-a)", Obstacle::AtStart),
        ("x'=a; global 1 x-1 {arret=1}", Obstacle::Stop),
    ];
    for mode in MODES {
        let cause = |problem: Problem<'_>| {
            let error = problem.gradient_with(Auto, &probe(0, &[2.0]), [0], mode).unwrap_err();
            error.failure().map(|failure| failure.cause())
        };
        for (text, obstacle) in cases {
            let model: Model = format!("par a=1; {text}").replace("; ", "\n").parse().unwrap();
            assert_eq!(cause(model.problem((0.0, 2.0))), Some(obstacle.into()), "{text}, {mode:?}");
        }
        assert_eq!(
            cause(toy(Toy::Friction, &[1.0], &[1.0])),
            Some(Cause::NoDerivative(Obstacle::Sliding))
        );
    }
}

#[test]
fn what_cannot_work_is_refused() {
    let decay = || toy(Toy::Timed, &[1.0], &[1.0, 5.0]);
    let delayed: Model = "par a=1\nx'=-a*delay(x,1)\ninit x=1\n@ delay=2".parse().unwrap();
    let refusal = |problem: Problem<'_>, time: f64, wrt: usize, mode| match problem.gradient_with(
        Auto,
        &probe(0, &[time]),
        [wrt],
        mode,
    ) {
        Err(Error::Input(error)) => error,
        other => panic!("not refused: {other:?}"),
    };
    for mode in MODES {
        assert!(matches!(
            refusal(delayed.problem((0.0, 2.0)), 1.0, 0, mode),
            InputError::DelayUnsupported(_)
        ));
        let closure = Event::new(|t, _| t - 1.0).then(|_, y, _| y[0] = 1.0);
        assert_eq!(
            refusal(decay().event(closure), 1.0, 0, mode),
            InputError::SensitivityAcrossEvent(0)
        );
        assert_eq!(
            refusal(crate::scalar(|_, y| -y, 1.0, (0.0, 1.0)), 1.0, 0, mode),
            InputError::NeedsGenericRhs
        );
        assert_eq!(refusal(decay(), 1.0, 2, mode), InputError::NoSuchSensitivity(2.into()));
        assert!(matches!(refusal(decay(), 3.0, 0, mode), InputError::OutOfRange { .. }));
        assert!(matches!(
            refusal(decay().accuracy(1e-3), 1.0, 0, mode),
            InputError::GradientUnsupported(_)
        ));
    }
    for problem in [decay().fixed_step(0.1), decay().second_order([0.0])] {
        assert!(matches!(
            refusal(problem, 1.0, 0, GradientMode::Adjoint),
            InputError::GradientUnsupported(_)
        ));
    }
}

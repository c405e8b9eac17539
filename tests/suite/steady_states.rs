//! Steady states against closed forms, and the verdict on models that have none.

use stiffkit::model::Model;
use stiffkit::prelude::*;
use stiffkit::problems::{Robertson, TestProblem};
use stiffkit::{Cause, Error, Fate, InputError, SteadyState};

use crate::{STIFF, assert_close, each};

fn search(text: &str, wrt: &[&str]) -> Result<SteadyState, Error> {
    let model: Model = text.replace("; ", "\n").parse().unwrap();
    let wrt = wrt.iter().map(|name| model.find(name).unwrap());
    model.problem((0.0, 20.0)).rtol(1e-9).atol(1e-12).sensitivities(wrt).steady_state()
}

#[track_caller]
fn assert_settles(text: &str, wrt: &[&str], expected: &[f64]) -> SteadyState {
    let steady = search(text, wrt).unwrap_or_else(|error| panic!("{text}: {error}"));
    assert!(steady.stable && steady.fate == Fate::Settles, "{text}: {steady:?}");
    assert_close(&steady.y, expected, 1e-7);
    steady
}

#[test]
fn a_linear_model_needs_no_step() {
    let steady = assert_settles(
        "par f=1, b=3; x'=b*y-f*x; y'=f*x-b*y; init x=4",
        &["f", "x"],
        &[3.0, 1.0, -0.75, 0.75, 0.75, 0.25],
    );
    assert_eq!((steady.stats.steps, steady.conserved, steady.eigenvalues.len()), (0, 1, 1));
    assert_close(&[steady.eigenvalues[0].re, steady.sensitivities()[(1, 1)]], &[-4.0, 0.25], 1e-12);
}

#[test]
fn binding_keeps_both_totals() {
    // (3 - c) (2 - c) = d c, so that c = 1 and ∂c/∂d = -1/5.
    let model = "par d=2; r=1e6*(a*b-d*c); a'=-r; b'=-r; c'=r; init a=3, b=2";
    assert_eq!(
        assert_settles(model, &["d", "a"], &[2.0, 1.0, 1.0, 0.2, 0.2, -0.2, 0.8, -0.2, 0.2])
            .conserved,
        2
    );
}

#[test]
fn the_state_is_the_one_that_the_solution_reaches() {
    for (start, end) in [(0.01, 1.0), (0.45, 1.0), (0.55, 1.0), (-0.5, -1.0), (30.0, 1.0)] {
        assert_settles(&format!("x'=x-x^3; init x={start}"), &[], &[end]);
    }
    assert_settles("x'=sin(x); init x=1.5", &[], &[std::f64::consts::PI]);
    assert_settles("x'=1e3*(y-x); y'=1e3*(x-y)+1e-7*(5-y); init x=1", &[], &[5.0, 5.0]);
    assert!(!search("x'=x-x^3", &[]).unwrap().stable);
}

#[test]
fn singular_steady_states_come_from_the_run() {
    // The shares of two products depend on the rates, though nothing at the end shows it.
    let split = "par p=1, q=3; a'=-(p+q)*a; b'=p*a; c'=q*a; init a=1";
    assert_settles(split, &["p"], &[0.0, 0.25, 0.75, 0.0, 0.1875, -0.1875]);
    // The final size of an epidemic solves ln(s / s₀) = -2 (1 - s).
    let steady = search("s'=-2*s*i; i'=2*s*i-i; r'=i; init s=0.99, i=0.01", &[]).unwrap();
    assert_close(
        &[(steady.y[0] / 0.99).ln(), steady.y[1]],
        &[-2.0 * (1.0 - steady.y[0]), 0.0],
        1e-7,
    );
    each(STIFF, |method| {
        let steady = Robertson.problem().into_dynamic().steady_state_with(method).unwrap();
        assert_close(steady.state(), &[0.0, 0.0, 1.0], 1e-7);
        assert!(steady.stable);
    });
}

#[test]
fn events_inputs_algebraic_equations_and_closures_count() {
    assert_settles(
        "par d=2; x'=y-x; y'=x-y; init x=4; global 1 t-500 {x=x+d}",
        &["d"],
        &[3.0, 3.0, 0.5, 0.5],
    );
    assert_settles("par a=2; x'=a*heav(t-100)-x", &["a"], &[2.0, 1.0]);
    let steady = assert_settles(
        "par a=8; x'=a-z; 0=z-x^3; solve z=1; init x=1",
        &["a"],
        &[2.0, 8.0, 1.0 / 12.0, 1.0],
    );
    assert_close(&[steady.eigenvalues[0].re], &[-12.0], 1e-6);
    assert_close(
        crate::scalar(|_, y| 2.0 - y * y, 0.0, (0.0, 1.0)).steady_state().unwrap().state(),
        &[2_f64.sqrt()],
        1e-9,
    );
}

#[test]
fn a_model_that_oscillates_or_grows_is_told_so() {
    for (text, fate, state) in [
        ("u'=1+u*u*v-4*u; v'=3*u-u*u*v; init u=1.5, v=3", Fate::Oscillates, &[1.0, 3.0][..]),
        ("x'=y; y'=-x; init x=1", Fate::Oscillates, &[0.0, 0.0]),
        ("x'=x-1; init x=2", Fate::Grows, &[1.0]),
    ] {
        let steady = search(text, &[]).unwrap();
        assert_eq!((steady.fate, steady.stable), (fate, false), "{text}");
        assert_close(steady.state(), state, 1e-8);
    }
    for (text, fate) in [
        ("x'=1", Fate::Grows),
        ("x'=1e-12; init x=1", Fate::Grows),
        ("x'=1+x*x", Fate::Grows),
        ("x'=exp(-x)", Fate::Grows),
        ("x'=sin(t)-x", Fate::Oscillates),
        ("x'=heav(1-mod(t,8))-x", Fate::Oscillates),
        ("x'=2-x; global 1 x-1 {x=0}", Fate::Oscillates),
    ] {
        let cause = search(text, &[]).expect_err(text).failure().map(|failure| failure.cause());
        assert_eq!(cause, Some(Cause::NoSteadyState(fate)), "{text}");
    }
    let delayed = search("x'=-delay(x,1); init x=1; @ delay=2", &[]);
    assert!(matches!(delayed, Err(Error::Input(InputError::SteadyStateUnsupported(_)))));
}

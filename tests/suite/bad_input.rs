//! Input that is refused at once, by name.

use stiffkit::Error;
use stiffkit::prelude::*;
use stiffkit::problems::{Brusselator1d, Hires, Robertson};

use crate::{ALL, assert_close, each};

fn pair(y0: [f64; 2], span: (f64, f64)) -> Problem<'static> {
    Problem::new(
        |_, y: &[f64], dy: &mut [f64]| dy.copy_from_slice(&[-y[0], y[0]]),
        y0.to_vec(),
        span,
    )
}

#[track_caller]
fn assert_refused(result: Result<Solution, Error>, message: &str) {
    let error = result.expect_err(message);
    assert!(matches!(error, Error::Input(_)) && error.to_string().starts_with(message), "{error}");
}

#[test]
fn each_bad_quantity_is_named() {
    let good = || pair([1.0, 0.0], (0.0, 1.0));
    let cases = [
        (pair([1.0, f64::INFINITY], (0.0, 1.0)), "component 1 of the initial value is not finite"),
        (pair([1.0, 0.0], (f64::NAN, 1.0)), "the start time is not finite"),
        (pair([1.0, 0.0], (0.0, f64::INFINITY)), "the end time is not finite"),
        (pair([1.0, 0.0], (-1e308, 1e308)), "the length of the span is not finite"),
        (good().rtol(f64::NAN), "rtol is not finite"),
        (good().rtol(-1e-6), "rtol must not be negative"),
        (good().rtol(1e-20), "rtol is 1e-20, but must be between 1e-15 and 1.0"),
        (good().atol([1e-6, -1.0]), "atol must not be negative"),
        (good().atol([1e-6; 3]), "atol has size 3, but 2 is needed"),
        (good().atol(0.0), "component 1 needs a positive atol"),
        (good().fixed_step(0.0), "the fixed step must be positive"),
        (good().fixed_step(1e-300), "the fixed step is 1e-300"),
        (good().first_step(-1.0), "the first step must be positive"),
        (good().max_step(f64::NAN), "the largest step is not finite"),
        (good().output(Output::At(vec![0.5, 2.0])), "an output time is 2.0"),
        (good().output(Output::At(vec![0.5, 0.1])), "the output times must be sorted"),
        (good().output(Output::Every(1e-12)), "the output interval is 1e-12"),
        (good().stop_times([f64::NAN]), "a stop time is not finite"),
        (good().parameters([f64::NAN]), "parameter 0 is not finite"),
        (good().non_negative([2]), "the index of a non-negative component is 2"),
        (
            pair([-1.0, 0.0], (0.0, 1.0)).non_negative([0]),
            "component 0 of the initial value must not be negative",
        ),
        (good().mass_matrix([[1.0]]), "the mass matrix has size 1, but 2 is needed"),
        (
            good().mass_matrix(MassMatrix::from_entries(2, [(0, 5, 1.0)])),
            "the mass matrix has size 6",
        ),
        (
            good().mass_matrix(MassMatrix::diagonal([1.0, f64::NAN])),
            "the mass matrix is not finite",
        ),
        (good().sparsity(Pattern::banded(3, 1, 1)), "the Jacobian's pattern has size 3"),
        (Problem::generic(Robertson, vec![], (0.0, 1.0)), "the initial value has no components"),
        (
            Problem::generic(Robertson, vec![1.0; 3], (0.0, 1.0)),
            "the list of parameters has size 0, but 3",
        ),
        (
            Problem::generic(Brusselator1d::new(3), vec![1.0; 5], (0.0, 1.0)),
            "the initial value has size 5, but 6",
        ),
        (Problem::generic(Hires, vec![1.0; 2], (0.0, 1.0)), "the initial value has size 2, but 8"),
    ];
    for (problem, message) in cases {
        assert_refused(problem.solve(), message);
    }
    assert_refused(good().solve_with(Hybrid::with_max_k(8)), "the number of past points is 8");
    assert_refused(good().solve_with(Bdf::with_max_order(0)), "the order is 0");
    assert_refused(
        good().mass_matrix([[1.0, 0.0], [0.0, 0.0]]).solve_with(Tsit5),
        "the method `tsit5` does not take a mass",
    );
    assert_eq!(
        "radua".parse::<NamedMethod>().unwrap_err().to_string(),
        "there is no method named `radua`"
    );
}

#[test]
fn one_of_the_tolerances_may_be_zero() {
    each(ALL, |method| {
        let decayed = (-1.0_f64).exp();
        let relative = pair([1e-200, 1e-200], (0.0, 1.0)).atol(0.0).solve_with(method).unwrap();
        assert_close(relative.final_state(), &[1e-200 * decayed, 1e-200 * (2.0 - decayed)], 1e-205);
        let absolute =
            pair([1.0, 0.0], (0.0, 1.0)).rtol(0.0).atol(1e-8).solve_with(method).unwrap();
        assert_close(absolute.final_state(), &[decayed, 1.0 - decayed], 1e-6);
    });
}

//! Lambert's formulas, against values computed independently in 40 digits.

use stiffkit_core::{Cause, InputError, Problem, Quantity, Solution};
use stiffkit_multistep::{Lambert, Stabiliser};
use stiffkit_problems::{InverseDecay, TestProblem};

use crate::common::{assert_close, assert_ratio, scalar, solve};

fn example(method: Lambert, k: u32) -> Result<Solution, stiffkit_core::Error> {
    let start = (1..k).map(|j| InverseDecay.exact(0.1 * f64::from(j)));
    InverseDecay.problem().into_dynamic().fixed_step(0.1).solve_with(method.starting_values(start))
}

fn rows<const N: usize>(solution: &Solution, indices: [usize; N]) -> [f64; N] {
    indices.map(|index| solution.states()[(index, 0)])
}

#[test]
fn the_example_of_the_paper() {
    let fourth = example(Lambert::fourth_order().unwrap(), 2).unwrap();
    let expected = [1.333333333333, 1.249579070888, 1.025815286859, 1.019782399101];
    assert_close(&rows(&fourth, [2, 3, 38, 50]), &expected, 1e-12);
    let sixth = example(Lambert::sixth_order().unwrap(), 4).unwrap();
    let expected = [1.198965398402, 1.166445398365, 1.091389432163, 1.020120174873];
    assert_close(&rows(&sixth, [4, 5, 10, 50]), &expected, 1e-12);
}

#[test]
fn simpsons_rule_fails_where_its_equation_has_no_root() {
    let error = example(Lambert::simpson().unwrap(), 2).unwrap_err();
    let failure = error.failure().unwrap();
    assert_eq!((failure.cause(), failure.time()), (Cause::NoConvergence, 4.8));
    let expected = [1.302775637732, 0.867153361487, 0.040686646216];
    assert_close(&rows(failure.solution(), [2, 38, 48]), &expected, 1e-11);
}

#[test]
fn brunners_formula_as_printed() {
    let (h, l, lambda) = (0.1, 2.0, -3.0);
    let (hl, z) = (h * l, h * lambda / 12.0);
    let y = (hl * 0.7 + 1.0 + z * (4.0 * (4.0 + 2.0 * hl) * 0.7 + 4.0 - hl))
        / (1.0 + hl - z * (4.0 + 5.0 * hl));
    let method = Lambert::brunner(l).unwrap().starting_values([[0.7]]);
    assert_close(solve(scalar(|_, y| lambda * y, 1.0, 0.2), h, method).final_state(), &[y], 1e-14);
}

/// `y' = J (y - p) + p'`, where `J` has the eigenvalues -1 and `-1 - λ` and turns with the time.
fn turning(lambda: f64) -> Problem<'static> {
    let f = move |t: f64, y: &[f64], dy: &mut [f64]| {
        let (d, v) = ([y[0] - (2.0 * t).cos(), y[1] - (3.0 * t).sin()], [-t.sin(), t.cos()]);
        let stiff = lambda * (v[0] * d[0] + v[1] * d[1]);
        dy[0] = -d[0] - stiff * v[0] - 2.0 * (2.0 * t).sin();
        dy[1] = -d[1] - stiff * v[1] + 3.0 * (3.0 * t).cos();
    };
    Problem::new(f, vec![1.0, 0.0], (0.0, 100.0)).jacobian(move |t, _, j| {
        let v = [-t.sin(), t.cos()];
        for (row, column) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            j[(row, column)] = -f64::from(row == column) - lambda * v[row] * v[column];
        }
    })
}

#[test]
fn the_middle_point_is_stable_where_eigenvectors_turn() {
    let error = |lambda, method: &Lambert, point| {
        let solution = solve(turning(lambda), 0.05, method.clone().stabiliser(point));
        let at = |(t, y): (f64, &[f64])| {
            (y[0] - (2.0 * t).cos()).abs().max((y[1] - (3.0 * t).sin()).abs())
        };
        solution.rows().map(at).fold(0.0, f64::max)
    };
    let (fourth, sixth) = (Lambert::fourth_order().unwrap(), Lambert::sixth_order().unwrap());
    assert_ratio(error(10.0, &fourth, Stabiliser::Oldest), 3.8e-6, 0.03);
    assert!(error(100.0, &fourth, Stabiliser::Oldest) > 1e20);
    assert_ratio(error(100.0, &fourth, Stabiliser::Middle), 3.8e-6, 0.03);
    assert_ratio(error(1e5, &fourth, Stabiliser::Middle), 4.4e-6, 0.03);
    assert_ratio(error(1e5, &sixth, Stabiliser::Middle), 2.3e-7, 0.03);
}

#[test]
fn bad_parameters_are_named() {
    let not_finite = InputError::NotFinite(Quantity::MethodParameter);
    assert!(Lambert::four_step(1.0, 0.0).unwrap_err().to_string().contains("between -1 and 1"));
    assert_eq!(Lambert::two_step(f64::INFINITY), Err(not_finite.clone()));
    let problem = InverseDecay.problem().into_dynamic().fixed_step(0.1);
    assert_eq!(problem.integrator(Lambert::brunner(f64::NAN).unwrap()).unwrap_err(), not_finite);
}

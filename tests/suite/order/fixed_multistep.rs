//! The fixed-step methods of Sun, Liniger and Odeh, and Lambert, all self-starting.

use stiffkit::multistep::{
    Average, Guess, H2m, Lambert, LinigerOdeh, SecondDerivative, Stabiliser,
};
use stiffkit::{InputError, Method, Problem, Rhs, Solution};

use super::{
    MARGIN, Manufactured, SPANS, assert_near, assert_order, distance, error_at_steps,
    error_between_steps, exact, observed, ode,
};

/// Checks the order at the steps and between them.
#[track_caller]
fn check(method: Result<impl Method, InputError>, order: usize, steps: u32) {
    let (method, order) = (method.unwrap(), order as f64);
    assert_order(&method, order, steps);
    for span in SPANS {
        let found = observed(|| ode(span), &method, steps, error_between_steps);
        // The interpolant's own error is of one order more, and may hide that of the steps.
        assert_near(&method, found, if found > order + MARGIN { order + 1.0 } else { order });
    }
}

/// All members of an average share their starting values, which therefore lack the members' own
/// errors. Beyond order `2p`, and for the Simpson type, that leaves a transient of lower order.
#[track_caller]
fn check_late(method: Result<Average, InputError>, order: usize, steps: u32) {
    let late = |solution: &Solution| {
        let rows = solution.rows().skip(solution.times().len() / 2);
        rows.map(|(t, y)| distance(y, t)).fold(0.0, f64::max)
    };
    let method = method.unwrap();
    for span in SPANS {
        assert_near(&method, observed(|| ode(span), &method, steps, late), order as f64);
    }
}

/// The same solution with a larger Jacobian. At the best off-step point the leading error of H2M is
/// proportional to that, and would otherwise reach rounding level before it dominates.
fn attracted(span: (f64, f64)) -> Problem<'static> {
    let f = move |t, y: &[f64], dy: &mut [f64]| {
        Manufactured { algebraic: false }.eval(t, y, &[], dy)?;
        let rate = 1.5 * (span.1 - span.0);
        exact(t).iter().enumerate().for_each(|(i, exact)| dy[i] += rate * (exact - y[i]));
        Ok(())
    };
    Problem::new(f, exact(span.0), span)
}

#[test]
fn hybrid_and_second_derivative_methods() {
    for k in 1..=7 {
        let steps = if k < 7 { 40 } else { 24 };
        check(H2m::with_nu(k, k as f64 + 0.5), k + 2, steps);
        check(SecondDerivative::enright(k), k + 2, steps);
        let best = H2m::new(k).unwrap();
        for span in SPANS {
            let found = observed(|| attracted(span), &best, 24, error_at_steps);
            assert_near(&best, found, k as f64 + 2.0);
        }
    }
    check(H2m::new(3).map(|method| method.iterations(2, Guess::AdamsBashforth)), 5, 32);
    check(H2m::fourth_order(), 4, 32);
    check(H2m::two_parameter(0.5, 0.25), 3, 64);
    check(H2m::two_parameter(4.0, 2.0), 3, 128);
    check(SecondDerivative::obrechkoff(), 4, 32);
    check(SecondDerivative::liniger_willoughby(0.25, 1.0 / 3.0), 3, 32);
    check(SecondDerivative::enright(1).map(SecondDerivative::without_second_derivative), 1, 64);
}

#[test]
fn averages() {
    check(LinigerOdeh::a2(), 2, 128);
    check(LinigerOdeh::a3(), 3, 128);
    check(LinigerOdeh::a4(), 4, 256);
    check(LinigerOdeh::a4_damped(), 4, 128);
    check_late(
        Average::simpson([[-1.0, -9.0], [-1.0, -12.0], [-2.0, -15.0], [-2.0, -21.0]]),
        4,
        128,
    );
    check(Average::adams(1, 3, 1.0, [[0.5, 0.5], [0.25, 0.5], [0.5, 0.75], [0.75, 0.5]]), 3, 256);
    check(Average::adams(2, 4, 4.0, [[7.0, 2.0], [5.0, 2.0], [7.0, 1.0]]), 4, 256);
    let fifth = [[4, 3, 3], [5, 3, 3], [6, 3, 3], [5, 4, 3], [5, 3, 4]];
    check_late(Average::adams(2, 5, 4.0, fifth.map(|u| u.map(f64::from))), 5, 128);
    let sixth = [
        [4, 2, 5, 3],
        [5, 2, 5, 3],
        [6, 2, 5, 3],
        [5, 1, 5, 3],
        [6, 1, 5, 3],
        [5, 1, 6, 3],
        [5, 2, 4, 4],
    ];
    check_late(Average::adams(2, 6, 4.0, sixth.map(|u| u.map(f64::from))), 6, 128);
}

#[test]
fn varying_coefficients() {
    for point in [Stabiliser::Oldest, Stabiliser::Middle] {
        let at = |method: Lambert| method.stabiliser(point);
        check(Lambert::fourth_order().map(at), 4, 64);
        check(Lambert::two_step(0.0).map(at), 4, 64);
        check(Lambert::sixth_order().map(at), 6, 64);
        check(Lambert::four_step(0.5, 0.1).map(at), 6, 64);
    }
    check(Lambert::brunner(0.5), 4, 64);
    check(Lambert::simpson(), 4, 64);
    check(Lambert::boole(), 6, 64);
}

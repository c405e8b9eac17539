//! Liniger and Odeh's averaging, against an independent implementation.

use stiffkit_core::{Cause, InputError, Problem};
use stiffkit_multistep::{Average, LinigerOdeh};
use stiffkit_problems::{Bjurel, LinigerWilloughby, VanDerPol};

use crate::common::{assert_close, assert_ratio, failure, scalar, solve};

pub(crate) const SIMPSON_POINTS: [[f64; 2]; 4] =
    [[-1.0, -9.0], [-1.0, -12.0], [-2.0, -15.0], [-2.0, -21.0]];

fn p1() -> Problem<'static> {
    Problem::generic(Bjurel, Bjurel.exact(1.0).to_vec(), (1.0, 4.0))
}

fn algorithms() -> [LinigerOdeh; 3] {
    [LinigerOdeh::a2(), LinigerOdeh::a3(), LinigerOdeh::a4()].map(Result::unwrap)
}

#[test]
fn end_values_on_the_papers_problems() {
    let expected = [
        [0.932460223670, 0.864954208785, -0.815459546942, 0.805566446796],
        [0.932249258945, 0.864532384791, -0.815464891552, 0.805571794355],
        [0.932247686186, 0.864529240059, -0.815464981744, 0.805571884802],
    ];
    for (method, expected) in algorithms().iter().zip(expected) {
        assert_close(solve(p1(), 0.125, method).final_state(), &expected[..2], 2e-12);
        let start = vec![-0.0199493609748, 0.0099697267158];
        let p2 = Problem::generic(LinigerWilloughby, start, (1.0, 81.0));
        assert_close(solve(p2, 1.0, method).final_state(), &expected[2..], 2e-11);
    }
}

#[test]
fn a_step_takes_two_calls_one_jacobian_and_one_factorisation() {
    let mut run = p1().fixed_step(0.125).integrator(LinigerOdeh::a4().unwrap()).unwrap();
    let mut work_after = |steps: usize| {
        (0..steps).for_each(|_| assert!(run.step().unwrap()));
        [run.stats().f_calls, run.stats().jacobians, run.stats().factorizations]
    };
    let [calls, jacobians, factorizations] = work_after(3);
    assert_eq!(work_after(10), [calls + 20, jacobians + 10, factorizations + 10]);
}

#[test]
fn the_correction_is_the_error_of_the_base_solution() {
    let mut run = p1().fixed_step(1.0 / 64.0).integrator(LinigerOdeh::a4().unwrap()).unwrap();
    let mut largest: f64 = 0.0;
    while run.step().unwrap() {
        let correction = run.error_estimate().map_or(0.0, |correction| correction[1]);
        largest = largest.max(((run.y()[1] - correction) / Bjurel.exact(run.t())[1] - 1.0).abs());
    }
    assert_ratio(largest, 1.259e-4, 1e-3);
}

#[test]
fn an_outgrown_correction_ends_the_run() {
    let relaxation = || Problem::generic(VanDerPol::Unscaled, vec![2.0, 0.0], (0.0, 2000.0));
    for method in algorithms() {
        let (cause, time) = failure(relaxation().fixed_step(0.05).solve_with(method));
        assert_eq!(cause, Cause::CorrectionTooLarge);
        assert!((800.0..808.0).contains(&time), "the first jump is at 807, not {time}");
    }
}

#[test]
fn a_stiff_transient_dies_away() {
    for method in algorithms() {
        for lambda in [-1.0, -10.0, -1e3, -1e9] {
            let solution = solve(scalar(|_, y| lambda * y, 1.0, 400.0), 1.0, &method);
            assert_close(solution.final_state(), &[0.0], 1e-9);
        }
    }
}

fn cubic() -> Problem<'static> {
    scalar(|_, y| -y * y * y, 1.0, 2.0)
}

#[test]
fn general_averages_in_series_and_in_parallel() {
    let third = [[0.5, 0.5], [0.25, 0.5], [0.5, 0.75], [0.75, 0.5]];
    let fifth = [[4, 3, 3], [5, 3, 3], [6, 3, 3], [5, 4, 3], [5, 3, 4]];
    let sixth = [
        [4, 2, 5, 3],
        [5, 2, 5, 3],
        [6, 2, 5, 3],
        [5, 1, 5, 3],
        [6, 1, 5, 3],
        [5, 1, 6, 3],
        [5, 2, 4, 4],
    ];
    for (method, expected) in [
        (Average::adams(1, 3, 1.0, third), 2.555e-6),
        (Average::adams(2, 5, 4.0, fifth.map(|u| u.map(f64::from))), 6.406e-8),
        (Average::adams(2, 6, 4.0, sixth.map(|u| u.map(f64::from))), -1.027e-8),
        (Average::simpson(SIMPSON_POINTS), -1.303e-8),
    ] {
        let method = method.unwrap();
        let serial = solve(cubic(), 2.0 / 160.0, &method);
        assert_ratio(serial.final_state()[0] - 0.2_f64.sqrt(), expected, 1e-3);
        let parallel = method.solve_in_parallel(|| cubic().fixed_step(2.0 / 160.0)).unwrap();
        for t in [0.01, 1.234, 2.0] {
            assert_close(&parallel.at(t).unwrap().to_vec(), &serial.at(t).unwrap().to_vec(), 1e-11);
        }
    }
}

#[test]
fn parameters_are_checked_against_the_published_domains() {
    let mut random = fastrand::Rng::with_seed(3);
    let accepted = |method: Result<LinigerOdeh, InputError>| match method {
        Err(error) if error != InputError::OutsideStabilityDomain => panic!("{error}"),
        method => method.is_ok(),
    };
    for _ in 0..100 {
        let (c, r, s) = (3.0 * random.f64(), 5.0 * random.f64() - 0.5, 2.0 * random.f64());
        assert_eq!(accepted(LinigerOdeh::a2_with(c, r)), 0.0 <= r && r < 2.0 * c - 1.0);
        let wedge = 2.0 * c / 3.0 - 0.25 <= r && r < 2.0 * c - 11.0 / 12.0;
        assert_eq!(accepted(LinigerOdeh::a3_with(c, r)), wedge);
        let q = |x: f64| {
            ((24.0 * c - 9.0 - 24.0 * s) * x + 5.0 - 12.0 * c + 12.0 * r) * x + 4.0 - 12.0 * c
                + 6.0 * r
                + 12.0 * s
        };
        let positive = (-1000..=1000).all(|i| q(f64::from(i) / 1000.0) > 0.0);
        assert_eq!(accepted(LinigerOdeh::a4_with(c, r, s)), positive);
    }
    assert!(accepted(LinigerOdeh::a2_with(1.0, 0.0)) && !accepted(LinigerOdeh::a2_with(1.0, 1.0)));
}

#[test]
fn bad_points_are_named() {
    let message = |points: &[&[f64]]| Average::adams(2, 4, 4.0, points).unwrap_err().to_string();
    assert!(message(&[&[7.0, 2.0], &[5.0, 2.0]]).contains("2 entries where 3 are needed"));
    assert!(message(&[&[7.0, 2.0], &[5.0, 2.0], &[6.0, 2.0]]).contains("degenerate"));
    assert!(message(&[&[7.0, 2.0], &[5.0, 2.0], &[6.0, 2.0 + 1e-9]]).contains("too large"));
    assert!(message(&[&[7.0, 2.0], &[5.0, 2.0], &[0.0, 0.0]]).contains("A-stability"));
    assert!(Average::adams(1, 4, 1.0, [[0.5; 3]]).unwrap_err().to_string().contains("k <= 3p"));
    let [a, b, c, _] = SIMPSON_POINTS;
    assert_eq!(Average::simpson([a, b, c, [-0.25, -9.0]]), Err(InputError::OutsideStabilityDomain));
}

//! Ensembles whose members share vector instructions.

use stiffkit::prelude::*;
use stiffkit::problems::{Hires, Robertson, TestProblem, VanDerPol};
use stiffkit::rayon::ThreadPoolBuilder;
use stiffkit::{Cause, Error};

/// `u' = -k (u - v²) - 2 a v²` and `v' = -a v`, with the solution `v = exp(-a t)`, `u = v²` from 1.
/// Once `v` is below a half, a third unknown starts to integrate `cos t`, and until then is `sin t`
/// by way of a fourth.
struct Manifold;

impl Rhs for Manifold {
    fn eval<S: Scalar>(&self, t: S, y: &[S], p: &[S], dy: &mut [S]) -> Result<(), Refused> {
        if p[1] > 100.0 && y[1] < 0.1 {
            return Err(Refused);
        }
        dy[0] = -p[0] * (y[0] - y[1] * y[1]) - p[1] * y[1] * y[1] * 2.0;
        dy[1] = -p[1] * y[1];
        dy[2] = if y[1] < 0.5 { t.cos() } else { y[3] };
        dy[3] = -y[2];
        Ok(())
    }
}

fn manifold() -> Problem<'static> {
    let problem = Problem::generic(Manifold, vec![1.0, 1.0, 0.0, 1.0], (0.0, 4.0));
    problem.parameters([1e7, 1.0]).rtol(1e-7).output(Output::At(vec![1.5, 4.0]))
}

#[test]
fn members_follow_their_closed_forms_and_fail_alone() {
    let ensemble = Ensemble::in_lanes(manifold);
    assert!(ensemble.uses_lanes());
    let rate = |k: u8| if k == 11 { 200.0 } else { 0.1 * f64::from(k + 1) };
    let members = (0..21).map(|k| Member::parameters([1e6 * f64::from(k + 1), rate(k)]));
    let mut results = ensemble.solve(members.chain([Member::parameters([1.0])]));
    assert!(matches!(results.pop(), Some(Err(Error::Input(_)))));
    for (k, result) in (0..).zip(results) {
        let solution = match result {
            Err(Error::Failed(failure)) if k == 11 && failure.cause() == Cause::Refused => continue,
            other => other.unwrap(),
        };
        assert_eq!(
            (solution.times(), &*solution.stats().legs[0].method),
            (&[1.5, 4.0][..], "rodas5p")
        );
        for (t, y) in solution.rows() {
            let v = (-rate(k) * t).exp();
            let errors = [(y[0] - v * v) / (v * v + 1e-3), y[1] / v - 1.0, y[2] - t.sin()];
            assert!(errors.iter().all(|error| error.abs() < 1e-6), "{k} at {t}: {errors:?}");
        }
    }
}

#[test]
fn the_standard_problems_meet_their_published_values() {
    fn check<P: TestProblem + Sync>(case: P) {
        let pose = || case.problem().atol(1e-6 * case.scale()).output(Output::End);
        let ensemble = Ensemble::in_lanes(pose);
        assert!(ensemble.uses_lanes(), "{}", case.name());
        let solution = ensemble.solve([Member::default()]).remove(0).unwrap();
        for (y, exact) in solution.final_state().iter().zip(case.reference().unwrap()) {
            assert!(
                (y - exact).abs() < 2e-5 * (exact.abs() + case.scale()),
                "{}: {y}",
                case.name()
            );
        }
        let (steps, alone) =
            (solution.stats().steps, pose().solve_with(Rodas5P).unwrap().stats().steps);
        assert!(10 * steps.abs_diff(alone) < alone, "{}: {steps} for {alone}", case.name());
    }
    check(Robertson);
    check(Hires);
    check(VanDerPol::Scaled);
}

#[test]
fn a_result_depends_neither_on_threads_nor_on_its_neighbours() {
    let ensemble = Ensemble::in_lanes(|| Robertson.problem().rtol(1e-4).output(Output::End));
    let member = |k: u8| Member::parameters([0.01 * f64::from(k + 1), 1e4, 3e7]);
    let pool = ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    let together = pool.install(|| ensemble.solve((0..70).map(member)));
    for (k, result) in (0..).zip(together) {
        assert!(result.unwrap() == ensemble.solve([member(k)]).remove(0).unwrap(), "{k}");
    }
}

#[test]
fn what_needs_the_driver_at_every_step_stays_out_of_lanes() {
    let changes: [fn(Problem<'static>) -> Problem<'static>; 6] = [
        |problem| problem.output(Output::Dense),
        |problem| problem.event(Event::new(|_, y: &[f64]| y[1] - 0.3)),
        |problem| problem.rtol(1e-11),
        |problem| problem.error_estimate(),
        |problem| problem.sensitivities([1]),
        |problem| problem.parameters([1.0, 1.0]),
    ];
    for (k, change) in changes.into_iter().enumerate() {
        assert!(!Ensemble::in_lanes(|| change(manifold())).uses_lanes(), "{k}");
    }
}

//! The problems of the texts, against an independent implementation and their closed forms.

use stiffkit_onestep::core::stepper::rms;
use stiffkit_onestep::core::{Output, Problem, Storage};
use stiffkit_onestep::{GoyalSerbin, RungeKutta};
use stiffkit_problems::{Advection, FermiPastaUlam, TestProblem, Toda};

use crate::assert_close;

/// A problem, and its state at the end.
fn posed(lattice: impl TestProblem) -> impl Fn() -> (Problem<'static>, Vec<f64>) {
    move || (lattice.problem().into_dynamic().output(Output::End), lattice.reference().unwrap())
}

fn distance(y: &[f64], exact: &[f64]) -> f64 {
    rms(y.len(), |i| y[i] - exact[i])
}

#[test]
fn tables_5_to_7_hold_to_five_digits() {
    fn check(lattice: impl Fn() -> (Problem<'static>, Vec<f64>), rows: &[(u32, f64, f64)]) {
        for &(steps, in_u, in_v) in rows {
            let (problem, exact) = lattice();
            let problem = problem.fixed_step(1.0 / f64::from(steps));
            let y = problem.solve_with(GoyalSerbin::TABLE_3).unwrap().final_state().to_vec();
            assert_close(distance(&y[..20], &exact[..20]) / in_u, 1.0, 1e-5);
            assert_close(distance(&y[20..], &exact[20..]) / in_v, 1.0, 1e-5);
        }
    }
    let table_5 = [
        (5, 3.61563e-6, 1.98051e-5),
        (10, 2.39239e-7, 1.23024e-6),
        (20, 1.53478e-8, 7.66203e-8),
        (40, 9.71341e-10, 4.77981e-9),
    ];
    let table_6 = [
        (5, 4.62563e-7, 4.48500e-7),
        (10, 3.00966e-8, 3.01218e-8),
        (20, 1.89281e-9, 1.93099e-9),
        (40, 1.18242e-10, 1.21843e-10),
    ];
    let table_7 = [
        (30, 9.32125e-5, 1.19376e-3),
        (40, 2.41379e-5, 7.70590e-4),
        (50, 8.45107e-6, 3.72649e-4),
        (60, 3.78919e-6, 1.92826e-4),
        (70, 1.99110e-6, 1.08228e-4),
        (80, 1.16026e-6, 6.50213e-5),
    ];
    check(posed(FermiPastaUlam::new(20, 1.0, 2.0, 2)), &table_5);
    check(posed(Toda::new(20, 0.25)), &table_6);
    check(posed(FermiPastaUlam::new(20, 1e4, 2.0, 3)), &table_7);
}

/// The independent implementation has an elementary controller, so the figures are only close.
#[test]
fn adaptive_steps_match_the_defect_estimate() {
    fn check(lattice: impl Fn() -> (Problem<'static>, Vec<f64>), runs: [(f64, f64); 3]) {
        for (tolerance, (steps, error)) in [1e-4, 1e-6, 1e-8].into_iter().zip(runs) {
            let (problem, exact) = lattice();
            let problem = problem.rtol(tolerance).atol(tolerance).first_step(0.01);
            let solution = problem.solve_with(GoyalSerbin::TABLE_3).unwrap();
            assert_close(solution.stats().steps as f64, steps, 1.0 + 0.15 * steps);
            assert!(distance(solution.final_state(), &exact) < 1.5 * error);
        }
    }
    let (mild, stiff) =
        (FermiPastaUlam::new(20, 1.0, 2.0, 2), FermiPastaUlam::new(20, 1e4, 2.0, 3));
    check(posed(mild), [(5.0, 1.0e-4), (9.0, 3.9e-6), (18.0, 1.0e-7)]);
    check(posed(Toda::new(20, 2.0).centred()), [(17.0, 1.7e-3), (42.0, 4.6e-5), (104.0, 1.1e-6)]);
    check(posed(stiff), [(54.0, 1.6e-4), (142.0, 3.8e-6), (360.0, 8.3e-8)]);
}

#[test]
fn lattices_have_any_size() {
    for n in [1, 2, 10_000] {
        let lattices =
            [posed(FermiPastaUlam::new(n, 1e4, 2.0, 3))(), posed(Toda::new(n, 0.5).centred())()];
        for (problem, exact) in lattices {
            let solution = problem.atol(1e-6).solve_with(GoyalSerbin::default()).unwrap();
            assert!(distance(solution.final_state(), &exact) < 1e-4);
            assert!(n < 100 || solution.stats().storage == Some(Storage::Banded));
        }
    }
}

#[test]
fn the_method_of_lines_converges_to_the_wave_in_both_directions() {
    for alpha in [0.7, -0.7] {
        for (lines, ratio) in [(Advection::upwind as fn(_, _) -> _, 2.0), (Advection::central, 4.0)]
        {
            let [coarse, fine] = [100, 200].map(|points| {
                let lines: Advection = lines(points, alpha);
                let (problem, exact) = posed(lines)();
                let solution = problem.fixed_step(1e-3).solve_with(RungeKutta::rk4()).unwrap();
                assert!(distance(solution.final_state(), &exact) < 1e-8);
                distance(solution.final_state(), &lines.wave(1.0))
            });
            assert_close(coarse / fine, ratio, 0.1);
        }
    }
}

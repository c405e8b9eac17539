//! The work that the standard problems take, so that a loss of speed shows without a clock.

use std::fmt::Write;

use stiffkit::prelude::*;
use stiffkit::problems::{ZooProblem, zoo};

use crate::STIFF;

fn named(name: &str) -> Box<dyn ZooProblem> {
    zoo().into_iter().find(|problem| problem.name() == name).unwrap()
}

/// These problems and the solvers use only operations that IEEE 754 rounds exactly, in a fixed
/// order, so the counts are the same on every processor.
#[test]
fn counts_on_small_problems() {
    let mut table = String::from("problem rtol  method   steps rejected f_calls factorizations\n");
    for problem in ["rober", "hires", "vdpol", "orego", "pollu"].map(named) {
        for (rtol, &method) in
            [1e-4, 1e-8].into_iter().flat_map(|rtol| STIFF.iter().map(move |m| (rtol, m)))
        {
            let solution = problem.problem(rtol).output(Output::End).solve_with(method).unwrap();
            let stats = solution.stats();
            let [steps, rejected, calls, factorizations] =
                [stats.steps, stats.rejected, stats.f_calls, stats.factorizations];
            writeln!(
                table,
                "{:7} {rtol:<5e} {method:7} {steps:6} {rejected:8} {calls:7} {factorizations:14}",
                problem.name()
            )
            .unwrap();
        }
    }
    insta::assert_snapshot!(table);
}

/// The initial value takes sines, which differ between platforms. So the bounds are the counts of
/// Hairer and Wanner's RADAU at an error of 1e-10, plus a quarter.
#[test]
fn counts_on_the_brusselator() {
    let bruss = named("bruss");
    let solution = bruss.problem(1e-8).output(Output::End).solve().unwrap();
    assert!(bruss.error(solution.final_state()).unwrap() < 1e-10);
    assert!(
        solution.stats().steps <= 65 && solution.stats().f_calls <= 1195,
        "{:?}",
        solution.stats()
    );
}

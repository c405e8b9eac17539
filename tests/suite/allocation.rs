//! No step allocates when only the end state is kept.

use stiffkit::prelude::*;
use stiffkit::problems::{Brusselator1d, Robertson, TestProblem, Toda};
use stiffkit::stepper::Size;

use crate::{ALL, each};

/// Runs once to let the solver allocate its memory, and counts the allocations of a second run.
fn allocations_and_steps<D: Size>(
    problem: Problem<'_, D>,
    y0: &[f64],
    p: &[f64],
    method: NamedMethod,
) -> (u64, u64) {
    let mut integrator = problem.output(Output::End).max_steps(2000).integrator(method).unwrap();
    drop(integrator.solve());
    integrator.restart(y0, p).unwrap();
    let counted = allocation_counter::measure(|| drop(integrator.solve()));
    (counted.count_total, integrator.stats().steps)
}

#[test]
fn small_dense_and_banded_steps_do_not_allocate() {
    let chain = Brusselator1d::new(40);
    each(ALL, |method| {
        let (y0, p) = (Robertson.initial_value(), Robertson.parameters());
        let closure = |t, y: &[f64], dy: &mut [f64]| chain.eval(t, y, &[], dy);
        let banded =
            Problem::new(closure, chain.initial_value(), chain.span()).banded(2, 2).rtol(1e-10);
        for (allocations, steps) in [
            allocations_and_steps(Robertson.problem().rtol(1e-10), &y0, &p, method),
            allocations_and_steps(banded, &chain.initial_value(), &[], method),
        ] {
            // The solution that is handed back takes its row, final state and statistics.
            assert!(allocations <= 6 && steps > 30, "{allocations} allocations in {steps} steps");
        }
    });
}

#[test]
fn classical_steps_do_not_allocate() {
    // Small enough for the own LU: LAPACK allocates its pivots at each factorisation.
    let lattice = Toda::new(8, 0.25);
    let classical = NamedMethod::all().filter(|method| matches!(method, NamedMethod::Classical(_)));
    each(&classical.collect::<Vec<_>>(), |method| {
        let [few, many] = [0.02, 0.005].map(|h| {
            let problem = lattice.problem().fixed_step(h);
            allocations_and_steps(problem, &lattice.initial_value(), &[], method)
        });
        assert_eq!((many.0, many.1), (few.0, 4 * few.1));
    });
}

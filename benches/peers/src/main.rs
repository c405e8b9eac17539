//! Runs stiffkit's benchmarks beside other solvers. `cargo xtask bench` starts it.

mod cvode;
mod cvode_large;
mod diffsol_adjoint;
mod diffsol_bdf;
mod explicit;
mod incomplete;
mod lapack;

use std::time::Duration;

use stiffkit_benches::cases::{Case, Rates, Reactions};
use stiffkit_benches::contender::{Contender, Outcome, Peers};
use stiffkit_benches::large::{LargeSolver, SparseSystem};

struct Installed;

impl Peers for Installed {
    fn stiff<'a, C: Case>(&self, case: &'a C) -> Vec<Contender<'a>> {
        cvode::contenders(case).into_iter().chain(diffsol_bdf::contenders(case)).collect()
    }

    fn pleiades(&self) -> Vec<Contender<'static>> {
        explicit::contenders()
    }

    fn large(
        &self,
        system: &mut SparseSystem<'_>,
        solver: LargeSolver,
        rtol: f64,
        limit: Duration,
    ) -> Option<Vec<f64>> {
        cvode_large::solve(system, solver, rtol, limit)
    }

    fn gradient<'a>(&self, network: &'a Reactions) -> Vec<Contender<'a>> {
        diffsol_adjoint::contenders(network)
    }

    fn ensemble_member(&self, rates: &Rates, rtol: f64) -> Option<Outcome> {
        diffsol_bdf::with_nalgebra(rates, rtol)
    }
}

fn main() -> anyhow::Result<()> {
    // diffsol would otherwise factor on all cores, where every other solver has one.
    faer::set_global_parallelism(faer::Par::Seq);
    lapack::use_one_thread();
    if cfg!(feature = "openblas") {
        stiffkit_benches::main_dense(&Installed)
    } else {
        stiffkit_benches::main(&Installed)
    }
}

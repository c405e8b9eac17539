//! Runs stiffkit's benchmarks beside other solvers. `cargo xtask bench` starts it.

mod cvode;
mod diffsol_bdf;
mod explicit;

use stiffkit_benches::cases::Case;
use stiffkit_benches::contender::{Contender, Peers};

struct Installed;

impl Peers for Installed {
    fn stiff<'a, C: Case>(&self, case: &'a C) -> Vec<Contender<'a>> {
        cvode::contender(case).into_iter().chain(diffsol_bdf::contenders(case)).collect()
    }

    fn pleiades(&self) -> Vec<Contender<'static>> {
        explicit::contenders()
    }
}

fn main() -> anyhow::Result<()> {
    stiffkit_benches::main(&Installed)
}

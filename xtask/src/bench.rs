//! `cargo xtask bench`: builds and runs the comparison with other solvers.

use std::path::Path;

use anyhow::{Context, Result};

use crate::shell::{self, command, succeeds};

/// What building CVODE and KLU needs: a probe, and the Debian package that provides it.
const NEEDS: [(&str, &str); 3] = [
    ("cmake --version", "cmake"),
    ("clang --version", "clang libclang-dev"),
    ("test -e /usr/include/suitesparse/klu.h", "libsuitesparse-dev"),
];

pub(crate) fn run(out: &Path, only: &[String]) -> Result<()> {
    install_what_peers_need()?;
    let run =
        "cargo run --release --manifest-path benches/peers/Cargo.toml --target-dir target/peers";
    shell::run(command(run).arg("--").arg(out).args(only))
}

fn install_what_peers_need() -> Result<()> {
    let missing: Vec<_> =
        NEEDS.iter().filter(|(probe, _)| !succeeds(probe)).map(|&(_, package)| package).collect();
    if missing.is_empty() {
        return Ok(());
    }
    let (packages, sudo) =
        (missing.join(" "), if succeeds("test -w /var/lib/dpkg") { "" } else { "sudo" });
    shell::run(&mut command(&format!("{sudo} apt-get update")))
        .and_then(|()| {
            shell::run(&mut command(&format!("{sudo} apt-get install --yes {packages}")))
        })
        .with_context(|| {
            format!("the peers need these Debian packages, or their equivalents: {packages}")
        })
}

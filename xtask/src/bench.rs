//! `cargo xtask bench`: builds and runs the comparison with other solvers.

use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::time::{Instant, SystemTime};

use anyhow::{Context, Result};

use crate::shell::{self, command, succeeds};

/// What the peers and the second backend need: a probe, and the Debian packages that provide it.
const NEEDS: [(&str, &str); 4] = [
    ("cmake --version", "cmake"),
    ("clang --version", "clang libclang-dev"),
    ("test -e /usr/include/suitesparse/klu.h", "libsuitesparse-dev"),
    ("pkg-config --exists openblas", "pkg-config libopenblas-dev"),
];

const PEERS: &str = "--release --manifest-path benches/peers/Cargo.toml --target-dir target/peers";

pub(crate) fn run(out: &Path, only: &[String]) -> Result<()> {
    install_what_peers_need()?;
    shell::run(command(&format!("cargo run {PEERS} --")).arg(out).args(only))?;
    if !only.is_empty() {
        return Ok(());
    }
    let seconds = time_rebuild()?;
    let line = format!("\nRebuilding a one-file program that calls `solve()` took {seconds:.1} s.");
    println!("{line}");
    writeln!(File::options().append(true).open(out.join("summary.md"))?, "{line}")?;
    let on_openblas = format!("cargo run {PEERS} --features openblas --");
    shell::run(command(&on_openblas).arg(out.join("openblas")))
}

fn time_rebuild() -> Result<f64> {
    let source = crate::root().join("crates/stiffkit/examples/robertson.rs");
    File::options().append(true).open(source)?.set_modified(SystemTime::now())?;
    let began = Instant::now();
    shell::run(&mut command(&format!("cargo build {PEERS} --example robertson")))?;
    Ok(began.elapsed().as_secs_f64())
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

//! `cargo xtask test`: every check that a change must pass.

use anyhow::{Result, ensure};

use crate::python;
use crate::shell::{self, command, succeeds};

/// The workspace as a whole has the feature `serde`, which the command needs, so the libraries
/// are also checked by themselves. Other runs name the whole workspace, because any other
/// selection changes the features of faer's dependencies and compiles it again.
const CHECKS: &[&str] = &[
    "cargo fmt --all --check",
    "rustfmt --check --edition 2024 benches/peers/src/main.rs",
    "cargo clippy --workspace --all-targets -- -D warnings",
    "cargo clippy --package stiffkit -- -D warnings",
    "cargo doc --workspace --no-deps --lib",
    "cargo test --workspace",
];

/// The checks of a feature that needs a system library.
struct Optional {
    name: &'static str,
    /// Succeeds if the library is installed.
    probe: &'static str,
    checks: &'static [&'static str],
}

const OPTIONAL: &[Optional] = &[
    Optional {
        name: "openblas (Debian: libopenblas-dev)",
        probe: "pkg-config --exists openblas",
        checks: &[
            "cargo clippy --workspace --all-targets --features stiffkit/openblas -- -D warnings",
            "cargo test --workspace --features stiffkit/openblas --test linalg --test suite",
        ],
    },
    Optional {
        name: "mpi (Debian: libopenmpi-dev openmpi-bin libclang-dev)",
        probe: "mpicc --showme:version",
        // With the whole workspace, the other crates keep their features and are not built again.
        checks: &[
            "cargo clippy --workspace --all-targets --features stiffkit-cli/mpi -- -D warnings",
            "cargo test --workspace --test cli --features stiffkit-cli/mpi sweep",
        ],
    },
];

pub(crate) fn run() -> Result<()> {
    for line in CHECKS {
        shell::run(command(line).env("RUSTDOCFLAGS", "-D warnings"))?;
    }

    // Before the optional features, whose builds take the place of the plain one.
    let has_python = succeeds(python::PROBE);
    if has_python {
        python::check()?;
    } else {
        eprintln!("skipped, not installed: Python 3.11 or later (Debian: python3-venv)");
    }

    let (found, skipped): (Vec<_>, Vec<_>) =
        OPTIONAL.iter().partition(|optional| succeeds(optional.probe));
    found
        .iter()
        .flat_map(|optional| optional.checks)
        .try_for_each(|line| shell::run(&mut command(line)))?;
    skipped.iter().for_each(|optional| eprintln!("skipped, not installed: {}", optional.name));
    ensure!(
        (has_python && skipped.is_empty()) || std::env::var("CI").as_deref() != Ok("true"),
        "CI must not skip a suite"
    );
    Ok(())
}

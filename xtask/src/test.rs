//! `cargo xtask test`: every check that a change must pass.

use anyhow::{Result, ensure};

use crate::shell::{self, command, succeeds};

/// The checks of a feature that needs a system library.
struct Optional {
    name: &'static str,
    /// Succeeds if the library is installed.
    probe: &'static str,
    checks: &'static [&'static str],
}

const OPTIONAL: &[Optional] = &[Optional {
    name: "openblas (Debian: libopenblas-dev)",
    probe: "pkg-config --exists openblas",
    checks: &[
        "cargo clippy --workspace --all-targets --features stiffkit/openblas -- -D warnings",
        "cargo test --package stiffkit-linalg --features openblas",
    ],
}];

pub(crate) fn run() -> Result<()> {
    shell::run(&mut command("cargo fmt --all --check"))?;
    shell::run(&mut command("cargo clippy --workspace --all-targets -- -D warnings"))?;
    shell::run(&mut command(
        "cargo clippy --workspace --all-targets --features stiffkit/serde -- -D warnings",
    ))?;
    shell::run(
        command("cargo doc --workspace --no-deps --lib").env("RUSTDOCFLAGS", "-D warnings"),
    )?;
    shell::run(&mut command("cargo test --workspace --features stiffkit/serde"))?;

    let (found, skipped): (Vec<_>, Vec<_>) =
        OPTIONAL.iter().partition(|optional| succeeds(optional.probe));
    found
        .iter()
        .flat_map(|optional| optional.checks)
        .try_for_each(|line| shell::run(&mut command(line)))?;
    skipped.iter().for_each(|optional| eprintln!("skipped, not installed: {}", optional.name));
    ensure!(
        skipped.is_empty() || std::env::var("CI").as_deref() != Ok("true"),
        "CI must not skip a suite"
    );
    Ok(())
}

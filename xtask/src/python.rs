//! The Python package: an interpreter with the tools, the package ready to import, and its checks.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::shell::{self, command};

/// Succeeds if there is a Python that the package supports, and that can make environments.
pub(crate) const PROBE: &str = "python3 -c __import__('ensurepip');__import__('tomllib')";

const PACKAGE: &str = "crates/stiffkit-py";

/// An interpreter that imports stiffkit from a build of the workspace.
pub(crate) struct Python {
    interpreter: PathBuf,
    site: PathBuf,
}

impl Python {
    /// With the packages of a requirements file, and the module that was built in this profile.
    /// `STIFFKIT_PYTHON` may name an interpreter that has those packages already.
    pub(crate) fn new(requirements: &str, profile: &str) -> Result<Self> {
        let target =
            crate::root().join(std::env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()));
        let interpreter = match std::env::var_os("STIFFKIT_PYTHON") {
            Some(given) => given.into(),
            None => environment(&target.join("venv"), requirements)?,
        };
        let site = target.join(profile).join("python");
        if site.exists() {
            fs::remove_dir_all(&site)?;
        }
        copy_tree(&crate::root().join(PACKAGE).join("python"), &site)?;
        let built = target.join(profile).join(format!("{DLL_PREFIX}stiffkit_py{DLL_SUFFIX}"));
        let name = if cfg!(windows) { "_native.pyd" } else { "_native.abi3.so" };
        fs::copy(&built, site.join("stiffkit").join(name))
            .with_context(|| format!("cannot copy {}", built.display()))?;
        Ok(Self { interpreter, site })
    }

    /// The interpreter with these arguments, at the root of the workspace.
    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(&self.interpreter);
        command.args(arguments.split_whitespace()).current_dir(crate::root());
        command.env("PYTHONPATH", &self.site);
        command
    }
}

/// `cargo xtask python`
pub(crate) fn check() -> Result<()> {
    // With the tests, the libraries have the features that `cargo test` has built them with.
    shell::run(&mut command("cargo build --workspace --lib --tests"))?;
    let python = Python::new(&format!("{PACKAGE}/requirements.txt"), "debug")?;
    ["-m ruff format --check", "-m ruff check", "-m mypy", "-m pytest --quiet"]
        .into_iter()
        .try_for_each(|arguments| shell::run(&mut python.command(arguments)))
}

fn environment(folder: &Path, requirements: &str) -> Result<PathBuf> {
    let interpreter = folder.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
    if !interpreter.exists() {
        shell::run(command("python3 -m venv").arg(folder))?;
    }
    let install = ["-m", "pip", "install", "--quiet", "--no-compile", "--requirement"];
    shell::run(Command::new(&interpreter).args(install).arg(crate::root().join(requirements)))?;
    Ok(interpreter)
}

fn copy_tree(from: &Path, to: &Path) -> Result<()> {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let copy = to.join(entry.file_name());
        if entry.path().is_dir() {
            copy_tree(&entry.path(), &copy)?;
        } else {
            fs::copy(entry.path(), copy)?;
        }
    }
    Ok(())
}

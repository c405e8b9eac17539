//! The measures of `cargo xtask bench` that need the command's features or Python.

use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::python::Python;
use crate::shell::{self, command};

pub(crate) const NAMES: [&str; 3] = [MODEL_FILES, PYTHON, PUBLISHED];
const MODEL_FILES: &str = "model-files";
const PYTHON: &str = "python";
const PUBLISHED: &str = "published";

/// One selection for all three, so that the libraries are built once.
const PACKAGES: &str = "--package stiffkit-py --package stiffkit-cli";

/// Runs those that are named, or all if none is, and returns their sections of the summary.
pub(crate) fn run(models: Option<&Path>, only: &[String]) -> Result<String> {
    let is_named = |name: &str| only.iter().any(|wanted| wanted == name);
    let is_wanted = |name: &str| only.is_empty() || is_named(name);
    ensure!(models.is_some() || !is_named(PUBLISHED), "`{PUBLISHED}` needs `--models FOLDER`");
    let models = models.filter(|_| is_wanted(PUBLISHED));
    let mut summary = String::new();
    if is_wanted(MODEL_FILES) {
        summary += &output(&mut command(&format!("cargo bench {PACKAGES} --bench model_files")))?;
    }
    if is_wanted(PYTHON) || models.is_some() {
        shell::run(&mut command(&format!("cargo build --release {PACKAGES} --lib")))?;
        let python = Python::new("benches/python/requirements.txt", "release")?;
        if is_wanted(PYTHON) {
            summary += &output(&mut python.command("benches/python/drop_in.py"))?;
        }
        if let Some(folder) = models {
            let folder = std::path::absolute(folder)?;
            summary += &output(python.command("benches/python/published.py").arg(folder))?;
        }
    }
    Ok(summary)
}

fn output(measure: &mut Command) -> Result<String> {
    // Every solver has one thread.
    let done = measure.env("OPENBLAS_NUM_THREADS", "1").stderr(Stdio::inherit()).output();
    let done = done.with_context(|| format!("cannot start {measure:?}"))?;
    ensure!(done.status.success(), "{measure:?} failed");
    let text = String::from_utf8(done.stdout)?;
    print!("{text}");
    Ok(text)
}

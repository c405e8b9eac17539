//! The project's tasks, run as `cargo xtask TASK`.

mod accuracy;
mod api;
mod bench;
mod bench_models;
mod python;
mod reproduce;
mod sbml;
mod shell;
mod test;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Parser;

#[derive(Parser)]
#[command(name = "cargo xtask", bin_name = "cargo xtask")]
enum Task {
    /// Check formatting, lints and docs, and run all tests
    Test,
    /// Run only the checks and tests of the Python package
    Python,
    /// Check every adaptive method on the test problems and on random models, and write accuracy.csv
    Accuracy {
        /// The folder to write to [default: target/accuracy]
        #[arg(long)]
        out: Option<PathBuf>,
        /// The seed of the first member of each family
        #[arg(long, default_value_t = 0)]
        seed: u32,
        /// The members of each family
        #[arg(long, default_value_t = 50)]
        members: u32,
        /// Run only `zoo` or the families with these names
        only: Vec<String>,
    },
    /// Regenerate the tables and figures of the five texts, and write index.html
    Reproduce {
        /// Only this text [default: all]
        paper: Option<reproduce::Paper>,
        /// The folder to write to [default: target/reproduce]
        #[arg(long)]
        out: Option<PathBuf>,
    },
    /// Time the solvers beside CVODE and diffsol, and write ratios.csv and plots
    Bench {
        /// The folder to write to [default: target/bench]
        #[arg(long)]
        out: Option<PathBuf>,
        /// Also put the tables and plots into docs/performance.md
        #[arg(long)]
        publish: bool,
        /// Also time the models in this folder, which has models.csv, NAME.xml[.xz] and NAME.csv
        #[arg(long, value_name = "FOLDER")]
        models: Option<PathBuf>,
        /// Run only the problems or measures with these names
        only: Vec<String>,
    },
    /// Run the SBML Test Suite, or published models against their results
    Sbml {
        /// The suite's cases, or a folder with models.csv, NAME.xml and NAME.csv
        folder: PathBuf,
        /// Run only the cases or models with these names
        only: Vec<String>,
        /// The method to solve them with
        #[arg(long, default_value = "auto")]
        method: stiffkit::NamedMethod,
    },
    /// At a release: write the program that holds later versions to today's public interface
    RecordApi,
}

fn main() -> Result<()> {
    match Task::parse() {
        Task::Test => test::run(),
        Task::Python => python::check(),
        Task::Accuracy { out, seed, members, only } => {
            let seeds = u64::from(seed)..u64::from(seed) + u64::from(members);
            accuracy::run(&output_folder(out, "accuracy")?, &only, seeds)
        }
        Task::Reproduce { paper, out } => reproduce::run(paper, &output_folder(out, "reproduce")?),
        Task::Sbml { folder, only, method } => sbml::run(&folder, method, &only),
        Task::Bench { out, publish, models, only } => {
            bench::run(&output_folder(out, "bench")?, models.as_deref(), &only, publish)
        }
        Task::RecordApi => api::run(),
    }
}

/// The root of the workspace.
fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask lies inside the workspace")
}

/// Creates the chosen folder, or the task's own under `target/`.
fn output_folder(chosen: Option<PathBuf>, task: &str) -> Result<PathBuf> {
    let folder = std::path::absolute(chosen.unwrap_or_else(|| root().join("target").join(task)))?;
    std::fs::create_dir_all(&folder)
        .with_context(|| format!("cannot create {}", folder.display()))?;
    Ok(folder)
}

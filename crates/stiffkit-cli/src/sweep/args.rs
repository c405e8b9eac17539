//! The options of `stiffkit sweep`.

use std::path::PathBuf;

use clap::Args;

use super::grid::Axis;
use crate::args::{RunArgs, TableFormat};

const EXAMPLES: &str = "\
Each row holds the varied values, the status, and the columns of `solve` at the end of the run.

Examples:
  stiffkit sweep model.ode --vary k=0:1:11 --vary x=1e-3:1e3:7:log
  stiffkit sweep model.ode --vary k=0:1:1e6 --output scan.csv --resume";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct SweepArgs {
    /// Values of a parameter or an initial value, ends included. Several make a grid, in which
    /// the last changes fastest
    #[arg(long, value_name = "NAME=FROM:TO:COUNT[:log]", required = true)]
    pub(super) vary: Vec<Axis>,
    /// Threads in each process [default: RAYON_NUM_THREADS, or one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub(super) threads: Option<u16>,
    #[command(flatten)]
    pub(super) run: RunArgs,
    /// CSV, or one JSON object per line
    #[arg(long, value_enum, default_value_t, ignore_case = true, help_heading = "Output")]
    pub(super) format: TableFormat,
    /// Write the table to a file instead of standard output
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    pub(super) output: Option<PathBuf>,
    /// Keep the rows that an interrupted run of this sweep left in the file, and add the rest
    #[arg(long, requires = "output", help_heading = "Output")]
    pub(super) resume: bool,
}

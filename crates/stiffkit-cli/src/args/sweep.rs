//! The options of `stiffkit sweep`.

use std::path::PathBuf;
use std::str::FromStr;

use clap::Args;

use super::run::RunArgs;
use super::threads::ThreadArgs;
use super::values::{TableFormat, count, number};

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
    pub(crate) vary: Vec<Axis>,
    #[command(flatten)]
    pub(crate) threads: ThreadArgs,
    #[command(flatten)]
    pub(crate) run: RunArgs,
    /// CSV, or one JSON object per line
    #[arg(long, value_enum, default_value_t, ignore_case = true, help_heading = "Output")]
    pub(crate) format: TableFormat,
    /// Write the table to a file instead of standard output
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    pub(crate) output: Option<PathBuf>,
    /// Keep the rows that an interrupted run of this sweep left in the file, and add the rest
    #[arg(long, requires = "output", help_heading = "Output")]
    pub(crate) resume: bool,
}

/// One `--vary`.
#[derive(Debug, Clone)]
pub(crate) struct Axis {
    pub(crate) name: String,
    pub(crate) ends: [f64; 2],
    pub(crate) count: u64,
    pub(crate) logarithmic: bool,
}

impl FromStr for Axis {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        const FORM: &str = "expected NAME=FROM:TO:COUNT, such as k=0:1:11 or k=1e-3:1e3:7:log";
        let (name, range) = text.split_once('=').ok_or(FORM)?;
        let (from, to, values, logarithmic) =
            match range.split(':').map(str::trim).collect::<Vec<_>>()[..] {
                [from, to, count] | [from, to, count, "lin"] => (from, to, count, false),
                [from, to, count, "log"] => (from, to, count, true),
                _ => return Err(FORM.into()),
            };
        if number(values) == Ok(0.0) {
            return Err("the grid is empty, since COUNT is 0".into());
        }
        let [from, to] = [number(from)?, number(to)?];
        if logarithmic && !(from.min(to) > 0.0 || from.max(to) < 0.0) {
            return Err("the ends of a logarithmic grid must be nonzero and of one sign".into());
        }
        let count = count(values).map_err(|cause| format!("COUNT: {cause}"))?;
        Ok(Self { name: name.trim().into(), ends: [from, to], count, logarithmic })
    }
}

//! The options of `stiffkit fit`.

use std::path::PathBuf;

use clap::{Arg, Args};
use stiffkit::fit::Free;

use super::run::RunArgs;
use super::threads::ThreadArgs;
use super::values::{ReportFormat, count, svg_path};

const EXAMPLES: &str = "\
DATA has a column `t` or `time`, and columns named as the model's variables or formulas. An empty
cell is a missing value, and sd(X) weights X. A column named as a parameter, or as X(0), sets it for
those rows, which makes them an experiment.

Examples:
  stiffkit fit model.ode data.csv --free k1:log --free k2=0.5:0:10 --plot fit.svg
  stiffkit fit model.xml low.csv high.csv --free k:1e-3:1e3:log --starts 20 --format json";

/// The options of `solve` that mean nothing here.
const IDLE: [&str; 7] =
    ["to", "stop_when", "sensitivity", "columns", "as_xppaut", "accuracy", "amounts"];

fn adapt(option: Arg) -> Arg {
    match option.get_id().as_str() {
        "rtol" => option
            .help("The relative tolerance [default: 1e-8, or the file's toler if that is less]"),
        "max_steps" => option.help("Give up a solve after this many steps [default: 2e5]"),
        id if IDLE.contains(&id) => option.hide(true),
        _ => option,
    }
}

#[derive(Args)]
#[command(after_help = EXAMPLES, mut_args(adapt))]
pub(crate) struct FitArgs {
    #[command(flatten)]
    pub(crate) threads: ThreadArgs,
    #[command(flatten)]
    pub(crate) run: RunArgs,
    /// The measurements, or - for standard input
    #[arg(value_name = "DATA.csv", required = true, help_heading = None)]
    pub(crate) data: Vec<PathBuf>,
    /// A parameter to fit, or a variable for its initial value; with a start, bounds and a
    /// logarithmic scale if wanted
    #[arg(long, value_name = "NAME[=START][:LOW:HIGH][:log]", required = true)]
    #[arg(value_delimiter = ',', help_heading = "Fit")]
    pub(crate) free: Vec<Free>,
    /// Search from this many starts, on all cores
    #[arg(long, value_name = "N", value_parser = count, default_value_t = 1, help_heading = "Fit")]
    pub(crate) starts: u64,
    /// Decides where the starts after the first lie
    #[arg(long, value_name = "N", default_value_t, help_heading = "Fit")]
    pub(crate) seed: u64,
    /// The format of the report
    #[arg(long, value_enum, default_value_t, ignore_case = true, help_heading = "Output")]
    pub(crate) format: ReportFormat,
    /// Also draw the data and the fitted model
    #[arg(long, value_name = "FILE.svg", value_parser = svg_path, help_heading = "Output")]
    pub(crate) plot: Option<PathBuf>,
    /// Make the time axis logarithmic
    #[arg(long, requires = "plot", help_heading = "Output")]
    pub(crate) log_x: bool,
    /// Make the vertical axis logarithmic
    #[arg(long, requires = "plot", help_heading = "Output")]
    pub(crate) log_y: bool,
}

impl FitArgs {
    /// An option of `solve` that was given, and means nothing here.
    pub(crate) fn idle_option(&self) -> Option<String> {
        let run = &self.run;
        let given = [
            run.to.is_some(),
            run.stop_when.is_some(),
            !run.sensitivity.is_empty(),
            !run.columns.is_empty(),
            run.as_xppaut,
            run.accuracy.is_some(),
            run.amounts,
        ];
        IDLE.iter()
            .zip(given)
            .find(|option| option.1)
            .map(|option| format!("--{}", option.0.replace('_', "-")))
    }
}

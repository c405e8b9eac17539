//! The options of `stiffkit solve`.

use std::path::PathBuf;

use clap::Args;

use super::run::RunArgs;
use super::values::{TableFormat, number, svg_path};

const EXAMPLES: &str = "\
Examples:
  stiffkit solve model.ode --to 100 --every 0.5 --set k=0.1 --output result.csv
  stiffkit solve model.ode --at 1,10,20 --rtol 1e-10 --atol 1e-12 --format json
  stiffkit solve model.ode --stop-when 'x - 0.5' --plot run.svg
  stiffkit solve model.ode --step 0.01 --method 'y[n+1] = y[n] + h*(?*f[n] + ?*f[n+1])'";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct SolveArgs {
    #[command(flatten)]
    pub(crate) run: RunArgs,
    #[command(flatten)]
    pub(crate) output: OutputArgs,
    #[command(flatten)]
    pub(crate) plot: PlotArgs,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct OutputArgs {
    /// Write rows at these times
    #[arg(long, value_name = "T,T..", value_parser = number, allow_hyphen_values = true)]
    #[arg(value_delimiter = ',', group = "rows")]
    pub(crate) at: Vec<f64>,
    /// Write rows at this spacing [default: the file's dt]
    #[arg(long, value_name = "DT", value_parser = number, allow_hyphen_values = true)]
    #[arg(group = "rows")]
    pub(crate) every: Option<f64>,
    /// Write a row for each step of the method
    #[arg(long, group = "rows")]
    pub(crate) every_step: bool,
    /// Add a column err(X) for each variable X: the estimated size of its global error
    #[arg(long)]
    pub(crate) error_estimate: bool,
    /// Do not check a small run by a second solve
    #[arg(long)]
    pub(crate) no_check: bool,
    /// The format of the table
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    pub(crate) format: TableFormat,
    /// Write the table to a file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    pub(crate) output: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "Plot")]
pub(crate) struct PlotArgs {
    /// Also draw the rows against time
    #[arg(long, value_name = "FILE.svg", value_parser = svg_path)]
    pub(crate) plot: Option<PathBuf>,
    /// The columns to draw [default: the first 20]
    #[arg(long, value_name = "NAME,NAME..", value_delimiter = ',', requires = "plot")]
    pub(crate) plot_only: Vec<String>,
    /// Make the time axis logarithmic
    #[arg(long, requires = "plot")]
    pub(crate) log_x: bool,
    /// Make the vertical axis logarithmic
    #[arg(long, requires = "plot")]
    pub(crate) log_y: bool,
}

//! The options of `stiffkit analyze`.

use std::path::PathBuf;

use clap::Args;

use super::values::{ReportFormat, svg_path};

const EXAMPLES: &str = "\
In a formula, f is y', g is y'', and ? is a coefficient to find for the highest order.

Examples:
  stiffkit analyze 'y[n+2] = ?*y[n+1] + ?*y[n] + ?*h*f[n+2]'
  stiffkit analyze examples/methods/gauss2.toml --format json
  stiffkit analyze euler rk4 tsit5 --plot regions.svg";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct AnalyzeArgs {
    /// Names from `stiffkit methods`, formulas, or files with a tableau or a formula
    #[arg(value_name = "NAME|FORMULA|FILE", required = true)]
    pub(crate) methods: Vec<String>,
    /// A report to read, or one JSON object per line and method
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    pub(crate) format: ReportFormat,
    /// Also draw the stability regions, overlaid
    #[arg(long, value_name = "FILE.svg", value_parser = svg_path)]
    pub(crate) plot: Option<PathBuf>,
}

//! The command line.

use std::path::PathBuf;

use clap::{ArgAction, Args, Parser, Subcommand, ValueEnum};

use crate::sweep::SweepArgs;

const EXAMPLES: &str = "\
Examples:
  stiffkit solve examples/robertson.ode --plot robertson.svg --log-x --log-y
  stiffkit analyze bdf2 bdf4 rk4 --plot regions.svg

Exit status: 0 done, 1 the integration failed, 2 bad input.";

const SOLVE_EXAMPLES: &str = "\
Examples:
  stiffkit solve model.ode --to 100 --every 0.5 --set k=0.1 --output result.csv
  stiffkit solve model.ode --at 1,10,20 --rtol 1e-10 --atol 1e-12 --format json
  stiffkit solve model.ode --stop-when 'x - 0.5' --plot run.svg
  stiffkit solve model.ode --step 0.01 --method 'y[n+1] = y[n] + h*(?*f[n] + ?*f[n+1])'";

const ANALYZE_EXAMPLES: &str = "\
In a formula, f is y', g is y'', and ? is a coefficient to find for the highest order.

Examples:
  stiffkit analyze 'y[n+2] = ?*y[n+1] + ?*y[n] + ?*h*f[n+2]'
  stiffkit analyze examples/methods/gauss2.toml --format json
  stiffkit analyze euler rk4 tsit5 --plot regions.svg";

/// Solves stiff differential equations, and analyses integration methods exactly.
#[derive(Parser)]
#[command(name = "stiffkit", version, after_help = EXAMPLES)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
    /// Trace the run on standard error; twice for every step
    #[arg(short, long, global = true, action = ArgAction::Count)]
    pub(crate) verbose: u8,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Solve a model in the .ode format
    #[command(after_help = SOLVE_EXAMPLES)]
    Solve(Box<SolveArgs>),
    /// Solve a model over a grid of parameters or initial values, on all cores
    Sweep(Box<SweepArgs>),
    /// Find the order, error constant and stability of methods
    #[command(alias = "analyse", after_help = ANALYZE_EXAMPLES)]
    Analyze(AnalyzeArgs),
    /// List the methods that have a name
    Methods,
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub(crate) struct SolveArgs {
    #[command(flatten)]
    pub(crate) run: RunArgs,
    #[command(flatten)]
    pub(crate) output: OutputArgs,
    #[command(flatten)]
    pub(crate) plot: PlotArgs,
}

/// What to solve, and how.
#[derive(Args)]
pub(crate) struct RunArgs {
    /// The model file, or - for standard input
    #[arg(value_name = "MODEL.ode")]
    pub(crate) model: PathBuf,
    /// Change a parameter or an initial value
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment, value_delimiter = ',')]
    pub(crate) set: Vec<(String, f64)>,
    /// The start time [default: the file's t0, or 0]
    #[arg(long, value_name = "T", value_parser = number, allow_hyphen_values = true)]
    pub(crate) from: Option<f64>,
    /// The end time [default: the start plus the file's total, or plus 20]
    #[arg(long, value_name = "T", value_parser = number, allow_hyphen_values = true)]
    pub(crate) to: Option<f64>,
    /// End the run where this formula crosses zero
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub(crate) stop_when: Option<String>,
    /// Add the derivatives with respect to these parameters, or initial values of these variables
    #[arg(long, value_name = "P,P..", value_delimiter = ',', conflicts_with = "stop_when")]
    pub(crate) sensitivity: Vec<String>,

    /// A name from `stiffkit methods`, a formula, or a file with a tableau or a formula
    #[arg(long, value_name = "NAME|FORMULA|FILE", default_value = "auto", help_heading = "Method")]
    #[arg(allow_hyphen_values = true)]
    pub(crate) method: String,
    /// The relative tolerance [default: the file's toler, or 1e-6]
    #[arg(long, value_name = "X", value_parser = number, allow_hyphen_values = true)]
    #[arg(help_heading = "Method")]
    pub(crate) rtol: Option<f64>,
    /// The absolute tolerance, or one for each variable [default: the file's atoler, or 1e-10]
    #[arg(long, value_name = "X[,X..]", value_parser = number, allow_hyphen_values = true)]
    #[arg(value_delimiter = ',', help_heading = "Method")]
    pub(crate) atol: Vec<f64>,
    /// Take fixed steps of this length, without error control
    #[arg(long, value_name = "H", value_parser = number, allow_hyphen_values = true)]
    #[arg(help_heading = "Method")]
    pub(crate) step: Option<f64>,
    /// The first step to try
    #[arg(long, value_name = "H", value_parser = number, allow_hyphen_values = true)]
    #[arg(conflicts_with = "step", help_heading = "Method")]
    pub(crate) first_step: Option<f64>,
    /// The longest step [default: the file's dtmax]
    #[arg(long, value_name = "H", value_parser = number, allow_hyphen_values = true)]
    #[arg(help_heading = "Method")]
    pub(crate) max_step: Option<f64>,
    /// Fail after this many steps [default: 2e6]
    #[arg(long, value_name = "N", value_parser = count, allow_hyphen_values = true)]
    #[arg(help_heading = "Method")]
    pub(crate) max_steps: Option<u64>,
    /// Times at which the right side jumps: a step ends at each, and the method starts afresh
    #[arg(long, value_name = "T,T..", value_parser = number, allow_hyphen_values = true)]
    #[arg(value_delimiter = ',', help_heading = "Method")]
    pub(crate) stops: Vec<f64>,
    /// Keep the differential variables from going negative through the method's error
    #[arg(long, help_heading = "Method")]
    pub(crate) nonnegative: bool,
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

#[derive(Args)]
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

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub(crate) enum TableFormat {
    #[default]
    Csv,
    Json,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub(crate) enum ReportFormat {
    #[default]
    Text,
    Json,
}

pub(crate) fn number(text: &str) -> Result<f64, &'static str> {
    let value = text.trim().replace(['\u{2212}', '\u{2013}'], "-").parse().ok();
    value
        .filter(|value: &f64| value.is_finite())
        .ok_or("expected a finite number, such as 0.5 or 1e-6")
}

pub(crate) fn count(text: &str) -> Result<u64, &'static str> {
    let value = number(text).ok().filter(|value| *value >= 1.0 && value.fract() == 0.0);
    value.map(|value| value as u64).ok_or("expected a positive whole number, such as 5000 or 1e8")
}

fn assignment(text: &str) -> Result<(String, f64), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE, such as k=0.5")?;
    Ok((name.trim().into(), number(value)?))
}

fn svg_path(text: &str) -> Result<PathBuf, &'static str> {
    let path = PathBuf::from(text);
    let is_svg = path.extension().is_none_or(|extension| extension.eq_ignore_ascii_case("svg"));
    if is_svg { Ok(path) } else { Err("plots are SVG, so the name must end in .svg") }
}

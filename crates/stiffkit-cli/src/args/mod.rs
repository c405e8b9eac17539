//! The command line as typed values. Nothing here opens a file.

mod analyze;
mod control;
mod design;
mod fit;
mod run;
mod solve;
mod steady;
mod sweep;
mod threads;
mod values;

use clap::{ArgAction, Parser, Subcommand};

pub(crate) use analyze::AnalyzeArgs;
pub(crate) use control::{ControlArgs, Estimator};
pub(crate) use design::DesignArgs;
pub(crate) use fit::FitArgs;
pub(crate) use run::RunArgs;
pub(crate) use solve::{PlotArgs, SolveArgs};
pub(crate) use steady::SteadyArgs;
pub(crate) use sweep::{Axis, SweepArgs};
pub(crate) use threads::ThreadArgs;
pub(crate) use values::{Change, ReportFormat, TableFormat};

const EXAMPLES: &str = "\
Examples:
  stiffkit solve examples/robertson.ode --plot robertson.svg --log-x --log-y
  stiffkit analyze bdf2 bdf4 rk4 --plot regions.svg

Exit status: 0 done, 1 the integration failed, 2 bad input.";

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
    /// Solve a model in the .ode format or in SBML
    Solve(Box<SolveArgs>),
    /// Solve a model over a grid of parameters or initial values, on all cores
    Sweep(Box<SweepArgs>),
    /// Fit parameters and initial values of a model to data
    Fit(Box<FitArgs>),
    /// Find the steady state of a model, and its stability
    Steady(Box<SteadyArgs>),
    /// Find the order, error constant and stability of methods
    #[command(alias = "analyse")]
    Analyze(AnalyzeArgs),
    /// Choose the free parameters of a formula, for an aim and under requirements of stability
    Design(DesignArgs),
    /// List the methods that have a name
    Methods,
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

//! The options that all subcommands on a model share.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use stiffkit::LinearSolver;

use super::control::ControlArgs;
use super::values::{Change, change, count, number};

/// What to solve, and how.
#[derive(Args)]
pub(crate) struct RunArgs {
    /// The model file, as .ode text or SBML, or - for standard input
    #[arg(value_name = "MODEL")]
    pub(crate) model: PathBuf,
    /// Change a parameter or an initial value; a NAME alone applies that `set` of a .ode file
    #[arg(long, value_name = "NAME=VALUE", value_parser = change, value_delimiter = ',')]
    pub(crate) set: Vec<Change>,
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
    #[arg(alias = "sensitivities")]
    pub(crate) sensitivity: Vec<String>,
    /// The columns, in order: any names of the model, and amount(S) or conc(S) for a species
    #[arg(long, value_name = "ID,ID..", value_delimiter = ',')]
    pub(crate) columns: Vec<String>,
    /// Give all species of an SBML model as amounts
    #[arg(long)]
    pub(crate) amounts: bool,
    /// Apply a .ode file's nout, trans, only and fold
    #[arg(long)]
    pub(crate) as_xppaut: bool,
    /// Let a .ode file read tables and includes in this folder, as well as in its own
    #[arg(long, value_name = "FOLDER")]
    pub(crate) allow_files: Vec<PathBuf>,

    /// A name from `stiffkit methods`, a formula, or a file with a tableau or a formula
    #[arg(long, value_name = "NAME|FORMULA|FILE", default_value = "auto", help_heading = "Method")]
    #[arg(allow_hyphen_values = true)]
    pub(crate) method: String,
    /// The relative tolerance [default: the file's toler, or 1e-6]
    #[arg(long, value_name = "X", value_parser = number, allow_hyphen_values = true)]
    #[arg(help_heading = "Method")]
    pub(crate) rtol: Option<f64>,
    /// The absolute tolerance, or one for each variable [default: the file's atoler, or 1e-10,
    /// or less for SBML with initial values below 1]
    #[arg(long, value_name = "X[,X..]", value_parser = number, allow_hyphen_values = true)]
    #[arg(value_delimiter = ',', help_heading = "Method")]
    pub(crate) atol: Vec<f64>,
    /// Solve until every row is within atol + X |value| of the true solution, or fail
    #[arg(long, value_name = "X", value_parser = number, allow_hyphen_values = true)]
    #[arg(help_heading = "Method")]
    pub(crate) accuracy: Option<f64>,
    /// Take fixed steps of this length, without error control
    #[arg(long, value_name = "H", value_parser = number, allow_hyphen_values = true)]
    #[arg(alias = "fixed-step", help_heading = "Method")]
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
    #[arg(alias = "discontinuities", value_delimiter = ',', help_heading = "Method")]
    pub(crate) stops: Vec<f64>,
    /// Keep the differential variables from going negative through the method's error
    #[arg(long, alias = "non-negative", help_heading = "Method")]
    pub(crate) nonnegative: bool,
    /// How an implicit method solves its linear systems
    #[arg(long, value_name = "KIND", default_value = "auto", help_heading = "Method")]
    pub(crate) linear_solver: Linear,
    #[command(flatten)]
    pub(crate) control: ControlArgs,
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum Linear {
    /// Whichever counts as less work
    Auto,
    /// Complete LU factors
    Direct,
    /// GMRES with an incomplete LU
    Krylov,
}

impl From<Linear> for LinearSolver {
    fn from(linear: Linear) -> Self {
        match linear {
            Linear::Auto => Self::Auto,
            Linear::Direct => Self::Direct,
            Linear::Krylov => Self::Krylov,
        }
    }
}

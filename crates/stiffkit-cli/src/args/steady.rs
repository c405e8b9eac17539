//! The options of `stiffkit steady`.

use clap::{Arg, Args};

use super::run::RunArgs;
use super::values::TableFormat;

const EXAMPLES: &str = "\
Examples:
  stiffkit steady model.ode --set k=0.1
  stiffkit steady model.xml --sensitivity k1,k2 --format json";

fn adapt(option: Arg) -> Arg {
    match option.get_id().as_str() {
        "to" => {
            option.help("A time by which the model has shown its kind; the search goes beyond it")
        }
        "step" | "accuracy" | "stop_when" | "max_step" => option.hide(true),
        _ => option,
    }
}

#[derive(Args)]
#[command(after_help = EXAMPLES, mut_args(adapt))]
pub(crate) struct SteadyArgs {
    #[command(flatten)]
    pub(crate) run: RunArgs,
    /// The format of the row
    #[arg(long, value_enum, default_value_t, ignore_case = true, help_heading = "Output")]
    pub(crate) format: TableFormat,
}

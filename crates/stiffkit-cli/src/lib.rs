//! The `stiffkit` command: files in; tables, reports and plots out.
//!
//! `args` are read into a `plan`. Each subcommand runs its plan and hands the results to
//! `output`. None of those three knows a subcommand.

mod analyze;
mod args;
mod design;
#[doc(hidden)]
pub mod embedded;
mod fault;
mod fit;
mod output;
mod plan;
mod solve;
mod steady;
mod sweep;

use std::ffi::OsString;
use std::fmt::Write;

use clap::{CommandFactory, Parser};
use stiffkit::{Family, NamedMethod};
use tracing::Level;

use args::{Cli, Command};
use fault::Fault;

/// Runs the command with these arguments, the first of which is its name, and returns the exit
/// status. It owns the process: it prints, and exits on arguments that it cannot read.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let cli = Cli::parse_from(arguments);
    output::survive_size_limit();
    if cli.verbose > 0 {
        let level = if cli.verbose == 1 { Level::DEBUG } else { Level::TRACE };
        let subscriber = tracing_subscriber::fmt().with_max_level(level).with_target(false);
        subscriber.without_time().log_internal_errors(false).with_writer(std::io::stderr).init();
    }
    run(cli.command).map_or_else(Fault::report, |()| 0)
}

fn run(command: Command) -> Result<(), Fault> {
    match command {
        Command::Solve(args) => solve::run(&args),
        Command::Sweep(args) => sweep::run(&args),
        Command::Fit(args) => fit::run(&args),
        Command::Steady(args) => steady::run(&args),
        Command::Analyze(args) => analyze::run(&args),
        Command::Design(args) => design::run(&args),
        Command::Methods => output::print(method_list().as_bytes()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "stiffkit", &mut script);
            output::print(&script)
        }
    }
}

fn method_list() -> String {
    let mut list = String::new();
    for (adaptive, heading) in [
        (true, "Adaptive methods:\n"),
        (false, "\nTextbook methods, for a tolerance or a --step:\n"),
    ] {
        list.push_str(heading);
        for method in NamedMethod::all().filter(|method| method.is_adaptive() == adaptive) {
            let _ = writeln!(list, "  {method:<16} {}", method.description());
        }
    }
    list.push_str("\nFurther methods of the texts, with the default of each free parameter:\n");
    for family in Family::ALL {
        let _ = writeln!(list, "  {family:<24} {}", family.description());
    }
    list
}

//! The command as a program. The Python package runs the same library as a script.

fn main() -> std::process::ExitCode {
    stiffkit_cli::main(std::env::args_os()).into()
}

//! The command as a user runs it.

mod analyze;
mod bad_input;
mod design;
mod errors;
mod fit;
mod formats;
mod manual;
mod methods;
mod mishaps;
mod pairs;
mod released;
mod solve;
mod sweep;

use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};

const DECAY: &str = "par k=1\nx'=-k*x\naux twice=2*x\ninit x=1\n@ total=1, dt=0.25";

struct Run {
    status: i32,
    stdout: String,
    stderr: String,
}

fn command(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_stiffkit"));
    command.current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples")).args(arguments);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// Runs the command among the examples, with this standard input.
fn run(arguments: &[&str], input: impl AsRef<[u8]>) -> Run {
    let mut child = command(arguments).spawn().unwrap();
    // The command may refuse its options before it reads.
    let _ = child.stdin.take().unwrap().write_all(input.as_ref());
    let output = child.wait_with_output().unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Run { status: output.status.code().unwrap(), stdout, stderr }
}

/// Solves a model with options that are separated by spaces.
fn solve(model: &str, options: &str) -> Run {
    run(&["solve", "-"].into_iter().chain(options.split_whitespace()).collect::<Vec<_>>(), model)
}

impl Run {
    fn rows(&self) -> Vec<Vec<f64>> {
        let row = |line: &str| line.split(',').map(|value| value.parse().unwrap()).collect();
        self.stdout.lines().skip(1).map(row).collect()
    }

    fn times(&self) -> Vec<f64> {
        self.rows().iter().map(|row| row[0]).collect()
    }

    #[track_caller]
    fn last_row(&self) -> Vec<f64> {
        assert_eq!(self.status, 0, "{}", self.stderr);
        self.rows().pop().unwrap()
    }

    fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

/// A path for a file that does not exist yet.
fn scratch(name: &str) -> String {
    let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name);
    let _ = std::fs::remove_file(&path);
    path.to_str().unwrap().into()
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance * expected.abs(),
        "found {found}, expected {expected}"
    );
}

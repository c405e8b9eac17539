//! How time and memory grow with the size of a system. Each solve has a process of its own, so
//! that its peak memory can be read.

use std::fmt::Write;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use stiffkit::prelude::*;
use stiffkit::problems::{Brusselator1d, Brusselator2d, TestProblem};

use crate::report::Report;
use crate::sweep::least_time;

/// Tells a child process which of [`SYSTEMS`] to solve.
const CHILD: &str = "STIFFKIT_BENCH_SYSTEM";

/// A name, how often to run, and the system as its generic right side alone.
type Sized = (&'static str, usize, fn() -> Problem<'static>);

const SYSTEMS: [Sized; 4] = [
    ("1-D Brusselator, 1,000 unknowns", 9, || Brusselator1d::new(500).problem()),
    ("1-D Brusselator, 10,000 unknowns", 9, || Brusselator1d::new(5_000).problem()),
    ("1-D Brusselator, 100,000 unknowns", 9, || Brusselator1d::new(50_000).problem()),
    ("2-D Brusselator, 32,768 unknowns", 1, || Brusselator2d::new(128).problem()),
];

pub(crate) fn measure(report: &mut Report) -> Result<()> {
    report.summary += "\n## scaling\n\n`auto` at rtol = atol = 1e-6, keeping the end state.\n\n";
    report.summary += "| system | ms | peak MiB | of which the solve |\n|---|---|---|---|\n";
    for (index, (name, ..)) in SYSTEMS.iter().enumerate() {
        let child =
            Command::new(std::env::current_exe()?).env(CHILD, index.to_string()).output()?;
        ensure!(child.status.success(), "{name}: {}", String::from_utf8_lossy(&child.stderr));
        writeln!(report.summary, "| {name} | {} |", String::from_utf8_lossy(&child.stdout).trim())?;
    }
    Ok(())
}

/// Solves one system, if this process was started for that.
pub(crate) fn run_as_child() -> Option<Result<()>> {
    let &(_, runs, problem) = SYSTEMS.get(std::env::var(CHILD).ok()?.parse::<usize>().ok()?)?;
    let run = || {
        let solve = || {
            least_time(|| problem().atol(1e-6).output(Output::End).solve_with(NamedMethod::Auto))
        };
        let before = peak_mebibytes()?;
        let (solution, first) = solve();
        solution?;
        let peak = peak_mebibytes()?;
        let seconds = (1..runs).fold(first, |least, _| least.min(solve().1));
        println!("{:.2} | {peak:.1} | {:.1}", 1e3 * seconds, peak - before);
        Ok(())
    };
    Some(run())
}

/// The peak resident memory of this process, on Linux.
fn peak_mebibytes() -> Result<f64> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))
        .context("no peak memory is reported")?;
    Ok(line.trim().trim_end_matches("kB").trim().parse::<f64>()? / 1024.0)
}

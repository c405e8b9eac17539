//! How time and memory grow with the size of a system.

use std::process::Command;

use anyhow::{Context, Result, ensure};
use stiffkit::prelude::*;
use stiffkit::problems::{Brusselator1d, Brusselator2d, TestProblem};

use crate::figure::Figure;
use crate::report::Report;
use crate::table::{Table, or_blank};
use crate::timing::{COMPARISON, in_turns_for, least_time};

/// The unknowns of the 1-D Brusselator.
const SIZES: [usize; 3] = [1_000, 10_000, 100_000];
/// The points on each side of the 2-D Brusselator.
const SIDE: usize = 128;
/// Tells a child process which of [`SIZES`] to solve, or else the 2-D system.
const CHILD: &str = "STIFFKIT_BENCH_SYSTEM";

pub(crate) fn measure(report: &mut Report) -> Result<()> {
    // A short run is likelier to fall into a fast spell of the machine, so each size is timed
    // over as many solves as make up the largest.
    let repeats = |size: usize| SIZES[SIZES.len() - 1] / size;
    // The largest size suffers most from others' use of memory, so it needs more chances.
    let times = in_turns_for(3 * COMPARISON, &SIZES, |&size| {
        (0..repeats(size)).all(|_| solve(line(size)).is_ok())
    });

    let mut table =
        Table::new(["System", "Unknowns", "ms", "Over the row above", "Peak memory, MiB"]);
    let each = |index: usize| times[index] / Figure::constant(repeats(SIZES[index]) as f64);
    for index in 0..=SIZES.len() {
        let [once, peak] = in_child(index)?;
        let (name, size, seconds, growth) = match SIZES.get(index) {
            Some(&size) => (
                "1-D",
                size,
                each(index),
                index.checked_sub(1).map(|above| each(index) / each(above)),
            ),
            None => ("2-D", 2 * SIDE * SIDE, Figure::constant(once), None),
        };
        table.row([
            format!("{name} Brusselator"),
            size.to_string(),
            seconds.milliseconds(),
            or_blank(growth),
            format!("{peak:.1}"),
        ]);
    }
    report.table("scaling", table);
    Ok(())
}

fn line(unknowns: usize) -> Problem<'static> {
    Brusselator1d::new(unknowns / 2).problem()
}

fn solve(problem: Problem<'_>) -> Result<Solution, stiffkit::Error> {
    problem.atol(1e-6).output(Output::End).solve()
}

/// Solves a system in a process of its own. Returns the seconds and the peak memory.
fn in_child(index: usize) -> Result<[f64; 2]> {
    let child = Command::new(std::env::current_exe()?).env(CHILD, index.to_string()).output()?;
    ensure!(child.status.success(), "{}", String::from_utf8_lossy(&child.stderr));
    let figures = String::from_utf8(child.stdout)?;
    let figures = figures.split_whitespace().map(str::parse).collect::<Result<Vec<_>, _>>()?;
    figures.try_into().ok().context("the child process gave no figures")
}

/// Solves one system, if this process was started for that.
pub(crate) fn run_as_child() -> Option<Result<()>> {
    let size = SIZES.get(std::env::var(CHILD).ok()?.parse::<usize>().ok()?);
    let problem = || size.map_or_else(|| Brusselator2d::new(SIDE).problem(), |&size| line(size));
    let run = || {
        let (solution, seconds) = least_time(|| solve(problem()));
        solution?;
        println!("{seconds} {}", peak_mebibytes()?);
        Ok(())
    };
    Some(run())
}

/// Lowers the peak to the memory now in use, where Linux allows it.
pub(crate) fn forget_peak_memory() {
    let _ = std::fs::write("/proc/self/clear_refs", "5");
}

/// The peak resident memory of this process, on Linux.
pub(crate) fn peak_mebibytes() -> Result<f64> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))
        .context("no peak memory is reported")?;
    Ok(line.trim().trim_end_matches("kB").trim().parse::<f64>()? / 1024.0)
}

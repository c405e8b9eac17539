//! What a model file costs beside the same problem compiled in Rust, and what a whole run of the
//! command costs. Each figure is the least of many runs, taken in turns.

use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use stiffkit::model::Model;
use stiffkit::prelude::*;
use stiffkit::problems::{Brusselator1d, Hires, TestProblem};

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples");

fn main() {
    println!("## model-files\n");
    println!(
        "| Problem | rtol | Rust, ms | Model over Rust | First solve over Rust | Reading, ms | Errors |"
    );
    println!("|---|---|---|---|---|---|---|");
    for rtol in [1e-4, 1e-6, 1e-10] {
        compare("hires", &Hires, rtol);
        compare("brusselator", &Brusselator1d::new(500), rtol);
    }
    let mut command = Command::new(env!("CARGO_BIN_EXE_stiffkit"));
    command.args(["solve", &format!("{EXAMPLES}/robertson.ode")]).stdout(Stdio::null());
    let [process] = least_ms([&mut || assert!(command.status().unwrap().success())]);
    println!("\n`stiffkit solve robertson.ode` takes {process:.1} ms as a whole process.\n");
}

fn compare(name: &str, compiled: &impl TestProblem, rtol: f64) {
    let text = std::fs::read_to_string(format!("{EXAMPLES}/{name}.ode")).unwrap();
    let model: Model = text.parse().unwrap();
    let atol = rtol * compiled.scale();
    let in_rust = || compiled.problem().rtol(rtol).atol(atol).output(Output::End).solve().unwrap();
    let from_file = |model: &Model| {
        model
            .problem(model.settings().span())
            .rtol(rtol)
            .atol(atol)
            .output(Output::End)
            .solve()
            .unwrap()
    };
    let error = compiled.error(from_file(&model).final_state(), compiled.scale()).unwrap();
    assert!(error < 100.0 * rtol, "{name}.ode is not the compiled problem: they differ by {error}");

    let read = || text.parse::<Model>().unwrap();
    let [rust, file, reading, whole] = least_ms([
        &mut || drop(in_rust()),
        &mut || drop(from_file(&model)),
        &mut || drop(read()),
        &mut || drop(from_file(&read())),
    ]);
    let error_in_rust = compiled.error(in_rust().final_state(), compiled.scale()).unwrap();
    let [again, first] = [file / rust, (whole - reading) / rust];
    println!(
        "| {name} | {rtol:e} | {rust:.3} | {again:.2} | {first:.2} | {reading:.3} | {error_in_rust:.0e}, {error:.0e} |"
    );
}

fn least_ms<const N: usize>(mut jobs: [&mut dyn FnMut(); N]) -> [f64; N] {
    let (mut least, began) = ([f64::INFINITY; N], Instant::now());
    while began.elapsed() < Duration::from_secs(2) {
        for (job, least) in jobs.iter_mut().zip(&mut least) {
            let start = Instant::now();
            job();
            *least = least.min(1e3 * start.elapsed().as_secs_f64());
        }
    }
    least
}

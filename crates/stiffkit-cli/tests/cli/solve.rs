use std::io::{Read, Write};

use serde_json::json;
use stiffkit::problems::{Brusselator1d, Hires, Robertson, TestProblem};

use crate::{DECAY, assert_near, command, run, scratch, solve};

#[test]
fn the_examples_reach_their_references() {
    let end = |file: &str| run(&["solve", file], "").last_row();
    assert!(Robertson.error(&end("robertson.ode")[1..], 0.0).unwrap() < 1e-6);
    assert!(Hires.error(&end("hires.ode")[1..], 0.0).unwrap() < 1e-4);
    assert!(Brusselator1d::new(500).error(&end("brusselator.ode")[1..], 0.0).unwrap() < 1e-4);
    // Seven bounces, each of which keeps 0.8² of the energy.
    assert_near(end("bouncing-ball.ode")[3], 98.1 * 0.64_f64.powi(7), 1e-6);
    let [_, ligand, occupancy, free] = end("binding.ode")[..] else { panic!() };
    assert_near(free + 2.0 * occupancy, ligand, 1e-5);
    assert_eq!(end("van-der-pol.ode")[0], 3000.0);
    let kept = run(&["solve", "dosing.ode", "--set", "clearance=0"], "").last_row();
    assert_near(kept[1] + kept[2], 600.0, 1e-6);
}

#[test]
fn rows_follow_the_file_or_the_options() {
    let plain = solve(DECAY, "");
    assert!(plain.stdout.starts_with("t,x,twice\n0.0,1.0,2.0\n") && plain.stderr.is_empty());
    assert_eq!(plain.times(), [0.0, 0.25, 0.5, 0.75, 1.0]);
    assert_eq!(solve(DECAY, "--from -2 --every 0.5").times(), [-2.0, -1.5, -1.0]);
    assert_eq!(solve(DECAY, "--step 0.5 --every-step").times(), [0.0, 0.5, 1.0]);
    assert_eq!(solve("x'=1", "").times().len(), 401);
    let backwards = solve(DECAY, "--to -1e0 --at -0.5,-1 --set K=-2 --set x=3 --rtol 1e-10");
    assert_near(backwards.last_row()[1], 3.0 * (-2_f64).exp(), 1e-8);
}

#[test]
fn json_reports_a_stop() {
    let report = solve(DECAY, "--stop-when -x+0.5 --format json").json();
    assert_eq!((&report["status"], &report["names"]), (&json!("stopped"), &json!(["x", "twice"])));
    assert_near(report["t"][3].as_f64().unwrap(), 2_f64.ln(), 1e-5);
    assert_near(report["y"][3][1].as_f64().unwrap(), 1.0, 1e-12);
    assert_eq!(report["events"][0]["t"], report["t"][3]);
    for count in ["steps", "rejected", "f_calls", "jacobians", "factorizations"] {
        assert!(report["stats"][count].is_u64());
    }
}

#[test]
fn a_failure_keeps_the_rows_so_far() {
    let blow_up = "x'=x^2\nx(0)=1\n@ total=2, dt=0.4";
    let csv = solve(blow_up, "");
    assert_eq!((csv.status, csv.times()), (1, vec![0.0, 0.4, 0.8]));
    let report = solve(blow_up, "--format json").json();
    assert!(report["status"] == "failed" && csv.stderr.contains(report["error"].as_str().unwrap()));
    assert!(solve("x'=cos(99*t)", "--max-steps 3").stderr.contains("--max-steps"));
    assert!(solve("x'=-1\nx(0)=1", "--nonnegative").stderr.contains("component 0 is `x`"));
}

#[test]
fn stops_end_a_step() {
    assert!(solve(DECAY, "--stops 0.123 --every-step").times().contains(&0.123));
}

#[test]
fn typed_methods_run() {
    // Two steps of 1/2 on x' = -x multiply by R(-1/2)², with R the stability function.
    let cases = [
        ("euler", 0.5),
        ("y[n+1] = y[n] + h*(?*f[n] + ?*f[n+1])", 0.6),
        ("methods/enright.txt", 20.0 / 33.0),
        ("methods/gauss2.toml", 37.0 / 61.0),
    ];
    for (method, factor) in cases {
        let end = run(&["solve", "-", "--step", "0.5", "--method", method], DECAY).last_row();
        assert_near(end[1], factor * factor, 1e-9);
    }
    assert_near(
        solve(DECAY, "--method methods/bogacki-shampine.toml").last_row()[1],
        (-1_f64).exp(),
        1e-5,
    );
}

#[test]
fn files_are_replaced_and_names_stay_text() {
    let (table, plot) = (scratch("table.csv"), scratch("plot.svg"));
    std::fs::write(&table, "old\n".repeat(999)).unwrap();
    let model = "x'=1\naux a<b>,\"c\"=2";
    let run = run(&["solve", "-", "--at", "0", "--output", &table, "--plot", &plot], model);
    assert_eq!((run.status, run.stdout.as_str()), (0, ""));
    assert_eq!(std::fs::read_to_string(table).unwrap(), "t,x,\"a<b>,\"\"c\"\"\"\n0.0,0.0,2.0\n");
    assert!(std::fs::read_to_string(plot).unwrap().contains("a&lt;b&gt;"));
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let mut child = command(&["solve", "-", "--every", "2e-8"]).spawn().unwrap();
    child.stdin.take().unwrap().write_all(DECAY.as_bytes()).unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
fn the_linear_solver_can_be_chosen() {
    let krylov = |file| run(&["solve", file, "--linear-solver", "krylov"], "");
    let end = krylov("brusselator.ode").last_row();
    assert!(Brusselator1d::new(500).error(&end[1..], 0.0).unwrap() < 1e-4);
    let refused = krylov("binding.ode");
    assert_eq!(refused.status, 2);
    assert!(refused.stderr.contains("algebraic equations"), "{}", refused.stderr);
}

//! A full disk and Ctrl-C. A limit on the size of files stands in for the disk.
#![cfg(unix)]

use std::fs;
use std::io::Read;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, ExitStatus};
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::{DECAY, command, scratch};

/// `x` is the time, and the rest keeps the steps short for as long as a test may last.
const ENDLESS: &str = "x'=1\nu'=v\nv'=-u\ninit u=1\n@ total=1e9";
const SIGINT: i32 = 2;

fn file_with(name: &str, contents: &str) -> String {
    let path = scratch(name);
    fs::write(&path, contents).unwrap();
    path
}

/// The exit status of a run that can write no file beyond 1 KiB or, in some shells, 2 KiB.
fn without_room(arguments: &[&str]) -> Option<i32> {
    let mut shell = Command::new("sh");
    shell.args(["-c", "ulimit -f 2 && exec \"$@\"", "sh", env!("CARGO_BIN_EXE_stiffkit")]);
    let output = shell.args(arguments).output().unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(stderr.contains("cannot write"), "{arguments:?}: {stderr}");
    output.status.code()
}

fn interrupt(mut child: Child) -> ExitStatus {
    let id = child.id().to_string();
    assert!(Command::new("sh").args(["-c", "kill -INT $0", &id]).status().unwrap().success());
    let start = Instant::now();
    while child.try_wait().unwrap().is_none() && start.elapsed() < Duration::from_secs(30) {
        sleep(Duration::from_millis(10));
    }
    let _ = child.kill();
    child.wait().unwrap()
}

/// Whether this process, and so the command, is a job in the background that ignores Ctrl-C.
fn ignores_interrupts() -> bool {
    Command::new("sh").args(["-c", "kill -INT $$"]).status().unwrap().success()
}

#[test]
fn a_full_disk_leaves_whole_rows_or_the_old_file() {
    let model = file_with("full.ode", DECAY);
    for run in [["solve", &model, "--every", "1e-3"], ["sweep", &model, "--vary", "k=0:1:200"]] {
        let new = scratch("full-new.csv");
        assert_eq!(without_room(&[&run[..], &["--output", &new]].concat()), Some(1));
        let (kept, all) = (fs::read(&new).unwrap(), command(&run).output().unwrap().stdout);
        assert!(kept.len() > 900 && kept.ends_with(b"\n") && all.starts_with(&kept));
    }
    let old = file_with("full-old.csv", "precious");
    assert_eq!(without_room(&["solve", &model, "--every", "1e-5", "--output", &old]), Some(1));
    let left = fs::read_to_string(old).unwrap();
    // On a busy machine, the first few rows may have been written by themselves.
    assert!(left == "precious" || left.starts_with("t,x,twice\n0.0,") && left.ends_with('\n'));
}

#[test]
fn a_plot_that_does_not_fit_changes_nothing() {
    let (model, data) =
        (file_with("unfit.ode", DECAY), file_with("unfit.csv", "t,x\n1,0.4\n2,0.1"));
    for run in [
        &["solve", &model][..],
        &["fit", &model, &data, "--free", "k"],
        &["analyze", "rk4"],
        &["design", "y[n+1] = y[n] + h*(b*f[n+1] + ?*f[n])", "--vary", "b=0:1"],
    ] {
        let (old, new) = (file_with("unfit-old.svg", "precious"), scratch("unfit-new.svg"));
        for plot in [&old, &new] {
            assert_eq!(without_room(&[run, &["--plot", plot]].concat()), Some(1));
        }
        assert!(fs::read_to_string(old).unwrap() == "precious" && !fs::exists(new).unwrap());
    }
}

#[test]
fn ctrl_c_ends_the_json_after_the_finished_rows() {
    if ignores_interrupts() {
        return;
    }
    let (model, table) = (file_with("endless.ode", ENDLESS), scratch("endless.json"));
    let plot = scratch("endless.svg");
    let options = ["--at", "1,2,1e9", "--max-steps", "1e12", "--format", "json", "--plot", &plot];
    let child = command(&["solve", &model, "--output", &table]).args(options).spawn().unwrap();
    while fs::read_to_string(&table).unwrap_or_default().lines().count() < 3 {
        sleep(Duration::from_millis(10));
    }
    assert_eq!(interrupt(child).signal(), Some(SIGINT));
    let json: serde_json::Value = serde_json::from_slice(&fs::read(table).unwrap()).unwrap();
    assert_eq!((&json["t"], &json["status"]), (&serde_json::json!([1.0, 2.0]), &"failed".into()));
    assert!((json["y"][1][0].as_f64().unwrap() - 2.0).abs() < 1e-9 && !fs::exists(plot).unwrap());
}

#[test]
fn ctrl_c_before_the_first_row_keeps_the_old_file() {
    if ignores_interrupts() {
        return;
    }
    let (model, table) = (file_with("slow.ode", ENDLESS), file_with("slow.csv", "precious"));
    let options = ["--vary", "u=1:2:2", "--threads", "1", "--max-steps", "1e12"];
    let child = command(&["sweep", &model, "--output", &table]).args(options).spawn().unwrap();
    sleep(Duration::from_millis(400));
    assert_eq!(interrupt(child).signal(), Some(SIGINT));
    assert_eq!(fs::read_to_string(table).unwrap(), "precious");
}

#[test]
fn ctrl_c_ends_a_run_whose_reader_has_stalled() {
    if ignores_interrupts() {
        return;
    }
    let model = file_with("stalled.ode", DECAY);
    let mut child = command(&["solve", &model, "--every", "1e-7"]).spawn().unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    sleep(Duration::from_millis(200));
    assert_eq!(interrupt(child).signal(), Some(SIGINT));
}

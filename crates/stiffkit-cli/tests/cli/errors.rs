//! The error of a result: estimated, demanded, and checked without being asked.

use crate::{DECAY, assert_near, run, solve};

/// `x` falls to `exp(-50)`, and grows back to 1.
const DIP: &str = "x'=(t-10)*x\ninit x=1\n@ total=20, dt=1";

#[test]
fn an_estimate_adds_a_column_for_each_variable() {
    let run = solve(DECAY, "--error-estimate --method bdf2 --step 0.01");
    assert!(run.stdout.starts_with("t,x,twice,err(x)\n"), "{}", run.stdout);
    let row = run.last_row();
    assert_near(row[3], (row[1] - (-1.0_f64).exp()).abs(), 0.3);
    let json = solve(DECAY, "--error-estimate --format json").json();
    assert_eq!((&json["names"][2], json["y"][4].as_array().unwrap().len()), (&"err(x)".into(), 3));
}

#[test]
fn a_small_run_is_checked_and_keeps_its_rows() {
    assert_eq!(solve(DECAY, "--format json").json()["check"], "passed");
    assert_eq!(solve(DECAY, "--format json --no-check").json()["check"], "skipped");
    let (checked, unchecked) = (solve(DIP, "--method bdf"), solve(DIP, "--method bdf --no-check"));
    assert_eq!((checked.status, &checked.stdout, &*unchecked.stderr), (0, &unchecked.stdout, ""));
    assert!(checked.stderr.contains("doubtful: `x` is off by over 1%"), "{}", checked.stderr);
    assert_eq!(solve(DIP, "--method bdf --format json").json()["check"], "doubtful");
}

#[test]
fn an_accuracy_is_met_or_its_end_is_named() {
    assert_near(solve(DIP, "--accuracy 1e-5").last_row()[1], 1.0, 1e-5);
    let unstable = solve("x'=tanh(x-sin(t))+cos(t)\n@ total=80, dt=1", "--accuracy 1e-3");
    let last = unstable.rows().pop().unwrap();
    assert_eq!(unstable.status, 1);
    assert!((last[1] - last[0].sin()).abs() < 1e-3 && last[0] > 15.0, "{last:?}");
    assert!(unstable.stderr.contains(&format!("t = {:?}", last[0])), "{}", unstable.stderr);
    assert_eq!(solve(DECAY, "--accuracy 0").status, 2);
}

#[test]
fn a_sweep_takes_an_accuracy() {
    let model = "par k=1\nx'=k*(t-10)*x\ninit x=1\n@ total=20";
    let sweep = run(&["sweep", "-", "--vary", "k=1:2:3", "--accuracy", "1e-5"], model);
    assert_eq!((sweep.status, sweep.stdout.lines().count()), (0, 4), "{}", sweep.stderr);
    let column = sweep.stdout.split([',', '\n']).position(|name| name == "x").unwrap();
    for line in sweep.stdout.lines().skip(1) {
        assert_near(line.split(',').nth(column).unwrap().parse().unwrap(), 1.0, 1e-5);
    }
}

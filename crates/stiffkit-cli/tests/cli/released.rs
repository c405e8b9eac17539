//! Files that version 0.1 wrote, in `tests/released/`. Each is named after its entry in the tables
//! below, and none may ever be written again.

use std::fs;

use serde_json::Value;

use crate::{Run, run, scratch};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released");

const RESULTS: [(&str, &str); 7] = [
    ("hires.csv", "solve hires.ode --at 1,10,300 --rtol 1e-9 --atol 1e-13"),
    ("binding.csv", "solve binding.ode --to 2 --every 0.5 --rtol 1e-9"),
    ("ball.json", "solve bouncing-ball.ode --to 3 --every 1 --rtol 1e-9 --format json"),
    ("sensitivity.json", "solve robertson.ode --to 40 --at 1,40 --sensitivity k1 --format json"),
    ("a4.csv", "solve van-der-pol.ode --set mu=1 --to 1 --every 0.5 --method a4 --step 0.01"),
    ("gs.csv", "solve van-der-pol.ode --set mu=1 --to 1 --at 1 --method goyal-serbin --step 0.1"),
    ("analysis.json", "analyze bdf3 methods/gauss2.toml methods/enright.txt --format json"),
];

const ROBERTSON: &str = "robertson.ode --to 40 --vary k1=0.01:0.1:4 --vary k3=1e3:1e5:3:log";
/// Each was cut inside a row.
const SWEEPS: [(&str, &str); 6] = [
    ("sweep.csv", ROBERTSON),
    ("sweep.json", "hires.ode --vary y1=0.5:2:8 --method bdf --format json"),
    ("sweep-loose.csv", "van-der-pol.ode --vary mu=100:1000:8 --rtol 1e-3 --method rodas5p"),
    ("sweep-fixed.csv", "van-der-pol.ode --vary mu=1:2:8 --to 2 --method h2m2 --step 0.05"),
    ("sweep-status.csv", "../crates/stiffkit-cli/tests/released/status.ode --vary status=-2:2:8"),
    (
        "sweep-status.json",
        "../crates/stiffkit-cli/tests/released/status.ode --vary status=-2:2:8 --format json",
    ),
];

fn stored(name: &str) -> String {
    fs::read_to_string(format!("{FOLDER}/{name}")).unwrap()
}

fn run_line(line: &str) -> Run {
    run(&line.split_whitespace().collect::<Vec<_>>(), "")
}

/// The lines of JSON or CSV.
fn parsed(text: &str) -> Value {
    let cell = |cell: &str| cell.parse().unwrap_or_else(|_| Value::from(cell));
    let json: Result<_, _> =
        serde_json::Deserializer::from_str(text).into_iter::<Value>().collect();
    json.unwrap_or_else(|_| {
        text.lines().map(|line| line.split(',').map(cell).collect::<Value>()).collect()
    })
}

/// Keys may be added, and counts of work may change. All else stays, numbers to five digits.
fn assert_holds(old: &Value, new: &Value, place: &str) {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            for (key, old) in old {
                assert_holds(old, &new[key], &format!("{place}.{key}"));
            }
        }
        (Value::Array(_), Value::Array(_)) if place.ends_with(".legs") => {}
        (Value::Array(old), Value::Array(new)) => {
            assert_eq!(old.len(), new.len(), "{place}");
            old.iter().zip(new).for_each(|(old, new)| assert_holds(old, new, place));
        }
        (Value::Number(_), Value::Number(_)) if place.contains(".stats.") => {}
        (Value::Number(old), Value::Number(new)) => {
            let [old, new] = [old, new].map(|number| number.as_f64().unwrap());
            assert!((old - new).abs() <= 1e-5 * old.abs() + 1e-12, "{place}: {old} is now {new}");
        }
        _ => assert_eq!(old, new, "{place}"),
    }
}

#[test]
fn results_keep_their_form_and_their_values() {
    for (name, line) in RESULTS {
        assert_holds(&parsed(&stored(name)), &parsed(&run_line(line).stdout), name);
    }
}

fn resume(name: &str, contents: &str, options: &str) -> (Run, String) {
    let path = scratch(name);
    fs::write(&path, contents).unwrap();
    let arguments = ["sweep", "--resume", "-o", &path].into_iter().chain(options.split(' '));
    (run(&arguments.collect::<Vec<_>>(), ""), fs::read_to_string(&path).unwrap())
}

#[test]
fn half_finished_sweeps_are_completed() {
    for (name, options) in SWEEPS {
        let (old, fresh) = (stored(name), run_line(&format!("sweep {options}")));
        let kept = &old[..=old.rfind('\n').unwrap()];
        let added: String = fresh.stdout.split_inclusive('\n').skip(kept.lines().count()).collect();
        let (resumed, table) = resume(name, &old, options);
        assert_eq!(resumed.status, fresh.status, "{name}: {}", resumed.stderr);
        assert!(!added.is_empty() && table == format!("{kept}{added}"), "{name}: {table}");
    }
}

#[test]
fn they_are_refused_for_another_model_or_other_options() {
    let old = stored("sweep.csv");
    for change in [
        "--set k2=3.001e7",
        "--set a=1.0001",
        "--from 0.01",
        "--rtol 1e-3",
        "--rtol 1e-13",
        "--stop-when a-0.8",
    ] {
        let (refused, table) = resume("other.csv", &old, &format!("{ROBERTSON} {change}"));
        assert!(refused.status == 2 && refused.stderr.contains("another sweep"), "{change}");
        assert_eq!(table, old);
    }
}

#[test]
fn rows_that_another_version_failed_or_got_wrong_do_not_strand_a_sweep() {
    let old = stored("sweep.csv");
    // Every value of `a` moves in its ninth digit, and so many rows by a percent.
    let altered = |wrong: usize| -> String {
        let rows = old.lines().enumerate().take(9).map(|(row, line)| {
            let mut cells: Vec<_> = line.split(',').map(String::from).collect();
            if let Ok(a) = cells[4].parse::<f64>() {
                cells[4] = (a * if row <= wrong { 1.01 } else { 1.0 + 1e-9 }).to_string();
            }
            if row == 8 {
                cells[2..4].clone_from_slice(&["failed".into(), "0.5".into()]);
            }
            cells.join(",") + "\n"
        });
        rows.collect()
    };
    for (wrong, status, word) in
        [(0, 1, "not to the bit"), (1, 1, "first row 1"), (3, 2, "another row 1")]
    {
        let (run, table) = resume("altered.csv", &altered(wrong), ROBERTSON);
        assert!(run.status == status && run.stderr.contains(word), "{wrong}: {}", run.stderr);
        assert_eq!(table.lines().count(), if status == 2 { 9 } else { 13 });
    }
}

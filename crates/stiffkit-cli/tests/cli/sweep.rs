//! `stiffkit sweep` and `--sensitivity`.

use std::fs;

use crate::{DECAY, Run, assert_near, command, run, scratch, solve};

/// Blows up at `t = 1 / (k x(0))`.
const GROWTH: &str = "par k=1\nx'=k*x^2\ninit x=1\n@ total=1";

fn sweep(model: &str, options: &str) -> Run {
    run(&["sweep", "-"].into_iter().chain(options.split_whitespace()).collect::<Vec<_>>(), model)
}

fn fields(run: &Run) -> Vec<Vec<&str>> {
    run.stdout.lines().map(|line| line.split(',').collect()).collect()
}

#[track_caller]
fn assert_refused(run: Run, word: &str) {
    assert!(
        run.status == 2 && run.stdout.is_empty() && run.stderr.contains(word),
        "{}: {}",
        run.status,
        run.stderr
    );
}

#[test]
fn a_grid_is_solved_in_order() {
    let run = sweep(DECAY, "--vary K=-1:1:21 --vary x=1e2:1e-2:5:log --rtol 1e-9 --sensitivity k");
    let rows = fields(&run);
    assert_eq!(rows[0], ["k", "x(0)", "status", "t", "x", "twice", "dx/dk", "dtwice/dk"]);
    assert_eq!((run.status, rows.len()), (0, 106));
    for (member, row) in rows[1..].iter().enumerate() {
        let number = |column: usize| row[column].parse::<f64>().unwrap();
        let (k, x0) =
            (((member / 5) as f64 - 10.0) / 10.0, [100.0, 10.0, 1.0, 0.1, 0.01][member % 5]);
        assert_eq!((number(0), number(1), row[2], number(3)), (k, x0, "ok", 1.0));
        for (column, factor) in [(4, 1.0), (5, 2.0), (6, -1.0), (7, -2.0)] {
            assert_near(number(column), factor * x0 * (-k).exp(), 1e-6);
        }
    }
}

#[test]
fn each_member_has_its_own_status() {
    let run = sweep(GROWTH, "--vary k=2:-2:3 --stop-when x-0.5");
    let rows = fields(&run);
    assert_eq!([1, 2, 3].map(|row| rows[row][1]), ["failed", "ok", "stopped"]);
    assert!(run.status == 1 && run.stderr.contains("k=2.0") && run.stderr.contains("1 of 3"));

    let run = sweep("par k=1\nx'=0\nx(0)=1/k", "--vary k=0:2:2 --to 1 --format json");
    let rows: Vec<serde_json::Value> =
        run.stdout.lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!(rows[0], serde_json::json!({"k": 0.0, "status": "failed", "t": null, "x": null}));
    assert_eq!(rows[1], serde_json::json!({"k": 2.0, "status": "ok", "t": 1.0, "x": 0.5}));
}

#[test]
fn threads_do_not_change_the_output() {
    for options in [
        "robertson.ode --vary k1=0.01:0.1:20 --vary k3=1e3:1e5:10:log",
        "bouncing-ball.ode --vary g=5:10:50",
    ] {
        let [one, two, seven] = ["1", "2", "7"].map(|threads| {
            run(
                &["sweep", "--threads", threads]
                    .into_iter()
                    .chain(options.split(' '))
                    .collect::<Vec<_>>(),
                "",
            )
            .stdout
        });
        assert!(one.lines().count() > 50 && one == two && one == seven);
    }
}

#[test]
fn a_table_cut_anywhere_is_completed() {
    for format in ["csv", "json"] {
        let path = scratch(&format!("resumed.{format}"));
        let options = format!("--vary k=2:-2:9 --format {format}");
        let whole = sweep(GROWTH, &options).stdout;
        let resume = || {
            let run = sweep(GROWTH, &format!("{options} --output {path} --resume"));
            assert!(
                run.status == 1 && run.stderr.contains("of 9 members failed"),
                "{}",
                run.stderr
            );
            assert_eq!(fs::read_to_string(&path).unwrap(), whole);
        };
        resume();
        for length in (0..whole.len()).step_by(37).chain([3, whole.len() - 1, whole.len()]) {
            fs::write(&path, &whole[..length]).unwrap();
            resume();
        }
    }
}

#[test]
fn a_killed_sweep_keeps_its_rows() {
    let path = scratch("killed.csv");
    let arguments =
        ["sweep", "robertson.ode", "--vary", "k1=0.01:0.1:1e7", "-o", &path, "--resume"];
    let mut kept = Vec::new();
    for _ in 0..2 {
        let mut child = command(&arguments).spawn().unwrap();
        while fs::metadata(&path).map_or(0, |file| file.len()) < kept.len() as u64 + 500 {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
        child.kill().and_then(|()| child.wait()).unwrap();
        let longer = fs::read(&path).unwrap();
        assert!(longer.starts_with(&kept));
        kept = longer;
    }
}

#[test]
fn the_file_of_another_sweep_is_refused_and_kept() {
    let path = scratch("another.csv");
    let table = sweep(DECAY, "--vary k=0:1:5").stdout;
    for (contents, model, options) in [
        (&*table, DECAY, "--vary k=0:2:5"),
        (&table, DECAY, "--vary k=0:0.5:3"),
        (&table, DECAY, "--vary x=0:1:5"),
        (&table, DECAY, "--vary k=0:1:5 --rtol 1e-9"),
        (&table, DECAY, "--vary k=0:1:5 --rtol 1e-5"),
        (&table, DECAY, "--vary k=0:1:5 --atol 1e-6"),
        (&table, DECAY, "--vary k=0:1:5 --method radau"),
        (&table, DECAY, "--vary k=0:1:5 --set x=2"),
        (&table, DECAY, "--vary k=0:1:5 --format json"),
        (&table, &DECAY.replace("-k*x", "-k*x*x"), "--vary k=0:1:5"),
        ("a letter", DECAY, "--vary k=0:1:5"),
        ("a letter", DECAY, "--vary k=0:1:5 --format json"),
    ] {
        fs::write(&path, contents).unwrap();
        assert_refused(
            sweep(model, &format!("{options} -o {path} --resume")),
            "another.csv: it is from another sweep",
        );
        assert_eq!(fs::read_to_string(&path).unwrap(), contents);
    }
}

#[test]
fn a_model_may_have_its_own_status() {
    let run = sweep("par status=1\nx'=status", "--vary status=2:3:2 --to 1");
    assert_eq!(fields(&run)[0], ["value(status)", "status", "t", "x"]);
    let row = sweep("par k=1\nstatus'=0\nstatus(0)=k", "--vary k=2:2:1 --format json").json();
    assert!(row["status"] == "ok" && row["value(status)"] == 2.0, "{row}");
}

#[cfg(not(feature = "mpi"))]
#[test]
fn without_mpi_no_two_ranks_write_one_file() {
    for (variable, value, status) in [
        ("OMPI_COMM_WORLD_SIZE", "2", 2),
        ("MV2_COMM_WORLD_SIZE", "2", 2),
        ("PALS_LOCAL_SIZE", "2", 2),
        ("PALS_RANKID", "1", 2),
        ("PMIX_RANK", "3", 2),
        ("PMIX_RANK", "0", 0),
        ("PMI_SIZE", "1", 0),
    ] {
        let mut rank = command(&["sweep", "hires.ode", "--vary", "y1=1:2:2"]);
        assert_eq!(
            rank.env(variable, value).output().unwrap().status.code(),
            Some(status),
            "{variable}"
        );
    }
}

#[test]
fn a_bad_grid_is_refused_by_name() {
    for (options, word) in [
        ("--vary kk=0:1:3", "`kk`"),
        ("--vary twice=0:1:3", "`twice`"),
        ("--vary k=0:1:0", "empty"),
        ("--vary k=0:1:2.5", "COUNT"),
        ("--vary k=0:1", "FROM:TO:COUNT"),
        ("--vary k=0:inf:3", "finite"),
        ("--vary k=0:1:3:log", "logarithmic"),
        ("--vary k=0:1:1e30", "`k` is too large"),
        ("--vary k=0:1:1e6 --vary x=0:1:1e6", "too large"),
        ("--vary k=0:1:3 --vary K=0:1:3", "twice"),
        ("--vary k=0:1:3 --rtol -1", "rtol"),
        ("--vary k=0:1:3 --resume", "--output"),
    ] {
        assert_refused(sweep(DECAY, options), word);
    }
}

#[test]
fn sensitivities_follow_initial_values_derived_parameters_and_fixed_jumps() {
    let model = "par a=3, k=2, on=0.5\n!r=k^2\nx'=-r*x*heav(t-on)\nx(0)=a^2\naux ax=a*x\n@ total=1";
    let run = solve(model, "--sensitivity a,k,x --rtol 1e-10");
    assert!(
        run.stdout.starts_with("t,x,ax,dx/da,dax/da,dx/dk,dax/dk,dx/dx(0),dax/dx(0)\n"),
        "{}",
        run.stderr
    );
    for (found, factor) in
        run.last_row()[1..].iter().zip([9.0, 27.0, 6.0, 27.0, -18.0, -54.0, 1.0, 3.0])
    {
        assert_near(*found, factor * f64::exp(-2.0), 1e-7);
    }
    assert_eq!(solve(model, "--sensitivity a --set x=9").last_row()[3], 0.0);
}

#[test]
fn sensitivities_follow_switches_and_events_also_in_a_sweep() {
    let dose = "par a=1, on=0.5\n!late=2*on\nx'=a*heav(t-late)\n@ total=3";
    let held = "par a=1, r=0\nx'=a\nglobal 1 x-1 {r=t}\naux seen=r\n@ total=3";
    assert_near(solve(dose, "--sensitivity a,on").last_row()[3], -2.0, 1e-8);
    assert_near(solve(held, "--sensitivity a --set a=2").last_row()[4], -0.25, 1e-8);
    let rows = sweep(held, "--vary a=1:2:2 --sensitivity a").stdout;
    assert_near(rows.trim().rsplit(',').next().unwrap().parse().unwrap(), -0.25, 1e-8);
}

#[test]
fn a_derivative_that_would_be_wrong_is_refused() {
    assert_refused(solve("par n=2\nx'=sum(1,n)of(i')", "--sensitivity n"), "structure");
    assert_refused(solve(DECAY, "--sensitivity k --stop-when x-0.5"), "--stop-when");
    assert_refused(solve(DECAY, "--sensitivity k --method rk4 --step 0.1"), "`rk4`");
    assert_refused(solve(DECAY, "--sensitivity q"), "`q`");
}

/// Two ranks, which talk through shared memory and this machine's loopback alone.
#[cfg(feature = "mpi")]
#[test]
fn two_ranks_write_the_bytes_of_one_process() {
    const MPIRUN: &str = "-n 2 --allow-run-as-root --oversubscribe --bind-to none --timeout 120 --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo";
    let (model, path) = (scratch("ranks.ode"), scratch("ranks.csv"));
    fs::write(&model, GROWTH).unwrap();
    let on_two_ranks = |options: &str| {
        let mut mpirun = std::process::Command::new("mpirun");
        mpirun.args(MPIRUN.split(' ')).args([env!("CARGO_BIN_EXE_stiffkit"), "sweep", &model]);
        let output =
            mpirun.args(options.split(' ')).stdin(std::process::Stdio::null()).output().unwrap();
        (output.status.code().unwrap(), String::from_utf8(output.stdout).unwrap())
    };
    let options = "--vary k=-2:0.5:1001 --sensitivity k";
    assert_eq!(on_two_ranks(options), (0, sweep(GROWTH, options).stdout));

    let whole = sweep(GROWTH, "--vary k=-2:2:77").stdout;
    fs::write(&path, &whole[..whole.len() / 3]).unwrap();
    assert_eq!(on_two_ranks(&format!("--vary k=-2:2:77 -o {path} --resume")).0, 1);
    assert_eq!(on_two_ranks(&format!("--vary k=-2:2:78 -o {path} --resume")).0, 2);
    assert_eq!(fs::read_to_string(&path).unwrap(), whole);
}

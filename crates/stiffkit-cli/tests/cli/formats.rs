//! SBML, and what XPPAUT's files ask of the command.

use std::f64::consts::TAU;
use std::fs;

use crate::{assert_near, run, scratch, solve};

const ENZYME: &str = include_str!("../../../../examples/enzyme.xml");

#[test]
fn sbml_is_recognised_by_content_and_takes_the_options_of_any_model() {
    let plain = solve(ENZYME, "");
    assert!(plain.stdout.starts_with("t,S,E,ES,P\n0.0,10.0,1.0,0.0,0.0\n"), "{}", plain.stdout);
    assert_eq!((plain.last_row()[0], &*plain.stderr), (20.0, ""));
    // Without conversion, the dose is all that the total gains.
    let chosen = solve(ENZYME, "--set kcat=0,dose=7 --columns ES,conc(S),S --amounts --at 10");
    let [_, complex, concentration, amount] = chosen.last_row()[..] else { panic!() };
    assert_near(complex + amount, 34.0, 1e-6);
    assert_near(amount, 2.0 * concentration, 1e-15);
    assert_near(solve(ENZYME, "--stop-when P>3").last_row()[4], 3.0, 1e-9);
    let unknown = solve(ENZYME, "--columns es");
    assert!(
        unknown.status == 2 && unknown.stderr.contains("did you mean `ES`"),
        "{}",
        unknown.stderr
    );
}

#[test]
fn a_sweep_starts_the_events_of_each_member_afresh() {
    let sweep =
        run(&["sweep", "enzyme.xml", "--vary", "dose=1:8:8", "--columns", "P", "--to", "99"], "");
    assert_eq!(sweep.stdout.lines().count(), 9, "{}", sweep.stderr);
    for (dose, line) in (1..).zip(sweep.stdout.lines().skip(1)) {
        assert_near(
            line.rsplit(',').next().unwrap().parse().unwrap(),
            10.0 + f64::from(dose),
            1e-6,
        );
    }
}

#[test]
fn xppauts_options_for_rows_apply_when_asked_for() {
    let model = "x'=4\ny'=1\naux z=2*y\nonly z,t,x\n@ total=3, dt=0.1, nout=5, trans=1.8, fold=x";
    let plain = solve(model, "");
    assert_eq!(plain.rows().len(), 31);
    assert!(plain.stderr.contains("`nout` and `trans` and `only` and `fold`"), "{}", plain.stderr);
    let applied = solve(model, "--as-xppaut");
    assert!(applied.stdout.starts_with("t,z,x\n") && applied.stderr.is_empty());
    assert_eq!(applied.times(), [2.0, 2.5, 3.0]);
    assert_near(applied.last_row()[2], 12.0 - TAU, 1e-9);
}

#[test]
fn a_name_alone_applies_a_set() {
    let model = "par k=1\nx'=k\nset double {k=2,total=3}";
    assert_near(solve(model, "--set double").last_row()[1], 6.0, 1e-9);
    assert_near(solve(model, "--set double,k=5").last_row()[1], 15.0, 1e-9);
}

#[test]
fn a_model_reads_files_in_its_own_folder_unless_more_is_allowed() {
    let (outer, inner) = (scratch("files"), scratch("files/model"));
    fs::create_dir_all(&inner).unwrap();
    fs::write(format!("{outer}/outside.inc"), "par k=3").unwrap();
    fs::write(format!("{inner}/inside.inc"), "par k=2").unwrap();
    let with = |name: &str, options: &[&str]| {
        let path = format!("{inner}/model.ode");
        fs::write(&path, format!("#include {name}\nx'=k\n@ total=1")).unwrap();
        run(&[&["solve", &path], options].concat(), "")
    };
    assert_near(with("inside.inc", &[]).last_row()[1], 2.0, 1e-9);
    assert_near(with("../outside.inc", &["--allow-files", &outer]).last_row()[1], 3.0, 1e-9);
    let mut escapes = vec!["../outside.inc"];
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("../outside.inc", scratch("files/model/link.inc")).unwrap();
        escapes.push("link.inc");
    }
    for name in escapes {
        let refused = with(name, &[]);
        assert!(
            refused.status == 2 && refused.stderr.contains("--allow-files"),
            "{}",
            refused.stderr
        );
    }
}

#[test]
fn an_equation_that_is_not_finite_is_named() {
    for model in ["x'=1\nbad'=ln(x-1)", "x'=1\nbad'=sqrt(0.5-t)"] {
        let run = solve(model, "");
        assert!(run.status == 1 && run.stderr.contains("that of `bad`"), "{}", run.stderr);
    }
}

#[test]
fn a_model_without_columns_has_its_times_and_an_empty_plot() {
    let plot = scratch("nothing.svg");
    let run = run(&["solve", "-", "--at", "1", "--plot", &plot], "<sbml level='3'><model/></sbml>");
    assert_eq!((run.status, &*run.stdout), (0, "t\n1.0\n"), "{}", run.stderr);
    assert!(fs::read_to_string(plot).unwrap().contains("</svg>"));
    let json = solve("<sbml level='3'/>", "--at 1,2 --format json").json();
    assert_eq!(json["y"], serde_json::json!([[], []]));
}

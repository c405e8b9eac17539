use serde_json::{Value, json};
use stiffkit::NamedMethod;

use crate::{assert_near, run, scratch};

#[test]
fn json_has_one_line_per_method() {
    let bdf2 = "y[n+2] = ?*y[n+1] + ?*y[n] + ?*h*f[n+2]";
    let lines =
        run(&["analyze", bdf2, "RK4", "methods/gauss2.toml", "--format", "json"], "").stdout;
    let reports: Vec<Value> =
        lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let facts = |k: usize| {
        json!(["order", "error_constant", "a_stable", "l_stable"].map(|key| &reports[k][key]))
    };
    assert_eq!(
        [0, 1, 2].map(facts),
        [
            json!([2, "-2/9", true, true]),
            json!([4, null, false, false]),
            json!([4, null, true, false])
        ]
    );
    assert_eq!(reports[0]["formula"], "y[n+2] = 4/3*y[n+1] - 1/3*y[n] + 2/3*h*f[n+2]");
    assert_eq!(reports[0]["real_interval"], "inf");
    assert_near(reports[1]["imaginary_interval"].as_f64().unwrap(), 8_f64.sqrt(), 1e-12);
}

#[test]
fn the_report_and_the_plot_name_each_method() {
    let plot = scratch("regions.svg");
    let report = run(&["analyze", "bdf3", "methods/enright.txt", "--plot", &plot], "").stdout;
    assert!(report.contains("86.03 degrees") && report.contains("1/72"), "{report}");
    let svg = std::fs::read_to_string(plot).unwrap();
    assert!(
        svg.contains("bdf3") && svg.contains("enright") && svg.matches("<polygon").count() == 2
    );
}

#[test]
fn every_name_is_listed_and_all_but_three_have_a_definition() {
    let list = run(&["methods"], "").stdout;
    assert!(NamedMethod::all().all(|method| list.contains(&format!("  {method} "))));
    let defined = |method: &NamedMethod| method.definition().is_some_and(|exact| exact.is_ok());
    let undefined: Vec<_> = NamedMethod::all().filter(|method| !defined(method)).collect();
    assert_eq!(undefined, [NamedMethod::Auto, NamedMethod::Hybrid, NamedMethod::Bdf]);
    assert_eq!(run(&["analyze", "bdf"], "").status, 2);
}

#[test]
fn a_tableau_may_be_saved_in_any_way() {
    let tableau = "\u{feff}# caf\u{e9}\r\na =\t[[], [\"1/2\"], [\u{2212}1, 2]]\r\nb = [\"1/6\", \"2/3\", \"1/6\"]";
    let bytes: Vec<_> = tableau.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(run(&["analyze", "-", "--format", "json"], bytes).json()["order"], 3);
}

#[test]
fn a_method_file_of_comments_alone_is_called_empty() {
    let done = run(&["analyze", "-"], "# to do\n");
    assert!(done.status == 2 && done.stderr.contains("no formula"), "{}", done.stderr);
}

#[test]
fn completions_know_the_options() {
    assert!(run(&["completions", "bash"], "").stdout.contains("--stop-when"));
}

//! `stiffkit fit` and `stiffkit steady`.

use crate::{Run, assert_near, run, scratch};

fn words(line: &str, input: impl AsRef<[u8]>) -> Run {
    run(&line.split(' ').collect::<Vec<_>>(), input)
}

#[test]
fn the_tutorial_reaches_the_published_optimum_and_draws_it() {
    let (plot, fit) = (
        scratch("pinene.svg"),
        "fit pinene.ode pinene.csv --free k1:log,k2:log,k3:log,k4:log,k5:log",
    );
    let report = words(&format!("{fit} --starts 4 --plot {plot}"), "");
    assert!(
        report.status == 0 && report.stdout.contains("sum of squares 19.872"),
        "{}",
        report.stderr
    );
    assert!(std::fs::read_to_string(plot).unwrap().contains("y5"));
    assert_eq!(words(&format!("{fit} --starts 4 --threads 1"), "").stdout, report.stdout);
    let json = words(&format!("{fit} --format json"), "").json();
    assert_eq!(
        (json["status"].as_str(), json["warnings"].as_array().map(Vec::len)),
        (Some("ok"), Some(0))
    );
    assert_near(json["parameters"]["k4"]["value"].as_f64().unwrap(), 2.74468e-4, 1e-4);
    assert_near(json["parameters"]["k4"]["standard_error"].as_f64().unwrap(), 2.321e-5, 1e-3);
}

#[test]
fn data_may_be_in_another_encoding() {
    let text = format!("\u{feff}Séries\r\nTIME;Y1\r\n1000;{}\r\n", 100.0 * f64::exp(-0.3))
        .replace('.', ",");
    let bytes: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let json = words("fit pinene.ode - --free k1 --format json", bytes).json();
    assert_near(json["parameters"]["k1"]["value"].as_f64().unwrap(), 2e-4, 1e-6);
    assert!(json["parameters"]["k1"]["standard_error"].is_null());
}

#[test]
fn faults_have_their_status_and_their_place() {
    for (line, input, status, cause) in [
        ("fit pinene.ode - --free k1", "t,y1\n1,2\n2,two", 2, "standard input:3"),
        ("fit pinene.ode missing.csv --free k1", "", 2, "missing.csv"),
        ("fit pinene.ode pinene.csv --free k1:2", "", 2, "LOW:HIGH"),
        ("fit pinene.ode pinene.csv --free k1 --to 5", "", 2, "`--to`"),
        ("fit pinene.ode pinene.csv --free k1 --rtol 7", "", 2, "`--rtol`"),
        ("fit pinene.ode pinene.csv --free k1 --max-steps 1", "", 1, "budget"),
        ("steady -", "x'=1", 1, "grows"),
        ("steady dosing.ode", "", 1, "oscillates"),
        ("steady - --step 0.1", "x'=-x", 2, "adaptive"),
    ] {
        let run = words(line, input);
        assert!(run.status == status && run.stderr.contains(cause), "{line}: {}", run.stderr);
    }
}

#[test]
fn a_steady_state_is_one_row_without_the_time() {
    let model = "par a=1\nx'=a-x*x\naux twice=2*x";
    let run = words("steady - --set a=4 --sensitivity a", model);
    assert!(
        run.stdout.starts_with("x,twice,dx/da,dtwice/da\n") && run.stderr.is_empty(),
        "{}",
        run.stderr
    );
    run.last_row()
        .iter()
        .zip([2.0, 4.0, 0.25, 0.5])
        .for_each(|(&found, expected)| assert_near(found, expected, 1e-9));
    assert_eq!(words("steady enzyme.xml --format json", "").json()["stable"], true);
    let cycle = words("steady - --format json", "x'=y\ny'=(1-x*x)*y-x\ninit x=2");
    assert!(
        cycle.json()["stable"] == false && cycle.stderr.contains("oscillates"),
        "{}",
        cycle.stderr
    );
}

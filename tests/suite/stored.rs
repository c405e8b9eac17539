//! Solutions and analyses stored through serde.

use serde_json::Value;
use stiffkit::coeffs::Number;
use stiffkit::prelude::*;
use stiffkit::stability::{Analysis, analyze};

use crate::{assert_close, scalar};

/// `y' = 1` on `[0, 1]` with an event at 0.25, in the first released format. It must always open.
const FIRST_FORMAT: &str = r#"{
    "status": "completed", "size": 1, "times": [0.0, 1.0], "states": [0.0, 1.0],
    "final_time": 1.0, "final_state": [1.0],
    "events": [{"index": 0, "t": 0.25, "y": [0.25]}],
    "stats": {"steps": 1, "rejected": 0, "f_calls": 9, "jacobians": 1, "factorizations": 1,
        "legs": [{"method": "rodas5p", "start": 0.0, "steps": 1}], "storage": "dense"},
    "dense": {"steps": [[{"t": 0.0, "h": 1.0, "end": 1.0}, 4]], "terms": [0.0, 0.0, 1.0, 1.0],
        "non_negative": []}
}"#;

#[test]
fn a_solution_comes_back_whole() {
    let problem =
        scalar(|t, y| 1e4 * (t.sin() - y), 1.0, (0.0, 4.0)).event(Event::new(|_, y| y[0]));
    let solution = problem.solve().unwrap();
    assert_eq!(
        serde_json::from_str::<Solution>(&serde_json::to_string(&solution).unwrap()).unwrap(),
        solution
    );
}

#[test]
fn the_first_format_opens() {
    let solution: Solution = serde_json::from_str(FIRST_FORMAT).unwrap();
    assert_close(&[solution.at(0.7).unwrap()[0], solution.events()[0].t], &[0.7, 0.25], 0.0);
    assert_eq!((solution.status(), solution.stats().f_calls), (Status::Completed, 9));
}

#[test]
fn parts_that_differ_in_size_are_refused() {
    for (good, bad) in
        [(r#""states": [0.0, 1.0]"#, r#""states": [0.0]"#), ("}, 4]]", "}, 6]]"), ("[]", "[1]")]
    {
        let error = serde_json::from_str::<Solution>(&FIRST_FORMAT.replace(good, bad)).unwrap_err();
        assert!(error.to_string().contains("differ in size"), "{error}");
    }
}

/// The two-step backward differentiation formula, in the first released format.
const FIRST_ANALYSIS: &str = r#"{
    "formula": "y[n+2] = 4/3*y[n+1] - 1/3*y[n] + 2/3*h*f[n+2]", "order": 2,
    "error_constant": "-2/9", "error_norm": null, "stage_order": null, "embedded_order": null,
    "tolerance": null, "zero_stable": true, "strongly_stable": true, "a_stable": true,
    "l_stable": true, "i_stable": true, "stable_at_infinity": true, "a_alpha_degrees": 90.0,
    "stiff_abscissa": 0.0, "real_interval": "inf", "imaginary_interval": "inf",
    "periodicity_interval": null, "damping_at_infinity": 0.0,
    "parasitic_roots": [{"root": [0.3333333333333333, 0.0], "growth_parameter": [-1.0, 0.0]}],
    "warnings": ["a warning"]
}"#;

#[test]
fn the_first_format_of_an_analysis_opens() {
    let analysis: Analysis = serde_json::from_str(FIRST_ANALYSIS).unwrap();
    assert_eq!(analysis.error_constant, Some(Number::ratio(-2, 9)));
    assert_eq!((analysis.real_interval, analysis.l_stable), (Some(f64::INFINITY), Some(true)));
    assert_eq!(analysis.parasitic_roots[0].root.re, 1.0 / 3.0);
    assert_eq!(analysis.warnings[0].to_string(), "a warning");
}

#[test]
fn an_analysis_comes_back_whole() {
    for text in [
        "y[n+2] = y[n] + 2*h*f[n+1]",
        "y[n+1] = y[n] + h*(f[n]/sqrt(3) + (1 - 1/sqrt(3))*f[n+1])",
        "y[n+2] = 3*y[n+1] - 2*y[n] - h*f[n]",
        "y[n+1] = y[n] + h*(f[n]/(3 + 1e390) + f[n+1]/(7 + 1e390))",
    ] {
        let analysis = analyze(&text.parse().unwrap());
        let json = serde_json::to_string(&analysis).unwrap();
        let opened: Analysis = serde_json::from_str(&json).unwrap();
        assert_eq!(opened.error_constant, analysis.error_constant, "{text}");
        assert_eq!(serde_json::to_string(&opened).unwrap(), json);
    }
}

/// Opens a file that version 0.1 wrote, and checks that all of it is written again.
fn released<T: serde::Serialize + serde::de::DeserializeOwned>(name: &str) -> T {
    fn contains(new: &Value, old: &Value) -> bool {
        match old {
            Value::Object(old) => old.iter().all(|(key, old)| contains(&new[key], old)),
            Value::Array(old) => old.iter().enumerate().all(|(k, old)| contains(&new[k], old)),
            _ => new == old,
        }
    }
    let path = format!("{}/released/{name}.json", env!("CARGO_MANIFEST_DIR"));
    let text = std::fs::read_to_string(path).unwrap();
    let opened = serde_json::from_str(&text).unwrap();
    assert!(contains(&serde_json::to_value(&opened).unwrap(), &text.parse().unwrap()), "{name}");
    opened
}

#[test]
fn the_files_of_the_release_open_whole() {
    // (cos t, exp -t), with an event where the first vanishes.
    let dense: Solution = released("solution");
    assert_close(&dense.at(0.7).unwrap().to_vec(), &[0.7_f64.cos(), (-0.7_f64).exp()], 1e-4);
    assert_close(&[dense.events()[0].t], &[std::f64::consts::FRAC_PI_2], 1e-4);
    // x' = -k x with k = 2.
    let slopes = released::<Solution>("sensitivities").sensitivities(0.5).unwrap();
    assert_close(&[slopes[(0, 0)]], &[-0.5 * (-1_f64).exp()], 1e-6);
    let failed: Solution = released("failure");
    assert_eq!((failed.status(), failed.times()), (Status::Failed, &[0.0, 0.4, 0.8][..]));

    assert_eq!(released::<Analysis>("analysis-bdf3").error_constant, Some(Number::ratio(-3, 22)));
    assert_close(
        &[released::<Analysis>("analysis-rk4").imaginary_interval.unwrap()],
        &[8_f64.sqrt()],
        1e-12,
    );
}

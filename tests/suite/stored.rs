//! Solutions stored through serde.

use stiffkit::prelude::*;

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

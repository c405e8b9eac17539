//! `stiffkit design`.

use serde_json::{Value, json};

use crate::{DECAY, Run, assert_near, run, scratch};

const TWO_STEPS: &str = "y[n+2] = (1+a)*y[n+1] - a*y[n] + h*(b*f[n+2] + ?*f[n+1] + ?*f[n])";

fn design(formula: &str, options: &str) -> Run {
    let arguments = ["design", formula, "--format", "json"].into_iter();
    run(&arguments.chain(options.split(' ')).collect::<Vec<_>>(), "")
}

fn parameters(formula: &str, options: &str) -> Value {
    design(formula, options).json()["parameters"].take()
}

#[test]
fn the_classical_optima_are_found_exactly() {
    // Dahlquist's bound, and BDF2 as the one L-stable member.
    for ranges in ["--vary a=-0.9:0.9 --vary b=0:2", "--vary a=0.77:-0.31 --vary b=0.123:7"] {
        let best = design(TWO_STEPS, &format!("{ranges} --require a-stable --aim error")).json();
        assert_eq!(best["formula"], "y[n+2] = y[n+1] + 1/2*h*f[n+2] + 1/2*h*f[n+1]");
        assert_eq!(best["error_constant"], "-1/12");
        for options in ["--require l-stable", "--aim damping"] {
            assert_eq!(
                parameters(TWO_STEPS, &format!("{ranges} {options}")),
                json!({"a": "1/3", "b": "2/3"})
            );
        }
    }
    // Adams-Moulton is the member of order 3.
    let adams = "y[n+2] = y[n+1] + h*(b_2*f[n+2] + ?*f[n+1] + ?*f[n])";
    assert_eq!(parameters(adams, "--vary b_2=0:100"), json!({"b_2": "5/12"}));
    // The roots of ζ² - (1 + (1 - a) z) ζ - a z leave the circle at z = -2 / (1 - 2a) or -1 / a.
    let explicit = "y[n+2] = y[n+1] + h*(?*f[n+1] + a*f[n])";
    assert_eq!(parameters(explicit, "--vary a=-1:1 --aim real-interval"), json!({"a": "1/4"}));
}

#[test]
fn the_ends_of_liniger_and_odehs_domains_are_recovered() {
    // (37) is A-stable for 2c/3 - 1/4 <= r < 2c - 11/12, and its error constant is -r.
    let operator = "y[n+3] = y[n+2] + h*(c*f[n+3] + (23/12-3*c+r)*f[n+2] + (3*c-2*r-4/3)*f[n+1] + (5/12-c+r)*f[n])";
    let least = parameters(operator, "--vary r=0:4 --vary c=1:2 --require a-stable");
    assert_eq!(least, json!({"c": "1", "r": "5/12"}));
    let within = |range: &str| {
        design(operator, &format!("--vary r={range} --vary c=1:1 --require a-stable")).status
    };
    assert_eq!(["0:0.4166", "1.0833:2", "1.0834:2"].map(within), [1, 0, 1]);
}

#[test]
fn a_wider_angle_than_bdf4s_is_found_and_solves() {
    let family = "y[n+4] = ?*y[n+3] + ?*y[n+2] + ?*y[n+1] + ?*y[n] + h*(?*f[n+4] + a*f[n+3])";
    let best = design(family, "--vary a=-1:1 --aim alpha").json();
    assert!(best["order"] == 4 && best["a_alpha_degrees"].as_f64().unwrap() > 85.0, "{best}");
    let solved = run(&["solve", "-", "--method", best["formula"].as_str().unwrap()], DECAY);
    assert_near(solved.last_row()[1], (-1_f64).exp(), 2e-5);

    let modest = design(family, "--vary a=-1:1 --require alpha=80").json();
    assert_near(modest["a_alpha_degrees"].as_f64().unwrap(), 80.0, 1e-3);
}

#[test]
fn the_domains_are_drawn_even_if_no_member_qualifies() {
    let plot = scratch("domains.svg");
    for (ranges, status) in [("--vary a=-2:2 --vary b=0:2", 0), ("--vary a=-2:2 --vary b=0:0.4", 1)]
    {
        let run = design(TWO_STEPS, &format!("{ranges} --require a-stable --plot {plot}"));
        let svg = std::fs::read_to_string(&plot).unwrap();
        assert!(run.status == status && svg.contains("zero-stable") && svg.contains("A-stable"));
        assert_eq!(svg.contains("best"), status == 0);
    }
}

#[test]
fn bad_input_is_named() {
    for (options, cause) in [
        ("--vary a=0:1", "unknown name `b`"),
        ("--vary a=0:1 --vary b=0:1 --vary c=0:1", "`c` is not a name"),
        ("--vary a=0:1 --vary b=0:1 --vary a=0:1", "twice"),
        ("--vary a=0:1 --vary b=0:1 --vary h=0:1", "cannot be the names"),
        ("--vary a=0:1:5", "NAME=FROM:TO"),
        ("--vary a=0:nan", "not a number"),
        ("--vary a=0:1e300", "too large"),
        ("--vary a=0:1 --require alpha=100", "between 0 and 90"),
    ] {
        let refused = design(TWO_STEPS, options);
        assert!(refused.status == 2 && refused.stderr.contains(cause), "{}", refused.stderr);
    }
}

//! The texts' methods from a model file.

use crate::{DECAY, assert_near, run, solve};

const SPRING: &str = "x'' = -x\nx(0)=1\n@ total=2, dt=0.5";

#[test]
fn every_listed_method_runs_to_a_tolerance_and_with_a_step() {
    let list = run(&["methods"], "").stdout;
    let names: Vec<_> =
        list.lines().filter_map(|line| line.strip_prefix("  ")?.split(' ').next()).collect();
    assert!(["a4-damped", "a5", "a6", "a4:c=4,r=7,s=2"].iter().all(|name| names.contains(name)));
    for name in names {
        for options in ["--no-check", "--step 0.002"] {
            println!("with {name} {options}");
            assert_near(
                solve(SPRING, &format!("--method {name} {options}")).last_row()[1],
                2_f64.cos(),
                3e-3,
            );
        }
    }
}

#[test]
fn parameters_reach_the_method_and_its_analysis() {
    let end = |method: &str| solve(DECAY, &format!("--step 0.05 --method {method}")).last_row();
    assert_eq!(end("A4:s=0.55,c=1,r=7/10"), end("a4-damped"));
    assert_ne!(end("a4"), end("a4-damped"));
    assert_near(end("theta:theta=1/4")[1], (0.9625_f64 / 1.0125).powi(20), 1e-12);
    // The factor of the correction at infinity is the root of 1 - 1/(2c).
    let report = run(&["analyze", "a4:c=1,r=0.7,s=0.55", "--format", "json"], "").json();
    assert_near(report["damping_at_infinity"].as_f64().unwrap(), 0.5_f64.sqrt(), 1e-12);
}

#[test]
fn chopps_estimators_and_controllers_can_be_chosen() {
    // With h = 1/2 on x' = -x, Euler's step is 1/2, its two halves 9/16, and Heun's 5/8.
    for (options, factor) in [
        ("--estimator step-doubling", 0.5),
        ("--estimator half-steps", 0.5625),
        ("--estimator step-doubling --extrapolate", 0.625),
        ("--estimator pair=improved-euler --extrapolate", 0.625),
        ("--estimator forward-backward --extrapolate", 0.625),
    ] {
        assert_near(
            solve(DECAY, &format!("--method euler --step 0.5 {options}")).last_row()[1],
            factor * factor,
            1e-14,
        );
    }
    // Per unit step, the errors of all steps add up to the tolerance.
    let shared = "--method improved-euler --estimator step-doubling --per-unit-step --rtol 1e-6";
    assert_near(solve(DECAY, shared).last_row()[1], (-1_f64).exp(), 1e-6);
    let times =
        solve(DECAY, "--method rk4 --max-growth 1.1 --first-step 0.001 --every-step").times();
    assert_near(times[3], 0.00331, 1e-9);
}

#[test]
fn a_second_order_model_takes_one_factorisation_a_step() {
    let chain =
        "u0=0\nu41=0\nu[1..40]'' = 100*(u[j-1] - 2*u[j] + u[j+1])\nu[1..40](0) = sin(pi*[j]/41)";
    let report =
        solve(chain, "--method goyal-serbin --to 2 --at 2 --step 0.05 --format json").json();
    assert_eq!(
        (&report["stats"]["factorizations"], &report["stats"]["steps"]),
        (&40.into(), &40.into())
    );
    assert!(report["stats"]["storage"] == "banded" && report["names"][1] == "u1'");
    let angle = std::f64::consts::PI / 41.0;
    let expected = angle.sin() * (40.0 * (0.5 * angle).sin()).cos();
    assert_near(report["y"][0][0].as_f64().unwrap(), expected, 1e-4);
}

#[test]
fn events_act_on_a_second_order_model() {
    // Dropped from 1/2, it bounces at t = 1 with half its speed.
    let ball = "par g=1\nx'=v\nv'=-g\nx(0)=1/2\nglobal -1 x {v=-v/2; g=2}\n@ total=1.25";
    for method in ["goyal-serbin", "y[n+2]=2*y[n+1]-y[n]+h^2*g[n+1]"] {
        assert_near(solve(ball, &format!("--method {method}")).last_row()[1], 0.0625, 1e-6);
    }
}

#[test]
fn a_model_outside_the_class_is_told_why() {
    for (model, reason) in [
        ("x''=-x-x'", "velocity `x'`"),
        ("x''=-z\nz'=x^2", "`z` has an equation of first order"),
        ("x''=-z\n0=z-x\nsolve z=0", "`z` is algebraic"),
    ] {
        let refused = solve(model, "--method goyal-serbin");
        assert!(refused.status == 2 && refused.stderr.contains(reason), "{}", refused.stderr);
    }
    let general = solve("x''=-x-x'", "--method goyal-serbin --step 0.1");
    assert!(general.status == 0 && general.stderr.contains("velocity `x'`"));
}

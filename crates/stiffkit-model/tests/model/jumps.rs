use std::f64::consts::PI;

use stiffkit_core::System;
use stiffkit_onestep::Tsit5;

use crate::{assert_close, model, solve};

fn jumps(formula: &str, start: f64, end: f64) -> Vec<f64> {
    let mut system = model(&format!("par a=2\nx'={formula}")).system();
    std::iter::successors(Some(start), |&t| system.next_discontinuity(t, end, &[2.0]))
        .skip(1)
        .collect()
}

#[test]
fn jumps_in_time_are_located() {
    assert_eq!(jumps("heav(t-1)*heav(a-t) + (t>1) + sign(t-a)", 0.0, 9.0), [1.0, 2.0]);
    assert_eq!(jumps("x*mod(t,a)", 5.0, -3.0), [4.0, 2.0, 0.0, -2.0]);
    assert_close(&jumps("sin(t/10)>0", 0.0, 70.0), &[10.0 * PI, 20.0 * PI], 1e-14);
    assert_eq!(jumps("heav(x-t) + sin(t) + heav(a)", 0.0, 9.0), []);
    assert_eq!(jumps("heav(t-t) + flr(t/4)", 0.0, 5.0), [4.0]);
}

#[test]
fn a_pulse_train_that_is_switched_off_has_no_edges() {
    let train = "heav(0.25-mod(t,1))";
    for gated in ["x*heav(t-7.5)*TRAIN*(t<9.5)", "if((t>7.5)&(t<9.5))then(TRAIN)else(0)"] {
        let mut found = jumps(&gated.replace("TRAIN", train), 0.0, 1e6);
        found.retain(|t| t.fract() != 0.5);
        assert_close(&found, &[8.0, 8.25, 9.0, 9.25], 1e-14);
    }
    assert_eq!(jumps("heav(t-1)*(t>=1)", 0.0, 2.0), [1.0]);
    assert_eq!(jumps(&format!("heav(t-7)*{train} + {train}"), 0.0, 1.1), [0.25, 1.0]);
}

#[test]
fn a_short_pulse_is_never_stepped_over() {
    let cases = [
        ("1e3*heav(t-500)*heav(500.001-t)", 1.0),
        ("if((t>=500)&(t<=500.001))then(1e3)else(0)", 1.0),
        ("1e3*(abs(t-77.7)<0.0005)", 1.0),
        ("1e3*max(0, 1-1e3*abs(t-300))", 1.0),
        ("100*(mod(t,100)<0.001)", 1.0),
        ("100*((t-100*flr(t/100))<0.001)", 1.0),
        ("500*heav(1e-6-(t-123)^2)", 1.0),
        ("heav(sin(t)-0.999999)", 159.0 * 2.0 * 0.999999_f64.acos()),
    ];
    for (pulse, area) in cases {
        let model = model(&format!("x'={pulse}"));
        assert_close(solve(&model, 1000.0).final_state(), &[area], 1e-8);
        let backwards = model.problem((1000.0, 0.0)).solve_with(Tsit5).unwrap();
        assert_close(backwards.final_state(), &[-area], 1e-6);
    }
}

#[test]
fn no_change_that_sampling_finds_is_missed() {
    let functions =
        ["sin", "cos", "tan", "abs", "sqrt", "exp", "ln", "cosh", "atan", "asin", "erfc", "flr"];
    let mut rng = fastrand::Rng::with_seed(3);
    for _ in 0..150 {
        let mut part =
            || format!("{}({}*t-{})", functions[rng.usize(..12)], rng.f64(), 2.0 * rng.f64());
        let (a, b) = (part(), part());
        let formula = format!("heav({a}{}{b}-0.4)", ["+", "-", "*", "/", "^"][rng.usize(..5)]);
        let found = jumps(&formula, 0.0, 6.0);
        let mut system = model(&format!("x'={formula}")).system();
        let mut value = |k: i32| {
            let mut dy = [0.0];
            system.rhs(0.01 * f64::from(k), &[0.0], &[], &mut dy).unwrap();
            dy[0]
        };
        for k in (1..599).filter(|&k| (value(k) - value(k + 1)).abs() == 1.0) {
            let near = |t: &f64| (100.0 * t - f64::from(k) - 0.5).abs() < 0.501;
            assert!(found.iter().any(near), "{formula} near {k}");
        }
    }
}

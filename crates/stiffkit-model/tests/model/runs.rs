use stiffkit_core::Status;
use stiffkit_onestep::Radau;

use crate::{assert_close, model, solve};

#[test]
fn a_second_order_equation_gives_two_variables() {
    let model = model("x'' = -4*x\nx'(0)=2\ny'=x'");
    assert_eq!(model.state_names().collect::<Vec<_>>(), ["x", "x'", "y"]);
    assert_close(
        solve(&model, 1.0).final_state(),
        &[2_f64.sin(), 2.0 * 2_f64.cos(), 2_f64.sin()],
        1e-8,
    );
}

#[test]
fn algebraic_variables_are_solved_for_and_come_last() {
    let model = model("solve y=1\n0=y^3-8*x^3\nx'=-y\ninit x=1\naux z=x+y");
    let x = (-2_f64).exp();
    let mut columns = model.columns();
    assert_close(
        columns.row(1.0, solve(&model, 1.0).final_state(), &[]).unwrap(),
        &[x, 3.0 * x, 2.0 * x],
        1e-8,
    );
}

#[test]
fn events_act_as_in_xppaut() {
    let cases = [
        // An assignment sees the earlier ones, but a fixed quantity keeps its old value.
        ("global 1 x-.75 {x=0; y=x+5}", [0.25, 5.0]),
        ("q=x\nglobal 1 {x-.75} {x=0; y=q}", [0.25, 0.75]),
        ("global -1 x-.75 {y=1}", [1.0, 0.0]),
        ("global 1 t-.25 {a=1}", [1.0, 1.5]),
        ("global 0 t {y=5}", [1.0, 5.0]),
        ("global 0 .5-x {y=5}", [1.0, 5.0]),
        ("global 1 x-.25 {y=1}\nglobal 1 y-.5 {x=x+10}", [11.0, 1.0]),
        ("global 1 x-.5 {out_put=1; arret=1}", [0.5, 0.0]),
        ("global -1 mod(t,.3)-.15 {y=y+1}", [1.0, 3.0]),
        ("global 1 sign(sin(20*t)) {y=y+1}", [1.0, 3.0]),
        ("global 1 x-[1..3]/4 {y=y+[j]}", [1.0, 6.0]),
    ];
    for (rules, end) in cases {
        let model = model(&format!("par a=0\n!b=2*a\nx'=1\ny'=b\n{rules}"));
        assert_close(solve(&model, 1.0).final_state(), &end, 1e-9);
    }
}

#[test]
fn an_event_can_move_a_pulse() {
    let model = model("par on=1e9\nx'=1e3*heav(t-on)*heav(on+.001-t)\nglobal 1 t-5 {on=t+20}");
    assert_close(solve(&model, 100.0).final_state(), &[1.0], 1e-8);
}

#[test]
fn a_condition_may_use_any_name() {
    let model = model("par k=2\nx'=-x\nx(0)=1\nhalf(u)=u/k\naux z=4*x");
    for formula in ["X - half(1)", "z<2", "(z<2)&(t>0)"] {
        let event = model.condition(formula).unwrap().event().terminal();
        let solution = model.problem((0.0, 9.0)).event(event).solve_with(Radau).unwrap();
        assert_eq!(solution.status(), Status::Stopped);
        assert_close(&[solution.final_time()], &[2_f64.ln()], 1e-5);
    }
    assert_eq!(model.condition("halve(x)").unwrap_err().help(), Some("did you mean `half`?"));
}

#[test]
fn a_condition_of_a_larger_model_ends_the_run_with_an_error() {
    let event = model("x'=-x\ny'=x").condition("y-1").unwrap().event();
    let error = model("x'=-x").problem((0.0, 1.0)).event(event).solve_with(Radau).unwrap_err();
    assert!(error.to_string().contains("event 0"), "{error}");
}

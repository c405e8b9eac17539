use stiffkit_model::Model;
use stiffkit_model::core::{Cause, GradientMode, Loss, Scalar};
use stiffkit_onestep::Radau;

use crate::{assert_close, model, table};

/// An event, with attributes for itself and for its trigger, further parts, and `name=formula`s.
fn event([own, of_trigger]: [&str; 2], trigger: &str, parts: &str, assignments: &[&str]) -> String {
    let assignment = |text: &&str| {
        let (name, formula) = text.split_once('=').unwrap();
        format!("<eventAssignment variable='{name}'>{{{formula}}}</eventAssignment>")
    };
    let assignments: String = assignments.iter().map(assignment).collect();
    format!(
        "<event {own}><trigger {of_trigger}>{{{trigger}}}</trigger>{parts}<listOfEventAssignments>{assignments}</listOfEventAssignments></event>"
    )
}

const PLAIN: [&str; 2] = ["", ""];

/// With `x' = 1` from 0, and `a` and `b` from 1 and 2.
fn with(events: &[String]) -> Model {
    let mut elements = vec![
        "<parameter id='x' value='0'/><parameter id='a' value='1'/><parameter id='b' value='2'/>",
        "<rateRule variable='x'>{1}</rateRule>",
    ];
    elements.extend(events.iter().map(String::as_str));
    model(&elements)
}

#[test]
fn a_row_shows_an_event_from_the_time_at_which_its_trigger_holds() {
    let times = [0.0, 0.1 + 0.2, 0.7];
    let cases = [
        ("(geq $time 0.3)", [1.0, 2.0, 2.0]),
        ("(gt $time 0.3)", [1.0, 1.0, 2.0]),
        ("(eq $time 0.3)", [1.0, 2.0, 2.0]),
        ("(geq $time 0.7)", [1.0, 1.0, 2.0]),
        ("(gt $time 0)", [1.0, 2.0, 2.0]),
        ("(geq $time 0)", [1.0, 1.0, 1.0]),
        ("(and (gt x 0.5) (lt x 0.500001))", [1.0, 1.0, 2.0]),
        ("(gt (sin (times 50 $time)) 0.5)", [1.0, 4.0, 7.0]),
        ("(gt (divide x x) 0)", [1.0, 2.0, 2.0]),
    ];
    for (trigger, expected) in cases {
        let model = with(&[event(PLAIN, trigger, "", &["a=(plus a 1)"])]);
        assert_eq!(table(&model, "a", &times), expected, "{trigger}");
    }
}

#[test]
fn an_event_assigns_all_at_once_and_can_fire_at_the_start() {
    let model = with(&[event(["", "initialValue='false'"], "<true/>", "", &["a=b", "b=a"])]);
    assert_eq!(table(&model, "a b", &[0.0]), [2.0, 1.0]);
}

#[test]
fn a_delayed_event_keeps_or_recomputes_its_values_and_may_be_cancelled() {
    let (window, delay) = ("(and (gt x 1) (lt x 2))", "<delay>{2}</delay>");
    for (attributes, expected) in [
        (PLAIN, 1.0),
        (["useValuesFromTriggerTime='false'", ""], 3.0),
        (["", "persistent='false'"], 2.0),
    ] {
        let model = with(&[event(attributes, window, delay, &["b=x"])]);
        assert_close(&table(&model, "b", &[2.9, 3.1]), &[2.0, expected]);
    }
}

#[test]
fn one_event_can_be_pending_many_times() {
    let model = with(&[
        event(PLAIN, "(geq x 1)", "", &["x=0"]),
        event(PLAIN, "(geq x 0.5)", "<delay>{10}</delay>", &["a=(plus (times 0 a) $time)"]),
    ]);
    assert_close(&table(&model, "a", &[10.0, 11.0, 12.0, 13.0]), &[1.0, 0.5, 1.5, 2.5]);
}

#[test]
fn priorities_order_events_that_set_each_other_off() {
    let late = ["useValuesFromTriggerTime='false'", ""];
    let digit = |trigger, priority: &str, digit: u8| {
        let (priority, value) = (
            format!("<priority>{{{priority}}}</priority>"),
            format!("a=(plus (times 10 a) {digit})"),
        );
        event(late, trigger, &priority, &[&value])
    };
    let model =
        with(&[digit("(gt x 1)", "1", 4), digit("(gt x 1)", "b", 2), digit("(gt a 5)", "1.5", 3)]);
    assert_eq!(table(&model, "a", &[2.0]), [1234.0]);
}

#[test]
fn equal_priorities_take_turns_at_random_and_a_restart_repeats_the_run() {
    let rival = |count| {
        event(["", "persistent='false'"], "(geq x 1)", "<priority>{0}</priority>", &["x=0", count])
    };
    let pending = event(PLAIN, "(geq $time 1)", "<delay>{400}</delay>", &["a=0"]);
    let model = with(&[rival("a=(plus a 1)"), rival("b=(plus b 1)"), pending]);
    let mut run = model.problem((0.0, 400.5)).integrator(Radau).unwrap();
    let first = (run.solve().unwrap(), run.parameters().to_vec());
    let [a, b] = [first.1[0] - 1.0, first.1[1] - 2.0];
    // Four standard deviations of a fair coin.
    assert!(a + b == 400.0 && (a - 200.0).abs() < 40.0, "{a} and {b}");
    let (y, p) = model.start(0.0);
    run.restart(&y, &p).unwrap();
    assert_eq!(run.solve().unwrap().events(), first.0.events());
    assert_eq!(run.parameters(), first.1);
}

#[test]
fn a_change_of_size_keeps_amounts() {
    let model = model(&[
        "<compartment id='c' size='1' constant='false'/>",
        "<species id='kept' compartment='c' initialConcentration='8'/>",
        "<species id='given' compartment='c' initialConcentration='0'/>",
        "<species id='driven' compartment='c' initialConcentration='1'/>",
        "<rateRule variable='driven'>{1}</rateRule>",
        &event(PLAIN, "(geq $time 1)", "", &["c=4", "given=6"]),
    ]);
    assert_close(&table(&model, "kept given driven", &[2.0]), &[2.0, 1.5, 1.5]);
}

#[test]
fn a_trigger_sees_what_an_assignment_does_to_an_algebraic_variable() {
    let model = with(&[
        "<parameter id='u' constant='false'/>".into(),
        "<algebraicRule>{(minus u (times a a))}</algebraicRule>".into(),
        event(PLAIN, "(gt x 1)", "", &["a=3"]),
        event(PLAIN, "(gt u 5)", "", &["b=u"]),
    ]);
    assert_close(&table(&model, "b", &[2.0]), &[9.0]);
}

#[test]
fn events_that_cannot_be_executed_end_the_run() {
    let at_start = ["", "initialValue='false'"];
    let cases = [
        (
            vec![
                event(PLAIN, "(and (gt x 1) (eq a 1))", "", &["a=0"]),
                event(PLAIN, "(eq a 0)", "", &["a=1"]),
            ],
            Cause::EndlessEvents,
        ),
        (
            vec![event(PLAIN, "(gt x 1)", "<delay>{(minus a)}</delay>", &[])],
            Cause::NegativeEventDelay,
        ),
        (vec![event(at_start, "<true/>", "", &["a=(divide a x)"])], Cause::AssignmentNotFinite),
    ];
    for (events, cause) in cases {
        let error = with(&events).problem((0.0, 2.0)).solve_with(Radau).unwrap_err();
        assert_eq!(error.failure().unwrap().cause(), cause);
    }
}

#[test]
fn a_trigger_in_time_survives_the_stiff_transient_that_it_starts() {
    let model = with(&[
        "<parameter id='u' value='0'/>".into(),
        "<rateRule variable='u'>{(times 1e7 (minus (times 1e6 (minus a 1)) u))}</rateRule>".into(),
        event(PLAIN, "(geq $time 3000)", "", &["a=2"]),
    ]);
    assert_close(&table(&model, "u", &[3001.0]), &[1e6]);
}

#[test]
fn any_formula_can_be_delayed_and_has_a_value_before_the_start() {
    let cases = [
        ("($delay (plus x $time) 1)", [-0.5, 1.0, 4.0]),
        ("($delay a 1)", [1.0, 1.0, 7.0]),
        ("($delay ($rateOf x) 1)", [0.0, 1.0, 1.0]),
        ("($delay ($delay x 1) (divide x 3))", [0.0, 0.0, 1.0]),
        ("($delay b 1)", [1.5, 2.0, 2.0]),
    ];
    for (formula, expected) in cases {
        let model = with(&[
            "<parameter id='z'/>".into(),
            format!("<assignmentRule variable='z'>{{{formula}}}</assignmentRule>"),
            "<initialAssignment symbol='b'>{(plus 2 $time)}</initialAssignment>".into(),
            event(PLAIN, "(gt ($delay x 0.5) 0.5)", "", &["a=7"]),
        ]);
        assert_close(&table(&model, "z", &[0.5, 1.5, 3.0]), &expected);
    }
}

#[test]
fn a_delayed_event_competes_with_one_that_is_set_off_when_it_is_due() {
    let late = ["useValuesFromTriggerTime='false'", ""];
    for relation in ["geq", "gt"] {
        for (priority, expected) in [(1, 132.0), (3, 123.0)] {
            let timing = format!("<delay>{{0.2}}</delay><priority>{{{priority}}}</priority>");
            let model = with(&[
                event(
                    late,
                    &format!("({relation} $time 0.1)"),
                    &timing,
                    &["a=(plus (times 10 a) 2)"],
                ),
                event(
                    late,
                    &format!("({relation} $time 0.3)"),
                    "<priority>{2}</priority>",
                    &["a=(plus (times 10 a) 3)"],
                ),
            ]);
            assert_eq!(table(&model, "a", &[1.0]), [expected]);
        }
    }
}

#[test]
fn derivatives_pass_through_triggers_delays_and_kept_values() {
    struct Last;
    impl Loss for Last {
        fn times(&self) -> &[f64] {
            &[5.0]
        }
        fn term<S: Scalar>(&self, _: usize, y: &[S], _: &[S]) -> S {
            y[0]
        }
    }
    // x(5) = x₀ + a + b + r (5 - a - b), where r is b (x₀ + a), or else b (x₀ + a + b).
    let cases = [("true", [12.0, 1.0, 1.0, 5.0]), ("false", [20.0, -3.0, 5.0, 5.0])];
    for (from_trigger_time, expected) in cases {
        let attributes = format!("useValuesFromTriggerTime='{from_trigger_time}'");
        let model = model(&[
            "<parameter id='x' value='1'/><parameter id='r' value='1'/><parameter id='a' value='1'/><parameter id='b' value='2'/>",
            "<rateRule variable='x'>{r}</rateRule>",
            &event([&attributes, ""], "(geq $time a)", "<delay>{b}</delay>", &["r=(times x b)"]),
        ]);
        for mode in [GradientMode::Forward, GradientMode::Adjoint] {
            let wrt = ["a", "b", "x"].map(|name| model.find(name).unwrap());
            let found = model
                .problem((0.0, 5.0))
                .rtol(1e-10)
                .gradient_with(Radau, &Last, wrt, mode)
                .unwrap();
            assert_close(&[vec![found.value], found.slopes].concat(), &expected);
        }
    }
}

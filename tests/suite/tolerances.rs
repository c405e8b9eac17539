//! The texts' methods, run to a tolerance.

use stiffkit::coeffs::Definition;
use stiffkit::prelude::*;
use stiffkit::problems::{Hires, Oregonator, Robertson, TestProblem, VanDerPol};
use stiffkit::{Family, FamilyMember, Method, TypedMethod};

use crate::order::{assert_order, error_at_steps, exact, ode};
use crate::{assert_close, scalar};

/// A method by name or as typed, and its order.
fn method(text: &str) -> (TypedMethod, usize) {
    let (method, definition) = if let Ok(NamedMethod::Classical(named)) = text.parse() {
        (named.try_into(), named.definition().unwrap())
    } else if let Ok(member) = text.parse::<FamilyMember>() {
        (member.method(), member.definition().unwrap())
    } else {
        let definition: Definition = text.parse().unwrap();
        (TypedMethod::new(&definition), definition)
    };
    (method.unwrap(), definition.accuracy().order)
}

fn first_order_methods() -> impl Iterator<Item = (String, TypedMethod, usize)> {
    let named =
        NamedMethod::all().filter(|named| !named.is_adaptive()).map(|named| named.to_string());
    let typed = [
        "y[n+2] = y[n] + 2*h*f[n+1]",
        "y[n+2] = y[n+1] + h*(?*f[n] + ?*f[n+1]) + h^2*(?*g[n] + ?*g[n+1])",
        "y[n+2] = y[n+1] + h*(?*f[n] + ?*f[n+1]); y[n+2] = y[n+1] + h*(?*f[n] + ?*f[n+1] + ?*f[n+2])",
        "y[n+1] = y[n] + h*(?*f[n] + ?*f[n+1/2] + ?*f[n+1]); y[n+1/2] = ?*y[n] + ?*y[n+1] + ?*h*f[n+1]",
    ];
    let texts =
        named.chain(Family::ALL.iter().map(Family::to_string)).chain(typed.map(String::from));
    texts
        .map(|text| (method(&text), text))
        .filter(|((method, _), _)| !method.is_for_second_order())
        .map(|((method, order), text)| (text, method, order))
}

#[test]
fn the_error_falls_with_the_tolerance_and_the_steps_grow_by_the_order() {
    let mut faults = Vec::new();
    for (text, method, order) in first_order_methods() {
        let is_disturbed = ["a5", "a6", "simpson-average"].contains(&&*text);
        let tolerances = match if is_disturbed { 4 } else { order } {
            1 => [1e-3, 1e-5, 1e-7],
            2..=4 => [1e-3, 1e-6, 1e-9],
            _ => [1e-3, 1e-9, 1e-12],
        };
        let [loose, middle, tight] = tolerances.map(|tolerance| {
            let problem = ode((0.0, 6.0)).rtol(tolerance).atol(tolerance).output(Output::Steps);
            let solution = problem.solve_with(&method).unwrap();
            // The steps of the start hardly depend on the tolerance.
            (
                error_at_steps(&solution),
                solution.times().iter().filter(|&&t| t > 1.0).count() as f64,
            )
        });
        let falls = tight.0 < 0.2 * middle.0 && middle.0 < loose.0;
        let found = (tolerances[1] / tolerances[2]).ln() / (tight.1 / middle.1).ln() - 1.0;
        let shares = match order {
            // Changes of the step cost these averages an order or two.
            _ if is_disturbed => 0.65..1.25,
            ..=6 => 0.75..1.25,
            // A few hundred steps, in stretches of ten or more, show the order only roughly.
            _ => 0.75..1.5,
        };
        if !falls || !shares.contains(&(found / order as f64)) {
            faults.push(format!(
                "{text}: order {found:.2}, not {order}; {loose:?} {middle:?} {tight:?}"
            ));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn a_cubic_interpolant_is_not_taken_for_a_missed_pulse() {
    for tolerance in [1e-6, 1e-7, 1e-8, 1e-9] {
        let problem = ode((0.0, 6.0)).rtol(tolerance).atol(tolerance).output(Output::End);
        let solution = problem.solve_with(method("rk4").0).unwrap();
        let stats = solution.stats();
        assert!(2 * stats.rejected < stats.steps, "{tolerance}: {stats:?}");
    }
}

#[test]
fn dense_output_and_events_meet_the_tolerance_in_both_directions() {
    for (text, method, _) in first_order_methods().filter(|(.., order)| *order > 2) {
        for span in [(0.0, 2.0), (2.0, 0.0)] {
            let problem = ode(span).rtol(1e-8).atol(1e-8).event(Event::new(|_, y| y[1] - 0.5));
            let solution = problem.stop_times([0.3, 0.3001]).solve_with(&method).unwrap();
            println!("with {text}");
            assert_close(&[solution.events()[0].t], &[2_f64.ln()], 1e-5);
            for t in (0..200).map(|k| 0.01 * f64::from(k)) {
                assert_close(&solution.at(t).unwrap().to_vec(), &exact(t), 1e-5);
            }
        }
    }
}

#[test]
fn a_jump_that_is_not_declared_is_crossed() {
    for text in ["ab4", "bdf4", "h2m5", "enright3", "a4", "a6", "lambert4", "equal-roots3"] {
        let switched = scalar(|t, y| f64::from(t > 1.234) - y, 1.0, (0.0, 3.0));
        let solution = switched.solve_with(method(text).0).unwrap();
        assert_close(
            solution.final_state(),
            &[(-3_f64).exp() + 1.0 - (1.234_f64 - 3.0).exp()],
            3e-5,
        );
    }
}

/// The error in units of rtol, the steps, and the share of them that the formula itself took.
fn stiff_run(case: &impl TestProblem, method: &impl Method) -> (f64, f64, f64) {
    let problem = case.problem().into_dynamic().rtol(1e-6).atol(1e-6 * case.scale());
    let solution = problem.output(Output::End).solve_with(method).unwrap();
    let (stats, error) =
        (solution.stats(), case.error(solution.final_state(), case.scale()).unwrap());
    let own: u64 =
        stats.legs.iter().filter(|leg| leg.method == method.name()).map(|leg| leg.steps).sum();
    (error / 1e-6, stats.steps as f64, own as f64 / stats.steps as f64)
}

#[test]
fn the_stiffly_stable_ones_solve_the_standard_problems() {
    fn check(case: impl TestProblem, faults: &mut Vec<String>) {
        let families = [
            ("bdf", 2..=6),
            ("h2m", 1..=7),
            ("enright", 1..=7),
            ("equal-roots", 1..=6),
            ("a", 2..=4),
        ];
        let members = families
            .into_iter()
            .flat_map(|(name, numbers)| numbers.map(move |k| format!("{name}{k}")));
        let bdf = [2, 3, 4, 5].map(|order| stiff_run(&case, &Bdf::with_max_order(order)).1);
        for text in members.chain(["a4-damped", "am2", "implicit-taylor2"].map(String::from)) {
            let (method, order) = method(&text);
            let (error, steps, own) = stiff_run(&case, &method);
            let ratio = steps / bdf[order.min(5) - 2];
            println!(
                "{text} on {}: error {error:.0} rtol, {ratio:.1} times the steps of bdf",
                case.name()
            );
            if error > 1000.0 || ratio > 10.0 || own < 0.95 {
                faults.push(format!(
                    "{text} on {}: {error:.0} rtol, {ratio:.1} times, {own:.2}",
                    case.name()
                ));
            }
        }
    }
    let mut faults = Vec::new();
    check(Robertson, &mut faults);
    check(VanDerPol::Scaled, &mut faults);
    check(Hires, &mut faults);
    check(Oregonator, &mut faults);
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn the_methods_with_equal_roots_have_their_order_and_stability() {
    // The angles are minima over a sampled boundary locus, computed apart from this code. Such
    // samples miss that for k = 3 a root reaches 1 + 2e-7, near z = 0.2i.
    for (k, angle) in (1..).zip([90.0, 90.0, 90.0, 84.88, 70.64, 44.64]) {
        let member: FamilyMember = format!("equal-roots{k}").parse().unwrap();
        let analysis = stiffkit::stability::analyze(&member.definition().unwrap());
        assert_eq!((analysis.order, analysis.l_stable), (k + 1, Some(k <= 2)));
        assert_close(&[analysis.a_alpha_degrees.unwrap()], &[angle], 0.01);
        assert_order(member.method().unwrap(), k as f64 + 1.0, if k < 5 { 256 } else { 64 });
    }
}

#[test]
fn a_model_in_any_order_reaches_the_methods_for_second_order() {
    // x = sin t and z = exp(-t), with a velocity before its position.
    let text = "w' = z + (x^2 - sin(t)^2)\nx'' = -x*z*exp(t)\nz' = w\ninit w=-1, z=1\nx'(0)=1";
    let model: stiffkit::model::Model = text.parse().unwrap();
    for name in ["goyal-serbin", "goyal-serbin-4a", "goyal-serbin-4b", "numerov", "stormer"] {
        let form = model.second_order(method(name).0).unwrap();
        let errors = [1e-5, 1e-9].map(|tolerance| {
            let problem = model.problem((0.0, 2.0)).rtol(tolerance).atol(tolerance);
            let found = problem.solve_with(&form).unwrap().at(1.9).unwrap();
            let exact = [-(-1.9_f64).exp(), 1.9_f64.sin(), 1.9_f64.cos(), (-1.9_f64).exp()];
            found.iter().zip(exact).map(|(found, exact)| (found - exact).abs()).fold(0.0, f64::max)
        });
        assert!(errors[0] < 2e-3 && errors[1] < 1e-2 * errors[0], "{name}: {errors:?}");
    }
}

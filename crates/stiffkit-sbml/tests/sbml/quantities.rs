use stiffkit_onestep::Radau;

use crate::{assert_close, model, reaction, table};

const CELL: &str = "<compartment id='c' size='2'/>";

fn exp(x: f64) -> f64 {
    x.exp()
}

#[test]
fn a_species_is_an_amount_or_a_concentration() {
    let mut model = model(&[
        CELL,
        "<species id='A' compartment='c' initialAmount='6'/>",
        "<species id='a' compartment='c' initialConcentration='1' hasOnlySubstanceUnits='true'/>",
        "<species id='E' compartment='c' initialConcentration='5' boundaryCondition='true'/>",
        "<species id='K' compartment='c' initialConcentration='0' conversionFactor='k'/>",
        "<parameter id='k' value='10'/>",
        &reaction(
            "r",
            &["A", "E"],
            &["a' stoichiometry='2", "K"],
            "{(times k A c)}<listOfLocalParameters><localParameter id='k' value='1'/></listOfLocalParameters>",
        ),
    ]);
    let used = 6.0 * (1.0 - exp(-1.0));
    assert_eq!(model.columns().names().collect::<Vec<_>>(), ["A", "a", "E", "K"]);
    let expected = [3.0 - used / 2.0, 2.0 + 2.0 * used, 5.0, 5.0 * used, 6.0 - used, 1.0 + used];
    assert_close(&table(&model, "A a E K amount(A) conc(a)", &[1.0]), &expected);
    model.set("r.k", 3.0).unwrap();
    assert_close(&table(&model, "A", &[1.0]), &[3.0 * exp(-3.0)]);
    model.show_columns_as("amount");
    let (y, p) = model.start(0.0);
    assert_eq!(model.columns().row(0.0, &y, &p).unwrap(), [6.0, 2.0, 10.0, 0.0]);
}

#[test]
fn a_growing_compartment_dilutes_its_species() {
    let mut model = model(&[
        "<compartment id='c' size='2' constant='false'/>",
        "<species id='S' compartment='c' initialConcentration='3'/>",
        "<species id='B' compartment='c' initialConcentration='3' boundaryCondition='true'/>",
        "<parameter id='slope'/>",
        "<rateRule variable='c'>{1}</rateRule>",
        "<assignmentRule variable='slope'>{($rateOf S)}</assignmentRule>",
        &reaction("r", &[], &["S"], "{4}"),
    ]);
    assert_eq!(model.columns().names().collect::<Vec<_>>(), ["S", "B", "c", "slope"]);
    // S = (6 + 4t) / (2 + t)
    assert_close(&table(&model, "S B slope", &[2.0]), &[3.5, 1.5, 0.125]);
    model.set("S", 1.0).unwrap();
    model.set("c", 6.0).unwrap();
    assert_close(&table(&model, "S", &[0.0, 2.0]), &[1.0, 14.0 / 8.0]);
}

#[test]
fn values_are_set_before_the_initial_assignments_and_derivatives_pass_through_them() {
    let mut model = model(&[
        CELL,
        "<species id='S' compartment='c'/><species id='T' compartment='c' initialConcentration='2'/>",
        "<parameter id='a' value='1'/><parameter id='k' value='99'/>",
        "<initialAssignment symbol='S'>{(times k T)}</initialAssignment>",
        "<initialAssignment symbol='k'>{(times 3 a)}</initialAssignment>",
        "<rateRule variable='T'>{0}</rateRule>",
        &reaction("r", &["S"], &[], "{(times k S c)}"),
    ]);
    // S = 3a T exp(-3at)
    let wrt = ["a", "T"].map(|name| model.find(name).unwrap());
    let solution =
        model.problem((0.0, 1.0)).rtol(1e-10).sensitivities(wrt).solve_with(Radau).unwrap();
    let of_s: Vec<_> = solution.final_state().iter().copied().step_by(2).collect();
    assert_close(&of_s, &[6.0 * exp(-3.0), -12.0 * exp(-3.0), 3.0 * exp(-3.0)]);
    let refused =
        model.problem((0.0, 1.0)).sensitivities([model.find("k").unwrap()]).solve_with(Radau);
    assert!(refused.unwrap_err().to_string().contains("set it to a number"));

    model.set("a", 2.0).unwrap();
    model.set("T", 5.0).unwrap();
    assert_close(&table(&model, "k S", &[0.0]), &[6.0, 30.0]);
    model.set("k", 1.0).unwrap();
    assert_close(&table(&model, "k S", &[1.0]), &[1.0, 5.0 * exp(-1.0)]);
    assert!(model.set("A", 1.0).is_err() && model.set("r", 1.0).is_err());
}

#[test]
fn a_stoichiometry_can_vary() {
    let by_formula = "<reaction id='q'><listOfProducts><speciesReference species='T'>
        <stoichiometryMath>{$time}</stoichiometryMath></speciesReference></listOfProducts>
        <kineticLaw>{c}</kineticLaw></reaction>";
    let model = model(&[
        CELL,
        "<species id='S' compartment='c' initialAmount='0'/><species id='T' compartment='c' initialAmount='0'/>",
        "<rateRule variable='n'>{2}</rateRule>",
        &reaction("r", &[], &["S' id='n' stoichiometry='1"], "{c}"),
        by_formula,
    ]);
    assert_close(&table(&model, "S T n", &[3.0]), &[12.0, 4.5, 7.0]);
}

#[test]
fn algebraic_rules_find_their_unknowns_and_initial_assignments_see_them() {
    let model = model(&[
        "<parameter id='x' value='8' constant='false'/><parameter id='first'/>",
        "<parameter id='u' constant='false'/><parameter id='v' value='1' constant='false'/>",
        "<algebraicRule>{(minus (plus u v) x)}</algebraicRule>",
        "<algebraicRule>{(minus (power u 3) x)}</algebraicRule>",
        "<rateRule variable='x'>{(times -3 x)}</rateRule>",
        "<initialAssignment symbol='first'>{v}</initialAssignment>",
    ]);
    let u = 2.0 * exp(-1.0);
    assert_close(&table(&model, "u v first", &[0.0, 1.0]), &[2.0, 6.0, 6.0, u, u.powi(3) - u, 6.0]);
    assert_eq!(model.warnings(), []);
}

#[test]
fn a_fast_reaction_is_in_equilibrium_from_the_first_row() {
    let model = model(&[
        CELL,
        "<species id='A' compartment='c' initialConcentration='4'/><species id='B' compartment='c' initialConcentration='0'/>",
        &reaction("f' fast='true", &["A"], &["B"], "{(minus (times 3 A) B)}"),
        &reaction("s", &["B"], &[], "{(times B c)}"),
    ]);
    let total = 4.0 * exp(-0.75);
    assert_close(&table(&model, "A B", &[0.0, 1.0]), &[1.0, 3.0, 0.25 * total, 0.75 * total]);
}

#[test]
fn a_model_without_equations_runs() {
    let empty = model(&[]);
    assert_eq!(empty.columns().names().count(), 0);
    assert_eq!(empty.problem((0.0, 1.0)).solve_with(Radau).unwrap().final_time(), 1.0);
    let constant = model(&["<parameter id='a' value='INF'/><parameter id='b' value='-2'/>"]);
    assert_eq!(table(&constant, "a b", &[5.0]), [f64::INFINITY, -2.0]);
}

#[test]
fn the_default_atol_follows_tiny_concentrations() {
    let model = model(&[
        CELL,
        "<species id='S' compartment='c' initialConcentration='1e-15'/>",
        &reaction("r", &["S"], &[], "{(times S c)}"),
    ]);
    let end = model.problem((0.0, 10.0)).solve_with(Radau).unwrap().final_state()[0];
    assert!((end / (1e-15 * exp(-10.0)) - 1.0).abs() < 1e-4, "{end}");
}

#[test]
fn a_condition_uses_the_ids_in_their_letter_case() {
    let model = model(&[
        CELL,
        "<species id='S' compartment='c' initialConcentration='1'/><species id='s' compartment='c' initialAmount='1'/>",
        &reaction("r", &["S"], &[], "{(times S c)}"),
    ]);
    for formula in ["S<s", "amount(S)-1"] {
        let stop = model.condition(formula).unwrap().event().terminal();
        let solution = model.problem((0.0, 9.0)).rtol(1e-10).event(stop).solve_with(Radau).unwrap();
        assert_close(&[solution.final_time()], &[2_f64.ln()]);
    }
}

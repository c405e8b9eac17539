//! Each feature of SBML, on small models with closed forms.

mod bad_input;
mod events;
mod formulas;
mod quantities;

use std::ops::ControlFlow;

use stiffkit_model::Model;
use stiffkit_model::core::{Output, Problem};
use stiffkit_onestep::Radau;

/// MathML for a formula such as `(times k (plus S 1))`. A leading `$` makes a `csymbol`, and `@` a
/// call of a function.
fn math(formula: &str) -> String {
    let spaced = formula.replace('(', " ( ").replace(')', " ) ");
    let (mut words, mut open, mut xml) = (spaced.split_whitespace(), Vec::new(), String::new());
    let leaf = |word: &str, is_operator: bool| match word.split_at(1) {
        ("$", name) => {
            format!("<csymbol definitionURL='http://www.sbml.org/sbml/symbols/{name}'/>")
        }
        ("@", name) => format!("<ci>{name}</ci>"),
        ("<", _) => word.replace('~', " "),
        _ if is_operator => format!("<{word}/>"),
        _ if word.parse::<f64>().is_ok() => format!("<cn> {word} </cn>"),
        _ => format!("<ci> {word} </ci>"),
    };
    while let Some(word) = words.next() {
        xml += &match word {
            "(" => match words.next().unwrap() {
                tag @ ("piecewise" | "piece" | "otherwise" | "degree" | "logbase" | "lambda"
                | "bvar") => {
                    open.push(tag);
                    format!("<{tag}>")
                }
                operator => {
                    open.push("apply");
                    format!("<apply>{}", leaf(operator, true))
                }
            },
            ")" => format!("</{}>", open.pop().unwrap()),
            _ => leaf(word, false),
        };
    }
    format!("<math xmlns='http://www.w3.org/1998/Math/MathML'>{xml}</math>")
}

/// A document of level 3 with one element on each line from the second on, each in its list.
/// Formulas stand between braces.
fn document(elements: &[&str]) -> String {
    let line = |element: &&str| {
        let list = match element[1..].split([' ', '>']).next().unwrap() {
            "species" => "Species".into(),
            tag if tag.ends_with("Rule") => "Rules".into(),
            tag => format!("{}{}s", tag[..1].to_uppercase(), &tag[1..]),
        };
        let parts = element.split(['{', '}']).enumerate();
        let xml: String =
            parts.map(|(k, part)| if k % 2 == 1 { math(part) } else { part.into() }).collect();
        format!("<listOf{list}>{xml}</listOf{list}>\n")
    };
    let lines: String = elements.iter().map(line).collect();
    format!(
        "<sbml xmlns='http://www.sbml.org/sbml/level3/version1/core' level='3' version='1'><model>\n{lines}</model></sbml>"
    )
}

/// A reaction between species such as `A` or `B' stoichiometry='2`, with more attributes in its id.
fn reaction(id: &str, from: &[&str], to: &[&str], law: &str) -> String {
    let list = |all: &[&str]| -> String {
        all.iter().map(|species| format!("<speciesReference species='{species}'/>")).collect()
    };
    let (from, to) = (list(from), list(to));
    format!(
        "<reaction id='{id}'><listOfReactants>{from}</listOfReactants><listOfProducts>{to}</listOfProducts><kineticLaw>{law}</kineticLaw></reaction>"
    )
}

#[track_caller]
fn model(elements: &[&str]) -> Model {
    stiffkit_sbml::read(&document(elements)).unwrap()
}

/// The named columns at these times, row after row.
#[track_caller]
fn table(model: &Model, names: &str, times: &[f64]) -> Vec<f64> {
    let mut model = model.clone();
    model.select_columns(names.split(' ')).unwrap();
    let (mut columns, mut values) = (model.columns(), Vec::new());
    let problem: Problem<'_> = model.problem((0.0, times[times.len() - 1]));
    let problem = problem.rtol(1e-10).output(Output::At(times.into())).stream(|t, y, p| {
        values.extend(columns.row(t, y, p).unwrap());
        ControlFlow::Continue(())
    });
    problem.solve_with(Radau).unwrap();
    values
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    let close = |(a, b): (&f64, &f64)| a == b || (a - b).abs() <= 1e-7 * (0.1 + b.abs());
    let all_close = found.len() == expected.len() && found.iter().zip(expected).all(close);
    assert!(all_close, "found {found:?}, expected {expected:?}");
}

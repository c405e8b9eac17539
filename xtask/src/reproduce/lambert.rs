//! Lambert (1970): Table 1, the error constants, and the weak instability.

use anyhow::{Result, ensure};
use stiffkit::coeffs::Number;
use stiffkit::coeffs::lambert::VaryingFormula;
use stiffkit::multistep::Lambert;
use stiffkit::problems::{InverseDecay, TestProblem};
use stiffkit::{Error, Solution};
use stiffkit_plot::{Chart, Series};

use super::{Cell, Report, Table};

/// The step, and the theoretical solution, Simpson's rule and (3.17) there.
const TABLE_1: [(usize, [&str; 3]); 11] = [
    (0, ["2.000000", "2.000000", "2.000000"]),
    (1, ["1.500000", "1.500000", "1.500000"]),
    (2, ["1.333333", "1.302776", "1.333333"]),
    (3, ["1.250000", "1.270115", "1.249579"]),
    (4, ["1.200000", "1.165775", "1.200050"]),
    (38, ["1.025641", "0.867153", "1.025815"]),
    (39, ["1.025000", "0.953325", "1.024819"]),
    (40, ["1.024390", "0.850962", "1.024565"]),
    (48, ["1.020408", "0.040686", "1.020583"]),
    (49, ["1.020000", "-5.990968", "1.019820"]),
    (50, ["1.019608", "-394.086", "1.019782"]),
];
const NO_ROOT: &str = "no real solution";

pub(super) fn report() -> Result<Report> {
    let simpson = run(Lambert::simpson()?, 2)?;
    let stabilised = run(Lambert::fourth_order()?, 2)?;
    let (boole, sixth) = (run(Lambert::boole()?, 4)?, run(Lambert::sixth_order()?, 4)?);
    let errors =
        [("Simpson", &simpson), ("(3.17)", &stabilised), ("Boole", &boole), ("(3.23)", &sixth)];
    Ok(Report::new(
        "Lambert: mildly varying coefficients",
        "J. D. Lambert, Linear multistep methods with mildly varying coefficients (1970).",
    )
    .note(
        "Simpson's rule has the highest order that a stable two-step formula can have, but on a \
         decaying solution its error alternates and grows. Lambert lets the coefficients depend on \
         q = −∂f/∂y, which stops the growth and keeps the order. His example is y′ = −10 (y − 1)², \
         y(0) = 2, with h = 0.1. The paper prints q = −20 (y − 1); its table needs the plus sign.",
    )
    .table(table_1(&simpson, &stabilised)?)
    .table(discriminants(&simpson))
    .figure(
        "weak-instability",
        &solutions(&simpson, &stabilised),
        "The solutions behind Table 1. Simpson's rule ends at x = 4.8.",
    )
    .figure(
        "errors",
        &error_chart(errors),
        "Errors on the same problem from x = 0.4, with exact starting values. Those of Simpson's and \
         Boole's rules grow; those of Lambert's formulas stay level.",
    )
    .table(error_constants()?))
}

/// The solution of a `k`-step method, as far as it exists.
fn run(method: Lambert, k: u32) -> Result<Solution> {
    let start = (1..k).map(|j| InverseDecay.exact(f64::from(j) / 10.0));
    match InverseDecay
        .problem()
        .into_dynamic()
        .fixed_step(0.1)
        .solve_with(method.starting_values(start))
    {
        Err(Error::Failed(failure)) => Ok(failure.into_solution()),
        outcome => Ok(outcome?),
    }
}

fn values(solution: &Solution) -> impl Iterator<Item = (f64, f64)> {
    solution.rows().map(|(x, y)| (x, y[0]))
}

fn label(step: usize) -> String {
    format!("x = {:.1}", step as f64 / 10.0)
}

/// Half the discriminant of Simpson's quadratic equation for the value after these two.
fn half_discriminant([older, newer]: [f64; 2]) -> f64 {
    6.0 * older - 2.0 * ((older - 1.0).powi(2) + 4.0 * (newer - 1.0).powi(2)) - 1.5
}

fn last_two(solution: &Solution) -> [f64; 2] {
    [2, 1].map(|back| solution.states()[(solution.times().len() - back, 0)])
}

fn table_1(simpson: &Solution, stabilised: &Solution) -> Result<Table> {
    ensure!(half_discriminant(last_two(simpson)) < 0.0, "Simpson's rule ended with a root left");
    let mut cells = Vec::new();
    for (step, printed) in TABLE_1 {
        let exact = InverseDecay.exact(step as f64 / 10.0)[0];
        cells.push(Cell::new(label(step), "Theoretical solution", exact).printed(printed[0]));
        for (column, solution, printed) in
            [("Simpson's rule", simpson, printed[1]), ("Formula (3.17)", stabilised, printed[2])]
        {
            let cell = match values(solution).nth(step) {
                Some((_, y)) => Cell::new(label(step), column, y),
                None => Cell::new(label(step), column, NO_ROOT.to_string()),
            };
            cells.push(cell.printed(printed));
        }
    }
    let reason = "At x = 4.9 Simpson's equation is a quadratic with a negative discriminant, and the \
                  solver reports that its iteration fails.";
    let explained = |cell: Cell| match cell.column.as_str() {
        "Simpson's rule" if [label(49), label(50)].contains(&cell.row) => {
            cell.not_reproducible(NO_ROOT, reason)
        }
        _ => cell,
    };
    let caption = "The first two rows are starting values.";
    Ok(Table::new("table-1", "Table 1", caption).cells(cells.into_iter().map(explained)))
}

fn discriminants(simpson: &Solution) -> Table {
    let [older, newer] = last_two(simpson);
    let first = half_discriminant([older, newer]);
    let found = [first, half_discriminant([newer, first])];
    let cells = found.into_iter().zip(&TABLE_1[9..]).map(|(value, (step, printed))| {
        let cell = Cell::new(label(*step), "Half the discriminant", value);
        cell.printed(printed[1]).within(5e-6 * value.abs())
    });
    Table::new(
        "table-1-discriminants",
        "What the last two entries for Simpson's rule are",
        "Each equals half the discriminant of its step, to 5 parts in a million. That suggests a \
         square root of a negative number which failed without notice.",
    )
    .cells(cells)
}

fn solutions(simpson: &Solution, stabilised: &Solution) -> Chart {
    let exact = (0..=500).map(|i| f64::from(i) / 100.0).map(|x| (x, InverseDecay.exact(x)[0]));
    Chart::new("The weak instability of Simpson's rule")
        .x_label("x")
        .y_label("y")
        .series(Series::marked_line("Simpson", values(simpson)))
        .series(Series::markers("(3.17)", values(stabilised)))
        .series(Series::line("exact", exact))
}

fn error_chart(runs: [(&str, &Solution); 4]) -> Chart {
    let chart = Chart::new("Growth of the error").x_label("x").y_label("absolute error").log_y();
    runs.into_iter().fold(chart, |chart, (name, solution)| {
        let errors =
            values(solution).skip(4).map(|(x, y)| (x, (y - InverseDecay.exact(x)[0]).abs()));
        chart.series(Series::marked_line(name, errors))
    })
}

fn error_constants() -> Result<Table> {
    let two = VaryingFormula::two_step(&Number::ratio(1, 6))?.error_terms();
    let four = VaryingFormula::four_step(&Number::ZERO, &Number::ZERO)?.error_terms();
    let cell = |row, column, value: Number| Cell::new(row, column, value.to_string());
    let caption = "At order p the residual is hᵖ⁺¹ (C y⁽ᵖ⁺¹⁾ + D q y⁽ᵖ⁾).";
    Ok(Table::new("error-constants", "Truncation errors", caption).cells([
        cell("(3.14)", "C", two.0).printed("-1/90"),
        cell("(3.14)", "D", two.1).printed("-1/72"),
        cell("(3.23)", "C", four.0).printed("-8/945"),
        cell("(3.23)", "D", four.1)
            .printed("-23/408")
            .misprint("-23/2160", "The exact Taylor expansion of the printed formula gives ours."),
    ]))
}

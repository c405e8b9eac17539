//! Tables 3 and 4: van der Pol's equation P2.

use anyhow::Result;
use stiffkit::Problem;
use stiffkit::multistep::Guess;
use stiffkit::onestep::Dop853;
use stiffkit::problems::{EnrightE2, TestProblem};

use super::Scheme::{self, Enright, Faulty, Hybrid};
use super::{STEP, component};
use crate::reproduce::{Cell, Report, Table};

/// How much later than stated the paper's reference values belong.
const SHIFT: f64 = 0.0002;

/// The scheme and `L`, and then `y₁`, `y₂` and `ER`. Where the paper writes `ER₃`, that value stands.
const TABLE_3: [(Scheme, u32, [&str; 3]); 16] = [
    (Faulty, 1, ["1.86932736", "-0.14823453", "4.38e-5"]),
    (Faulty, 2, ["1.86915116", "-0.14828214", "2.85e-4"]),
    (Faulty, 3, ["1.86914305", "-0.14828383", "2.96e-4"]),
    (Faulty, 4, ["1.86914217", "-0.14828404", "2.98e-4"]),
    (Hybrid(0.5), 1, ["1.86961334", "-0.14821197", "1.89e-4"]),
    (Hybrid(0.5), 2, ["1.8693798", "-0.14823609", "2.60e-5"]),
    (Hybrid(0.5), 3, ["1.86943690", "-0.14823624", "2.50e-5"]),
    (Hybrid(0.5), 4, ["1.86943689", "-0.14823624", "2.50e-5"]),
    (Hybrid(1.5), 1, ["1.86959285", "-0.14821464", "1.71e-4"]),
    (Hybrid(1.5), 2, ["1.86942872", "-0.14823725", "1.82e-5"]),
    (Hybrid(1.5), 3, ["1.86942681", "-0.14823751", "1.64e-5"]),
    (Hybrid(1.5), 4, ["1.86942679", "-0.14823751", "1.64e-5"]),
    (Hybrid(2.0), 1, ["1.86946621", "-0.14823196", "5.39e-5"]),
    (Hybrid(2.0), 2, ["1.86941763", "-0.14823871", "8.32e-6"]),
    (Hybrid(2.0), 3, ["1.86941655", "-0.14823886", "7.31e-6"]),
    (Hybrid(2.0), 4, ["1.86941653", "-0.14823886", "7.31e-6"]),
];

/// As [`TABLE_3`], and then the `y₁` and `y₂` of an independent computation.
const TABLE_4: [(Scheme, u32, [&str; 3], [f64; 2]); 15] = [
    (Faulty, 1, ["1.869195544", "-0.148238475", "1.14e-4"], [1.869195690, -0.148238432]),
    (Faulty, 2, ["1.869240757", "-0.148268008", "1.89e-4"], [1.869240918, -0.148267987]),
    (Faulty, 3, ["1.869247190", "-0.148267030", "1.83e-4"], [1.869247354, -0.148267008]),
    (Faulty, 4, ["1.869247962", "-0.148266907", "1.82e-4"], [1.869248127, -0.148266886]),
    (Hybrid(1.5), 1, ["1.869401661", "-0.148241053", "7.48e-6"], [1.869401856, -0.148241027]),
    (Hybrid(1.5), 2, ["1.869409982", "-0.148239874", "4.72e-7"], [1.869410179, -0.148239847]),
    (Hybrid(1.5), 3, ["1.869410010", "-0.148239870", "5.00e-7"], [1.869410207, -0.148239843]),
    (Hybrid(2.5), 1, ["1.869377504", "-0.148244414", "3.02e-5"], [1.869377660, -0.148244393]),
    (Hybrid(2.5), 2, ["1.869408653", "-0.148240069", "8.43e-7"], [1.869408819, -0.148240040]),
    (Hybrid(2.5), 3, ["1.869408898", "-0.148240029", "5.73e-7"], [1.869409063, -0.148240006]),
    (Hybrid(2.5), 4, ["1.869408900", "-0.148240028", "5.67e-7"], [1.869409065, -0.148240006]),
    (Hybrid(4.0), 1, ["1.869288182", "-0.148256711", "1.13e-4"], [1.869288270, -0.148256698]),
    (Hybrid(4.0), 2, ["1.869403162", "-0.148240828", "5.96e-6"], [1.869403324, -0.148240806]),
    (Hybrid(4.0), 3, ["1.869404779", "-0.148240603", "4.45e-6"], [1.869404942, -0.148240581]),
    (Hybrid(4.0), 4, ["1.869404830", "-0.148240600", "4.43e-6"], [1.869404966, -0.148240578]),
];

pub(super) fn add(report: Report) -> Result<Report> {
    let (exact, shifted) = (solution(1.0)?, solution(1.0 + SHIFT)?);
    Ok(report
        .table(exact_values(&exact, &shifted))
        .table(table_3(&shifted)?)
        .table(table_4(&shifted)?)
        .table(corrected(&exact)?))
}

fn problem(end: f64) -> Problem<'static> {
    Problem::generic(EnrightE2, EnrightE2.initial_value().to_vec(), (0.0, end))
}

fn solution(t: f64) -> Result<Vec<f64>> {
    Ok(problem(t).rtol(1e-14).atol(1e-14).solve_with(Dop853)?.final_state().to_vec())
}

fn relative_error(y: &[f64], reference: &[f64]) -> f64 {
    y.iter().zip(reference).map(|(y, exact)| (y / exact - 1.0).abs()).fold(0.0, f64::max)
}

fn exact_values(exact: &[f64], shifted: &[f64]) -> Table {
    let values = [("1.869409210", "1.869438853"), ("-0.1482399437", "-0.1482358754")];
    let cells = values.into_iter().enumerate().flat_map(|(i, (printed, correct))| {
        let cell = |column, y: &[f64]| Cell::new(component(i), column, y[i]).printed(printed);
        [
            cell("t = 1", exact).misprint(correct, "The printed value belongs to t = 1.0002."),
            cell("t = 1.0002", shifted).within(5e-9),
        ]
    });
    Table::new(
        "table-3-exact",
        "Table 3: the exact solution of van der Pol's equation P2",
        "The paper's value for t = 1 is, within 5e-9, the solution at t = 1.0002. All its errors ER \
         are measured against that.",
    )
    .cells(cells)
}

/// The cells `y₁`, `y₂` and `ER` of one run.
fn cells(
    scheme: Scheme,
    count: u32,
    y: &[f64],
    reference: &[f64],
    printed: [&str; 3],
) -> [Cell; 3] {
    let found = [(component(0), y[0]), (component(1), y[1]), ("ER", relative_error(y, reference))];
    let row = format!("{}, L = {count}", scheme.label());
    std::array::from_fn(|i| Cell::new(&row, found[i].0, found[i].1).printed(printed[i]))
}

fn table_3(shifted: &[f64]) -> Result<Table> {
    let mut table = Table::new(
        "table-3",
        "Table 3: P2 with k = 1",
        "The solution at t = 1, from the guess y[n−1] + 2h f[n]. ER is the larger relative error \
         against y(1.0002).",
    );
    for (scheme, count, printed) in TABLE_3 {
        let problem = problem(10.0 * STEP).fixed_step(STEP);
        let y = scheme.solve(problem, &[], Some((count, Guess::Leapfrog)))?;
        let [mut first, second, error] = cells(scheme, count, &y, shifted, printed);
        if printed[0] == "1.8693798" {
            first = first.misprint("1.86943798", "A digit 4 has been dropped.");
        }
        table = table.cells([first, second, error]);
    }
    Ok(table)
}

fn table_4(shifted: &[f64]) -> Result<Table> {
    let reason = "The paper's starting values are not given. With ours, y₁ is within 2e-7 of the \
                  printed value and y₂ within 5e-8; an independent computation finds the same.";
    let mut table = Table::new(
        "table-4",
        "Table 4: P2 with k = 3",
        "The solution at t = 1, from the Adams-Bashforth guess. The starting values are y(0.1002) and \
         y(0.2002), shifted as the exact value is. With true ones, y₁ differs by 3e-5.",
    );
    let start = [solution(0.1 + SHIFT)?, solution(0.2 + SHIFT)?];
    for (scheme, count, printed, expected) in TABLE_4 {
        let iterations = Some((count, Guess::AdamsBashforth));
        let y = scheme.solve(problem(1.0).fixed_step(0.1), &start, iterations)?;
        let [first, second] = expected.map(|y| format!("{y:.9}"));
        let expected = [first, second, format!("{:.1e}", relative_error(&expected, shifted))];
        let cells = cells(scheme, count, &y, shifted, printed).into_iter().zip(expected);
        table = table.cells(cells.map(|(cell, expected)| cell.not_reproducible(expected, reason)));
    }
    Ok(table)
}

fn corrected(exact: &[f64]) -> Result<Table> {
    let mut table = Table::new(
        "tables-3-4-corrected",
        "Tables 3 and 4 as they should be",
        "With h = 0.1, true starting values, converged iterations, Enright's real method and the true \
         y(1). H2M is 2 to 4 times more accurate than Enright's method when ν lies in the last step, \
         and less accurate when ν lies beyond it.",
    );
    let start = [solution(0.1)?, solution(0.2)?];
    for (k, nus) in [(1, [0.5, 1.5, 2.0]), (3, [1.5, 2.5, 4.0])] {
        for scheme in std::iter::once(Enright).chain(nus.map(Hybrid)) {
            let y = scheme.solve(problem(1.0).fixed_step(0.1), &start[..k - 1], None)?;
            let row = format!("k = {k}, {}", scheme.label());
            table = table
                .cells((0..2).map(|i| Cell::new(&row, component(i), y[i]).digits(10)))
                .cells([Cell::new(&row, "ER", relative_error(&y, exact)).digits(3)]);
        }
    }
    Ok(table)
}

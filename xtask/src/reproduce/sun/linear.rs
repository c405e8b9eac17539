//! Tables 1 and 2: the linear problem P1.

use anyhow::Result;
use stiffkit::Problem;
use stiffkit::multistep::Guess;
use stiffkit::problems::EnrightB;

use super::{STEP, Scheme, component};
use crate::reproduce::{Cell, Report, Table};

pub(super) fn add(report: Report) -> Result<Report> {
    Ok(report.table(table_1()?).table(table_2()?))
}

fn column(label: &str, values: &[f64], printed: &str) -> Vec<Cell> {
    let cells = values.iter().zip(printed.split_whitespace()).enumerate();
    cells.map(|(i, (&y, printed))| Cell::new(component(i), label, y).printed(printed)).collect()
}

fn solve(mu: f64, scheme: Scheme, count: u32) -> Result<Vec<f64>> {
    let problem = Problem::generic(EnrightB::new(mu), vec![1.0; 6], (0.0, 10.0 * STEP));
    scheme.solve(problem.fixed_step(STEP), &[], Some((count, Guess::AdamsBashforth)))
}

/// The paper has one column for all three off-step points.
fn hybrid_columns(mu: f64, printed: &str) -> Result<Vec<Cell>> {
    let mut cells = Vec::new();
    for scheme in [0.5, 1.5, 2.0].map(Scheme::Hybrid) {
        cells.extend(column(&scheme.label(), &solve(mu, scheme, 1)?, printed));
    }
    Ok(cells)
}

fn faulty_column(mu: f64, count: u32, printed: &str) -> Result<Vec<Cell>> {
    Ok(column(&format!("“E2M”, L = {count}"), &solve(mu, Scheme::Faulty, count)?, printed))
}

fn enright_column(mu: f64, rows: usize) -> Result<impl Iterator<Item = Cell>> {
    let values = solve(mu, Scheme::Enright, 1)?.into_iter().take(rows).enumerate();
    Ok(values.map(|(i, y)| Cell::new(component(i), "Enright, L = 1", y).digits(7)))
}

fn table_1() -> Result<Table> {
    let exact = "3.83111e-5 -5.15225e-5 1.83156e-2 0.367879 0.606530 0.904837";
    let hybrid = "3.93271e-5 -7.27544e-5 1.82564e-2 0.367874 0.606530 0.904837";
    let mut table = Table::new(
        "table-1",
        "Table 1: the linear problem P1 with μ = 8",
        "The solution at t = 1 with k = 1, from Euler's guess. H2M makes one iteration. Contrary to \
         the paper's conclusion, so does Enright's method, with the same result.",
    )
    .cells(column("Exact", &EnrightB::new(8.0).exact(1.0), exact))
    .cells(hybrid_columns(8.0, hybrid)?);
    for (count, printed) in [
        (1, "8.79544e-4 -7.47251e-4 2.19211e-2 0.373623 0.608976 0.904837"),
        (3, "1.89080e-4 4.03636e-5 2.24850e-2 0.373663 0.608980 0.904837"),
        (5, "1.88477e-4 3.16680e-5 2.24852e-2 0.373663 0.608980 0.904837"),
    ] {
        let mut cells = faulty_column(8.0, count, printed)?;
        let reason = "The exact value is printed in place of the computed one.";
        let last = cells.pop().map(|cell| cell.misprint("0.904987", reason));
        table = table.cells(cells).cells(last);
    }
    Ok(table.cells(enright_column(8.0, 6)?))
}

fn table_2() -> Result<Table> {
    let exponent = |cell: Cell| match cell.row == component(1) {
        true => cell.misprint("4.17560e-6", "The exponent is one too low."),
        false => cell,
    };
    let reason = "The headings L = 2 and 3 should read L = 3 and 5, as in Table 1.";
    let misheaded = |cells: Vec<Cell>, expected: [&'static str; 2]| {
        cells.into_iter().zip(expected).map(|(cell, expected)| cell.misprint(expected, reason))
    };
    let reheaded = |heading: u32, count: u32, printed| -> Result<_> {
        let label = format!("Headed L = {heading}, with L = {count}");
        Ok(column(&label, &solve(50.0, Scheme::Faulty, count)?, printed))
    };
    let mut table = Table::new(
        "table-2",
        "Table 2: the linear problem P1 with μ = 50",
        "The paper gives its E2M values to one digit. The instability that it reports is that of \
         the faulty formula.",
    )
    .cells(column("Exact", &EnrightB::new(50.0).exact(1.0), "3.18976e-5 5.57212e-5"))
    .cells(hybrid_columns(50.0, "1.83124e-5 4.17560e-7")?.into_iter().map(exponent))
    .cells(faulty_column(50.0, 1, "-2e5 -7e5")?)
    .cells(misheaded(faulty_column(50.0, 2, "1e2 4e2")?, ["1.2e4", "-1.4e4"]))
    .cells(misheaded(faulty_column(50.0, 3, "1e1 3e1")?, ["110.6", "428.2"]))
    .cells(reheaded(2, 3, "1e2 4e2")?)
    .cells(reheaded(3, 5, "1e1 3e1")?)
    .cells(enright_column(50.0, 2)?);
    table.cells.iter_mut().for_each(|cell| std::mem::swap(&mut cell.row, &mut cell.column));
    Ok(table)
}

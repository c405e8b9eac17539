//! Section 5: the two lattices, and Numerov's method on the stiff one.

use anyhow::{Context, Result};
use stiffkit::coeffs::Formula;
use stiffkit::multistep::Linear;
use stiffkit::onestep::GoyalSerbin;
use stiffkit::problems::{FermiPastaUlam, TestProblem, Toda};
use stiffkit::stability::Stability;
use stiffkit::stepper::rms;
use stiffkit::{Dynamic, Method, Output};
use stiffkit_plot::{Chart, Series};

use crate::reproduce::{Cell, Report, Table, spectrum};

const SITES: usize = 20;
const COLUMNS: [&str; 4] = ["error in U", "rate in U", "error in U'", "rate in U'"];

/// The number of steps, and the printed cells of a row.
type Row = (u32, [&'static str; 4]);

const TABLE_5: [Row; 4] = [
    (5, ["0.362e-5", "", "0.198e-4", ""]),
    (10, ["0.238e-6", "3.92", "0.123e-5", "4.01"]),
    (20, ["0.153e-7", "3.97", "0.766e-7", "4.01"]),
    (40, ["0.971e-9", "3.98", "0.478e-8", "4.00"]),
];
const TABLE_6: [Row; 4] = [
    (5, ["0.463e-6", "", "0.449e-6", ""]),
    (10, ["0.301e-7", "3.94", "0.301e-7", "3.90"]),
    (20, ["0.189e-8", "3.99", "0.193e-8", "3.96"]),
    (40, ["0.118e-9", "4.00", "0.122e-9", "3.98"]),
];
const TABLE_7: [Row; 6] = [
    (30, ["0.932e-4", "", "0.119e-2", ""]),
    (40, ["0.241e-4", "4.70", "0.771e-3", "1.51"]),
    (50, ["0.845e-5", "4.69", "0.373e-3", "3.25"]),
    (60, ["0.379e-5", "4.40", "0.193e-3", "3.61"]),
    (70, ["0.199e-5", "4.18", "0.108e-3", "3.77"]),
    (80, ["0.116e-5", "4.04", "0.650e-4", "3.80"]),
];

trait Lattice: TestProblem<State: stiffkit::State<Size = Dynamic>> {
    /// The root-mean-square errors of `U` and of `U'` in an end state.
    fn errors_of(&self, y: &[f64]) -> Result<[f64; 2]> {
        let exact = self.reference().context("no reference")?;
        Ok([0, SITES].map(|first| rms(SITES, |j| y[first + j] - exact[first + j])))
    }

    fn errors(&self, steps: u32, method: impl Method) -> Result<[f64; 2]> {
        let problem = self.problem().fixed_step(1.0 / f64::from(steps)).output(Output::End);
        self.errors_of(problem.solve_with(method)?.final_state())
    }
}

impl Lattice for FermiPastaUlam {}
impl Lattice for Toda {}

pub(super) fn add(report: Report) -> Result<Report> {
    let (mild, toda) = (FermiPastaUlam::new(SITES, 1.0, 2.0, 2), Toda::new(SITES, 0.25));
    let stiff = FermiPastaUlam::new(SITES, 1e4, 2.0, 3);
    let caption = "Root-mean-square errors at t = 1 after M steps of the corrected Table 3 set. \
        The rates are taken from errors rounded to three digits, as the printed ones were.";
    let soliton = "The paper states α = 2, but its numbers are those of α = 0.25, which is used \
        here, with the sites 0 and 21 taken from the exact solution.";
    let table_5 = Table::new("table-5", "Table 5: Problem 1 with λ = 1, α = p = 2", caption);
    let table_6 = Table::new("table-6", "Table 6: Problem 2, Toda's lattice", soliton);
    let table_7 = Table::new("table-7", "Table 7: Problem 1 with λ = 10⁴, α = 2, p = 3", caption);
    let mut chart = Chart::new("Convergence").x_label("steps M").y_label("error").log_x().log_y();
    chart = curves(chart, "Table 5", 0, &mild)?;
    chart = curves(chart, "Table 6", 1, &toda)?;
    chart = curves(chart, "Table 7", 2, &stiff)?;
    let (numerov, comparison) = numerov(&stiff)?;
    let controlled = Table::new(
        "adaptive",
        "Adaptive steps, which the paper does not have",
        "Accepted and rejected steps and the larger of the two errors at t = 1, with atol = rtol. \
         The estimate is the filtered defect of each step in the two-point Hermite rule.",
    );
    Ok(report
        .table(table_5.cells(errors(&mild, &TABLE_5)?))
        .table(table_6.cells(errors(&toda, &TABLE_6)?))
        .table(table_7.cells(errors(&stiff, &TABLE_7)?))
        .figure(
            "convergence",
            &chart,
            "The errors in U (marked) and in U' (plain), which coincide for Table 6. The stiff \
             lattice is stable with five steps, but shows order 4 only once the steps nearly \
             resolve its fastest mode.",
        )
        .table(statements(&stiff)?)
        .table(numerov)
        .figure(
            "numerov",
            &comparison,
            "Below its limit of 82 steps, Numerov's method amplifies rounding errors until they \
             swamp the solution. Above it, it is far more accurate on this problem.",
        )
        .table(
            controlled
                .cells(adaptive("Table 5", &mild)?)
                .cells(adaptive("Toda, α = 2, centred", &Toda::new(SITES, 2.0).centred())?)
                .cells(adaptive("Table 7", &stiff)?),
        ))
}

fn three_digits(x: f64) -> f64 {
    format!("{x:.2e}").parse().unwrap_or(x)
}

fn errors(lattice: &impl Lattice, rows: &[Row]) -> Result<Vec<Cell>> {
    let (mut cells, mut before) = (Vec::new(), (f64::NAN, [f64::NAN; 2]));
    for &(steps, printed) in rows {
        let (m, errors) = (f64::from(steps), lattice.errors(steps, GoyalSerbin::TABLE_3)?);
        let rate = |i: usize| {
            (three_digits(before.1[i]) / three_digits(errors[i])).ln() / (m / before.0).ln()
        };
        let values = [errors[0], rate(0), errors[1], rate(1)];
        for ((column, value), printed) in COLUMNS.iter().zip(values).zip(printed) {
            let cell = Cell::new(format!("M = {steps}"), column, value).printed(printed);
            cells.push(match printed {
                "" => Cell::new(format!("M = {steps}"), column, String::new()),
                "0.238e-6" => cell.not_reproducible("0.239e-6", "off by one in the last digit"),
                _ => cell,
            });
        }
        before = (m, errors);
    }
    Ok(cells)
}

fn curves(chart: Chart, label: &str, colour: usize, lattice: &impl Lattice) -> Result<Chart> {
    let run = |m| Ok((f64::from(m), lattice.errors(m, GoyalSerbin::TABLE_3)?));
    let runs = [5, 10, 20, 40, 80, 160].map(run).into_iter().collect::<Result<Vec<_>>>()?;
    let points = |i: usize| runs.iter().map(move |(m, errors)| (*m, errors[i]));
    Ok(chart
        .series(Series::marked_line(label, points(0)).colour(colour))
        .series(Series::line("", points(1)).colour(colour)))
}

/// The spectral radius of `G_U` at `t = 0`.
fn spectral_radius(lattice: &FermiPastaUlam) -> Result<f64> {
    let eigenvalues = spectrum(lattice, &lattice.exact(0.0)[..SITES])?;
    Ok(eigenvalues.iter().map(|value| value.norm()).fold(0.0, f64::max))
}

fn statements(stiff: &FermiPastaUlam) -> Result<Table> {
    let [as_stated, _] = Toda::new(SITES, 2.0).errors(5, GoyalSerbin::TABLE_3)?;
    let radius = spectral_radius(stiff)?;
    let limit = Stability::of(&Formula::numerov()?.into())?.periodicity_interval()?;
    Ok(Table::new("statements", "Other statements of section 5", "").cells([
        Cell::new("first cell of Table 6, with α = 2", "value", as_stated)
            .printed("0.463e-6")
            .misprint("0.79e-2", "α should read 0.25, which gives every cell of Table 6"),
        Cell::new("spectral radius in Table 7", "value", radius)
            .printed("39787")
            .misprint("39777.68", "the largest eigenvalue of the Jacobian at t = 0 is 39778"),
        Cell::new("steps that Numerov's method needs", "value", (radius / limit).sqrt().ceil())
            .printed("79")
            .not_reproducible(
                "82",
                "stability needs h²ρ < 6, or 82 steps; with 79, rounding errors grow, but are \
                 still below the solution at t = 1",
            ),
    ]))
}

fn numerov(stiff: &FermiPastaUlam) -> Result<(Table, Chart)> {
    let mut table = Table::new(
        "numerov",
        "Numerov's method on the problem of Table 7",
        "Errors in U at t = 1, from an exact second value. Where h²ρ exceeds 6, Numerov's are \
         amplified rounding errors, whose digits vary from machine to machine.",
    );
    let (radius, mut curves) = (spectral_radius(stiff)?, [Vec::new(), Vec::new()]);
    for steps in (76..=84).chain([90, 100]) {
        let (m, row) = (f64::from(steps), format!("M = {steps}"));
        let numerov = Linear::numerov()?.starting_values([stiff.exact(1.0 / m)]);
        let theirs = stiff.errors(steps, numerov).map_or(f64::INFINITY, |errors| errors[0]);
        let ours = stiff.errors(steps, GoyalSerbin::TABLE_3)?[0];
        table = table.cells([
            Cell::new(&row, "h²ρ", radius / (m * m)),
            Cell::new(&row, "Numerov", theirs).digits(2).noisy(true),
            Cell::new(&row, "Goyal-Serbin", ours).digits(3),
        ]);
        curves[0].push((m, ours));
        curves[1].push((m, theirs));
    }
    let [ours, theirs] = curves;
    let chart = Chart::new("The stiff lattice").x_label("steps M").y_label("error in U").log_y();
    let chart = chart.series(Series::marked_line("Goyal-Serbin", ours));
    Ok((table, chart.series(Series::marked_line("Numerov", theirs))))
}

fn adaptive(row: &str, lattice: &impl Lattice) -> Result<Vec<Cell>> {
    let cell = |tolerance: f64| {
        let problem = lattice.problem().rtol(tolerance).atol(tolerance).first_step(0.01);
        let solution = problem.output(Output::End).solve_with(GoyalSerbin::TABLE_3)?;
        let ([u, v], stats) = (lattice.errors_of(solution.final_state())?, solution.stats());
        let text = format!("{} + {} steps, {:.1e}", stats.steps, stats.rejected, u.max(v));
        Ok(Cell::new(row, format!("rtol {tolerance:e}"), text))
    };
    [1e-4, 1e-6, 1e-8].into_iter().map(cell).collect()
}

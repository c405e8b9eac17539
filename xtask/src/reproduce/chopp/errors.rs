//! Sections 1.1, 3.1, 3.2, 3.5 and 4: bounds on the error, rounding, estimates and control.

use anyhow::Result;
use stiffkit::coeffs::Formula;
use stiffkit::linalg::{Complex64, eigenvalues};
use stiffkit::multistep::Linear;
use stiffkit::ndarray::array;
use stiffkit::onestep::{Controlled, GlobalError, OneStep, RungeKutta};
use stiffkit::{Output, Problem, Solve};
use stiffkit_plot::{Chart, Series};

use super::{error, observed_order, quadratic, third_order};
use crate::reproduce::{Cell, Report, Table};

pub(super) fn add(report: Report) -> Result<Report> {
    Ok(report
        .table(lipschitz()?)
        .table(bounds()?)
        .table(single_precision())
        .figure(
            "round-off",
            &round_off()?,
            "The improved Euler method. In single precision the error stops falling near \
             h = 0.001, as section 3.5 predicts; in double precision it goes on as h².",
        )
        .table(estimates()?)
        .table(controller()?))
}

/// The Lipschitz constant of `y' = y²` along its solution up to 0.5.
fn lipschitz_of_quadratic() -> Result<f64> {
    let solution = quadratic(0.5).rtol(1e-10).output(Output::Steps).solve()?;
    Ok(quadratic(0.5).lipschitz_constant(solution.rows())?)
}

fn lipschitz() -> Result<Table> {
    let constant = |f: fn(f64, &[f64], &mut [f64]), points: &[&[f64]]| {
        let problem = Problem::new(f, points[0], (0.0, 1.0));
        problem.lipschitz_constant(points.iter().map(|&y| (0.0, y)))
    };
    let absolute = constant(|_, y, dy| dy[0] = y[0].abs(), &[&[-2.0], &[0.0], &[3.0]])?;
    let nilpotent = constant(|_, y, dy| dy[0] = y[1], &[&[1.0, 1.0]])?;
    let values = eigenvalues(array![[0.0, 1.0], [0.0, 0.0]].mapv(Complex64::from).view())?;
    let largest = values.iter().map(|value| value.norm()).fold(0.0, f64::max);
    let cell = |row: &str, value: f64| Cell::new(row, "L", value).digits(4).within(1e-6);
    Ok(Table::new(
        "lipschitz",
        "Lipschitz constants (Examples 1.1 and 1.2)",
        "The largest norm of the Jacobian. The printed values follow the rules of section 1.1.",
    )
    .cells([
        cell("y² for y up to 2", lipschitz_of_quadratic()?).printed("4"),
        cell("|y|", absolute).printed("1"),
        cell("(y₂, 0)", nilpotent).printed(format!("{largest:.0}")).misprint(
            "1",
            "for a system, L bounds a norm of the Jacobian, not its largest eigenvalue",
        ),
    ]))
}

fn bounds() -> Result<Table> {
    let mut table = Table::new(
        "error-bounds",
        "Convergence and its bound (Theorem 2, Lemma 1, 3.1 and 3.2)",
        "The bound is exp(Lβ(b - a)) (b - a) δ, where δ is the largest truncation error per unit \
         step and β sums the absolute weights. It holds, and falls at the right rate, but is \
         far from sharp.",
    );
    let lipschitz = lipschitz_of_quadratic()?;
    // The largest derivative of order p + 1 is (p + 1)! 2^(p + 2), at the end.
    for (order, derivative) in [(1, 16.0), (2, 96.0)] {
        let formula = Formula::adams_bashforth(order)?;
        let beta: f64 = formula.to_f64()?.f().iter().map(|weight| weight.abs()).sum();
        for h in [0.01, 0.001_f64] {
            let delta = formula.error_constant().to_f64() * h.powi(order as i32) * derivative;
            let bound = (lipschitz * beta * 0.5).exp() * 0.5 * delta;
            let found = error(0.5, h, Linear::adams_bashforth(order)?)?;
            let (row, holds) = (format!("AB{order}, h = {h}"), found.abs() <= bound);
            table = table.cells([
                Cell::new(&row, "error", found).digits(3),
                Cell::new(&row, "bound", bound).digits(3),
                Cell::new(&row, "holds", if holds { "yes" } else { "no" }.to_owned())
                    .printed("yes"),
            ]);
        }
    }
    Ok(table)
}

/// The error of the improved Euler method in `f32`, which the library does not compute in.
fn error_in_f32(end: f64, steps: u32) -> f64 {
    let h = (end / f64::from(steps)) as f32;
    let step = |y: f32, _| {
        let ahead = y + h * (y * y);
        y + 0.5 * h * (y * y + ahead * ahead)
    };
    1.0 / (1.0 - end) - f64::from((0..steps).fold(1.0, step))
}

fn single_precision() -> Table {
    const CAUSE: &str = "Chopp gives no end point, and none among 0.1, 0.2, ..., 0.9 gives \
        their first two values; the last two depend on the order of the operations";
    let columns = [
        (0.1, "2.3e-3", "3.81e-3"),
        (0.01, "3.2e-5", "4.30e-5"),
        (0.001, "5.7e-5", "5.6e-7"),
        (0.0001, "2.9e-4", "3.2e-7"),
    ];
    let ends = (1..=9).map(|tenths| f64::from(tenths) / 10.0);
    let cells = ends.flat_map(|end| {
        columns.map(|(h, printed, expected): (f64, _, _)| {
            let error = error_in_f32(end, (end / h).round() as u32);
            let cell = Cell::new(format!("x = {end}"), format!("h = {h}"), error).digits(3);
            if end == 0.3 { cell.printed(printed).not_reproducible(expected, CAUSE) } else { cell }
        })
    });
    Table::new(
        "figure-1",
        "Figure 1: improved Euler in single precision",
        "Exact minus computed, at each end point that Chopp may have used. The printed \
         values stand in the row for 0.3; the first two lie between that row and the one before.",
    )
    .cells(cells)
}

fn round_off() -> Result<Chart> {
    let steps = || (2..=20).map(|i| 10f64.powf(f64::from(i) / 4.0).round());
    let single = steps().map(|n| (0.5 / n, error_in_f32(0.5, n as u32).abs()));
    let double = steps().map(|n| Ok((0.5 / n, error(0.5, 0.5 / n, RungeKutta::improved_euler())?)));
    Ok(Chart::new("The round-off floor")
        .x_label("h")
        .y_label("error at x = 0.5")
        .log_x()
        .log_y()
        .series(Series::marked_line("f32", single))
        .series(Series::line("f64", double.collect::<Result<Vec<_>>>()?)))
}

fn estimates() -> Result<Table> {
    const H: f64 = 0.005;
    let mut table = Table::new(
        "estimates",
        "Error estimates (4.1 and 4.2)",
        "Each estimate divided by the true error, with h = 0.005; agreement with 1 is to 0.05. \
         The last column is the order observed when the estimate from step doubling is added \
         to every step.",
    );
    let third = RungeKutta::new(&third_order()?)?.named("third order");
    let methods = [RungeKutta::euler(), RungeKutta::improved_euler(), third, RungeKutta::rk4()];
    for pair in methods.windows(2) {
        let (method, row) = (|| pair[0].clone(), stiffkit::Method::name(&pair[0]));
        let ratio = |column: &str, value: f64| {
            Cell::new(&row, column, value).digits(3).printed("1").within(0.05)
        };
        let global = GlobalError::estimate(|| quadratic(0.5), method(), method().order(), H)?;
        let estimate = global.errors().last().copied().unwrap_or(f64::NAN);
        table = table.cells([ratio("two runs", -estimate / error(0.5, H, method())?)]);
        for (column, controlled) in [
            ("step doubling", Ok(Controlled::step_doubling(method()))),
            ("half steps", Ok(Controlled::half_steps(method()))),
            ("pair", Controlled::pair(method(), pair[1].clone())),
            ("forward-backward", Controlled::forward_backward(method())),
        ] {
            table = table.cells([match controlled {
                Ok(plain) => {
                    let left = error(H, H, plain.clone().extrapolated())?;
                    ratio(column, 1.0 - left / error(H, H, plain)?)
                }
                Err(_) => Cell::new(&row, column, "even order".to_owned()),
            }]);
        }
        let extrapolated = Controlled::step_doubling(method()).extrapolated();
        let order = observed_order(|_| &extrapolated)?;
        table = table.cells([Cell::new(&row, "extrapolated", order).digits(2)]);
    }
    Ok(table)
}

fn controller() -> Result<Table> {
    let mut table = Table::new(
        "controller",
        "Error per unit step (4.3)",
        "Improved Euler with step doubling. Chopp concludes that the total error is within \
         the tolerance ε.",
    );
    let cases = [(0.5, 1e-3, "1.6"), (0.5, 1e-5, "1.9"), (0.9, 1e-3, "28"), (0.9, 1e-5, "30")];
    for (end, tolerance, expected) in cases {
        let method = Controlled::step_doubling(RungeKutta::improved_euler());
        let problem = quadratic(end).rtol(0.0).atol(tolerance).first_step(0.01);
        let solution = problem.solve_with(method.per_unit_step(end).largest_growth(2.0))?;
        let excess = (1.0 / (1.0 - end) - solution.final_state()[0]) / tolerance;
        let row = format!("to x = {end}, ε = {tolerance:e}");
        table = table.cells([
            Cell::new(&row, "steps", solution.stats().steps.to_string()),
            Cell::new(&row, "error / ε", excess).digits(2).printed("at most 1").not_reproducible(
                expected,
                "the argument adds up the local errors, and ignores that the equation amplifies them",
            ),
        ]);
    }
    Ok(table)
}

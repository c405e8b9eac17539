//! Sections 2.4, 5 and 6: implicit equations, stiffness, and the method of lines.

use anyhow::Result;
use stiffkit::multistep::Linear;
use stiffkit::onestep::{Iteration, RungeKutta};
use stiffkit::problems::{Advection, ProtheroRobinson, TestProblem};
use stiffkit::{Cause, Method, Output, Problem};
use stiffkit_plot::{Chart, Series};

use super::quadratic;
use crate::reproduce::{Cell, Report, Table};

pub(super) fn add(report: Report) -> Result<Report> {
    Ok(report
        .table(stiffness()?)
        .figure(
            "boundary-layer",
            &boundary_layer()?,
            "With J = -21 and h = 0.1 the layer is not resolved. Backward Euler steps over it, \
             while Euler's method, just outside its stable region, multiplies it by -1.1 a step.",
        )
        .table(iterations()?)
        .table(lines()?)
        .figure(
            "method-of-lines",
            &waves()?,
            "The wave after one period on 20 points, by RK4. One-sided differences damp it as it \
             travels from the inflow at x = 1; central differences keep its height, and lag.",
        ))
}

/// `y' = J (y - p) + p'` with `p = sin`, from `y(0) = 1`.
fn layer(j: f64) -> ProtheroRobinson {
    ProtheroRobinson::new(j).starting_at(1.0)
}

fn stiffness() -> Result<Table> {
    let mut table = Table::new(
        "stiffness",
        "A stiff problem (2.4 and 5)",
        "Errors at x = 10 for y' = J (y - sin x) + cos x, y(0) = 1, with h = 0.1. Substitution \
         converges only while hγL < 1, where γ is 1 for backward Euler and 2/3 for BDF2.",
    );
    let substituted = |order| Linear::bdf(order).map(|bdf| bdf.iteration(Iteration::FixedPoint));
    let methods = [
        ("Euler", Linear::adams_bashforth(1)?, None),
        ("BDF1, substitution", substituted(1)?, Some(1.0)),
        ("BDF2, substitution", substituted(2)?, Some(2.0 / 3.0)),
        ("BDF1, Newton", Linear::bdf(1)?, None),
        ("BDF2, Newton", Linear::bdf(2)?, None),
    ];
    for j in [-9.0, -11.0, -16.0, -21.0, -1e6] {
        let (row, problem) = (format!("J = {j}"), || layer(j).problem().into_dynamic());
        let lipschitz = problem().lipschitz_constant([(0.0, &[1.0][..])])?;
        table = table.cells([Cell::new(&row, "L (b - a)", format!("{}", 10.0 * lipschitz))]);
        for (column, method, gamma) in &methods {
            let outcome = problem().fixed_step(0.1).output(Output::End).solve_with(method);
            let cause = outcome.as_ref().err().and_then(|error| error.failure()).map(|f| f.cause());
            let word = |converges| if converges { "converges" } else { "diverges" };
            table = table.cells([match (gamma, cause) {
                (Some(gamma), None | Some(Cause::NoConvergence)) => {
                    let cell = Cell::new(&row, column, word(cause.is_none()).to_owned());
                    cell.printed(word(0.1 * gamma * lipschitz < 1.0))
                }
                (_, Some(Cause::BlowUp)) => Cell::new(&row, column, "blows up".to_owned()),
                _ => {
                    let error = outcome?.final_state()[0] - 10f64.sin();
                    Cell::new(&row, column, error.abs()).digits(2)
                }
            }]);
        }
    }
    Ok(table)
}

fn boundary_layer() -> Result<Chart> {
    let exact = (0..=200).map(|i| f64::from(i) / 100.0).map(|t| (t, (-21.0 * t).exp() + t.sin()));
    let mut chart = Chart::new("A boundary layer").x_label("x").y_label("y");
    chart = chart.series(Series::line("exact", exact)).x_range(0.0, 1.2).y_range(-2.5, 4.5);
    for (label, method) in
        [("Euler", Linear::adams_bashforth(1)?), ("backward Euler", Linear::bdf(1)?)]
    {
        let solution = layer(-21.0).problem().into_dynamic().fixed_step(0.1).solve_with(method)?;
        chart = chart.series(Series::marked_line(label, solution.rows().map(|(t, y)| (t, y[0]))));
    }
    Ok(chart)
}

fn iterations() -> Result<Table> {
    let mut table = Table::new(
        "iterations",
        "Solving the implicit equation (5)",
        "The work of BDF2 on y' = y² over 50 steps, iterating to rounding level, without that of \
         its start. The last row is the order in δ of the one-sided difference for the Jacobian.",
    );
    for (row, iteration) in [
        ("substitution", Iteration::FixedPoint),
        ("Newton", Iteration::Newton),
        ("Newton, Jacobian kept", Iteration::Simplified),
    ] {
        let method = Linear::bdf(2)?.iteration(iteration).starting_values([[1.0 / 0.99]]);
        let solution = quadratic(0.5).fixed_step(0.01).solve_with(method)?;
        let per_step = |count: u64| count as f64 / 49.0;
        table = table.cells([
            Cell::new(row, "error", 2.0 - solution.final_state()[0]).digits(6),
            Cell::new(row, "calls of F a step", per_step(solution.stats().f_calls)).digits(2),
            Cell::new(row, "Jacobians a step", per_step(solution.stats().jacobians)).digits(1),
        ]);
    }
    let miss = |delta: f64| ((1.0 + delta).powi(2) - 1.0) / delta - 2.0;
    Ok(table.cells([Cell::new("difference Jacobian", "error", (miss(2e-3) / miss(1e-3)).log2())
        .printed("2")
        .within(0.01)
        .misprint("1", "a one-sided difference has an error of order δ, not δ²")]))
}

/// The wave after one period, with half a grid spacing a step.
fn advected(lines: &Advection, points: usize, method: impl Method) -> Result<Vec<f64>> {
    let problem: Problem<'_> = lines.problem().fixed_step(0.5 / points as f64).output(Output::End);
    Ok(problem.solve_with(method)?.final_state().to_vec())
}

type Lines = fn(usize, f64) -> Advection;

const DIFFERENCES: [(&str, Lines); 2] =
    [("one-sided", Advection::upwind), ("central", Advection::central)];

fn lines() -> Result<Table> {
    let mut table = Table::new(
        "method-of-lines",
        "The method of lines (6)",
        "The largest error of RK4 against the wave sin 2π(x + t) of uₜ = uₓ at t = 1. Chopp \
         leaves the matrix D and the boundary open: one-sided differences take the inflow at \
         x = 1, and central ones a periodic grid. The errors fall at orders 1 and 2.",
    );
    for (column, differences) in DIFFERENCES {
        for points in [20, 40, 80, 160] {
            let lines = differences(points, 1.0);
            let found = advected(&lines, points, RungeKutta::rk4())?;
            let errors = found.iter().zip(lines.wave(1.0)).map(|(u, wave)| (u - wave).abs());
            let cell = Cell::new(format!("{points} points"), column, errors.fold(0.0, f64::max));
            table = table.cells([cell.digits(3)]);
        }
    }
    Ok(table)
}

fn waves() -> Result<Chart> {
    let on_grid = |u: Vec<f64>| {
        let n = u.len() as f64;
        u.into_iter().enumerate().map(move |(j, u)| (j as f64 / n, u))
    };
    let exact = Series::line("exact", on_grid(Advection::central(200, 1.0).wave(1.0)));
    let mut chart = Chart::new("Advection").x_label("x").y_label("u").series(exact);
    for (label, differences) in DIFFERENCES {
        let found = advected(&differences(20, 1.0), 20, RungeKutta::rk4())?;
        chart = chart.series(Series::marked_line(label, on_grid(found)));
    }
    Ok(chart)
}

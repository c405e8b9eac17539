//! Sections 2 to 3.4: coefficients, orders and zero-stability.

use anyhow::Result;
use stiffkit::coeffs::{self, Formula, Number, PredictorCorrector, Tableau};
use stiffkit::multistep::Linear;
use stiffkit::onestep::{Iteration, RungeKutta, Taylor};
use stiffkit::stability::Stability;
use stiffkit::{Classical, Method, Output, Problem};
use stiffkit_plot::{Chart, Series};

use super::{UNSTABLE, error, observed_order, tableau};
use crate::reproduce::{Cell, Report, Table};

pub(super) fn add(report: Report) -> Result<Report> {
    Ok(report
        .table(runge_kutta()?)
        .table(truncation_errors()?)
        .table(multistep()?)
        .table(convergence_theorems()?)
        .figure("orders", &orders()?, "The slope of each line is the order of its method.")
        .table(example_3_2()?)
        .figure(
            "example-3-2",
            &instability()?,
            "The formula of Example 3.2 has order 3, yet its error grows fivefold with every \
             step, so a shorter step only ruins the solution sooner. The problem is y' = -y, \
             with exact starting values.",
        ))
}

trait PrintedIfAny {
    /// The printed value, where an empty text means that there is none.
    fn printed_if_any(self, printed: &str) -> Self;
}

impl PrintedIfAny for Cell {
    fn printed_if_any(self, printed: &str) -> Self {
        if printed.is_empty() { self } else { self.printed(printed) }
    }
}

fn runge_kutta() -> Result<Table> {
    let two_stage = |theta: &str| anyhow::Ok(Tableau::two_stage(&theta.parse()?)?);
    // The printed order, and the printed coefficients of z³ and z⁴ in R(z).
    let methods = [
        ("Euler", Tableau::euler()?, ["1", "", ""]),
        ("θ = 1/2, improved Euler", two_stage("1/2")?, ["2", "0", "0"]),
        ("θ = 2/3", two_stage("2/3")?, ["2", "", ""]),
        ("θ = 3/4", two_stage("3/4")?, ["2", "", ""]),
        ("first Simpson trial", tableau("1/2; 0 1; 1/6 2/3 1/6")?, ["2", "1/12", "0"]),
        ("second Simpson trial", tableau("1/2; 0 1/2; 0 0 1; 1/6 0 2/3 1/6")?, ["", "1/4", "0"]),
        ("same, as described", tableau("1/2; 1/4 1/4; 0 0 1; 1/6 0 2/3 1/6")?, [""; 3]),
        ("RK4", Tableau::rk4()?, ["4", "1/6", "1/24"]),
        ("deceives the linear test", tableau("1/3; 0 1/2; 0 0 1")?, [""; 3]),
    ];
    let mut table = Table::new(
        "runge-kutta",
        "Runge-Kutta methods (2.2.2, 2.2.3)",
        "R(z) is the factor of a step on y' = λy, and only bounds the order: the last method \
         matches exp(z) through z³ and has order 2. The second Simpson trial is described as \
         taking an improved Euler half step, which its formula does not. Of the two-stage \
         methods, θ = 3/4 has the least error coefficients.",
    );
    for (row, tableau, printed) in methods {
        let (order, method) = (tableau.order(), RungeKutta::new(&tableau)?);
        let factor = tableau.stability_polynomial()?.coefficient(0);
        let term = |power: usize| (-factor.coefficient(power)).to_string();
        table = table.cells([
            Cell::new(row, "order", order.order.to_string()).printed_if_any(printed[0]),
            Cell::new(row, "observed", observed_order(|_| &method)?).digits(2),
            Cell::new(row, "error norm", order.error_norm.unwrap_or(f64::NAN)).digits(3),
            Cell::new(row, "z³ in R", term(3)).printed_if_any(printed[1]),
            Cell::new(row, "z⁴ in R", term(4))
                .printed_if_any(printed[2])
                .misprint("1/24", "the printed factor leaves out the term z⁴/24"),
            Cell::new(row, "real interval", Stability::of(&tableau.into())?.real_interval()?)
                .digits(9),
        ]);
    }
    Ok(table)
}

fn truncation_errors() -> Result<Table> {
    const H: f64 = 1e-3;
    fn cell(row: &str, power: i32, derivative: f64, method: impl Method) -> Result<Cell> {
        let constant = error(H, H, method)? / (H.powi(power) * derivative);
        Ok(Cell::new(row, "constant", constant).digits(3).within(0.01))
    }
    let implicit = Taylor::Implicit(Iteration::default());
    Ok(Table::new(
        "truncation-errors",
        "Local truncation errors (Examples 2.1, 2.2, 3.3 and 3.4)",
        "Measured on one step of h = 0.001, where y = 1, y'' = 2 and y''' = 6. Higher terms \
         remain, so agreement is to 0.01.",
    )
    .cells([
        cell("Euler: τ / h² y''", 2, 2.0, RungeKutta::euler())?.printed("0.5"),
        cell("Euler: τ / h² y³", 2, 1.0, RungeKutta::euler())?.printed("1"),
        cell("backward Euler: τ / h² y''", 2, 2.0, Linear::bdf(1)?)?,
        cell("Taylor: τ / h³ y'''", 3, 6.0, Taylor::Explicit)?.printed("0.167"),
        cell("implicit Taylor: τ / h³ y'''", 3, 6.0, implicit)?,
        cell("trapezoidal rule: τ / h³ y'''", 3, 6.0, Linear::adams_moulton(2)?)?,
        cell("improved Euler: τ / h³ y⁴", 3, 1.0, RungeKutta::improved_euler())?
            .printed("-1.5")
            .misprint("0.5", "Example 3.4 has the wrong sign of y''', so τ is h³y⁴/2"),
    ]))
}

type Family = fn(u8) -> Classical;

fn multistep() -> Result<Table> {
    let mut table = Table::new(
        "multistep",
        "Adams and backward differentiation formulas (2.3, Example 3.1, Theorem 3)",
        "Weights are scaled to ρ'(1) = 1 and run from the newest point: those of f for the \
         Adams formulas, and those of y for BDF. The angle is that of the stable sector.",
    );
    let families: [(Family, &[&str], u8); 3] = [
        (Classical::AdamsBashforth, &["1", "3/2, -1/2", "23/12, -4/3, 5/12"], 5),
        (Classical::AdamsMoulton, &["1", "1/2, 1/2", "5/12, 2/3, -1/12"], 5),
        (Classical::Bdf, &["1, -1", "3/2, -2, 1/2"], 8),
    ];
    for (family, printed, highest) in families {
        for (order, printed) in (1..=highest).zip(printed.iter().chain([&""; 8])) {
            table = table.cells(formula_row(family(order), order, printed)?);
        }
    }
    Ok(table)
}

fn formula_row(method: Classical, order: u8, printed: &str) -> Result<Vec<Cell>> {
    let (row, definition) = (method.name().to_uppercase(), method.definition()?);
    let (stability, is_bdf) = (Stability::of(&definition)?, matches!(method, Classical::Bdf(_)));
    let coeffs::Definition::Formula(formula) = definition else {
        anyhow::bail!("{row} is no formula")
    };
    let (rho, sigma) = formula.normalised()?;
    let weights = if is_bdf { rho } else { sigma.without_zero_roots() };
    let weights: Vec<_> = weights.coefficients().iter().rev().map(Number::to_string).collect();
    let stable = if stability.is_zero_stable()? { "yes" } else { "no" };
    let parasitic = stability.parasitic_roots()?.first().map_or(0.0, |root| root.root.norm());
    let mut cells = vec![
        Cell::new(&row, "weights", weights.join(", ")).printed_if_any(printed),
        Cell::new(&row, "error constant", formula.normalised_error_constant()?.to_string()),
        Cell::new(&row, "zero-stable", stable.to_owned()).printed_if_any(match method {
            Classical::AdamsMoulton(_) => "",
            _ if order <= 6 => "yes",
            _ => "no",
        }),
        Cell::new(&row, "parasitic root", parasitic).digits(6),
    ];
    cells.extend(stability.a_alpha_degrees()?.map(|angle| Cell::new(&row, "angle", angle)));
    Ok(cells)
}

fn convergence_theorems() -> Result<Table> {
    let mut cells = Vec::new();
    let mut add = |row: String, theorem: usize, observed: f64| {
        let cell = Cell::new(row, "order", observed).digits(2).within(0.15);
        cells.push(cell.printed(theorem.to_string()));
    };
    for (p, q) in [(1, 2), (1, 3), (2, 3), (2, 4), (3, 4)] {
        let pair = Linear::predictor_corrector(&PredictorCorrector::adams(p, q)?)?;
        add(format!("AB{p} predicts, AM{q} corrects"), q.min(p + 1), observed_order(|_| &pair)?);
    }
    let pair = PredictorCorrector::new(UNSTABLE.parse()?, Formula::adams_moulton(3)?)?;
    let pair = Linear::predictor_corrector(&pair)?;
    add("Example 3.2 predicts, AM4 corrects".into(), 4, observed_order(|_| &pair)?);
    for method in [Linear::bdf(3)?, Linear::adams_bashforth(3)?] {
        for q in [1, 2, 4] {
            let value = |h: f64, j: f64| [1.0 / (1.0 - j * h) + 100.0 * (0.1 * h).powi(q)];
            let spoilt = |h| method.clone().starting_values([value(h, 1.0), value(h, 2.0)]);
            let row = format!("{} from values of order {q}", method.name().to_uppercase());
            add(row, q.min(3) as usize, observed_order(spoilt)?);
        }
    }
    Ok(Table::new(
        "convergence-theorems",
        "Pairs and starting values (Theorems 4, 5 and 6)",
        "The order that each theorem gives, beside the one observed between h = 0.0025 and \
         0.00125. Agreement is to 0.15. Theorem 6 asks the root condition of the predictor too, \
         but the pair with Example 3.2 converges without it.",
    )
    .cells(cells))
}

fn orders() -> Result<Chart> {
    use Classical::*;
    let mut chart = Chart::new("Orders on y' = y²").x_label("h").y_label("error at x = 0.5");
    for method in [Euler, ImprovedEuler, Taylor, AdamsBashforth(3), Rk4, AdamsMoulton(5), Bdf(6)] {
        let point = |h: f64| Ok((h, error(0.5, h, method)?.abs()));
        let points = (0..5).map(|i| point(0.025 / f64::from(1 << i)));
        let points = points.collect::<Result<Vec<_>>>()?;
        chart = chart.series(Series::marked_line(method.name(), points));
    }
    Ok(chart.log_x().log_y())
}

fn unstable(rate: f64, start: [f64; 2], h: f64) -> Result<stiffkit::Solution> {
    let method = Linear::new(&UNSTABLE.parse()?)?.allow_zero_unstable();
    let f = move |_, y: &[f64], dy: &mut [f64]| dy[0] = rate * y[0];
    let problem = Problem::new(f, vec![start[0]], (0.0, 1.0)).fixed_step(h).output(Output::Steps);
    Ok(problem.solve_with(method.starting_values([[start[1]]]))?)
}

fn example_3_2() -> Result<Table> {
    let formula: Formula = UNSTABLE.parse()?;
    let ((rho, sigma), one) = (formula.normalised()?, &Number::ONE);
    let second =
        rho.derivative().derivative().at(one) - sigma.derivative().at(one) * Number::from(2);
    let exact = |row: &str, value: Number| Cell::new(row, "value", value.to_string());
    let root = Stability::of(&formula.clone().into())?.parasitic_roots()?[0].root.re;
    let solution = unstable(0.0, [1.0, -5.0], 0.1)?;
    let y = |j: usize| Cell::new(format!("y{j} / ε"), "value", solution.states()[(j, 0)]);
    Ok(Table::new(
        "example-3-2",
        "A formula that is not zero-stable (Example 3.2)",
        "The conditions (6) to (8), and a run on y' = 0 from ε and -5ε. Chopp claims an order \
         of at least 2.",
    )
    .cells([
        exact("ρ(1)", rho.at(one)).printed("0"),
        exact("ρ'(1)", rho.derivative().at(one)).printed("1"),
        exact("σ(1)", sigma.at(one)).printed("1"),
        exact("ρ''(1) - 2σ'(1)", second).printed("-1"),
        exact("order", formula.order().into()),
        exact("error constant", formula.normalised_error_constant()?),
        Cell::new("second root", "value", root).printed("-5").within(1e-12),
        y(2).printed("25").within(0.0),
        y(3).printed("-125").within(0.0),
        y(10).printed("9765625").within(0.0),
    ]))
}

fn instability() -> Result<Chart> {
    let mut chart = Chart::new("Example 3.2").x_label("x").y_label("error").log_y();
    for h in [0.1, 0.05, 0.025_f64] {
        let solution = unstable(-1.0, [1.0, (-h).exp()], h)?;
        let errors = solution.rows().skip(2).map(|(t, y)| (t, (y[0] - (-t).exp()).abs()));
        chart = chart.series(Series::marked_line(format!("h = {h}"), errors));
    }
    Ok(chart)
}

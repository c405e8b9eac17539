//! Figures 4 and 5: the errors of A2, A3 and A4 on the two problems.

use anyhow::Result;
use stiffkit::multistep::LinigerOdeh;
use stiffkit::problems::{Bjurel, LinigerWilloughby};
use stiffkit::{Problem, Rhs, Solution};
use stiffkit_plot::{Chart, Series};

use crate::reproduce::{Cell, Report, Table};

/// Below this, rounding errors reach the second digit of an error.
const NOISY: f64 = 1e-11;

/// A problem that is solved from `t = 1`, with eight steps that halve from the `longest`.
struct Experiment<'e, R> {
    figure: u32,
    name: &'static str,
    rhs: R,
    exact: &'e dyn Fn(f64) -> Result<Vec<f64>>,
    end: f64,
    longest: f64,
}

pub(super) fn add(report: Report, p2: &Solution) -> Result<Report> {
    let report = report.note(
        "Figures 4 and 5 show the largest relative error in y, from exact starting values at t = 1. \
         A4 has the paper's parameters c = 4, (r, s) = (7, 2), and “A4 damped” has c = 1, (0.7, 0.55). \
         The paper gives none for A2 and A3; ours are c = 1 with r = 0.5 and r = 0.6. The kinks \
         that it describes at long steps do not appear in this range.",
    );
    let exact = &|t| Ok(Bjurel.exact(t).to_vec());
    let first = Experiment { figure: 4, name: "P1", rhs: Bjurel, exact, end: 4.0, longest: 0.5 };
    let (rhs, exact) = (LinigerWilloughby, &|t| Ok(p2.at(t)?.to_vec()));
    let second = Experiment { figure: 5, name: "P2", rhs, exact, end: 81.0, longest: 8.0 };
    second.add(first.add(report)?)
}

impl<R: Rhs> Experiment<'_, R> {
    /// The largest relative error in `y` of the result, and of the base solution.
    fn errors(&self, method: &LinigerOdeh, k: u32, h: f64) -> Result<[f64; 2]> {
        let start: Vec<_> =
            (1..k).map(|j| (self.exact)(1.0 + f64::from(j) * h)).collect::<Result<_>>()?;
        let problem =
            Problem::generic(&self.rhs, (self.exact)(1.0)?, (1.0, self.end)).fixed_step(h);
        let mut run = problem.integrator(method.clone().starting_values(start))?;
        let mut largest = [0.0_f64; 2];
        while run.step()? {
            let (y, exact) = (run.y()[1], (self.exact)(run.t())?[1]);
            let base = y - run.error_estimate().map_or(0.0, |correction| correction[1]);
            largest = [0, 1].map(|i| largest[i].max(([y, base][i] / exact - 1.0).abs()));
        }
        Ok(largest)
    }

    fn add(&self, report: Report) -> Result<Report> {
        let Self { figure, name, .. } = self;
        let steps: Vec<_> =
            (0..8).map(|halvings| self.longest / f64::from(1 << halvings)).collect();
        let mut chart = Chart::new(format!("Figure {figure}: errors on {name}"))
            .x_label("h")
            .y_label("largest relative error in y");
        let mut table = Table::new(
            &format!("figure-{figure}-errors"),
            &format!("The errors behind Figure {figure}"),
            "The order is that between the two shortest steps, and agrees if it is within 0.1 of the \
             slope that the paper reports.",
        );
        for (label, method, k, part, slope) in [
            ("A2", LinigerOdeh::a2()?, 2, 0, Some("2")),
            ("A3", LinigerOdeh::a3()?, 3, 0, Some("3")),
            ("A4", LinigerOdeh::a4()?, 4, 0, Some("4")),
            ("A4 damped", LinigerOdeh::a4_damped()?, 4, 0, None),
            ("A4, base alone", LinigerOdeh::a4()?, 4, 1, None),
        ] {
            let error = |&h: &f64| Ok((h, self.errors(&method, k, h)?[part]));
            let errors: Vec<_> = steps.iter().map(error).collect::<Result<_>>()?;
            let order = Cell::new("Order", label, (errors[6].1 / errors[7].1).log2());
            let order = order.digits(2).noisy(errors[7].1 < NOISY);
            let cell = |&(h, error): &(f64, f64)| {
                let digits = if error < 1e-8 { 2 } else { 4 };
                Cell::new(step_label(h), label, error).digits(digits).noisy(error < NOISY)
            };
            table = table
                .cells(errors.iter().map(cell))
                .cells([slope.into_iter().fold(order.within(0.1), Cell::printed)]);
            chart = chart.series(Series::marked_line(label, errors));
        }
        let caption = format!("Problem {name} from t = 1 to {}.", self.end);
        Ok(report
            .figure(&format!("figure-{figure}"), &chart.log_x().log_y(), &caption)
            .table(table))
    }
}

fn step_label(h: f64) -> String {
    if h < 1.0 { format!("h = 1/{}", 1.0 / h) } else { format!("h = {h}") }
}

//! Work against precision: each text's methods, run to a tolerance, beside `auto`.

use anyhow::{Context, Result};
use stiffkit::problems::{FermiPastaUlam, Hires, Pleiades, TestProblem};
use stiffkit::{FamilyMember, NamedMethod, Output, Problem, Solution};
use stiffkit_plot::{Chart, Series};

use super::Report;

/// A problem with its end state, and the factor from rtol to atol.
type Posed = (Problem<'static>, Vec<f64>, f64);

pub(super) struct Comparison {
    problem: &'static str,
    pose: fn() -> Posed,
    methods: &'static [&'static str],
    /// Where the methods are worth choosing.
    verdict: &'static str,
}

fn posed(case: &impl TestProblem) -> Posed {
    (case.problem().into_dynamic(), case.reference().unwrap_or_default(), case.scale())
}

pub(super) const LINIGER_ODEH: Comparison = Comparison {
    problem: "HIRES",
    pose: || posed(&Hires),
    methods: &["a2", "a3", "a4", "a4-damped"],
    verdict: "Averaging is worth choosing where each step must be A-stable and cost the same, with \
              no iteration, as in a simulation in real time; to a tolerance, auto needs far less work.",
};

pub(super) const SUN: Comparison = Comparison {
    problem: "HIRES",
    pose: || posed(&Hires),
    methods: &["hybrid", "h2m2", "h2m4", "enright4", "equal-roots3"],
    verdict: "Sun's methods are worth choosing where the right side is costly and a high accuracy is \
              wanted: hybrid, which varies the order, needs fewer calls than auto, but not less time.",
};

pub(super) const GOYAL_SERBIN: Comparison = Comparison {
    problem: "the stiff Fermi-Pasta-Ulam lattice of 200 sites",
    pose: || posed(&FermiPastaUlam::new(200, 1e4, 2.0, 3)),
    methods: &["goyal-serbin", "numerov"],
    verdict: "The scheme is worth choosing for undamped second-order systems whose fast modes are \
              hardly excited: it needs a fraction of the calls, and one factorisation of half the size.",
};

pub(super) const LAMBERT: Comparison = Comparison {
    problem: "y' = (2 + sin t)² - y² + cos t",
    pose: || {
        let f = |t: f64, y: &[f64], dy: &mut [f64]| {
            dy[0] = (2.0 + t.sin()).powi(2) - y[0] * y[0] + t.cos()
        };
        (Problem::new(f, vec![2.0], (0.0, 20.0)), vec![2.0 + 20_f64.sin()], 1.0)
    },
    methods: &["lambert2", "lambert4", "simpson", "boole"],
    verdict: "Lambert's formulas are worth choosing in place of Simpson's or Boole's rule on a fixed \
              grid, where solutions decay; to a tolerance, auto needs less work.",
};

pub(super) const CHOPP: Comparison = Comparison {
    problem: "the Pleiades",
    pose: || posed(&Pleiades),
    methods: &["improved-euler", "rk4", "ab4", "ab6", "bdf4"],
    verdict: "The textbook methods are worth choosing to study a method, or for a fixed grid. To a \
              tolerance, rk4 is the best of these, and needs about twice the work of auto.",
};

impl Comparison {
    pub(super) fn add_to(&self, report: Report) -> Result<Report> {
        let chart = Chart::new(format!("Work against precision on {}", self.problem));
        let mut chart =
            chart.x_label("error at the end").y_label("calls of the right side").log_x().log_y();
        for &name in ["auto"].iter().chain(self.methods) {
            let points = (3..=9).map(|digits| self.point(name, 0.1_f64.powi(digits)).context(name));
            let points = points.collect::<Result<Vec<_>>>()?;
            chart = chart.series(Series::marked_line(name, points));
        }
        let caption = format!(
            "Each runs at rtol from 1e-3 to 1e-9. Jacobians and factorisations are not counted. {}",
            self.verdict
        );
        Ok(report.figure("work-precision", &chart, &caption))
    }

    fn point(&self, name: &str, rtol: f64) -> Result<(f64, f64)> {
        let (problem, reference, scale) = (self.pose)();
        let problem = problem.rtol(rtol).atol(rtol * scale).output(Output::End);
        let solution: Solution = match name.parse::<NamedMethod>() {
            Ok(named) => problem.solve_with(named)?,
            Err(_) => problem.solve_with(name.parse::<FamilyMember>()?.method()?)?,
        };
        let errors = solution
            .final_state()
            .iter()
            .zip(reference)
            .map(|(y, exact)| (y - exact).abs() / (scale + exact.abs()));
        Ok((errors.fold(0.0, f64::max), solution.stats().f_calls as f64))
    }
}

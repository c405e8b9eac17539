//! Sun Geng: Tables 1 to 5, and the stability regions.

mod linear;
mod stability;
mod van_der_pol;

use anyhow::Result;
use stiffkit::multistep::{Guess, H2m, SecondDerivative};
use stiffkit::{Dynamic, Problem};

use super::Report;

/// 0.1 in hexadecimal single precision, with which the last digits of Tables 1 to 3 come out.
const STEP: f64 = 1677722.0 / 16777216.0;

pub(super) fn report() -> Result<Report> {
    let report = Report::new(
        "Sun: two-stage hybrid methods",
        "Sun Geng, A class of two-stage implicit hybrid methods for ordinary equations (received 1983).",
    )
    .note(
        "Enright's method (E2M) needs y″, and so an exact Jacobian. Sun's H2M has the same order and \
         stability with one more value of f, at an off-step point ν. The paper compares the two over \
         ten steps of h = 0.1, with L iterations in each.",
    )
    .note(
        "Every E2M column of the paper comes out only if the y″ term is left out of the formula, \
         which leaves a method of order 1. We reproduce those columns as “E2M”, and give Enright's \
         real method as well. In Tables 1 to 3 the step is 0.10000002384, which is 0.1 in \
         hexadecimal single precision; that decides only the last digit.",
    );
    stability::add(van_der_pol::add(linear::add(report)?)?)
}

/// A column of the tables.
#[derive(Debug, Clone, Copy)]
enum Scheme {
    /// Enright's method without its second derivative.
    Faulty,
    Enright,
    /// H2M with this off-step point.
    Hybrid(f64),
}

impl Scheme {
    fn label(self) -> String {
        match self {
            Self::Faulty => "“E2M”".into(),
            Self::Enright => "Enright".into(),
            Self::Hybrid(nu) => format!("H2M, ν = {nu}"),
        }
    }

    /// The end state of the method with one step more than there are starting values.
    fn solve(
        self,
        problem: Problem<'_, Dynamic>,
        start: &[Vec<f64>],
        iterations: Option<(u32, Guess)>,
    ) -> Result<Vec<f64>> {
        let k = start.len() + 1;
        let solution = if let Self::Hybrid(nu) = self {
            let method = H2m::with_nu(k, nu)?.starting_values(start);
            problem.solve_with(
                iterations.into_iter().fold(method, |m, (l, guess)| m.iterations(l, guess)),
            )
        } else {
            let mut method = SecondDerivative::enright(k)?.starting_values(start);
            if let Self::Faulty = self {
                method = method.without_second_derivative();
            }
            problem.solve_with(
                iterations.into_iter().fold(method, |m, (l, guess)| m.iterations(l, guess)),
            )
        };
        Ok(solution?.final_state().to_vec())
    }
}

fn component(i: usize) -> &'static str {
    ["y₁", "y₂", "y₃", "y₄", "y₅", "y₆"][i]
}

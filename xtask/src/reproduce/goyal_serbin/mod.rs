//! Goyal and Serbin: Tables 1 to 7, the stability theorem, and the comparison with Numerov.

mod conditions;
mod experiments;

use anyhow::Result;

use super::Report;

pub(super) fn report() -> Result<Report> {
    let report = Report::new(
        "Goyal and Serbin: Rosenbrock-type schemes for second-order systems",
        "S. Goyal and S. M. Serbin, A class of Rosenbrock-type schemes for second-order \
         nonlinear systems of ordinary differential equations.",
    )
    .note(
        "A two-stage scheme of order 4 for U'' = G(U, t) that factors one matrix a step and \
         needs no iteration. Below, g is γ², η is the paper's η₁, and the other parameters \
         are those of the second stage.",
    );
    experiments::add(conditions::add(report)?)
}

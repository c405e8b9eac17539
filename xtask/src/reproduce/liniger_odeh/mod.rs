//! Liniger and Odeh (1972): Figures 1 to 5, and the numbers in the text.

mod domains;
mod errors;

use anyhow::Result;
use stiffkit::onestep::{Radau, RadauOrder};
use stiffkit::problems::{Bjurel, LinigerWilloughby};
use stiffkit::{Problem, Solution};

use super::{Cell, Report, Table, spectrum};

pub(super) fn report() -> Result<Report> {
    let p2 = p2_reference()?;
    let report = Report::new(
        "Liniger and Odeh: A-stable averaging",
        "W. Liniger and F. Odeh, A-stable, accurate averaging of multistep methods for stiff \
         differential equations (1972).",
    )
    .note(
        "No linear multistep formula of order above 2 is A-stable. But a weighted sum of several \
         A-stable solutions, computed with different parameters, can be of order 3, 4 or more. The \
         figures here are drawn from the paper's equations and descriptions; the printed drawings \
         were not at hand to compare with.",
    );
    Ok(errors::add(domains::add(report)?, &p2)?.table(numbers(&p2)?))
}

/// P2 from `t = 1`, to rounding level, on the finest grid of Figure 5.
fn p2_reference() -> Result<Solution> {
    let layer =
        Problem::generic(LinigerWilloughby, vec![0.0; 2], (0.0, 1.0)).rtol(1e-13).atol(1e-15);
    let start = layer.solve_with(Radau)?.final_state().to_vec();
    let smooth = Problem::generic(LinigerWilloughby, start, (1.0, 81.0)).fixed_step(1.0 / 16.0);
    Ok(smooth.solve_with(Radau::with_order(RadauOrder::Nine))?)
}

/// The fast and the slow eigenvalue of the Jacobian of P2.
fn p2_eigenvalues(y: &[f64]) -> Result<[f64; 2]> {
    let found = spectrum(&LinigerWilloughby, y)?;
    Ok([found[0].re.min(found[1].re), found[0].re.max(found[1].re)])
}

fn numbers(p2: &Solution) -> Result<Table> {
    let cell = |row: &str, value: f64, printed| Cell::new(row, "Value", value).printed(printed);
    let ([fast, slow], [x, y]) = (Bjurel.eigenvalues(), Bjurel.amplitudes());
    let (early, late) = (p2_eigenvalues(&p2.at(1.0)?.to_vec())?, p2_eigenvalues(p2.final_state())?);
    let unknown_start = "The paper gives no initial value for P2. We start from zero.";
    // The axes of 6 r² + 24 r s + 48 s², the quadratic part of (44).
    let minutes = (30.0 * (24.0_f64 / (48.0 - 6.0)).atan().to_degrees()).round() as u32;
    let angle = format!("-{}° {}′", minutes / 60, minutes % 60);
    let caption = "In the solution of P1, the paper's exp(−λt) should read exp(λt).";
    Ok(Table::new("numbers", "Numbers in the text", caption).cells([
        Cell::new("Major axis of the ellipse (44)", "Value", angle)
            .printed("-14° 50′")
            .misprint("-14° 52′", "The coefficients of (44) give tan 2φ = −4/7."),
        cell("P1: λ₁", fast, "-2000.500125"),
        cell("P1: λ₂", slow, "-0.499875"),
        cell("P1: fast amplitude of x", x[0], "-0.4997500000"),
        cell("P1: slow amplitude of x", x[1], "-0.5002500000"),
        cell("P1: fast amplitude of y", y[0], "0.0002499374688"),
        cell("P1: slow amplitude of y", y[1], "-1.0002499374688"),
        cell("P2: λ₁ at t = 1", early[0], "-981").not_reproducible("-982.05", unknown_start),
        cell("P2: λ₂ at t = 1", early[1], "-2e-5"),
        cell("P2: λ₁ at t = 81", late[0], "-185").not_reproducible("-187.14", unknown_start),
        cell("P2: λ₂ at t = 81", late[1], "-1e-3"),
    ]))
}

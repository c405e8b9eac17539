//! Table 5, and the stability of H2M for each number of steps.

use anyhow::{Context, Result};
use stiffkit::coeffs::{Formula, sun};
use stiffkit::stability::Stability;
use stiffkit_plot::{Chart, Series};

use crate::reproduce::{Cell, Report, Table};

const TABLE_5: [&str; 7] =
    ["1/72", "7/1440", "17/7200", "41/30240", "731/846720", "8563/14515200", "27719/65318400"];

pub(super) fn add(report: Report) -> Result<Report> {
    let mut table = Table::new(
        "table-5",
        "Table 5: error constants, and stability",
        "C is the error constant of Enright's method, and ν* the best off-step point (3.6). Both \
         methods are stable within the angle α of the negative real axis, and left of Re hλ = −D.",
    );
    let mut chart = Chart::new("Stability of H2M, k = 1 to 7").x_label("Re hλ").y_label("Im hλ");
    for (k, printed) in (1..).zip(TABLE_5) {
        let nu = sun::optimal_nu(k)?;
        let method = sun::h2m(k, &nu)?;
        let (row, order) = (format!("k = {k}"), method.order().to_string());
        let stability = Stability::of(&method.into())?;
        table = table.cells([
            Cell::new(&row, "C", Formula::enright(k)?.error_constant().to_string())
                .printed(printed),
            Cell::new(&row, "ν*", nu.to_string()),
            Cell::new(&row, "Order", order),
            Cell::new(&row, "α in degrees", stability.a_alpha_degrees()?.context("no angle")?),
            Cell::new(&row, "D", stability.stiff_abscissa()?.context("not stiffly stable")?),
        ]);
        chart = chart.series(Series::line(row, boundary(&stability)));
    }
    Ok(report.table(table).figure(
        "stability-regions",
        &chart.equal_scales(),
        "Each method is stable outside its curve, whatever ν is. From k = 3 on, the curve enters the \
         left half-plane.",
    ))
}

/// The parts of the boundary locus that border the stability region, with gaps between them.
fn boundary(stability: &Stability) -> Vec<(f64, f64)> {
    const GAP: (f64, f64) = (f64::NAN, f64::NAN);
    let locus = stability.boundary_locus(721);
    let point = |&z| if stability.spectral_radius(z) < 1.0 + 1e-6 { Some(z) } else { None };
    let branches = locus.columns().into_iter();
    let points = branches.flat_map(|branch| branch.into_iter().map(point).chain([None]));
    points.map(|z| z.map_or(GAP, |z| (z.re, z.im))).collect()
}

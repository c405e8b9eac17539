//! Figures 1 to 3: where the operators (36) to (38) are A-stable.

use std::f64::consts::PI;

use anyhow::{Result, ensure};
use stiffkit::coeffs::liniger_odeh::operator;
use stiffkit::coeffs::{Error, Formula, Number};
use stiffkit::ndarray::Array2;
use stiffkit::stability::a_stable_domain;
use stiffkit_plot::{Chart, Region, Series};

use crate::reproduce::Report;

/// The `c` of Figure 3.
const C: f64 = 4.0;

pub(super) fn add(report: Report) -> Result<Report> {
    let first = wedge("Figure 1: the operator (36)", 1, [[0.0, 0.0], [1.0, -0.5], [2.0, -1.0]])?;
    let lines = [[2.0 / 3.0, -0.25], [1.0, -5.0 / 12.0], [2.0, -11.0 / 12.0]];
    let second = wedge("Figure 2: the operator (37)", 2, lines)?;
    Ok(report
        .note(
            "In Figures 1 to 3, the shaded domain is the one that the paper derives. Each point of a \
             grid was also decided in exact arithmetic, and has a dot if it is A-stable. The two \
             agree at every point.",
        )
        .figure("figure-1", &first, "A-stable for 0 ≤ r < 2c − 1. The line parts the paper's two wedges.")
        .figure("figure-2", &second, "A-stable for 2c/3 − 1/4 ≤ r < 2c − 11/12.")
        .figure(
            "figure-3",
            &figure_3()?,
            "The domain is bounded by the ellipse (44) and two of its tangents. The paper argues that \
             the ellipse never meets the hyperbola (41); in fact they touch, near (2.14, 3.17) and \
             (10.23, 0.13).",
        ))
}

/// A chart of where `margin` is positive, checked against exact verdicts on a grid.
fn domain(
    title: &str,
    [width, height]: [i64; 2],
    margin: impl Fn(f64, f64) -> f64,
    family: impl Fn(&Number, &Number) -> Result<Formula, Error> + Sync,
) -> Result<Chart> {
    // The odd offsets keep the grid off the edges, where the verdict is a matter of definition.
    let axis = |length: i64, count: i64, offset: i64| -> Vec<Number> {
        (-1..count).map(|i| Number::ratio(length * (101 * i + offset), 101 * count)).collect()
    };
    let (xs, ys) = (axis(width, 30, 47), axis(height, 20, 53));
    let verdicts = a_stable_domain(&xs, &ys, family)?;
    let mut dots = Vec::new();
    for ((row, column), &stable) in verdicts.indexed_iter() {
        let (x, y) = (xs[column].to_f64(), ys[row].to_f64());
        ensure!(stable == (margin(x, y) > 0.0), "{title}: the verdicts differ at ({x}, {y})");
        dots.extend(stable.then_some((x, y)));
    }
    let [x, y] = [width, height].map(|length| (-0.05 * length as f64, length as f64));
    let at = |(from, to): (f64, f64), i: usize| from + (to - from) * i as f64 / 400.0;
    let deficit =
        Array2::from_shape_fn((401, 401), |(row, column)| -margin(at(x, column), at(y, row)));
    Ok(Chart::new(title)
        .x_label("r")
        .x_range(x.0, x.1)
        .y_range(y.0, y.1)
        .region(Region::below("the paper's domain", deficit.view(), 0.0, x, y))
        .series(Series::markers("A-stable, exactly", dots).colour(0)))
}

/// The domain in `(r, c)` between the first and the last of three lines `r = slope c + offset`.
fn wedge(title: &str, p: usize, lines: [[f64; 2]; 3]) -> Result<Chart> {
    let line = |index: usize, c: f64| lines[index][0] * c + lines[index][1];
    let margin = |r: f64, c: f64| (r - line(0, c)).min(line(2, c) - r);
    let family = |r: &Number, c: &Number| operator(p, p + 1, c, std::slice::from_ref(r));
    let middle = Series::line("", [0.5, 2.0].map(|c| (line(1, c), c))).colour(0);
    Ok(domain(title, [3, 2], margin, family)?.y_label("c").series(middle))
}

/// The least value on `[-1, 1]` of the quadratic `Q` of (43).
fn least_q(r: f64, s: f64) -> f64 {
    let (square, linear) = (24.0 * C - 9.0 - 24.0 * s, 5.0 - 12.0 * C + 12.0 * r);
    let q = |x: f64| (square * x + linear) * x + 4.0 - 12.0 * C + 6.0 * r + 12.0 * s;
    q(-1.0).min(q(1.0)).min(q((-0.5 * linear / square).clamp(-1.0, 1.0)))
}

/// The point `(r, s)` of the ellipse (44) at which `x` is a double root of `Q`.
fn ellipse(x: f64) -> (f64, f64) {
    // With Q = A (ξ - x)², the three coefficients of (43) fix A, r and s.
    let a = (6.0 * C - 3.0) / (x * x + x + 0.5);
    ((12.0 * C - 5.0 - 2.0 * a * x) / 12.0, (24.0 * C - 9.0 - a) / 24.0)
}

fn figure_3() -> Result<Chart> {
    let family =
        |r: &Number, s: &Number| operator(2, 4, &Number::from(C as i64), &[r.clone(), s.clone()]);
    let outline = (0..=400).map(|i| ellipse((PI * (f64::from(i) / 400.0 - 0.5)).tan()));
    let hyperbola = (-20..=600).map(|i| f64::from(i) / 100.0);
    let hyperbola =
        hyperbola.map(|s| ((16.0 * s * s - 34.0 * s + 36.0 * C - 15.0) / (9.0 + 24.0 * s), s));
    Ok(domain("Figure 3: the operator (38) for c = 4", [13, 6], least_q, family)?
        .y_label("s")
        .series(Series::line("ellipse (44)", outline).colour(2))
        .series(Series::line("hyperbola (41)", hyperbola).colour(3))
        .series(
            Series::marked_line(
                "the points of A4",
                [(7.0, 2.0), (5.0, 2.0), (7.0, 1.0), (7.0, 2.0)],
            )
            .colour(1),
        ))
}

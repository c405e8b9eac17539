//! Section 3.6: regions of absolute stability.

use anyhow::Result;
use stiffkit::coeffs::{Definition, PredictorCorrector};
use stiffkit::linalg::Complex64;
use stiffkit::stability::Stability;
use stiffkit::{Classical, Method};
use stiffkit_plot::{Chart, Region};

use super::third_order;
use crate::reproduce::{Cell, Report, Table};

type Labelled = (String, Definition);

fn named(methods: impl IntoIterator<Item = Classical>) -> Result<Vec<Labelled>> {
    methods.into_iter().map(|method| Ok((method.name().into(), method.definition()?))).collect()
}

pub(super) fn add(report: Report) -> Result<Report> {
    let mut one_step = named([Classical::Euler, Classical::ImprovedEuler, Classical::Rk4])?;
    one_step.insert(2, ("third order".into(), third_order()?.into()));
    let explicit = named((1..=4).map(Classical::AdamsBashforth))?;
    let pair = |p| Ok((format!("ab{p}/am{}", p + 1), PredictorCorrector::adams(p, p + 1)?.into()));
    let pairs = (1..=3).map(pair).collect::<Result<Vec<_>>>()?;
    let implicit = named((3..=5).map(Classical::AdamsMoulton))?;
    let backward = named((1..=6).map(Classical::Bdf))?;
    Ok(report
        .table(bounded([&one_step[..], &explicit, &pairs].concat())?)
        .figure(
            "regions-runge-kutta",
            &chart("Explicit Runge-Kutta methods", &one_step, (-4.5, 2.5, 3.2), true)?,
            "Each method is stable where it is shaded. Euler's region is the unit disc about -1.",
        )
        .figure(
            "regions-adams-bashforth",
            &chart("Adams-Bashforth formulas", &explicit, (-2.3, 0.8, 1.2), true)?,
            "The stable regions shrink as the order rises.",
        )
        .figure(
            "regions-pairs",
            &chart("Predictor-corrector pairs", &pairs, (-3.2, 1.2, 2.0), true)?,
            "With one correction a pair is explicit, so its stable region is bounded too.",
        )
        .figure(
            "regions-adams-moulton",
            &chart("Adams-Moulton formulas", &implicit, (-7.0, 1.5, 3.5), true)?,
            "Beyond the trapezoidal rule, being implicit does not make the region unbounded.",
        )
        .figure(
            "regions-bdf",
            &chart(
                "Backward differentiation: unstable regions",
                &backward,
                (-12.0, 32.0, 23.0),
                false,
            )?,
            "Here the shading marks where each formula is unstable. For backward Euler that is \
             the unit disc about 1. From order 3 on it reaches into the left half-plane.",
        ))
}

fn bounded(methods: Vec<Labelled>) -> Result<Table> {
    let mut table = Table::new(
        "bounded-regions",
        "Explicit methods have bounded regions (Theorem 7)",
        "The stable lengths of the two axes, and whether the roots grow without bound with z.",
    );
    for (row, method) in methods {
        let stability = Stability::of(&method)?;
        let grows = stability.damping_at_infinity()?.is_infinite()
            && stability.spectral_radius(Complex64::new(-1e6, 0.0)) > 1.0;
        let real = Cell::new(&row, "real axis", stability.real_interval()?).digits(5);
        table = table.cells([
            if row == "euler" { real.printed("2").within(0.0) } else { real },
            Cell::new(&row, "imaginary axis", stability.imaginary_interval()?).digits(5),
            Cell::new(&row, "bounded", if grows { "yes" } else { "no" }.to_owned()).printed("yes"),
        ]);
    }
    Ok(table)
}

/// Shades the stable or the unstable regions, from `left` to `right` and up to `top` either way.
fn chart(
    title: &str,
    methods: &[Labelled],
    (left, right, top): (f64, f64, f64),
    stable: bool,
) -> Result<Chart> {
    let grid = |from: f64, to: f64| -> Vec<_> {
        (0..=200).map(|i| from + (to - from) * f64::from(i) / 200.0).collect()
    };
    let mut chart = Chart::new(title).equal_scales().x_label("Re hλ").y_label("Im hλ");
    for (label, method) in methods {
        let radii = Stability::of(method)?.region(&grid(left, right), &grid(-top, top));
        let values = if stable { radii } else { radii.mapv(f64::recip) };
        chart = chart.region(Region::below(label, values.view(), 1.0, (left, right), (-top, top)));
    }
    Ok(chart)
}
